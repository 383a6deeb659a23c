"""The settings that say how to read a file's times, which flights, sensors and base stations share."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from flightpath._utils.settings import FilePath, Listed, Section, Text, left_empty, lowered
from flightpath._utils.time_zones import is_exact_zone


def _none_if_auto(value: Any) -> Any:
    return None if lowered(value) == "auto" else value


Automatic = BeforeValidator(_none_if_auto)
AnyCase = BeforeValidator(lowered)


def _zone(value: str) -> str:
    if not is_exact_zone(value):
        raise ValueError("should be UTC, GPS or an offset such as +10:00")
    return value.strip().upper()


TimeUnit = Literal["s", "ms", "us", "ns", "minutes", "hours", "days", "hhmmss", "hhmmssss", "hhmmssmmm"]


class TimeSettings(Section):
    unit: Annotated[TimeUnit | None, AnyCase, Automatic] = None
    zone: Annotated[Annotated[Text, AfterValidator(_zone)] | None, Automatic] = None
    date_order: Annotated[Literal["ymd", "dmy", "mdy", "yyddd"] | None, AnyCase, Automatic] = None


class SensorColumns(Section):
    time: Text | None = None
    date: Text | None = None
    fiducial: Text | None = None
    flight: Text | None = None


class ReadingFiles(Section):
    """Files that have a time or a fiducial, but no position."""

    files: Annotated[list[FilePath], Listed, Field(min_length=1)]
    format: Annotated[Literal["auto", "table", "geosoft", "gdf2", "iaga2002", "gsm19"], AnyCase] = "auto"
    columns: SensorColumns = left_empty()
    time: TimeSettings = left_empty()
    encoding: Annotated[Text | None, Automatic] = None
    decimal: Annotated[Literal["point", "comma"] | None, AnyCase, Automatic] = None
