"""Time flightpath beside its yardsticks, as whole processes, on simulated data: python speed.py [JOB ...].

`--help` lists the jobs. Their input is made once and kept: 12 GB for all. Linux and macOS only.
"""

import argparse
import compileall
import os
import shlex
import shutil
import statistics
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from deliveries import simulated_delivery, with_magnetics, with_readings

from flightpath.simulation.navigator import add_spikes
from flightpath.simulation.patterns import block, fly
from flightpath.simulation.samples import tape_text

HERE = Path(__file__).resolve().parent
RECORDS_A_FLIGHT = 50_000
DEFAULT_PRODUCTS = "positions,plan,report,geopackage"
LIMITS = """planned_lines: planned.csv
qc:
  deviation: {limit_m: 15, over_m: 300, never_m: 100}
  separation: {limit_m: 300, over_m: 1000, never_m: 400}
  speed: {min_m_s: 25, max_m_s: 45, over_m: 1000}
  gap: {never_m: 150}
"""


def simulated_survey(work: Path, flights: int, with_plan: bool = False) -> Path:
    """Flights of 50,000 records, one in 200 a spike, each over its own block. With a plan, 40 long lines each."""
    folder = work / f"{flights}-flights{'-planned' * with_plan}"
    if (folder / "survey.yaml").exists():
        return folder
    folder.mkdir(parents=True, exist_ok=True)
    count, length_m = (40, 39_000) if with_plan else (175, 8000)
    planned = ["line,easting,northing\n"]
    for number in range(flights):
        rng = np.random.default_rng(number)
        row, column = divmod(number, 4 if with_plan else 28)
        centre = complex(column * (length_m + 1200) - 120_000, 5_150_000 + row * count * 200)
        lines = block(centre, 90, count + 8, length_m, 200, first=10_000 * number + 10)
        truth = fly(lines, list(lines), lines[min(lines)][0] - 900, rng)
        points, _ = add_spikes(truth.points[:RECORDS_A_FLIGHT], 0.005, rng)
        (folder / f"simulated_{number:03d}.tape").write_text(tape_text(1001 + np.arange(len(points)), points, "M31"))
        planned += [f"{name},{p.real:.1f},{p.imag:.1f}\n" for name in list(lines)[:count] for p in lines[name]]
    (folder / "planned.csv").write_text("".join(planned))
    config = "input: {files: ['*.tape'], crs: gba1987, seconds_per_fiducial: 1}\ngrid: M31\n"
    (folder / "survey.yaml").write_text("survey: {name: Simulated}\n" + config + LIMITS * with_plan)
    return folder


def simulated_mountains(work: Path, cells: int = 4000) -> Path:
    """A square terrain model in cells of 10 m with 2,000 m of relief, and a block that fills it."""
    import rasterio

    folder = work / f"mountains-{cells}"
    if (folder / "block.csv").exists():
        return folder
    folder.mkdir(parents=True, exist_ok=True)
    rng = np.random.default_rng(0)
    frequency = np.hypot(np.fft.fftfreq(cells)[:, None], np.fft.rfftfreq(cells))
    ground = np.fft.irfft2(np.exp(2j * np.pi * rng.random(frequency.shape)) / (frequency + 1e-3) ** 2)
    placing = rasterio.Affine(10, 0, 480_000, 0, -10, 5_200_000 + 10 * cells)
    with rasterio.open(folder / "terrain.tif", "w", "GTiff", cells, cells, 1, "EPSG:32633", placing, "float32") as file:
        file.write((500 + 2000 * (ground - ground.min()) / np.ptp(ground)).astype(np.float32), 1)
    corners = 480_500 + 5_200_500j + (10 * cells - 1000) * np.array([0, 1, 1 + 1j, 1j])
    rows = "".join(f"{corner.real},{corner.imag}\n" for corner in corners)
    (folder / "block.csv").write_text(f"# CRS: EPSG:32633\neasting,northing\n{rows}")
    return folder


class Run(NamedTuple):
    seconds: float
    processor_seconds: float
    megabytes: float


