"""Time what users run each evening, as whole processes, on simulated data: python evening.py [JOB ...].

`--help` lists the jobs, and `--other` times a second checkout beside this one. Linux and macOS only.
"""

import argparse
import json
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from speed import DEFAULT_PRODUCTS, Jobs, chosen_jobs, copy, ours, simulated_delivery, simulated_survey

from flightpath._utils.arrays import Points, as_pairs
from flightpath.simulation.patterns import block, fly

CENTRE = 500_000 + 5_200_000j
SPACING_M = 200
CONFIG = """survey: {name: Simulated, date: '2024'}
input: {files: [flights/*.csv], crs: 'EPSG:32633'}
grid: UTM33N
planned_lines: planned.csv
map: {scale: auto, paper: A0}
qc:
  deviation: {limit_m: 40, over_m: 1000, never_m: 100}
  clearance: {nominal_m: 80, limit_m: {above: 30, below: 20}, over_m: 500}
  separation: {limit_m: 300, over_m: 1000}
  crossing: {limit_m: 30}
"""


class Contract(NamedTuple):
    """A block of traverses and ties, flown at 50 m/s with a fix each second and one flight a day."""

    traverses: int
    ties: int
    length_m: int
    flights: int
    files_a_flight: int = 1
    waivers: int = 0

    def planned_lines(self) -> dict[int, Points]:
        traverses = block(CENTRE, 70, self.traverses, self.length_m, SPACING_M)
        tie_length_m = (self.traverses + 2) * SPACING_M
        return traverses | block(CENTRE, 160, self.ties, tie_length_m, self.length_m / self.ties, first=900_010)


def simulated_flight(lines: dict[int, Points], order: list[int], day: int) -> tuple[pd.DataFrame, list[complex]]:
    """The logger's table, and the places where the aircraft was too high: one on every fifth line."""
    rng = np.random.default_rng(day)
    truth = fly(lines, order, lines[order[0]][0] - 2000, rng, speed_m_s=50, wander_m=4, turn_radius_m=300)
    clearance_m = 80 + 6 * np.sin(truth.seconds / 8) + rng.normal(0, 1, len(truth.seconds))
    too_high = [rng.choice(np.flatnonzero(truth.line == line)[50:-50]) for line in order if line % 50 == 0]
    for record in too_high:
        clearance_m += 50 * np.exp(-(((truth.seconds - truth.seconds[record]) / 10) ** 4))
    take_off = np.datetime64("2024-03-01T06:00:00") + np.timedelta64(day, "D")
    columns = {
        "fid": np.arange(len(truth.seconds)) + 1,
        "time": np.datetime_as_string(take_off + truth.seconds.astype("timedelta64[s]")),
        "line": np.where(truth.line > 0, truth.line.astype(str), ""),
        "easting": truth.points.real.round(2),
        "northing": truth.points.imag.round(2),
        "radalt": clearance_m.round(1),
        "altitude": (500 + clearance_m).round(1),
        "mag": (48_000 + 50 * np.sin(truth.seconds / 60)).round(2),
    }
    return pd.DataFrame(columns), truth.points[too_high].tolist()


def write_waivers(folder: Path, centres: list[complex]) -> str:
    """A file with a round area for each centre. Returns their part of the config."""
    (folder / "areas").mkdir(exist_ok=True)
    circle = 700 * np.exp(2j * np.pi * (np.arange(25) % 24) / 24)
    crs = {"type": "name", "properties": {"name": "EPSG:32633"}}
    entries = "waivers:\n"
    for number, centre in enumerate(centres):
        polygon = {"type": "Polygon", "coordinates": [as_pairs(centre + circle).round(1).tolist()]}
        features = [{"type": "Feature", "properties": {}, "geometry": polygon}]
        area = f"areas/{number}.geojson"
        (folder / area).write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}))
        entries += f"  - {{area: {area}, checks: [clearance], reason: Farm {number}}}\n"
    return entries


def simulated_contract(work: Path, contract: Contract) -> Path:
    """The first waivers lie where the aircraft was too high, and the others anywhere on the lines."""
    folder = work / "-".join(map(str, ["contract", *contract]))
    if (folder / "survey.yaml").exists():
        return folder
    (folder / "flights").mkdir(parents=True, exist_ok=True)
    lines = contract.planned_lines()
    rows = [f"{name},{point.real:.2f},{point.imag:.2f}\n" for name, ends in lines.items() for point in ends]
    (folder / "planned.csv").write_text("line,easting,northing\n" + "".join(rows))
    centres = []
    for day, order in enumerate(np.array_split(list(lines), contract.flights)):
        table, too_high = simulated_flight(lines, order.tolist(), day)
        centres += too_high
        for part, records in enumerate(np.array_split(table.index, contract.files_a_flight)):
            table.loc[records].to_csv(folder / "flights" / f"simulated_{day:02d}_{part:03d}.csv", index=False)
    rng = np.random.default_rng(0)
    centres += [start + rng.random() * (end - start) for start, end in rng.choice([*lines.values()], contract.waivers)]
    waivers = write_waivers(folder, centres[: contract.waivers]) if contract.waivers else ""
    (folder / "survey.yaml").write_text(CONFIG + waivers)
    return folder


class EveningJobs(Jobs):
    def _default_products(self, contracts: dict[str, Contract]) -> None:
        folders = {title: simulated_contract(self.work, contract) for title, contract in contracts.items()}
        self.measure({title: ours(folder, DEFAULT_PRODUCTS) for title, folder in folders.items()})

    def contract(self) -> None:
        self._default_products({"31 flights, 310 planned lines": Contract(300, 10, 18_500, 31)})

    def tapes(self) -> None:
        folder = simulated_survey(self.work, 20, with_plan=True)
        self.measure({"1 million tape records, 800 planned lines": ours(folder, DEFAULT_PRODUCTS)})

    def files(self) -> None:
        self._default_products({f"{10 * cut:,} files": Contract(135, 15, 48_000, 10, cut) for cut in (1, 100)})

    def waivers(self) -> None:
        title = "840 lines, {:,} area waivers"
        self._default_products({title.format(n): Contract(810, 30, 48_000, 60, waivers=n) for n in (0, 1000)})

    def rows(self) -> None:
        path = simulated_delivery(self.work, "survey.csv", 20)
        self.measure({"PyArrow's copy of 2 million rows": copy(path), "2 million rows to positions": ours(path.parent)})


def main() -> None:
    names = ["contract", "tapes", "files", "waivers", "positions", "rows"]
    given = chosen_jobs(argparse.ArgumentParser(description=__doc__), names, repeats=5)
    for name in given.jobs:
        getattr(EveningJobs(given.work, given.repeats, flights=20, other=given.other), name)()


if __name__ == "__main__":
    main()
