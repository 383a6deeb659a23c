"""Heights, the quality of fixes, and types of line."""

import json
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from flightpath._utils.table import end_to_end
from flightpath._utils.workers import Workers
from flightpath.config.schema import Input
from flightpath.readers.flights import read_file
from flightpath.readers.options import Options
from flightpath.readers.side_tables.line_ranges import read_line_ranges
from flightpath.survey.rejected import RejectedRecords, Rejections
from flightpath.survey.store import Store
from tests.readers.examples import FILES, POINTS
from tests.surveys import CENTRE, run, table


def records(folder, text, name="flight.csv", **settings):
    (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return records_in(folder / name, **settings)


def records_in(path, **settings):
    """What is known of a file, with one table of all its records and their passed columns."""
    store = Store(path.parent)
    (file,), _ = read_file(path, path.name, Options(Input(files=[path.name], **settings)), store, Workers(1))
    columns = end_to_end([store.get(flight.key) for flight in file.flights]).columns
    table = pa.table(columns).to_pandas().sort_values("row", kind="stable", ignore_index=True)
    passed = file.originals.columns(table["record"].to_numpy(), file.passed)
    texts = pd.DataFrame({f"input:{name}": passed[name].to_pylist() for name in passed}, table.index)
    rejected = RejectedRecords(store, [Rejections(file.name, file.rejected)], [file.name])[:]
    found = {"table": pd.concat([table, texts], axis="columns"), "rejected": [record[1:] for record in rejected]}
    return SimpleNamespace(**vars(file) | found, ties=file.flights[0].ties)


@pytest.mark.parametrize(
    ("name", "key", "unit_m"),
    [
        *[(name, "clearance_m", 0.3048) for name in ("radalt_ft", "Radalt (ft)", "radalt [feet]", "RADALTFT")],
        *[(name, "clearance_m", 0.3048) for name in ("radalt (ft AGL)", "radalt_ft_corr", "alt_ft_agl")],
        *[(name, "clearance_m", 1) for name in ("RAD_ALT", "LaserAlt")],
        *[(name, "altitude_m", 1) for name in ("Galt_m", "GPS_Elevation", "MSL-Z", "Altitude")],
        ("altitude_above_seaLevel(feet)", "altitude_m", 0.3048),
        *[(name, "satellites", 1) for name in ("NSATS", "ns", "Satellites")],
        ("PDOP", "dop", 1),
    ],
)
def test_measures_are_known_by_name_and_pass_through(tmp_path, name, key, unit_m):
    found = records(tmp_path, table(POINTS[:3], **{name: ["12", "-9999", "?"]}), crs="M34").table
    np.testing.assert_allclose(found[key], [12 * unit_m, np.nan, np.nan])
    assert found[f"input:{name}"].tolist() == ["12", "-9999", "?"]


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("nmea", {"altitude_m": 512.5, "satellites": 9, "dop": 0.9}),
        ("igc", {"altitude_m": 512}),
        ("gpx", {"altitude_m": 512}),
    ],
)
def test_measures_of_gnss_logs(tmp_path, kind, expected):
    found = records(tmp_path, FILES[kind][0]["flight"]).table
    assert {key: found[key].iloc[0] for key in expected} == expected


@pytest.mark.parametrize(("traverse", "tie"), [("L", "T"), ("T", "C"), ("", "Kontrolllinie"), ("traverse", "tie")])
def test_a_type_column_tells_ties_from_traverses(tmp_path, traverse, tie):
    text = table(POINTS[:8], line=np.repeat([10, 20, 10, 90], 2), type=np.repeat([traverse, tie], 4))
    found = records(tmp_path, text, crs="M34")
    assert found.table.label.tolist()[::2] == ["10", "20", "T10", "90"]
    assert found.ties == {"T10", "90"}


def test_hemispheres_are_no_satellites(tmp_path):
    assert "satellites" not in records(tmp_path, "lat,ns,lon,ew\n47,N,16,E\n").table


def _xyz(lines, fiducial=0):
    text = "/ Easting Northing Fid\n"
    for header, (start, end) in lines.items():
        text += f"{header}\n"
        for point in CENTRE + np.linspace(start, end, 21):
            text += f"{point.real:.1f} {point.imag:.1f} {(fiducial := fiducial + 1)}\n"
        fiducial += 50
    return text


@pytest.mark.parametrize("is_split", [False, True], ids=["one file", "two files"])
def test_line_10_and_tie_10_are_two_lines(tmp_path, is_split):
    lines, ties = {"Line 10": (0, 600j), "Line 20": (200 + 600j, 200)}, {"Tie 10": (-200 + 300j, 400 + 300j)}
    texts = [_xyz(lines), _xyz(ties, 500)] if is_split else [_xyz(lines | ties)]
    plans = {f"plan{k}.xyz": text for k, text in enumerate(texts)}
    files = {f"flight{k}.xyz": text for k, text in enumerate(texts)} | plans
    result = run(tmp_path, files, planned_lines=list(plans))
    assert result.line_summary[["line", "kind", "planned_line"]].values.tolist() == [
        ["10", "traverse", "10"],
        ["20", "traverse", "20"],
        ["T10", "tie", "T10"],
    ]
    assert isinstance(result.summary["config"]["planned_lines"], list if is_split else str)


def test_a_gis_field_names_the_ties(tmp_path):
    ends = [[[16.4, 47.3], [16.4, 47.31]], [[16.39, 47.305], [16.41, 47.305]]]
    features = [
        {
            "type": "Feature",
            "properties": {"line": 10, "type": kind},
            "geometry": {"type": "LineString", "coordinates": own},
        }
        for kind, own in zip(("Line", "Tie"), ends, strict=True)
    ]
    files = {"flight": table(POINTS), "plan.json": json.dumps({"type": "FeatureCollection", "features": features})}
    assert set(run(tmp_path, files, planned_lines="plan.json").reflights.line) == {"10", "T10"}


def test_kinds_in_a_line_table(tmp_path):
    (tmp_path / "a.csv").write_text("line,from,to,kind\n10,1,5,traverse\n20,6,9,tie\n")
    (tmp_path / "b.csv").write_text("line,from,to\n10,1,5\n")
    assert read_line_ranges(tmp_path / "a.csv").table.is_tie.tolist() == [False, True]
    assert "is_tie" not in read_line_ranges(tmp_path / "b.csv").table
