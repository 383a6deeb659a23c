"""The forms in which the config states the limits of a check."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, PlainSerializer, TypeAdapter, model_validator
from pydantic.functional_validators import BeforeValidator

from flightpath._utils.settings import FilePaths, NotNegative, Positive, Section
from flightpath.qc.rule import Rule


def _at_most(limit: float | None, over_m: float, never: float | None) -> Rule:
    return Rule(high=min(limit or np.inf, never or np.inf), over_m=over_m, highest=never or np.inf)


class Limit(Section):
    limit_m: Positive | None = None
    over_m: NotNegative = 0.0
    never_m: Positive | None = None

    def rule(self) -> Rule:
        return _at_most(self.limit_m, self.over_m, self.never_m)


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
        up = _at_most(limit.above, self.over_m, never.above)
        down = _at_most(limit.below, self.over_m, never.below)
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
    def _from_what(self) -> Self:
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
        return _at_most(self.limit_deg, self.over_m, self.never_deg)
