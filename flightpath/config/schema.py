"""The keys of a survey's config. docs/config.md explains each, and a test keeps the two alike."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    ValidationInfo,
    model_validator,
)

from flightpath._utils.file_settings import AnyCase, Automatic, ReadingFiles, TimeSettings
from flightpath._utils.settings import (
    FilePath,
    FilePaths,
    Finite,
    Listed,
    NotNegative,
    Positive,
    Section,
    Text,
    absolute_path,
    left_empty,
    listed,
    lowered,
)
from flightpath.config.records import DecisionSettings, WaiverSettings
from flightpath.qc.checks import measures_of
from flightpath.qc.limits import Qc

ProductName = Literal[
    "positions", "plan", "report", "geopackage", "geojson", "kml", "xyz", "parquet", "dxf", "png", "svg",
    "final", "final_xyz", "final_gdf2",
]  # fmt: skip
PRODUCTS: tuple[ProductName, ...] = get_args(ProductName)
_PRODUCT_SPELLINGS = {"gpkg": "geopackage", "geosoft": "xyz", "pdf": "plan", "html": "report", "csv": "positions"}
_LINE_SOURCES = ("auto", "labels", "planned", "detect")
_OFF = ("false", "no", "off")


def _upper(value: Any) -> Any:
    return value.strip().upper().replace("AUTO", "auto") if isinstance(value, str) else value


def _line_source(value: str, info: ValidationInfo) -> str:
    return value.lower() if value.lower() in _LINE_SOURCES else absolute_path(value, info)


def _scale(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    number = "".join(lowered(value).split()).removeprefix("1:").replace("_", "")
    first, *groups = number.replace(",", ".").split(".")
    return first + "".join(groups) if groups and all(len(group) == 3 for group in groups) else number


def _names(value: Any) -> list[Any]:
    names = [lowered(name) for name in (value.split(",") if isinstance(value, str) else listed(value))]
    return [name for name in names if name]


def _products(value: Any) -> Any:
    return [_PRODUCT_SPELLINGS.get(str(name), name) for name in _names(value)]


ColumnSpan = tuple[Annotated[int, Field(ge=1)], Annotated[int, Field(ge=1)]]


class SurveyTitle(Section):
    name: Text = ""
    project: Text = ""
    enclosure: Text = ""
    authors: Annotated[list[Text], Listed] = []
    date: Text = ""


class Columns(Section):
    fiducial: Text | None = None
    easting: Text | None = None
    northing: Text | None = None
    latitude: Text | None = None
    longitude: Text | None = None
    mgrs: Text | None = None
    line: Text | None = None
    flight: Text | None = None
    time: Text | None = None
    date: Text | None = None
    clearance: Text | None = None
    altitude: Text | None = None
    satellites: Text | None = None
    dop: Text | None = None
    line_type: Text | None = None


class Mgrs(Section):
    digits: Annotated[Literal["rounded", "truncated"] | None, AnyCase] = None
    lettering: Annotated[Literal["AA", "AL"], BeforeValidator(_upper)] = "AA"


class TapeLayout(Section):
    record_length: Annotated[int, Field(ge=8, le=100_000)]
    fiducial: ColumnSpan | None = None
    mgrs: ColumnSpan | None = None
    skip_bytes: Annotated[int, Field(ge=0)] = 0

    @model_validator(mode="after")
    def _within_the_record(self) -> Self:
        if self.fiducial and not self.mgrs:
            raise ValueError("give the columns of mgrs as well as those of fiducial")
        for first, last in filter(None, (self.fiducial, self.mgrs)):
            if not first <= last <= self.record_length:
                raise ValueError(f"columns {first} to {last} are not within a record of {self.record_length}")
        return self


InputFormat = Literal[
    "auto", "tape", "table", "geosoft", "gdf2", "nmea", "gpx", "igc", "pos", "icartt", "kml", "mrk", "ardupilot",
    "iaga2002", "gsm19",
]  # fmt: skip


class Input(Section):
    files: Annotated[list[FilePath], Listed, Field(min_length=1)]
    format: Annotated[InputFormat, AnyCase] = "auto"
    crs: Text | None = None
    columns: Columns = left_empty()
    seconds_per_fiducial: Positive | None = None
    time: TimeSettings = left_empty()
    mgrs: Mgrs = left_empty()
    layout: TapeLayout | None = None
    encoding: Annotated[Text | None, Automatic] = None
    decimal: Annotated[Literal["point", "comma"] | None, AnyCase, Automatic] = None


class Offset(Section):
    forward: Finite = 0.0
    right: Finite = 0.0


class Sensor(ReadingFiles):
    lag_s: Finite = 0.0
    offset_m: Offset = left_empty()


def as_input(settings: ReadingFiles) -> Input:
    return Input.model_validate(settings.model_dump(include=set(ReadingFiles.model_fields)))


def _sensor_names(sensors: dict[str, Sensor]) -> dict[str, Sensor]:
    """Each name becomes part of a file's, on any system."""
    for name in sensors:
        if not re.fullmatch(r"\w[\w +-]{0,59}", name):
            raise ValueError(f'the name "{name[:70]}" may hold up to 60 letters, digits, spaces, _, + and -')
        if sum(other.casefold() == name.casefold() for other in sensors) > 1:
            raise ValueError(f'"{name}" is given twice')
    return sensors


