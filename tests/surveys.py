"""Small simulated surveys on disk, for the tests of the whole chain."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd

import flightpath
from flightpath.simulation.patterns import block, fly
from flightpath.simulation.samples import tape_text

CENTRE = 6500 + 5_244_500j


def flight(count=4, azimuth=90, length_m=3000, seed=1, centre=CENTRE):
    lines = block(centre, azimuth, count, length_m, 200)
    return lines, fly(lines, list(lines), lines[10][0] - 700 - 500j, np.random.default_rng(seed))


def tape(points, first=1001):
    return tape_text(first + np.arange(len(points)), points, "M34")


def table(points, **columns):
    fixes = {
        "fiducial": 1001 + np.arange(len(points)),
        "easting": points.real.round(2),
        "northing": points.imag.round(2),
    }
    return pd.DataFrame(fixes | columns).to_csv(index=False, lineterminator="\n")


def planned(lines):
    return "line,easting,northing\n" + "".join(f"{k},{p.real:.2f},{p.imag:.2f}\n" for k, v in lines.items() for p in v)


def write(folder, files, crs=None, reading=None, **settings):
    """Write the files and a config, which reads those named flight*, and return the config's path."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    flights = [name for name in files if name.startswith("flight") and not name.endswith(".dfn")]
    crs = crs or ("gba1987" if ".tape" in flights[0] else "M34")
    config = {
        "input": {"files": flights, "crs": None if crs == "none" else crs} | (reading or {}),
        "output": {"folder": "out", "products": settings.pop("products", ["positions"])},
    }
    (folder / "survey.yaml").write_text(json.dumps(config | settings))
    return folder / "survey.yaml"


def run(folder, files, **settings):
    return flightpath.run(write(folder, files, **settings))


def points_of(result, prefix=""):
    return result.positions[prefix + "easting"].to_numpy() + 1j * result.positions[prefix + "northing"].to_numpy()


def warned(result, text):
    return any(text in warning for warning in result.summary["warnings"])


def command(*arguments, **options):
    """The command line as a process of its own."""
    return subprocess.run(
        [sys.executable, "-m", "flightpath", *map(str, arguments)], capture_output=True, text=True, **options
    )


def codes(result):
    return {warning.code for warning in result.warnings}
