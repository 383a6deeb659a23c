"""The words and figures of the report's first page, and the progress in the GIS layers."""

import numpy as np
import pandas as pd
import pyogrio.raw
import pytest
import shapely

import flightpath
from flightpath.qc.rule import Rule
from flightpath.writers.report.days import HEIGHT, day_chart
from flightpath.writers.report.limits import in_words
from flightpath.writers.report.overview import line_list
from tests.samples import wechsel


@pytest.mark.parametrize(
    ("rule", "unit", "words"),
    [
        (Rule(), "m", ""),
        (Rule(high=150, highest=150, over_m=1000), "m", "within 150 m, everywhere"),
        (Rule(high=15, highest=40), "m", "within 15 m, everywhere"),
        (
            Rule(high=10, over_m=1250, highest=22.5),
            "°",
            "within 10°; beyond it for at most 1.25 km; never beyond 22.5°",
        ),
        (Rule(70, 110, 500, lowest=40), "m", "from 70 to 110 m; beyond it for at most 500 m; never below 40 m"),
        (Rule(70, 110, 500, highest=150), "m", "from 70 to 110 m; beyond it for at most 500 m; never above 150 m"),
        (Rule(-15, 15, 500, -40, 40), "m", "within ±15 m; beyond it for at most 500 m; never beyond ±40 m"),
        (Rule(-5, 9, 50, -8, 20), "m", "from −5 to 9 m; beyond it for at most 50 m; never below −8 m or above 20 m"),
        (Rule(low=5, over_m=500), "satellites", "at least 5 satellites; below it for at most 500 m"),
        (Rule(high=45), "m/s", "at most 45 m/s, everywhere"),
    ],
)
def test_limits_in_words(rule, unit, words):
    assert in_words(rule, unit) == words


def test_a_long_list_of_lines_is_cut_and_counted():
    every = [str(10 * k) for k in range(1, 801)]
    assert line_list(every, every) == "10 to 8000"
    text = line_list(every[::2], every)
    assert text.startswith("10, 30, 50")
    assert text.endswith("(400 in all)")
    assert len(text) < 100


def flights(dates, flown_km):
    rows = {"flight": [f"f{k}" for k in range(len(dates))], "date": dates, "flown_km": flown_km}
    return pd.DataFrame(rows | {"accepted_km": np.array(flown_km) / 2, "waived_km": 0.0})


def test_flights_of_one_day_add_up_and_a_day_without_any_keeps_its_place():
    chart = day_chart(flights(["2024-05-31", "2024-05-31", "2024-06-02", ""], [10, 30, 20, 4]))
    assert [bar.label for bar in chart.bars] == ["31 May", "1 Jun", "2 Jun", "no date"]
    assert [bar.flown / HEIGHT for bar in chart.bars] == pytest.approx([1, 0, 0.5, 0.1])
    assert chart.bars[0].accepted == HEIGHT / 2


def test_short_flights_without_dates():
    chart = day_chart(flights(["", ""], [0.3, 0.04]))
    assert chart.title == "Metres by flight"
    assert [(bar.label, bar.figure) for bar in chart.bars] == [("f0", "300"), ("f1", "40")]


def test_a_wrong_year_makes_no_endless_calendar():
    chart = day_chart(flights(["1980-01-06", "2024-05-14"], [5, 5]))
    assert [bar.label for bar in chart.bars] == ["6 Jan 1980", "14 May 2024"]


def layer(result, name):
    about, _, geometries, fields = pyogrio.raw.read(result.folder / "survey.gpkg", layer=name)
    return pd.DataFrame(dict(zip(about["fields"], fields, strict=True))).assign(shape=shapely.from_wkb(geometries))


def test_the_gis_layers_tell_the_progress(tmp_path):
    result = flightpath.run(wechsel(days=2), tmp_path, ["geopackage"])
    progress = layer(result, "progress")
    for part, own in progress.groupby("verdict"):
        assert shapely.length(own["shape"]).sum() / 1000 == pytest.approx(
            result.summary["qc"]["kilometres"][part], 0.002
        )
    faults = progress[progress.verdict.isin(["failed", "waived", "unmeasured"])]
    assert faults[["line", "verdict", "checks", "waived"]].to_numpy().tolist() == [
        ["20", "failed", "deviation", ""],
        *([line, "waived", "clearance", "Climb over the village"] for line in ("30", "40", "50")),
        ["90", "unmeasured", "clearance", ""],
    ]
    assert (layer(result, "findings").waived == "Climb over the village").sum() == 3
    planned = layer(result, "planned_lines")
    assert planned.line[planned.line_type == "tie"].tolist() == ["9010", "9020", "9030"]
    reflights = layer(result, "reflights").set_index("line")
    assert reflights.loc["20", ["line_type", "reason"]].tolist() == ["traverse", "deviation"]
    assert "not yet flown" in reflights.reason["120"]


@pytest.mark.realdata
def test_the_map_draws_a_missing_line_that_is_known_at_one_point(shared, tmp_path):
    config = {"input": {"files": shared / "data/tracks/liguria.csv"}, "qc": {"separation": {"limit_m": 300}}}
    assert "Missing lines" in (flightpath.run(config, tmp_path, ["report"]).folder / "report.html").read_text("utf-8")
