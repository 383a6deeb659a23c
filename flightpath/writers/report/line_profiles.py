"""The profiles of the line views, thinned to fit the report and packed as whole numbers. survey.js unpacks them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from flightpath._utils.arrays import Floats, Ints, equal_runs
from flightpath.qc.checks import Measure
from flightpath.qc.model import Course, Trace, sources_at
from flightpath.qc.profiles import Statistics
from flightpath.qc.verdict import Verdict
from flightpath.writers.report.limits import limit_of

# All profiles together hold about this many numbers, of three or four bytes each.
_MOST_NUMBERS = 1_600_000
# No screen shows more of one pass.
_MOST_BINS_A_PASS = 1000
# A bin has its place, its first and last fiducial, and its time.
_NUMBERS_OF_A_PLACE = 4
# A value is rounded to at most this share of the usual range of a pass, and of the room within the limits.
_ROUNDING_SHARE = 0.02
# These have a limit, but no value along the line.
_WITHOUT_PROFILE = ("coverage", "segments", "decision")
# A survey with no limits shows these, if it has their values.
_WITHOUT_LIMITS = ("deviation", "clearance", "speed")
_LARGEST_WHOLE = 2.0**53


def differences(values: Floats, decimals: int = 0) -> list[int]:
    """
    >>> differences(np.array([10.0, 10.52, 10.4]), 1)
    [100, 5, -1]
    """
    return list(np.diff(np.round(values * 10.0**decimals).astype(np.int64), prepend=0).tolist())


def _with_nulls(values: Floats) -> list[int | None]:
    whole = np.nan_to_num(values).clip(-_LARGEST_WHOLE, _LARGEST_WHOLE).astype(np.int64).astype(object)
    whole[np.isnan(values)] = None
    return list(whole.tolist())


def _decimals_of(values: Floats) -> int:
    return next((decimals for decimals in range(6) if np.abs(values.round(decimals) - values).max() < 1e-7), 6)


class _Charted:
    """A measure that has a profile. Its values are counted in steps from a usual one, so that they are short."""

    def __init__(self, name: str, measure: Measure, figures: Sequence[Statistics]) -> None:
        self.name = name
        self.measure = measure
        usual = float(np.median([one.mean for one in figures])) if figures else 0.0
        usual_range = np.median([one.most - one.least for one in figures]) if figures else 0.0
        rule = measure.rule
        sizes = [size for size in (usual_range, rule.high - rule.low, abs(rule.high), abs(usual)) if 0 < size < np.inf]
        self._decimals = int(np.clip(-np.floor(np.log10(_ROUNDING_SHARE * min(sizes, default=1.0))), 0, 12))
        self._origin = round(float(np.nan_to_num(usual, posinf=0, neginf=0)), self._decimals)

    def description(self) -> dict[str, Any]:
        measure = self.measure
        return {
            "name": self.name,
            "title": measure.what[0].upper() + measure.what[1:],
            "unit": measure.unit,
            "terms": limit_of(measure, measure.is_set) or "no limit",
            "rules": [
                [float(limit) if np.isfinite(limit) else None for limit in (one.low, one.high, one.lowest, one.highest)]
                for one in measure.rules
            ],
            "origin": self._origin,
            "decimals": self._decimals,
        }

    def packed(self, least: Floats, most: Floats, firsts: Ints) -> list[list[int | None]]:
        """Of the bins from each of `firsts` to the next: the least value, and how much more the greatest is."""
        low, high = (
            np.round((extreme.reduceat(values, firsts).astype(float) - self._origin) * 10.0**self._decimals)
            for extreme, values in ((np.fmin, least), (np.fmax, most))
        )
        more = np.nan_to_num(high - low)
        return [_with_nulls(low), _with_nulls(more) if more.any() else []]


def _charted(verdict: Verdict) -> list[_Charted]:
    def figures(name: str) -> list[Statistics]:
        if name in verdict.comparisons:
            return list(verdict.comparisons[name].measured.values())
        return [trace.measured[name] for trace in verdict.traces if name in trace.measured]

    names = [name for name, measure in verdict.measures.items() if measure.is_set and name not in _WITHOUT_PROFILE]
    names = names or [name for name in _WITHOUT_LIMITS if figures(name)]
    return [_Charted(name, verdict.measures[name], figures(name)) for name in names]


class LineProfiles:
    """The values of each charted measure, in the order of `measures`. Distances are in decimetres."""

    def __init__(self, verdict: Verdict) -> None:
        self._comparisons = verdict.comparisons
        self._charted = _charted(verdict)
        self.measures = [one.description() for one in self._charted]
        numbers = sum(
            len(trace.profile.records)
            * (_NUMBERS_OF_A_PLACE + 2 * sum(one.name in trace.profile.bins for one in self._charted))
            for trace in verdict.traces
        )
        compared = [verdict.comparisons[one.name] for one in self._charted if one.name in verdict.comparisons]
        numbers += 3 * sum(len(part.points) for one in compared for parts in one.samples.values() for part in parts)
        self._stride = numbers // _MOST_NUMBERS + 1

    def of_pass(self, trace: Trace, start_m: float) -> dict[str, Any]:
        profile = trace.profile
        count = len(profile.records)
        firsts = np.arange(0, count, max(self._stride, count // _MOST_BINS_A_PASS + 1))
        middles_m = (np.minimum.reduceat(profile.from_m, firsts) + np.maximum.reduceat(profile.to_m, firsts)) / 2
        records = profile.records[firsts]
        last_records = np.maximum(np.r_[records[1:] - 1, trace.records[-1]], records)
        first, last = (np.interp(own, trace.records, trace.fiducials).round(6) for own in (records, last_records))
        decimals = _decimals_of(trace.fiducials)
        seconds = profile.seconds[firsts]
        # A bin of one fix has one fiducial, though records with no position may follow it.
        is_thinned = (profile.from_m < profile.to_m).any() or len(firsts) < count
        return {
            "along": differences(middles_m.astype(float) - start_m, 1),
            "decimals": decimals,
            "fiducials": differences(first, decimals),
            "further": _with_nulls(np.round((last - first) * 10.0**decimals)) if is_thinned else [],
            "seconds": differences(seconds, 1) if np.isfinite(seconds).all() else [],
            "flights": [[int(k), trace.source_of(records[k]).name] for k in _changes_of_flight(trace, records)],
            "values": [
                one.packed(profile.bins[one.name][2], profile.bins[one.name][3], firsts)
                if one.name in profile.bins
                else None
                for one in self._charted
            ],
        }

    def between_lines(self, course: Course, start_m: float) -> list[dict[str, Any]]:
        """What was measured against other lines. A crossing is a single place, so none is merged with the next."""
        packed = []
        for number, one in enumerate(self._charted):
            for part in self._comparisons[one.name].samples.get(course, ()) if one.name in self._comparisons else ():
                firsts = np.arange(0, len(part.points), 1 if one.name == "crossing" else self._stride)
                along = differences(course.locate(part.points[firsts])[0] - start_m, 1)
                packed.append({"measure": number, "along": along, "values": one.packed(part.least, part.most, firsts)})
        return packed


def _changes_of_flight(trace: Trace, records: Ints) -> Ints:
    return equal_runs(sources_at(trace.sources, records))[0]
