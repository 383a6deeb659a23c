"""Whatever is done to a file, the outcome is a result or our own error.

MUTATIONS=2000 in the environment makes a longer search of it.
"""

import gzip
import os
import random

import pytest

import flightpath
from tests.readers.examples import FILES, POINTS
from tests.readers.test_side_tables import write_plan
from tests.surveys import planned, tape, write

COUNT = int(os.environ.get("MUTATIONS", 25))
INSERTS = [
    b"\n",
    b",",
    b";",
    b'"',
    b" ",
    b"-",
    b".",
    b"*",
    b"/",
    b"\0",
    b"\xff",
    b"9" * 30,
    b"1e999",
    b"nan",
    b"<",
    b"&",
    b":",
    b"0",
]


def mutated(content, rng):
    data = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 5, 20])):
        at = rng.randrange(min(len(data), rng.choice([80, 10**6])) + 1)
        match rng.randrange(7):
            case 0:
                data[at : at + 1] = bytes([rng.randrange(256)])
            case 1:
                del data[at : at + rng.choice([1, 5, 100])]
            case 2:
                del data[at:]
            case 3:
                data[at:at] = data[rng.randrange(len(data) + 1) :][:200]
            case 4:
                data = data.replace(bytes(data[at : at + 1]) or b"?", rng.choice(INSERTS)[:2])
            case _:
                data[at:at] = rng.choice(INSERTS)
    return bytes(data)


def survives(config, target, seed):
    rng, original, outcomes = random.Random(seed), target.read_bytes(), set()
    for content in [original, *(mutated(original, rng) for _ in range(COUNT))]:
        target.write_bytes(content)
        try:
            counts = flightpath.run(config, config.parent / "out", jobs=1).summary["counts"]
            assert counts["records_read"] == counts["positions"] + counts["rejected"]
            outcomes.add("result")
        except flightpath.FlightpathError:
            outcomes.add("error")
    return "result" in outcomes


@pytest.mark.parametrize(("kind", "name"), [(kind, name) for kind, (files, _) in FILES.items() for name in files])
@pytest.mark.slow
def test_flight_files(tmp_path, kind, name):
    files, crs = FILES[kind]
    products = ["positions", "report", "plan"] if kind in ("tape", "table") else ["positions"]
    assert survives(write(tmp_path, files, crs, products=products), tmp_path / name, kind)


def test_packed_files_and_tape_images(tmp_path):
    assert survives(write(tmp_path, {"flight.tape": gzip.compress(tape(POINTS).encode())}), tmp_path / "flight.tape", 1)
    files, layout = {"flight.tape": tape(POINTS).replace("\n", "").encode("cp037")}, {"record_length": 22}
    assert survives(write(tmp_path, files, reading={"layout": layout}), tmp_path / "flight.tape", 2)


SIDE_FILES = {
    "flight.tape": tape(POINTS),
    "known.csv": "flight,fiducial,easting,northing,kind\n"
    + "".join(f"flight,{1001 + k},{POINTS[k].real:.1f},{POINTS[k].imag:.1f},update\n" for k in range(0, 40, 7)),
    "lines.csv": "line,from_fiducial,to_fiducial\n10,1001,1020\n20,1025,1040\n",
    "plan.csv": planned({10: POINTS[[0, 10, 19]], 20: POINTS[[24, 39]]}),
}


@pytest.mark.parametrize("name", [*SIDE_FILES, "survey.yaml"])
@pytest.mark.slow
def test_side_tables_and_the_config(tmp_path, name):
    settings = {
        "checkpoints": "known.csv",
        "lines": "lines.csv",
        "planned_lines": "plan.csv",
        "qc": {"gap": {"never_m": 30}},
    }
    assert survives(write(tmp_path, SIDE_FILES, **settings), tmp_path / name, name)


@pytest.mark.parametrize(
    "name", ["plan.gpkg", "plan.shp", "plan.geojson", "plan.kml", "plan.gpx", "plan.xyz", "plan.xlsx"]
)
@pytest.mark.slow
def test_planned_lines(tmp_path, name):
    write_plan(tmp_path / name)
    assert survives(write(tmp_path, {"flight.tape": tape(POINTS)}, planned_lines=name), tmp_path / name, name)
