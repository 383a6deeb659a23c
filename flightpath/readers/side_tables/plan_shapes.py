"""What a file of planned lines holds besides single lines: the block's boundary, and routes."""

from collections.abc import Sequence

import numpy as np
import shapely

from flightpath._utils.arrays import Ints, as_pairs, path_distance
from flightpath._utils.wording import first_few
from flightpath.errors import FlightpathWarning
from flightpath.readers.side_tables.plan_faults import PlannedLine
from flightpath.stages.lines.routes import legs_of_route

LinesAndWarnings = tuple[list[PlannedLine], list[FlightpathWarning]]

# A line is closed if it ends this near to its start. Lines this near to a boundary are within it.
_CLOSED_M = 1.0


def _is_closed(line: PlannedLine) -> bool:
    return len(line.points) > 3 and not line.legs and abs(line.points[-1] - line.points[0]) < _CLOSED_M


def _is_boundary(ring: PlannedLine, open_lines: Sequence[PlannedLine]) -> bool:
    """Whether a ring holds the greater part of two lines, or of the only one.

    That part must be unbroken, since a route that snakes across ties and goes home is a ring too.
    """
    area = shapely.buffer(shapely.make_valid(shapely.Polygon(as_pairs(ring.points))), _CLOSED_M)
    others = [line for line in open_lines if line.origin is not ring.origin]
    held = 0
    for line in others:
        shape = shapely.LineString(as_pairs(line.points))
        held += area.intersects(shape) and shapely.length(shapely.get_parts(area & shape)).max() > shape.length / 2
        if held >= min(2, len(others)):
            return True
    return False


def without_boundaries(lines: list[PlannedLine]) -> LinesAndWarnings:
    """The lines without the rings round a block. Rings that hold only other rings are contour lines, and stay."""
    if not any(map(_is_closed, lines)):
        return lines, []
    open_lines = [line for line in without_routes(lines)[0] if not _is_closed(line)]
    kept = []
    warnings = []
    for line in lines:
        if _is_closed(line) and _is_boundary(line, open_lines):
            text = (
                f'{line.origin.where(0)}: "{line.name}" is a closed ring round other lines, '
                "so it was taken for the block's boundary and left out"
            )
            warnings.append(FlightpathWarning("plan-boundary", text))
        else:
            kept.append(line)
    return kept, warnings


def _split_warning(route: PlannedLine, legs: list[Ints], names: list[str]) -> FlightpathWarning:
    """It names each stretch left out that is as long as a leg could be, so that the user can look at it."""
    along_m = path_distance(route.points)
    firsts = np.array([leg[0] for leg in legs])
    lasts = np.array([leg[-1] for leg in legs])
    starts = np.r_[0, lasts]
    rest_m = along_m[np.r_[firsts, len(along_m) - 1]] - along_m[starts]
    is_long = rest_m > np.median(along_m[lasts] - along_m[firsts]) / 2
    long_ones = [
        f"{length_m:,.0f} m from {route.origin.unit} {route.origin.numbers[start]}"
        for start, length_m in zip(starts[is_long], rest_m[is_long], strict=True)
    ]
    text = (
        f'{route.origin.where(0)}: "{route.name}" is a route, and was split at its turns into {len(legs)} lines, '
        f"{names[0]} to {names[-1]}; {rest_m.sum() / 1000:.1f} km of turns and transits are left out"
    )
    return FlightpathWarning("route-split", f"{text}, among them {first_few(long_ones)}" if long_ones else text)


def without_routes(lines: list[PlannedLine]) -> LinesAndWarnings:
    """The lines, with each route split into its legs. Those of a lone route are numbered 10, 20, ..."""
    result = []
    warnings = []
    is_lone = len(lines) == 1
    for line in lines:
        # Among other lines, one with two long arms is a contour line that goes into a valley and out again.
        legs = line.legs or legs_of_route(line.points, 2 if is_lone or line.is_route else 3)
        if len(legs) < 2:
            result.append(line.only(legs[0]) if legs else line)
            continue
        names = [str(10 * number) if is_lone else f"{line.name}-{number}" for number in range(1, len(legs) + 1)]
        result += [line.only(leg)._replace(name=name) for name, leg in zip(names, legs, strict=True)]
        if not line.legs:
            warnings.append(_split_warning(line, legs, names))
    return result, warnings
