"""Simulated campaigns of several days, with faults at known places."""

import tempfile
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from flightpath._utils.arrays import path_distance
from flightpath.simulation.patterns import block, fly, swerving
from tests.surveys import CENTRE, planned, run


class Aircraft(NamedTuple):
    speed_m_s: float
    intervals_s: tuple
    turn_m: float
    length_m: float
    spacing_m: float
    clearance_m: float
    noise_m: float


AIRCRAFT = {
    "helicopter": Aircraft(32, (0.5, 1), 95, 4000, 200, 80, 0.4),
    "aeroplane": Aircraft(70, (0.5, 1), 500, 10_000, 400, 120, 0.4),
    "drone": Aircraft(8, (0.2, 0.5), 8, 400, 25, 30, 0.03),
}
KINDS = ("clearance", "deviation", "gnss", "dropout", "blip")
# As shares of a line: how long a stretch beyond a limit may be, and the ramp of a swerve.
OVER, RAMP = 0.12, 0.06


class Fault(NamedTuple):
    """From one share of a line's length to another. A blip is beyond a limit, but too short to fail."""

    line: int
    kind: str
    start: float
    end: float


def square_route(lines, order, base, aircraft, interval_s):
    """A multicopter's seconds and points, straight from each waypoint to the next."""
    corners = [base]
    for number in order:
        line = lines[number]
        corners += list(line if abs(line[0] - corners[-1]) <= abs(line[-1] - corners[-1]) else line[::-1])
    corners = np.array([*corners, base])
    way_m = path_distance(corners)
    flown_m = np.arange(0, way_m[-1], aircraft.speed_m_s * interval_s)
    owners = np.concatenate([[0], *([number] * (len(lines[number]) - 1) + [0] for number in order), [0]])
    return (
        flown_m / aircraft.speed_m_s,
        np.interp(flown_m, way_m, corners),
        owners[np.searchsorted(way_m, flown_m, "right") - 1],
    )