def once(command: list) -> Run:
    printed = subprocess.check_output([sys.executable, HERE / "once.py", *command], text=True)
    return Run(*map(float, printed.split()))


def ours(folder: Path, products: str = "positions", *options: str) -> list:
    """A command without its last argument, which is where it writes."""
    return [
        sys.executable,
        "-m",
        "flightpath",
        "run",
        folder / "survey.yaml",
        "--products",
        products,
        *options,
        "--output",
    ]


def copy(path: Path) -> list:
    return [sys.executable, HERE / "copy_table.py", path]


@dataclass(frozen=True)
class Jobs:
    work: Path
    repeats: int
    flights: int
    other: Path | None

    def _with_other(self, commands: dict[str, list]) -> dict[str, list]:
        """Each of our commands is followed by the same of the other version."""
        both = {}
        for title, command in commands.items():
            both[title] = command
            python, *rest = command
            if self.other and rest[:2] == ["-m", "flightpath"]:
                both[f"  other version: {title}"[:53]] = [
                    "env",
                    f"PYTHONPATH={self.other.absolute()}",
                    python,
                    "-P",
                    *rest,
                ]
        return both

    def measure(self, commands: dict[str, list], with_other: bool = True) -> None:
        """The commands take turns, so that a busy spell of the machine hits all alike. Ratios are to the first."""
        if with_other:
            commands = self._with_other(commands)
        results = self.work / f"results-{os.getpid()}"
        runs: dict[str, list[Run]] = {title: [] for title in commands}
        reports = {}
        for _ in range(self.repeats):
            for title, command in commands.items():
                results.mkdir()
                runs[title].append(once([*command, results / "out"]))
                reports[title] = report_size(results / "out")
                shutil.rmtree(results)
        first = None
        for title, own in runs.items():
            seconds, processor_seconds, megabytes = zip(*own, strict=True)
            median = Run(statistics.median(seconds), statistics.median(processor_seconds), max(megabytes))
            first = first or median
            clock = f"{median.seconds:7.2f} s{median.seconds / first.seconds:6.2f} x"
            processor = f"{median.processor_seconds:7.2f} s{median.processor_seconds / first.processor_seconds:6.2f} x"
            print(f"{title:54}{clock}; processor{processor};{median.megabytes:5.0f} MB{reports[title]}")
        print(f"  load average {os.getloadavg()[0]:.1f}", flush=True)

    def _beside_baseline(self, title: str, flights: int, products: str) -> None:
        folder = simulated_survey(self.work, flights)
        baseline = [sys.executable, HERE / "baseline.py", folder, products]
        self.measure({f"flightpath, {title}": ours(folder, products), "the baseline": baseline})

    def _beside_copy(self, flights: int, width: int, *forms: str) -> None:
        paths = [simulated_delivery(self.work, form, flights, width) for form in ("survey.csv", *forms)]
        title = f"PyArrow's copy of {flights} flights of {width} columns"
        self.measure({title: copy(paths[0])} | {path.name: ours(path.parent) for path in paths})

    def positions(self) -> None:
        self._beside_baseline("1 million to positions", 20, "positions")

    def plan(self) -> None:
        self._beside_baseline("200,000 to positions and plan", 4, "positions,plan")

    def season(self) -> None:
        self.measure({f"{n // 20} million to positions": ours(simulated_survey(self.work, n)) for n in (20, 200)})

    def qc(self) -> None:
        surveys = {n: simulated_survey(self.work, n, with_plan=True) for n in (5, 10, 20, 40)}
        title = "QC and report, {:,} records, {} planned lines"
        self.measure({title.format(n * RECORDS_A_FLIGHT, 40 * n): ours(own, "report") for n, own in surveys.items()})

    def table(self) -> None:
        self._beside_copy(self.flights, 18, "unnamed.csv")

    def forms(self) -> None:
        self._beside_copy(
            self.flights, 18, "survey.xyz", "survey.dat", "quoted.csv", "interleaved.csv", "survey.csv.gz", "broken.csv"
        )

    def wide(self) -> None:
        self._beside_copy(max(1, self.flights // 10), 500)

    def large(self) -> None:
        kinds = [("survey.csv", 20), ("survey.csv", 200), ("unnamed.csv", 200)]
        paths = {f"{n // 10} million, {form}": simulated_delivery(self.work, form, n) for form, n in kinds}
        self.measure({f"{title}, default products": ours(own.parent, DEFAULT_PRODUCTS) for title, own in paths.items()})

    def sensors(self) -> None:
        flights = max(2, self.flights // 4)
        path = simulated_delivery(self.work, "survey.csv", flights)
        with_sensor = ours(with_readings(path, flights))
        self.measure({f"{flights} flights": ours(path.parent), f"with {flights} million readings": with_sensor})

    def channels(self) -> None:
        """With no other version beside it, since older ones lack these checks."""
        flights = max(2, self.flights // 2)
        plain, judged = with_magnetics(simulated_delivery(self.work, "survey.csv", flights), flights)
        commands = {f"{flights} million readings": ours(plain), "with qc.channels and qc.diurnal": ours(judged)}
        self.measure(commands, with_other=False)

    def final(self) -> None:
        """With no other version beside it, since older ones lack these products."""
        folder = simulated_survey(self.work, 20, with_plan=True)
        products = ("positions,report", "final", "final_xyz", "final_gdf2")
        self.measure({f"1 million to {own}": ours(folder, own) for own in products}, with_other=False)

    def drape(self) -> None:
        folder = simulated_mountains(self.work)
        command = [sys.executable, "-m", "flightpath", "layout", folder / "block.csv", "--spacing", "400"]
        command += ["--terrain", folder / "terrain.tif", "--clearance", "100", "--max-slope", "10"]
        command += ["--output", folder / "planned.csv", "--output", folder / "drape.tif"]
        # The shell keeps from the command the output folder that `measure` appends.
        title = "A drape of 4,000 x 4,000 cells, and 98 lines on it"
        self.measure({title: ["sh", "-c", shlex.join(map(str, command))]}, with_other=False)

    def logs(self) -> None:
        for kind in ("nmea", "gpx"):
            path = simulated_delivery(self.work, f"survey.{kind}", 3)
            gpsbabel = {"gpsbabel": ["gpsbabel", "-t", "-i", kind, "-f", path, "-o", "unicsv", "-F"]}
            self.measure(
                {f"300,000 fixes of {kind}": ours(path.parent)} | (gpsbabel if shutil.which("gpsbabel") else {})
            )


def report_size(folder: Path) -> str:
    path = folder / "report.html"
    return f", report.html {path.stat().st_size / 1e6:.1f} MB" if path.exists() else ""


def chosen_jobs(parser: argparse.ArgumentParser, names: list[str], repeats: int) -> argparse.Namespace:
    """Read the command line, with the arguments that all benchmarks have, and compile the versions to be timed."""
    parser.add_argument("jobs", nargs="*", metavar="JOB", default=names, help=", ".join(names))
    parser.add_argument("--repeats", type=int, default=repeats)
    parser.add_argument("--work", type=Path, default=HERE.parent / "out" / "benchmarks", help="where the data is kept")
    parser.add_argument("--other", type=Path, help="a checkout of another version, to time beside this one")
    given = parser.parse_args()
    if unknown := set(given.jobs) - set(names):
        parser.error(f"no such job: {min(unknown)}")
    # An installed package comes compiled, as the yardsticks' libraries do.
    for checkout in filter(None, (HERE.parent, given.other)):
        compileall.compile_dir(checkout / "flightpath", quiet=1)
    return given


def main() -> None:
    names = ["positions", "plan", "season", "qc", "table", "forms", "wide", "large", "logs", "sensors", "final"]
    names += ["channels", "drape"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flights", type=int, default=20, help="the size of table, forms, wide, sensors, channels")
    given = chosen_jobs(parser, names, repeats=7)
    for name in given.jobs:
        getattr(Jobs(given.work, given.repeats, given.flights, given.other), name)()


if __name__ == "__main__":
    main()
