"""A very long file with lines but no flight column is corrected in sections, and still comes out as one flight."""

import json

import numpy as np
import pandas as pd
import pyogrio
import pytest

import flightpath
from flightpath.readers import sections
from tests.surveys import CENTRE, codes, table, write

LINES, FIXES = 12, 120
K = np.arange(LINES * FIXES)
LINE, ALONG = np.divmod(K, FIXES)
POINTS = CENTRE + 40 * np.where(LINE % 2, FIXES - 1 - ALONG, ALONG) + 200j * LINE
POINTS[[70, 650, 1300]] += 300j
# The turns are cut out, and midnight passes in the third line.
SECONDS = 86_000 + K + 50 * LINE
CLOCK = pd.to_datetime(SECONDS, unit="s").strftime("%H:%M:%S")
PLAIN = table(POINTS, line=10 * LINE + 10, time=CLOCK, mag=K / 2)


def without_fiducials(text):
    return "".join(row.partition(",")[2] for row in text.splitlines(True))


def with_faults(text):
    """Unreadable records all over, so that some lie in the line that two sections both read, and one repeat."""
    rows = text.splitlines(True)
    rows[17::43] = ["none," + row.partition(",")[2] for row in rows[17::43]]
    return "".join([*rows[:900], rows[899], "1,2\n", *rows[900:]])


CASES = {
    "plain": PLAIN,
    "the time is the fiducial": without_fiducials(PLAIN),
    "counted records": without_fiducials(table(POINTS, line=10 * LINE + 10)),
    "rejected records": with_faults(PLAIN),
    "a type once a line, and ties with the traverses' numbers": table(
        POINTS, line=LINE % 7 + 1, type=np.where(ALONG, "", np.where(LINE < 7, "Line", "Tie")), time=CLOCK
    ),
}


def cut_small(patch, records=400):
    patch.setattr(sections, "_WHOLE_RECORDS", 1000)
    patch.setattr(sections, "_SECTION_RECORDS", records)


def first_rows(result):
    (text,) = (str(warning) for warning in result.warnings if warning.code == "flight-in-sections")
    return [int(row) for row in text.partition("from row ")[2].partition(".")[0].split(", ") if row != "…"]


@pytest.mark.parametrize("case", CASES)
def test_sections_give_the_tables_of_the_whole(tmp_path, monkeypatch, case):
    config = write(tmp_path, {"flight.csv": CASES[case]})
    whole = flightpath.run(config)
    cut_small(monkeypatch)
    parts = flightpath.run(config)
    assert len(first_rows(parts)) >= 3
    assert "flight-in-sections" not in codes(whole)
    assert whole.summary["counts"]["spikes"] == 3
    assert parts.summary["counts"] == whole.summary["counts"]
    assert parts.summary["outputs"] == whole.summary["outputs"]  # the hash of each table
    for key in ("name", "files", "positions", "lines", "spikes"):
        assert [own[key] for own in parts.summary["flights"]] == [own[key] for own in whole.summary["flights"]]


def test_a_section_ends_at_a_pause_rather_than_at_a_later_line(tmp_path, monkeypatch):
    cut_small(monkeypatch, 700)
    text = table(POINTS, line=LINE + 1, time=1000 + K + 900 * (LINE >= 3) + 900 * (LINE >= 7))
    assert first_rows(flightpath.run(write(tmp_path, {"flight.csv": text}))) == [2, 2 + 3 * FIXES, 2 + 7 * FIXES]


def test_no_section_ends_within_a_line(tmp_path, monkeypatch):
    cut_small(monkeypatch)
    label = np.where(LINE < 5, 1, LINE + 1)
    label[300:303] = 99
    result = flightpath.run(write(tmp_path, {"flight.csv": table(POINTS, line=label)}))
    assert first_rows(result)[:2] == [2, 2 + 6 * FIXES]


@pytest.mark.parametrize(
    ("files", "settings"),
    [
        ({"flight.csv": table(POINTS)}, {}),
        ({"flight.csv": table(POINTS, line=LINE + 1, flight="A")}, {}),
        ({"flight.csv": PLAIN}, {"lines": "detect"}),
        ({"flight.csv": PLAIN, "mag.csv": "fiducial,mag\n1500,7\n"}, {"sensors": {"mag": {"files": "mag.csv"}}}),
        ({"flight.csv": PLAIN, "known.csv": table(POINTS[:1])}, {"checkpoints": "known.csv"}),
        ({"flight.csv": PLAIN, "own.csv": "line,from,to\n1,1001,1100\n"}, {"lines": "own.csv"}),
    ],
)
def test_what_needs_the_whole_flight_gets_it(tmp_path, monkeypatch, files, settings):
    cut_small(monkeypatch)
    result = flightpath.run(write(tmp_path, files, **settings))
    assert "flight-in-sections" not in codes(result)
    assert len(result.positions) == len(POINTS)


def test_the_products_show_one_flight_beside_the_others(tmp_path, monkeypatch):
    cut_small(monkeypatch)
    files = {"flight1.csv": PLAIN, "flight2.csv": table(POINTS[:FIXES] - 900j, line=5)}
    result = flightpath.run(write(tmp_path, files, products=["report", "geopackage"]))
    summary = json.loads((result.folder / "summary.json").read_text())
    assert [(own["name"], own["lines"]) for own in summary["flights"]] == [("flight1", LINES), ("flight2", 1)]
    _, first, second = (result.folder / "report.html").read_text(encoding="utf-8").split("<summary><b>flight")
    assert "Section 3: Spikes of the position" in first
    assert "Section" not in second
    assert pyogrio.read_info(result.folder / "survey.gpkg", layer="lines")["features"] == LINES + 1
