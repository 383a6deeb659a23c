"""Simulated surveys as files. ``python -m flightpath.simulation.samples .`` remakes the project's samples."""

import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from flightpath._utils.arrays import Points
from flightpath.errors import ConfigError, OutputError
from flightpath.geodesy import INTERNATIONAL, encode_mgrs
from flightpath.geodesy.systems import system
from flightpath.simulation import gnss_survey, magnetometer
from flightpath.simulation.navigator import Faults, add_spikes, dead_reckon, recorded
from flightpath.simulation.patterns import Truth, block, contours, fly, swerving

_NOTICE = "# Simulated data, made by flightpath's simulator. No such flight took place.\n"
_UPDATE_EVERY_S = 900
_FILM_EVERY_S = 210
_FILM_READING_M = 3.0


@dataclass(frozen=True)
class Scenario:
    """`flown` replaces planned lines that the pilot did not keep to. `settings` is the rest of the config.

    With a magnetic `body`, the first flight tows a magnetometer.
    """

    title: str
    grid: str
    planned: dict[int, Points]
    flights: list[list[int]]
    base: complex
    faults: Faults
    settings: str
    has_control: bool = True
    flown: dict[int, Points] = field(default_factory=dict)
    body: complex | None = None


def rechnitz() -> Scenario:
    centre = 6_500 + 5_244_500j
    planned = block(centre, 90, 26, 7000, 200) | block(centre, 0, 4, 5400, 1900, first=9010)
    numbers = [number for number in planned if number != 170]
    return Scenario(
        "Rechnitz", "M34", planned, [numbers[:12], numbers[12:24], numbers[24:]], centre - 6500 - 4200j,
        Faults(heading_deg=0.6, scale_percent=0.5, deviation_deg=0.15, walk_m=0.35),
        flown={60: swerving(planned[60], 0.3, 0.55, 75), 210: swerving(planned[210], 0.7, 0.78, -125)},
        body=complex(planned[80].mean()) + 900,
        settings="drift: {method: doppler}\n"
        "qc:\n"
        "  deviation: {limit_m: 40, over_m: 1000, never_m: 100}\n"
        "  separation: {limit_m: 300, over_m: 1000, never_m: 450}\n"
        "  speed: {min_m_s: 25, max_m_s: 45, over_m: 1000}\n"
        "  gap: {never_m: 250}\n",
    )  # fmt: skip


def freistadt() -> Scenario:
    centre = 86_000 + 5_375_500j
    planned = block(centre, 0, 6, 4200, 200, first=32, by=1)
    settings = "map: {language: de}\n"
    return Scenario(
        "Freistadt", "M31", planned, [list(planned)], centre + 1500 - 3800j, Faults(0.1, 0.1, 0, 0.3), settings, False
    )


def zillertal() -> Scenario:
    centre = 126_300 + 5_229_000j
    planned = contours(centre, 10, 8400, 200)
    settings = "qc:\n  deviation: {limit_m: 60, over_m: 1000, never_m: 120}\n"
    return Scenario(
        "Zillertal", "M28", planned, [list(planned)], centre - 7000 + 2500j, Faults(-0.4, 0.3, 0.1, 0.4), settings
    )


def tape_text(fiducial: np.ndarray, points: Points, grid: str) -> str:
    """Positions in an Austrian grid as the records of a gba1987 tape."""
    references = encode_mgrs(
        *system(grid).unproject(points.real, points.imag), INTERNATIONAL, 4, "rounded", separator="|"
    )
    return "".join(f"{number} {text}\n" for number, text in zip(fiducial.tolist(), references, strict=True))


def _record(scenario: Scenario, name: str, truth: Truth, first: int, rng: np.random.Generator) -> dict[str, str]:
    """One flight's tape, and its rows of the truth and of the checkpoints."""
    count = len(truth.points)
    fiducial = first + np.arange(count)
    updates = np.arange(0, count - 60 if scenario.has_control else 1, _UPDATE_EVERY_S)
    points, spike = add_spikes(dead_reckon(truth, scenario.faults, updates, rng), 0.006, rng)
    kept = recorded(count, 3, rng)
    kept[[0, -1]] = True
    films = np.r_[np.arange(_FILM_EVERY_S, count - 60, _FILM_EVERY_S), count - 1]
    rows = []
    for index in np.union1d(updates, films):
        kind = "update" if index in updates else "film"
        point = truth.points[index] + (kind == "film") * _FILM_READING_M * complex(*rng.standard_normal(2))
        rows.append(f"{name},{fiducial[index]},{point.real:.1f},{point.imag:.1f},{kind}\n")
    true = zip(fiducial[kept], truth.points[kept], truth.line[kept], spike[kept], strict=True)
    return {
        f"{name}.tape": tape_text(fiducial[kept], points[kept], scenario.grid),
        "truth.csv": "".join(f"{name},{f},{p.real:.1f},{p.imag:.1f},{line},{bad:d}\n" for f, p, line, bad in true),
        "checkpoints.csv": "".join(rows),
    }


