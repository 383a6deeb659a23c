"""Records to positions: order, status, datum and the other columns."""

import numpy as np
import pandas as pd
import pytest

import flightpath
from flightpath import ConfigError, InputError
from flightpath.geodesy import encode_mgrs
from flightpath.survey import columns
from tests.surveys import flight, points_of, run, table, tape, warned, write

LINES, TRUTH = flight()
POINTS = TRUTH.points


def test_a_clean_tape_is_true_to_its_rounding(tmp_path):
    result = run(tmp_path, {"flight.tape": tape(POINTS)})
    assert np.abs(points_of(result) - POINTS).max() <= 7.3
    assert list(result.positions) == list(columns.POSITIONS)
    assert set(result.positions.status) == {"ok"}
    assert result.summary["grid"]["name"] == "M34"
    written = pd.read_csv(tmp_path / "out/positions.csv", dtype={"line": str}, keep_default_na=False)
    pd.testing.assert_frame_equal(written, result.positions, check_dtype=False)


def test_every_record_is_a_position_or_rejected_with_its_row(tmp_path):
    records = tape(POINTS).splitlines()
    records[20] = records[19]
    records[30] = "noise ###"
    records[40] = records[40].replace("|X", "|A").replace("|W", "|A")
    records[50] = "7" + records[50][1:]
    records[60] = records[60][:-5]
    records[70], records[71] = records[71], records[70]
    result = run(tmp_path, {"flight.tape": "\n".join(records)})
    assert result.rejected.row.tolist() == [21, 31, 41, 51, 61]
    assert result.rejected.text.tolist() == [records[k] for k in (20, 30, 40, 50, 60)]
    for reason, expected in zip(
        result.rejected.reason, ["duplicate", "not a grid", "column letter", "corrupt", "not a grid"], strict=True
    ):
        assert expected in reason
    assert len(result.positions) + len(result.rejected) == result.summary["counts"]["records_read"] == len(records)
    assert np.abs(points_of(result) - POINTS[result.positions.fiducial.astype(int) - 1001]).max() <= 7.3


@pytest.mark.parametrize(("good", "bad"), [("33|", "32|"), ("33|", "03|"), ("|T|", "|C|"), ("N|", "M|")])
def test_a_wild_fix_is_a_spike_and_upsets_nothing(tmp_path, good, bad):
    records = tape(POINTS).splitlines()
    for k in (0, 100):
        records[k] = records[k].replace(good, bad).replace("32|T|W", "32|T|P").replace("32|T|X", "32|T|Q")
    result = run(tmp_path, {"flight.tape": "\n".join(records)}, products=["positions", "plan"])
    spikes = result.positions.fiducial[result.positions.status == "spike"].tolist()
    assert sorted(spikes + (result.rejected.row + 1000).tolist()) == [1001, 1101]
    assert np.nanmax(np.abs(points_of(result) - POINTS[result.positions.fiducial.astype(int) - 1001])) < 15
    assert [sheet["paper"] for sheet in result.summary["sheets"]] == ["A4"]


def test_despiking_can_be_switched_off(tmp_path):
    points = POINTS.copy()
    points[100] += 500
    result = run(tmp_path, {"flight.csv": table(points)}, despike=False)
    assert np.abs(points_of(result) - points).max() < 0.01


def test_gross_spikes_are_found_at_sparse_sampling(tmp_path):
    points = flight(length_m=20_000)[1].points[::30]
    points[12] += 4000j
    result = run(tmp_path, {"flight.csv": table(points)}, reading={"seconds_per_fiducial": 30})
    assert np.flatnonzero(result.positions.status != "ok").tolist() == [12]


def test_the_jumps_between_lines_without_fiducials_are_no_spikes(tmp_path):
    on_line = POINTS[TRUTH.line > 0]
    result = run(
        tmp_path, {"flight.csv": pd.DataFrame({"east": on_line.real, "north": on_line.imag}).to_csv(index=False)}
    )
    assert set(result.positions.status) == {"ok"}
    assert len(result.line_summary) == 4


def test_time_shows_the_dropouts_that_a_record_count_hides(tmp_path):
    kept = np.r_[:100, 110 : len(POINTS)]
    result = run(tmp_path, {"flight.csv": table(POINTS[kept], time=kept + 40_000)})
    assert result.summary["counts"]["steps"] == result.summary["counts"]["spikes"] == 0
    assert result.line_summary.speed_m_s.between(28, 36).all()


