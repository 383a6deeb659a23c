"""The map that can be zoomed, as paths for its SVG template."""

from collections import defaultdict

import numpy as np

from flightpath._utils.arrays import Points, thinned
from flightpath._utils.table import Table
from flightpath.qc.verdict import Verdict
from flightpath.survey.model import Flight, Survey
from flightpath.survey.strokes import strokes
from flightpath.writers.progress import missing_lines

_MAP_POINTS = 120_000
_MOST_STROKES = 20_000
_BAND_POINTS = 60_000
# In the order of drawing: what needs attention lies on top.
_BANDS = ("not_flown", "waived", "unmeasured", "failed")


class MapFrame:
    """Turns grid points into the whole numbers of an SVG path, counted from the survey's middle."""

    def __init__(self, survey: Survey) -> None:
        middle = survey.frame.to_grid(survey.flights[0].recording.system, *map(np.array, survey.frame.place))
        self.origin = complex(np.round(np.nan_to_num(complex(middle))))
        self.unit_m = 1.0 if min(flight.noise_m for flight in survey.flights) > 1 else 0.1

    def place(self, points: Points) -> Points:
        return np.round(np.conj(points - self.origin) / self.unit_m)

    def path(self, points: Points) -> str:
        x, y, *steps = np.diff(self.place(points), prepend=0).view(float).astype(int).tolist()
        return f"M{x} {y}l{' '.join(map(str, steps)) or '.1 0'}".replace(" -", "-")

    def short_path(self, points: Points, most: int = 40) -> str:
        return self.path(thinned(points, len(points) // most + 1))


def _stride(survey: Survey) -> int:
    return sum(flight.count for flight in survey.flights) // _MAP_POINTS + 1


class MapTracks:
    """Gathers the paths of traverses, ties and turns. Many paths make a map slow, so a flight has one of each."""

    def __init__(self, survey: Survey, frame: MapFrame) -> None:
        self._frame = frame
        self._stride = _stride(survey)
        self._records = survey.delivery.records_read
        self.paths: dict[str, list[str]] = {"turn": [], "line": [], "tie": []}

    def add(self, flight: Flight, table: Table) -> None:
        drawn = list(strokes(table, flight.passes))
        if len(drawn) > max(_MOST_STROKES * flight.count // self._records, 4 * len(flight.passes) + 50):
            # Too many dropouts to show each: join up all but the jumps.
            drawn = list(strokes(table.assign(pace=np.arange(len(table))), flight.passes))
        paths = defaultdict[str, list[str]](list)
        for start, stop, along in drawn:
            points = thinned(table["point"][start:stop], self._stride if along else (self._stride + 1) // 2)
            paths["turn" if not along else "tie" if along.is_tie else "line"].append(self._frame.path(points))
        for kind, of_kind in paths.items():
            self.paths[kind].append("".join(of_kind))


def whole_track(survey: Survey) -> list[Points]:
    stride = _stride(survey)
    tables = (table for _, table in survey.tables())
    return [thinned(table["point"][start:stop], stride) for table in tables for start, stop, _ in strokes(table, ())]


def bands(verdict: Verdict, frame: MapFrame) -> dict[str, str]:
    """One path for each part of the account that is not accepted. A missing line is drawn as not flown."""
    shown = [(stretch.part, stretch.path) for stretch in verdict.stretches if stretch.part in _BANDS]
    shown += [("not_flown", found.place) for found in missing_lines(verdict)]
    most = _BAND_POINTS // (len(shown) + 1) + 2
    paths = {band: "".join(frame.short_path(path, most) for part, path in shown if part == band) for band in _BANDS}
    return {band: path for band, path in paths.items() if path}