def data_files(scenario: Scenario, seed: int) -> dict[str, str]:
    """The text of each file. The truth has no notice in it, so that any CSV reader opens it."""
    rng = np.random.default_rng(seed)
    planned = (f"{number},{p.real:.1f},{p.imag:.1f}\n" for number, line in scenario.planned.items() for p in line)
    files = {
        "truth.csv": "flight,fiducial,easting,northing,line,spike\n",
        "checkpoints.csv": "flight,fiducial,easting,northing,kind\n",
        "planned.csv": "line,easting,northing\n" + "".join(planned),
        "SIMULATED.txt": _NOTICE.removeprefix("# ")
        + "truth.csv has the true position of each record, and its line (0 on turns).\n",
    }
    first = 1001
    for number, order in enumerate(scenario.flights, 1):
        truth = fly(scenario.planned | scenario.flown, order, scenario.base, rng)
        for file, text in _record(scenario, f"simulated_{number:02d}", truth, first, rng).items():
            files[file] = files.get(file, "") + text
        if scenario.body and number == 1:
            files["simulated_mag.csv"] = magnetometer.table_text(truth.points, first, scenario.body)
        first += -(-len(truth.points) // 1000) * 1000
    if not scenario.has_control:
        del files["checkpoints.csv"]
        # As in 1987, the lines are known from the operator's log.
        files["lines.csv"] = _line_log(files["truth.csv"])
        del files["planned.csv"]
    return files


def _line_log(truth: str) -> str:
    spans: dict[str, list[str]] = {}
    for _, fiducial, _, _, line, _ in (row.split(",") for row in truth.splitlines()[1:]):
        spans.setdefault(line, [fiducial, fiducial])[1] = fiducial
    return "line,from_fiducial,to_fiducial\n" + "".join(f"{k},{a},{b}\n" for k, (a, b) in spans.items() if k != "0")


def _title_block(title: str) -> str:
    return (
        f"{_NOTICE}survey: {{name: {title} (simulated), project: Simulated sample, enclosure: 1, "
        "authors: [flightpath simulator]}\n"
    )


def config_text(scenario: Scenario, data: str, output: str) -> str:
    tables = f"checkpoints: {data}checkpoints.csv\nplanned_lines: {data}planned.csv\n"
    sensors = (
        f"sensors:\n  mag: {{files: [{data}simulated_mag.csv], lag_s: {magnetometer.LAG_S}, "
        f"offset_m: {{forward: {-magnetometer.BEHIND_M:g}}}}}\n"
    )
    return (
        _title_block(scenario.title)
        + f'input:\n  files: ["{data}*.tape"]\n  crs: gba1987\n  seconds_per_fiducial: 1\ngrid: {scenario.grid}\n'
        + (tables if scenario.has_control else f"lines: {data}lines.csv\n")
        + scenario.settings
        + sensors * bool(scenario.body)
        + f"output: {{folder: {output}}}\n"
    )


def _write(folder: Path, files: dict[str, str]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8", newline="\n")


def _wechsel_files(seed: int) -> dict[str, str]:
    with tempfile.TemporaryDirectory() as scratch:
        gnss_survey.write_contract(Path(scratch), seed)
        files = {path.name: path.read_text("utf-8") for path in Path(scratch).iterdir()}
    return files | {"SIMULATED.txt": _NOTICE.removeprefix("# ")}


def _wechsel_config(data: str, output: str) -> str:
    products = "positions, plan, report, geopackage, final, final_xyz, final_gdf2"
    settings = gnss_survey.SETTINGS.substitute(data=data)
    return _title_block("Wechsel") + settings + f"output:\n  folder: {output}\n  products: [{products}]\n"


def write_simulated(folder: Path, seed: int, sample: str = "rechnitz") -> Path:
    """Write a sample to a folder, and return its config. No other content is overwritten."""
    if sample == "rechnitz":
        scenario = rechnitz()
        files = data_files(scenario, seed) | {"survey.yaml": config_text(scenario, "", "out")}
    elif sample == "wechsel":
        files = _wechsel_files(seed) | {"survey.yaml": _wechsel_config("", "out")}
    else:
        raise ConfigError(f'--sample: there is no sample "{sample}". Choose rechnitz, wechsel or hill')
    for name, text in files.items():
        if (folder / name).exists() and (folder / name).read_bytes() != text.encode():
            raise OutputError(f"{folder / name} exists, and is left as it is. Choose an empty folder")
    _write(folder, files)
    return folder / "survey.yaml"


def write_samples(root: Path) -> None:
    for scenario in (rechnitz(), freistadt(), zillertal()):
        name = scenario.title.lower()
        _write(root / "sample_data" / name, data_files(scenario, 1987))
        _write(root / "configs", {f"{name}.yaml": config_text(scenario, f"../sample_data/{name}/", f"../out/{name}")})

    _write(root / "sample_data/wechsel", _wechsel_files(1987))
    _write(root / "configs", {"wechsel.yaml": _wechsel_config("../sample_data/wechsel/", "../out/wechsel")})


if __name__ == "__main__":
    write_samples(Path(sys.argv[1]))