@dataclass(frozen=True)
class Campaign:
    """`has_waiver` waives the first fault of clearance or deviation, by an area round it."""

    aircraft_name: str
    has_plan: bool
    has_labels: bool
    kinds: tuple
    has_waiver: bool
    seed: int

    @classmethod
    def from_seed(cls, seed):
        rng = np.random.default_rng(seed)
        kinds = tuple(rng.choice(KINDS, rng.integers(1, 4)).tolist())
        return cls(
            str(rng.choice(list(AIRCRAFT))), rng.random() < 0.6, rng.random() < 0.5, kinds, rng.random() < 0.25, seed
        )

    def rng(self, purpose):
        return np.random.default_rng([self.seed, *purpose.encode()])

    @property
    def aircraft(self):
        return AIRCRAFT[self.aircraft_name]

    @cached_property
    def length_m(self):
        return self.aircraft.length_m * self.rng("length").uniform(0.7, 1.3)

    @cached_property
    def interval_s(self):
        return float(self.rng("interval").choice(self.aircraft.intervals_s))

    @property
    def step_m(self):
        return self.aircraft.speed_m_s * self.interval_s

    @cached_property
    def lines(self):
        rng = self.rng("lines")
        return block(CENTRE, rng.uniform(0, 180), int(rng.integers(6, 9)), self.length_m, self.aircraft.spacing_m)

    @cached_property
    def faults(self):
        """Each on a line of its own. Without a plan nothing deviates, and an end that is lost was never there."""
        rng, faults = self.rng("faults"), []
        for line, kind in zip(rng.permutation(list(self.lines)).tolist(), self.kinds, strict=False):
            kind = "clearance" if kind == "deviation" and not self.has_plan else kind
            share = rng.uniform(0.03, 0.07) if kind == "blip" else rng.uniform(0.2, 0.45)
            start = rng.uniform(0.12, 0.88 - share)
            if kind in ("clearance", "gnss", "blip"):
                start = rng.choice([0, start, start, 1 - share])
            faults.append(Fault(line, kind, float(start), float(start + share)))
        return faults

    @property
    def waived(self):
        return [fault for fault in self.faults if fault.kind in ("clearance", "deviation")][: self.has_waiver]

    @property
    def failing(self):
        return [fault for fault in self.faults if fault.kind != "blip" and fault not in self.waived]

    def on_line(self, line, points):
        """Each point's share of a line's length as the real part, and its metres to the left as the imaginary."""
        start, end = self.lines[line]
        local = (np.asarray(points) - start) / (end - start)
        return local.real + 1j * local.imag * self.length_m

    def at(self, line, shares, left_m=0.0):
        start, end = self.lines[line]
        return start + (end - start) * (np.asarray(shares) + 1j * np.asarray(left_m) / self.length_m)

    def flight(self, day, routes, faults, has_labels):
        """One day's records. `routes` maps a key to the line that it lies on, and to its two ends."""
        craft, rng = self.aircraft, self.rng(f"day {day}")
        shapes = {}
        for key, (line, ends) in routes.items():
            shapes[key] = ends
            for fault in faults:
                if (fault.line, fault.kind) == (line, "deviation"):
                    whole = swerving(self.lines[line], fault.start, fault.end, 0.3 * craft.spacing_m, RAMP)
                    low, high = np.sort(self.on_line(line, ends).real)
                    shares = np.linspace(low, high, 101)
                    shapes[key] = self.at(
                        line, shares, np.interp(shares, np.linspace(0, 1, 101), self.on_line(line, whole).imag)
                    )
        base = self.at(10, -0.3, -5 * craft.spacing_m)
        if self.aircraft_name == "drone" and self.rng("corners").random() < 0.5:
            seconds, points, keys = square_route(shapes, list(routes), base, craft, self.interval_s)
        else:
            truth = fly(
                shapes, list(routes), base, rng, craft.speed_m_s, self.interval_s, craft.spacing_m / 50, craft.turn_m
            )
            seconds, points, keys = truth.seconds, truth.points, truth.line
        line = np.array([routes[key][0] if key else 0 for key in keys.tolist()])
        radalt = craft.clearance_m * (1 + 0.03 * rng.normal(size=len(line)))
        satellites, is_kept = np.full(len(line), 9), np.ones(len(line), bool)
        for fault in faults:
            share = self.on_line(fault.line, points).real.clip(0, 1)
            during = (line == fault.line) & (share >= fault.start) & (share <= fault.end)
            radalt[during] += 0.6 * craft.clearance_m * (fault.kind in ("clearance", "blip"))
            satellites[during] -= 5 * (fault.kind == "gnss")
            is_kept[during] = fault.kind != "dropout"
        points = points + craft.noise_m * (rng.normal(size=len(line)) + 1j * rng.normal(size=len(line)))
        records = {
            "fiducial": 100_000 * day + np.arange(len(line)),
            "date": f"2024-05-{10 + day}",
            "time": (36_000 + seconds).round(2),
            "line": np.where((line > 0) & has_labels, line.astype(str), ""),
            "easting": points.real.round(2),
            "northing": points.imag.round(2),
            "radalt": radalt.round(1),
            "satellites": satellites,
            "true_line": line,
        }
        return pd.DataFrame(records)[is_kept].reset_index(drop=True)

    @cached_property
    def days(self):
        """The lines in two or three days. Detection needs a block, so without plan and labels each has three."""
        count = 3 if self.has_plan or self.has_labels else 2
        parts = np.array_split(list(self.lines), int(self.rng("days").integers(2, count + 1)))
        return [
            self.flight(day, {k: (k, self.lines[k]) for k in part.tolist()}, self.faults, self.has_labels)
            for day, part in enumerate(parts, 1)
        ]

    def without_faults(self):
        return replace(self, kinds=tuple("blip" for _ in self.kinds))

    def reflight(self, day, segments, faults=(), has_labels=False):
        """A day that flies these pairs of ends, each on the line that it lies on."""
        routes = {
            k: (min(self.lines, key=lambda line: np.abs(self.on_line(line, ends).imag).max()), np.asarray(ends))
            for k, ends in enumerate(segments, 1)
        }
        return self.flight(day, routes, faults, has_labels)

    def run(self, flights, limits=None, side_files=None, with_final=False, **settings):
        """`with_final`, the result comes with the table of final.csv."""
        craft, over_m = self.aircraft, OVER * self.length_m
        qc = {
            "clearance": {"nominal_m": craft.clearance_m, "limit_m": craft.clearance_m / 4, "over_m": over_m},
            "gnss": {"min_satellites": 5, "over_m": over_m},
            "gap": {"never_m": 6 * self.step_m},
            "speed": {"min_m_s": 0.6 * craft.speed_m_s, "max_m_s": 1.4 * craft.speed_m_s, "over_m": over_m},
        }
        if self.seed % 2:
            # The same limit as one on a channel, so that the laws are held to those too.
            qc["channels"] = {"satellites": {"min": 5, "max": 90, "over_m": qc.pop("gnss")["over_m"]}}
        files = {
            name: records.drop(columns=["true_line"]).to_csv(index=False)
            for name, records in (flights.items() if isinstance(flights, dict) else named(flights).items())
        }
        if self.has_plan:
            qc["deviation"] = {"limit_m": 0.15 * craft.spacing_m, "over_m": over_m}
            files["plan.csv"] = planned(self.lines)
            settings["planned_lines"] = "plan.csv"
        for fault in self.waived:
            shares = np.array([fault.start, fault.end, fault.end, fault.start]) + RAMP * np.array([-1, 1, 1, -1])
            corners = self.at(fault.line, shares, 0.45 * craft.spacing_m * np.array([-1, -1, 1, 1]))
            files["village.csv"] = pd.DataFrame({"easting": corners.real, "northing": corners.imag}).to_csv(index=False)
            settings["waivers"] = [{"area": "village.csv", "checks": [fault.kind], "reason": "Village"}]
        settings |= {"products": ["final"]} if with_final else {}
        with tempfile.TemporaryDirectory() as folder:
            result = run(
                Path(folder), files | (side_files or {}), qc=limits or qc, reading={"time": {"unit": "s"}}, **settings
            )
            return (result, pd.read_csv(Path(folder, "out/final.csv"), dtype={"line": str})) if with_final else result

    @cached_property
    def result(self):
        return self.run(self.days)


def named(flights):
    return {f"flight_{k:02}.csv": records for k, records in enumerate(flights)}


def segments_of(result):
    """The points of each listed reflight."""
    rows = result.reflights
    return [(own.easting + 1j * own.northing).to_numpy() for _, own in rows.groupby("line", sort=False)]
