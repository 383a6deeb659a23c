"""What every section of a config is made of."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    ValidationInfo,
    model_validator,
)

from flightpath._utils.file_names import as_on_disk


def lowered(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _text(value: Any) -> Any:
    return str(value) if isinstance(value, int | float | Path) and not isinstance(value, bool) else value


def listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _one_or_several(files: list[str]) -> str | list[str] | None:
    return files if len(files) > 1 else next(iter(files), None)


def absolute_path(value: str, info: ValidationInfo) -> str:
    """Absolute, from the config's folder. Backslashes are separators on every system."""
    folder = (info.context or {}).get("folder", Path.cwd())
    if "\0" in value or not value.strip():
        raise ValueError("not a path")
    return as_on_disk(folder / Path(value.strip().replace("\\", "/")).expanduser()).as_posix()


Text = Annotated[str, BeforeValidator(_text)]
FilePath = Annotated[Text, AfterValidator(absolute_path)]
Listed = BeforeValidator(listed)
FilePaths = Annotated[list[FilePath], Listed, PlainSerializer(_one_or_several)]
Finite = Annotated[float, Field(allow_inf_nan=False)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
NotNegative = Annotated[float, Field(ge=0, allow_inf_nan=False)]


def left_empty() -> Any:
    """The default of a section. With its class as the factory, every run would build its validator a second time."""
    return Field(default_factory=dict, validate_default=True)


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