class Transform(Section):
    operation: Text | None = None
    grid_file: FilePath | None = None
    series: Annotated[Literal["krueger", "taylor"], AnyCase] = "krueger"

    @model_validator(mode="after")
    def _one_choice(self) -> Self:
        if self.operation and self.grid_file:
            raise ValueError("give operation or grid_file, not both")
        return self


class Despike(Section):
    threshold_m: Annotated[Positive | None, Automatic] = None


class Drift(Section):
    method: Annotated[Literal["linear", "doppler"], AnyCase] = "linear"
    max_distance_m: Positive = 2000.0
    checkpoint_error_m: NotNegative = 3.0


def _table_or_list(value: Any, info: ValidationInfo) -> Any:
    return absolute_path(str(value), info) if isinstance(value, str | Path) else listed(value)


# Which of the two it is must be settled first, or an error in the list would be reported for both.
Decisions = Annotated[
    Annotated[list[DecisionSettings], Tag("")] | Annotated[str, Tag("table")],
    Discriminator(lambda value: "table" if isinstance(value, str) else ""),
    BeforeValidator(_table_or_list),
]


def _easting_and_northing(value: Any) -> Any:
    pair = value.split(",") if isinstance(value, str) else value
    if not isinstance(pair, list | tuple) or len(pair) != 2:
        raise ValueError("should be an easting and a northing in the grid, as in [512300, 5263100]")
    return pair


ReflightFormat = Literal["csv", "gpx", "kml", "xyz", "waypoints", "plan", "pdf"]


class Reflights(Section):
    run_in_m: Annotated[NotNegative | None, Automatic] = None
    min_length_m: Annotated[NotNegative | None, Automatic] = None
    tie_to_tie: bool = False
    unmeasured: bool = True
    formats: Annotated[list[ReflightFormat], BeforeValidator(_names)] = []
    height_m: Positive | None = None
    clearance_m: Positive | None = None
    home: Annotated[tuple[Finite, Finite] | None, BeforeValidator(_easting_and_northing)] = None
    sortie_km: Positive | None = None

    @property
    def has_mission(self) -> bool:
        return "waypoints" in self.formats or "plan" in self.formats

    @model_validator(mode="after")
    def _can_be_flown(self) -> Self:
        if self.height_m and self.clearance_m:
            raise ValueError("give height_m or clearance_m, not both")
        if self.has_mission and not (self.height_m or self.clearance_m):
            raise ValueError("a mission needs clearance_m above the terrain, or height_m above the take-off point")
        if self.has_mission and self.clearance_m and not self.home:
            raise ValueError("a mission over terrain needs home, since its heights count from the ground there")
        if self.sortie_km and not self.home:
            raise ValueError("sortie_km needs home")
        return self


class Map(Section):
    scale: Annotated[Annotated[int, Field(ge=10, le=10**8)] | None, BeforeValidator(_scale), Automatic] = 25_000
    paper: Annotated[Literal["auto", "A4", "A3", "A2", "A1", "A0"], BeforeValidator(_upper)] = "auto"
    label_every: Positive = 25
    language: Annotated[Literal["en", "de"], AnyCase] = "en"
    findings: bool = True
    backgrounds: Annotated[list[FilePath], Listed] = []
    dpi: Annotated[int, Field(ge=50, le=600)] = 200


class Output(Section):
    folder: FilePath | None = None
    products: Annotated[list[ProductName], BeforeValidator(_products)] = list(PRODUCTS[:4])


def _switch(value: Any) -> Any:
    word = str(value).lower()
    if word in _OFF:
        return None
    return {} if word in ("true", "yes", "on", "auto") else value


class Config(Section):
    survey: SurveyTitle = left_empty()
    input: Input
    grid: Annotated[Text | None, Automatic] = None
    transform: Transform = left_empty()
    despike: Annotated[Despike | None, BeforeValidator(_switch)] = left_empty()
    smooth: bool = False
    checkpoints: FilePath | None = None
    drift: Drift = left_empty()
    planned_lines: FilePaths = []
    latlon_crs: Text = "WGS84"
    lines: Annotated[Text, AfterValidator(_line_source)] = "auto"
    terrain: FilePaths = []
    altitude_offset_m: Finite = 0.0
    qc: Qc = left_empty()
    waivers: Annotated[list[WaiverSettings], Listed] = []
    decisions: Decisions = []
    reflights: Reflights = left_empty()
    sensors: Annotated[dict[Text, Sensor], AfterValidator(_sensor_names)] = {}
    map: Map = left_empty()
    output: Output = left_empty()

    @property
    def line_table(self) -> str | None:
        return None if self.lines in _LINE_SOURCES else self.lines

    @property
    def estimates_error(self) -> bool:
        return self.smooth or bool(self.checkpoints)

    @property
    def uses_labels(self) -> bool:
        """Whether line names come from the input's own column, where it has one."""
        return self.lines in ("auto", "labels")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        measures = measures_of(self.qc)
        known = {"diurnal", "segments"}.union(*(measure.names for measure in measures.values()))
        for check in (check for waiver in self.waivers for check in waiver.checks if check not in known):
            raise ValueError(
                f'waivers.checks: there is no check "{check[:60]}"; choose from {", ".join(sorted(known))}'
            )
        if self.lines == "planned" and not self.planned_lines:
            raise ValueError("lines: planned needs planned_lines")
        if measures["drape"].is_set and not (self.qc.drape.surface or self.planned_lines):
            raise ValueError("qc.drape: the limits count from surface or from planned_lines, and both are missing")
        if self.reflights.clearance_m and not self.terrain:
            raise ValueError("reflights.clearance_m needs terrain")
        return self