def test_other_columns_pass_through_unchanged(tmp_path):
    odd = np.resize(["007", "-1.50", "a,b", '5" tape', "=1+1", "Gaiß", ""], len(POINTS))
    run(tmp_path, {"flight.csv": table(POINTS, note=odd, status="old")})
    written = pd.read_csv(tmp_path / "out/positions.csv", dtype=str, keep_default_na=False)
    assert written.note.tolist() == [text.replace("=", "'=") for text in odd]
    assert list(written)[-2:] == ["note", "input_status"]


def test_flights_come_from_a_column_or_from_the_stem(tmp_path):
    half = len(POINTS) // 2
    files = {
        "flight_a.csv": table(POINTS, Flug=np.where(np.arange(len(POINTS)) < half, "010", "1.10"), mag=1),
        "flight_b.csv": table(POINTS + 5000j, radar=80),
    }
    positions = run(tmp_path, files).positions
    assert list(positions.flight.unique()) == ["010", "1.10", "flight_b"]
    assert positions.mag.isna().tolist() == (positions.flight == "flight_b").tolist()


def test_files_with_one_stem_stay_two_flights(tmp_path):
    for day in ("monday", "tuesday"):
        write(tmp_path / day, {"flight.tape": tape(POINTS + 3000j * len(day))})
    result = flightpath.run(
        {"input": {"files": tmp_path / "*/*.TAPE", "crs": "gba1987"}}, tmp_path / "out", ["positions"]
    )
    assert list(result.positions.flight.unique()) == ["monday/flight.tape", "tuesday/flight.tape"]


def test_a_tape_must_name_its_datum(tmp_path):
    with pytest.raises(InputError, match=r"gba1987.*ED50.*WGS84"):
        run(tmp_path, {"flight.tape": tape(POINTS)}, crs="none")


@pytest.mark.parametrize(("crs", "grid"), [("WGS84", "UTM56S"), ("gba1987", "UTM56S:International")])
def test_a_tape_from_the_other_side_of_the_world(tmp_path, crs, grid):
    references = encode_mgrs(np.linspace(-33.9, -33.8, 400), np.full(400, 151.2), precision=4)
    result = run(
        tmp_path,
        {"flight.tape": "".join(f"{k} {text}\n" for k, text in enumerate(references))},
        crs=crs,
        products=["plan", "report"],
    )
    assert result.summary["grid"]["name"] == grid
    assert result.positions.easting[0] == pytest.approx(333_565, abs=15)
    assert warned(result, "reflights.gpx was not written") == (crs == "gba1987")


def test_digits_can_be_declared_truncated(tmp_path):
    files = {"flight.tape": tape(POINTS)}
    shift = points_of(run(tmp_path, files, reading={"mgrs": {"digits": "truncated"}})) - points_of(run(tmp_path, files))
    assert np.abs(shift - (5 + 5j)).max() < 0.2


def test_the_1987_series_gives_the_same_positions(tmp_path):
    files = {"flight.tape": tape(POINTS)}
    taylor = run(tmp_path, files, transform={"series": "taylor"})
    assert np.abs(points_of(taylor) - points_of(run(tmp_path, files))).max() <= 0.015
    with pytest.raises(flightpath.GeodesyError, match="Taylor"):
        run(tmp_path, files, transform={"series": "taylor"}, grid="M28")


def test_a_survey_outside_its_grid_is_warned_of(tmp_path):
    assert warned(run(tmp_path, {"flight.tape": tape(POINTS)}, grid="M31"), "outside the area of M31")
    assert not warned(run(tmp_path, {"flight.tape": tape(POINTS)}, grid="M34"), "outside")


@pytest.mark.parametrize("grid", ["WGS84", "EPSG:2263", "M35"])
def test_the_grid_must_be_one_in_metres(tmp_path, grid):
    with pytest.raises(ConfigError, match="grid"):
        run(tmp_path, {"flight.tape": tape(POINTS)}, grid=grid)


def test_a_named_operation_reaches_the_summary(tmp_path):
    result = run(tmp_path, {"flight.tape": tape(POINTS)}, crs="ED50", transform={"operation": "EPSG:1133"})
    assert result.summary["datum_operation"]["name"].startswith("EPSG:1133")
    assert result.summary["datum_operation"]["accuracy_m"] == 11.5


@pytest.mark.realdata
def test_a_grid_file_in_the_config(shared, tmp_path):
    folder = shared / "data/geodesy"
    columns = {"latitude": "PHI_GRS", "longitude": "LAM_GRS"}
    config = {
        "input": {"files": folder / "BEV-reference-coordinates.csv", "crs": "ETRS89", "columns": columns},
        "transform": {"grid_file": folder / "at_bev_AT_GIS_GRID.tif"},
    }
    result = flightpath.run(config, tmp_path, ["positions", "kml"])
    assert np.abs(points_of(result) - (result.positions.Y_GEBR + 1j * result.positions.X_GEBR)).max() < 0.07
