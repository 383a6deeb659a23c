"""The forms in which the config states the limits of a check."""

from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, PlainSerializer, TypeAdapter, ValidationError, model_validator
from pydantic.functional_validators import BeforeValidator

from flightpath._utils.file_settings import ReadingFiles
from flightpath._utils.settings import (
    FilePath,
    FilePaths,
    Finite,
    NotNegative,
    Positive,
    Section,
    Text,
    left_empty,
    listed,
    lowered,
)
from flightpath.qc.rule import Rule


def _upper_limit_rule(limit: float | None, over_m: float, never: float | None) -> Rule:
    return Rule(high=min(limit or np.inf, never or np.inf), over_m=over_m, highest=never or np.inf)


class Limit(Section):
    limit_m: Positive | None = None
    over_m: NotNegative = 0.0
    never_m: Positive | None = None

    def rule(self) -> Rule:
        return _upper_limit_rule(self.limit_m, self.over_m, self.never_m)


class Sides(Section):
    above: Positive | None = None
    below: Positive | None = None


def _both_sides(given: Any) -> Any:
    if given is None or isinstance(given, dict | Sides):
        return given
    size_m = TypeAdapter(Positive).validate_python(given)
    return Sides(above=size_m, below=size_m)


def _one_number_if_alike(sides: Sides | None) -> Any:
    if sides is None:
        return None
    return sides.above if sides.above == sides.below else sides.model_dump()


UpAndDown = Annotated[Sides | None, BeforeValidator(_both_sides), PlainSerializer(_one_number_if_alike)]


class Height(Section):
    limit_m: UpAndDown = None
    over_m: NotNegative = 0.0
    never_m: UpAndDown = None

    def around(self, nominal_m: float) -> Rule:
        limit = self.limit_m or Sides()
        never = self.never_m or Sides()
        up = _upper_limit_rule(limit.above, self.over_m, never.above)
        down = _upper_limit_rule(limit.below, self.over_m, never.below)
        return Rule(
            low=nominal_m - down.high,
            high=nominal_m + up.high,
            over_m=self.over_m,
            lowest=nominal_m - down.highest,
            highest=nominal_m + up.highest,
        )


class Clearance(Height):
    nominal_m: NotNegative | None = None

    def rule(self) -> Rule:
        return self.around(self.nominal_m or 0.0)

    @model_validator(mode="after")
    def _require_nominal(self) -> Self:
        if self.nominal_m is None and self.rule().is_set:
            raise ValueError("the limits count from nominal_m, which is missing")
        return self


class Drape(Height):
    surface: FilePaths = Field(default_factory=list)

    def rule(self) -> Rule:
        return self.around(0.0)


class Speed(Section):
    min_m_s: NotNegative | None = None
    max_m_s: Positive | None = None
    over_m: NotNegative = 0.0

    def rule(self) -> Rule:
        return Rule(self.min_m_s or -np.inf, self.max_m_s or np.inf, self.over_m)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.min_m_s and self.max_m_s and self.min_m_s >= self.max_m_s:
            raise ValueError("min_m_s must be less than max_m_s")
        return self


class Gnss(Section):
    min_satellites: Annotated[int, Field(ge=1)] | None = None
    max_dop: Positive | None = None
    over_m: NotNegative = 0.0

    def satellites_rule(self) -> Rule:
        return Rule(low=self.min_satellites or -np.inf, over_m=self.over_m)

    def dop_rule(self) -> Rule:
        return Rule(high=self.max_dop or np.inf, over_m=self.over_m)


class Heading(Section):
    limit_deg: Annotated[float, Field(gt=0, lt=90)] | None = None
    over_m: NotNegative = 0.0
    never_deg: Annotated[float, Field(gt=0, lt=90)] | None = None

    def rule(self) -> Rule:
        return _upper_limit_rule(self.limit_deg, self.over_m, self.never_deg)


class Noise(Section):
    limit: Positive | None = None
    over_m: NotNegative = 0.0
    never: Positive | None = None

    def rule(self) -> Rule:
        return _upper_limit_rule(self.limit, self.over_m, self.never)


