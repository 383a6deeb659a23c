import numpy as np
import pytest

from flightpath import InputError
from flightpath.geodesy import INTERNATIONAL, convert, encode_mgrs
from flightpath.geodesy.systems import system
from tests.surveys import flight, points_of, run, table, tape, warned

POINTS = flight()[1].points
DRIFTED = POINTS + np.linspace(0, 60 + 80j, len(POINTS))
ENDS = np.array([0, len(POINTS) - 1])


def rows(header, *columns):
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def corrected(folder, checkpoints, **files):
    files = files or {"flight.tape": tape(DRIFTED)}
    return run(folder, files | {"checkpoints.csv": checkpoints}, checkpoints="checkpoints.csv")


KNOWN = POINTS[ENDS]
LONGITUDE, LATITUDE, _ = convert(KNOWN.real, KNOWN.imag, "M34", "WGS84")
REFERENCES = encode_mgrs(*system("M34").unproject(KNOWN.real, KNOWN.imag), INTERNATIONAL, 5, "rounded")


@pytest.mark.parametrize(
    "checkpoints",
    [
        rows("fiducial,easting,northing", ENDS + 1001, KNOWN.real, KNOWN.imag),
        rows("Fid,Breite,Länge,Art", ENDS + 1001, LATITUDE, LONGITUDE, ["Film", ""]),
        rows("fiducial,mgrs,flight", ENDS + 1001, REFERENCES, ["FLIGHT"] * 2),
        rows("fiducial,x,y", ENDS + 1001, KNOWN.imag, KNOWN.real),
        rows("fiducial,x,y", ENDS + 1001, KNOWN.real, KNOWN.imag),
        rows(
            "fiducial,easting,northing,mgrs", ENDS + 1001, [KNOWN.real[0], ""], [KNOWN.imag[0], ""], ["", REFERENCES[1]]
        ),
    ],
)
def test_each_form_of_position(tmp_path, checkpoints):
    result = corrected(tmp_path, checkpoints)
    assert np.abs(points_of(result) - POINTS).max() < 12
    drift = result.positions.drift_easting + 1j * result.positions.drift_northing
    assert np.abs(points_of(result, "raw_") + drift - points_of(result)).max() < 0.03
    assert (result.positions.estimated_error_m > 0).all()


def test_checkpoints_between_fixes_in_a_dropout_and_on_a_spike(tmp_path):
    points, at = DRIFTED.copy(), np.array([0, 100.5, 205, 300, len(POINTS) - 1])
    points[300] += 9000
    records = table(points).splitlines()
    del records[201:211]
    known = np.interp(at, np.arange(len(POINTS)), POINTS)
    result = corrected(
        tmp_path, rows("fiducial,e,n", at + 1001, known.real, known.imag), **{"flight.csv": "\n".join(records)}
    )
    assert np.abs(points_of(result) - np.delete(POINTS, np.s_[200:210])).max() < 3


def test_the_held_track_is_warned_of(tmp_path):
    result = corrected(tmp_path, rows("fiducial,e,n", [1101], POINTS.real[[100]], POINTS.imag[[100]]))
    assert warned(result, "100% of the track")
    assert result.positions.drift_easting.nunique() == 1


def test_a_restarted_counter_is_told_apart_by_place(tmp_path):
    text = tape(DRIFTED[:250]) + tape(DRIFTED[250:])
    known = POINTS[[0, 100, 350, -1]]
    result = corrected(
        tmp_path,
        rows("fiducial,e,n", [1001, 1101, 1101, len(POINTS) + 750], known.real, known.imag),
        **{"flight.tape": text},
    )
    assert np.abs(points_of(result) - POINTS).max() < 12


def test_without_a_flight_column_the_place_decides(tmp_path):
    checkpoints = rows("fiducial,e,n", ENDS + 1001, KNOWN.real, KNOWN.imag)
    result = corrected(tmp_path, checkpoints, **{"flight_1.tape": tape(POINTS + 9000j), "flight_2.tape": tape(DRIFTED)})
    assert set(result.checkpoint_residuals.flight) == {"flight_2"}
    assert warned(result, "flight_1: has no checkpoints")
    with pytest.raises(InputError, match="add a flight column"):
        corrected(tmp_path, checkpoints, **{"flight_1.tape": tape(POINTS), "flight_2.tape": tape(DRIFTED)})


POINT = POINTS[100]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (f"1101,{POINT.imag},{POINT.real},film", "swapped"),
        (f"1101,{POINT.real},{POINT.imag - 5e6},film", "lacks 5 000 000"),
        ("1101,{},{},film".format(*convert(POINT.real, POINT.imag, "M34", "M31")), "another strip, M31"),
        (f"1101,{POINT.real + 750_000},{POINT.imag - 5e6},film", "EPSG:31259"),
        (f"1101,{POINT.real + 2500},{POINT.imag},film", "2.5 km from the track"),
        (f"9999,{POINT.real},{POINT.imag},film", "outside flight"),
        (f"1001,{POINT.real},{POINT.imag},film", "contradicts row 2"),
        (f"11o1,{POINT.real},{POINT.imag},film", "not a number"),
        (f"1101,,{POINT.imag},film", "missing or unreadable"),
        (f"1101,{POINT.real},{POINT.imag},photo", "update or film"),
    ],
)
def test_an_impossible_checkpoint_stops_the_run(tmp_path, row, cause):
    with pytest.raises(InputError, match=f"checkpoints.csv, row 3: .*{cause}"):
        corrected(tmp_path, f"fiducial,easting,northing,kind\n1001,{KNOWN[0].real},{KNOWN[0].imag},film\n{row}\n")


def test_a_misread_checkpoint_is_named(tmp_path):
    at = np.linspace(0, len(POINTS) - 1, 9).astype(int)
    known = POINTS[at] + 200 * (at == at[4])
    result = corrected(
        tmp_path, rows("fiducial,e,n,name", at + 1001, known.real, known.imag, [f"P{k}" for k in range(9)])
    )
    assert result.checkpoint_residuals.name[result.checkpoint_residuals.suspect].tolist() == ["P4"]
    assert warned(result, "row 6: checkpoint P4")
