"""Waivers and decisions, and the way in which both name their records."""

import datetime
import re
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from flightpath._utils.file_settings import AnyCase
from flightpath._utils.settings import FilePath, Finite, Listed, Section, Text
from flightpath._utils.units import DAY_S
from flightpath._utils.wording import fiducial_text
from flightpath.qc.decisions import Action

_TIME = re.compile(r"(\d{1,2})[:h]([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)?")
# No flight lasts so long, so two times that are further apart were typed in the wrong order.
_LONGEST_RANGE_S = 12 * 3600


def seconds_of(time: str) -> float:
    """
    >>> seconds_of("14:02"), seconds_of("2:02:30 pm"), seconds_of("24:10")
    (50520.0, 50550.0, 600.0)
    """
    typed = _TIME.fullmatch(time.strip().lower())
    if not typed or int(typed[1]) > (12 if typed[4] else 47):
        raise ValueError("should be a time of day on the flight's own clock, such as 14:02 or 14:02:30")
    hours = int(typed[1]) % 12 + 12 * (typed[4] == "p") if typed[4] else int(typed[1])
    return (3600 * hours + 60 * int(typed[2]) + float((typed[3] or "0").replace(",", "."))) % DAY_S


def _time_of_day(value: Any) -> str:
    text = value.isoformat() if isinstance(value, datetime.time) else str(value).strip()
    seconds_of(text)
    return text


def _not_empty(text: str) -> str:
    if not text.strip():
        raise ValueError("should not be empty")
    return " ".join(text.split())


Words = Annotated[Text, AfterValidator(_not_empty)]
TimeOfDay = Annotated[str, BeforeValidator(_time_of_day)]


class RecordChoice(Section):
    """Records by their flight, their line, and a range of fiducials or of times. Both ends of a range count."""

    reason: Words
    line: Text | None = None
    flight: Text | None = None
    from_fiducial: Finite | None = None
    to_fiducial: Finite | None = None
    from_time: TimeOfDay | None = None
    to_time: TimeOfDay | None = None

    @property
    def has_range(self) -> bool:
        return self.from_fiducial is not None or self.from_time is not None

    @property
    def range_text(self) -> str:
        if self.from_fiducial is not None and self.to_fiducial is not None:
            return f"from fiducial {fiducial_text(self.from_fiducial)} to {fiducial_text(self.to_fiducial)}"
        return f"from {self.from_time} to {self.to_time}" if self.from_time else ""

    @model_validator(mode="after")
    def _one_range(self) -> Self:
        for unit in ("fiducial", "time"):
            if (getattr(self, f"from_{unit}") is None) != (getattr(self, f"to_{unit}") is None):
                raise ValueError(f"give both from_{unit} and to_{unit}, or neither")
        if self.from_fiducial is not None and self.from_time:
            raise ValueError("give fiducials or times, not both")
        if self.from_time and self.to_time:
            lasts_s = (seconds_of(self.to_time) - seconds_of(self.from_time)) % DAY_S
            if lasts_s > _LONGEST_RANGE_S:
                raise ValueError(f"to_time {self.to_time} is before from_time {self.from_time}")
        return self


class WaiverSettings(RecordChoice):
    checks: Annotated[list[Annotated[Text, AnyCase]], Listed, Field(min_length=1)]
    area: FilePath | None = None

    @model_validator(mode="after")
    def _where(self) -> Self:
        if (self.area and self.line) or not (self.area or self.line or self.flight):
            raise ValueError("give either area or line, or else a flight")
        if self.area and (self.flight or self.has_range):
            raise ValueError("a flight, fiducials and times belong to a line, not to an area")
        return self


class DecisionSettings(RecordChoice):
    action: Annotated[Action, AnyCase]
    flight: Words

    @model_validator(mode="after")
    def _to_which_line(self) -> Self:
        if self.action == "assign" and not self.line:
            raise ValueError("assign needs the line that the records belong to")
        return self
