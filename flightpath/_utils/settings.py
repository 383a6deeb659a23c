"""What every section of a config is made of."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo, model_validator


def lowered(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _text(value: Any) -> Any:
    return str(value) if isinstance(value, int | float | Path) and not isinstance(value, bool) else value


def absolute_path(value: str, info: ValidationInfo) -> str:
    """Absolute, from the config's folder. Backslashes are separators on every system."""
    folder = (info.context or {}).get("folder", Path.cwd())
    if "\0" in value or not value.strip():
        raise ValueError("not a path")
    return (folder / Path(value.strip().replace("\\", "/")).expanduser()).as_posix()


Text = Annotated[str, BeforeValidator(_text)]
FilePath = Annotated[Text, AfterValidator(absolute_path)]
Finite = Annotated[float, Field(allow_inf_nan=False)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
NotNegative = Annotated[float, Field(ge=0, allow_inf_nan=False)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _tidy(cls, given: Any) -> Any:
        """Keys in any letter case; one left without a value takes its default."""
        if not isinstance(given, dict):
            return given
        return {
            lowered(key): value
            for key, value in given.items()
            if value is not None or lowered(key) not in cls.model_fields
        }