class Channel(Section):
    min: Finite | None = None
    max: Finite | None = None
    over_m: NotNegative = 0.0
    gap_m: Positive | None = None
    noise: Noise = left_empty()

    def rule(self) -> Rule:
        return Rule(-np.inf if self.min is None else self.min, np.inf if self.max is None else self.max, self.over_m)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.rule().low > self.rule().high:
            raise ValueError("min must not be more than max")
        return self


class Diurnal(ReadingFiles):
    limit_nt: Positive
    chord_s: Positive
    over_m: NotNegative = 0.0
    column: Text | None = None

    def rule(self) -> Rule:
        return _upper_limit_rule(self.limit_nt, self.over_m, None)


class Segments(Section):
    min_length_m: NotNegative = 0.0
    min_ties: Annotated[int, Field(ge=0)] = 0

    @property
    def is_set(self) -> bool:
        return bool(self.min_length_m or self.min_ties)

    @property
    def terms(self) -> str:
        length = [f"at least {self.min_length_m:,g} m long"] if self.min_length_m else []
        ties = [f"from tie to tie, across at least {self.min_ties}"] if self.min_ties else []
        return ", and ".join(length + ties)


def _channels_by_name(given: Any) -> Any:
    """The limits of each channel, by its name. A channel that is given only by its name has no limits."""
    named = given if isinstance(given, dict) else dict.fromkeys(listed(given))
    return {name: {} if limits is None else limits for name, limits in named.items()}


class Limits(Section):
    """Those that a zone may change."""

    deviation: Limit = left_empty()
    clearance: Clearance = left_empty()
    speed: Speed = left_empty()
    drape: Drape = left_empty()
    gnss: Gnss = left_empty()
    heading: Heading = left_empty()
    channels: Annotated[dict[Text, Channel], BeforeValidator(_channels_by_name)] = Field(default_factory=dict)


class LimitZone(Section):
    """An area, with the keys that differ in it."""

    area: FilePath
    deviation: dict[str, Any] | None = None
    clearance: dict[str, Any] | None = None
    speed: dict[str, Any] | None = None
    drape: dict[str, Any] | None = None
    gnss: dict[str, Any] | None = None
    heading: dict[str, Any] | None = None
    channels: dict[Text, Any] | None = None


def _merge_settings(settings: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """The settings with the `changes` applied. Keys match in any letter case, and keys that are not given stay."""
    merged = dict(settings)
    for typed, value in changes.items():
        key = next((key for key in settings if lowered(key) == lowered(typed)), typed)
        are_sections = isinstance(value, dict) and isinstance(settings.get(key), dict)
        merged[key] = _merge_settings(settings[key], value) if are_sections else value
    return merged


class Qc(Limits):
    separation: Limit = left_empty()
    gap: Limit = left_empty()
    crossing: Limit = left_empty()
    diurnal: Diurnal | None = None
    segments: Segments = left_empty()
    zones: Annotated[list[LimitZone], BeforeValidator(listed)] = Field(default_factory=list)

    @cached_property
    def by_zone(self) -> list[Limits]:
        """The survey's limits, and then those inside each zone."""
        of_survey = self.model_dump(include=set(Limits.model_fields))
        changes = (zone.model_dump(exclude={"area"}, exclude_none=True) for zone in self.zones)
        return [Limits.model_validate(_merge_settings(of_survey, zone_changes)) for zone_changes in ({}, *changes)]

    @model_validator(mode="after")
    def _zones_fit(self) -> Self:
        try:
            inside = self.by_zone[1:]
        except ValidationError as error:
            problem = error.errors()[0]
            cause = (
                "is no key" if problem["type"] == "extra_forbidden" else problem["msg"].removeprefix("Value error, ")
            )
            raise ValueError(f"in zones, {'.'.join(map(str, problem['loc']))}: {cause}") from error
        for limits in inside:
            if new := limits.channels.keys() - self.channels.keys():
                raise ValueError(f'in zones, the channel "{min(new)}" must be named under qc.channels too')
            gaps_m = [[channel.gap_m for channel in section.channels.values()] for section in (self, limits)]
            if limits.drape.surface != self.drape.surface or gaps_m[0] != gaps_m[1]:
                raise ValueError("a zone cannot change drape.surface or a channel's gap_m")
        return self
