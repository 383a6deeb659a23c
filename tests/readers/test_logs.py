"""The logs of receivers and autopilots, from one simulated track: no fix is no position."""

import re
import zipfile

import numpy as np
import pytest

from flightpath import InputError
from tests.readers.examples import GPX_POINTS, IGC, IGC_HEAD, LATITUDE, LONGITUDE, gpx, sentence
from tests.readers.test_roles import records, records_in

TRACK = list(enumerate(zip(LATITUDE, LONGITUDE, strict=True)))
# 1 May 2024, 09:00 UTC, which is in GPS week 2312.
START_S = 9 * 3600
OF_WEEK_S = 3 * 86_400 + START_S + 18
UNIX_S = 1_714_554_000


def assert_track(found, first=0, is_timed=True):
    np.testing.assert_allclose(found.table["latitude"], LATITUDE[first:], atol=2e-7, rtol=0)
    np.testing.assert_allclose(found.table["longitude"], LONGITUDE[first:], atol=2e-7, rtol=0)
    if is_timed:
        np.testing.assert_allclose(found.table["seconds"], START_S + np.arange(first, 40), atol=1e-3, rtol=0)
        assert str(found.midnight) == "2024-05-01"


def reasons(found):
    return [reason for _, _, reason in found.rejected]


ARDUPILOT_NAMES = "TimeUS,I,Status,GMS,GWk,NSats,HDop,Lat,Lng,Alt,Spd,GCrs,VZ,Yaw,U"


def ardupilot_rows(without_fix):
    for k, (latitude, longitude) in TRACK:
        state = "1,0,0,0,99.99" if k < without_fix else f"3,{1000 * (OF_WEEK_S + k)},2312,14,0.7"
        for receiver in (0, 1):
            place = f"{latitude + receiver:.7f},{longitude:.7f},512.5"
            yield f"{k + 60}00000{receiver},{receiver},{state},{place},8,9,0,0,1"


def ardupilot_table(without_fix):
    return "\n".join([ARDUPILOT_NAMES, *ardupilot_rows(without_fix)])


def ardupilot_log(without_fix):
    head = "FMT, 128, 89, FMT, BBnNZ, Type,Length,Name,Format,Columns\n"
    head += f"FMT, 90, 51, GPS, QBBIHBcLLeffffB, {ARDUPILOT_NAMES}\n"
    return head + "".join(f"GPS, {row.replace(',', ', ')}\nGPA, 1, 0, 1.2\n" for row in ardupilot_rows(without_fix))


def px4(without_fix, names="lat,lon,alt", place=lambda north, east: f"{north * 1e7:.0f},{east * 1e7:.0f},512500"):
    rows = (
        f"{k + 60}000000,{0 if k < without_fix else (UNIX_S + k) * 10**6},{place(*own)},{int(k >= without_fix) * 3},14"
        for k, own in TRACK
    )
    return "\n".join([f"timestamp,time_utc_usec,{names},fix_type,satellites_used", *rows])


def px4_in_degrees(without_fix, names="latitude_deg,longitude_deg,altitude_msl_m"):
    return px4(without_fix, names, lambda north, east: f"{north},{east},512.5")


def mrk(without_fix):
    return "".join(
        f"{k + 1}\t{OF_WEEK_S + k}.000000\t[2312]\t    -3,N\t    17,E\t   190,V\t{north:.8f},Lat\t{east:.8f},Lon\t"
        f"512.500,Ellh\t0.02, 0.02, 0.04\t{0 if k < without_fix else 50},Q\n"
        for k, (north, east) in TRACK
    )


def gpx_with_fix(without_fix):
    return gpx(
        f'<trkpt lat="{north:.8f}" lon="{east:.8f}"><ele>512.5</ele><time>2024-05-01T09:00:{k:02d}Z</time>'
        f"<fix>{'none' if k < without_fix else '3d'}</fix></trkpt>\n"
        for k, (north, east) in TRACK
    )


@pytest.mark.parametrize("without_fix", [0, 25])
@pytest.mark.parametrize("write", [ardupilot_table, ardupilot_log, px4, px4_in_degrees, mrk, gpx_with_fix])
def test_a_log_gives_its_fixes_and_rejects_the_rest(tmp_path, write, without_fix):
    found = records(tmp_path, write(without_fix))
    assert_track(found, without_fix)
    assert (found.time_scale, reasons(found)) == ("utc", ["no fix"] * without_fix)
    np.testing.assert_allclose(found.table["altitude_m"], 512.5)


def test_an_exporters_clock_and_row_of_units_do_not_displace_the_receivers(tmp_path):
    rows = (f"{UNIX_S + k // 2 + 0.2},{row}" for k, row in enumerate(ardupilot_rows(0)))
    assert_track(records(tmp_path, "\n".join([f"timestamp,{ARDUPILOT_NAMES}", ",".join("-" * 16), *rows])))


@pytest.mark.parametrize("as_messages", [False, True], ids=["column I", "message GPS2"])
def test_the_track_is_that_of_the_receiver_in_use(tmp_path, as_messages):
    """The autopilot changes from the second receiver to the first, and the one that is not in use is 1° off."""
    names = ARDUPILOT_NAMES.replace("I,", "") if as_messages else ARDUPILOT_NAMES
    text = "".join(f"FMT, 90, 51, {message}, Q, {names}\n" for message in ("GPS", "GPS2"))
    for k, (north, east) in TRACK:
        for receiver in (0, 1):
            in_use = int(receiver == (k < 30))
            start = f"{('GPS', 'GPS2')[receiver]},{k}" if as_messages else f"GPS,{k},{receiver}"
            text += f"{start},3,{1000 * (OF_WEEK_S + k)},2312,14,0.7,{north + 1 - in_use},{east},512,8,9,0,0,{in_use}\n"
    assert_track(records(tmp_path, text))


@pytest.mark.parametrize("message", ["GPS_RAW_INT", "GPS2_RAW", "GLOBAL_POSITION_INT"])
def test_a_telemetry_logs_export_is_in_mavlinks_units(tmp_path, message):
    rows = (f"{UNIX_S + k}.0,{north * 1e7:.0f},{east * 1e7:.0f},512500" for k, (north, east) in TRACK)
    found = records(tmp_path, "\n".join([f"timestamp,{message}.lat,{message}.lon,{message}.alt", *rows]))
    assert_track(found)
    np.testing.assert_allclose(found.table["altitude_m"], 512.5)


@pytest.mark.parametrize("without_clock", [5, 40])
def test_time_marks_with_no_clock_keep_their_positions(tmp_path, without_clock):
    found = records(tmp_path, re.sub(r"\S+\t\[2312\]", "-259199.997400\t[-522]", mrk(0), count=without_clock))
    assert_track(found, is_timed=False)
    assert found.table.fiducial.tolist() == list(range(1, 41))
    assert [warning.code for warning in found.warnings] == ["time-unused"]
    seconds = found.table.get("seconds", np.full(40, np.nan))
    np.testing.assert_allclose(seconds, np.where(np.arange(40) < without_clock, np.nan, START_S + np.arange(40)))


def test_degrees_are_not_scaled_twice(tmp_path):
    with pytest.raises(InputError, match='"lon" should be in "dege7", but holds degrees'):
        records(tmp_path, px4_in_degrees(0, "lat,lon,alt"))


def test_a_cut_gpx_keeps_both_kinds_of_rejection(tmp_path):
    assert reasons(records(tmp_path, gpx_with_fix(1)[:-40])) == ["no fix", "the file is cut off here"]


def test_a_cut_time_mark_is_rejected(tmp_path):
    assert reasons(records(tmp_path, mrk(0)[:-48])) == ["not a complete time mark"]


def test_gem_names_its_time_and_date_by_their_spelling(tmp_path):
    rows = (f"0900{k:02d}.0 048511.20 {north:011.7f} {east:011.7f} 05/01/2024\n" for k, (north, east) in TRACK)
    found = records(tmp_path, "hhmmss.s nT lat lon mm/dd/yyyy\n" + "".join(rows))
    assert_track(found)
    assert [warning.code for warning in found.warnings] == ["datum-assumed"]


def kml(*placemarks):
    marks = "".join(f"<Placemark>{one}</Placemark>\n" for one in placemarks)
    spaces = 'xmlns="http://www.opengis.net/kml/2.2" xmlns:gx="http://www.google.com/kml/ext/2.2"'
    return f'<?xml version="1.0"?>\n<kml {spaces}><Document>\n{marks}</Document></kml>\n'


WHENS = [f"<when>2024-05-01T09:00:{k:02d}Z</when>\n" for k in range(40)]
PLACES = [f"{east},{north},512.5" for _, (north, east) in TRACK]
COORDS = "".join(f"<gx:coord>{place.replace(',', ' ')}</gx:coord>\n" for place in PLACES)
KML_TRACK = f"<gx:Track><altitudeMode>absolute</altitudeMode>{''.join(WHENS)}{COORDS}</gx:Track>"
KML_LINE = f"<LineString><coordinates>{' '.join(PLACES)}</coordinates></LineString>"
KML_POINTS = [
    f"<Point><coordinates>{place}</coordinates></Point><TimeStamp>{when}</TimeStamp>"
    for place, when in zip(PLACES, WHENS, strict=True)
]


@pytest.mark.parametrize(
    ("placemarks", "is_timed", "has_altitude"),
    [
        ([KML_LINE, KML_TRACK], True, True),
        ([*KML_POINTS, KML_LINE], True, False),
        ([KML_POINTS[0], KML_LINE], False, False),
    ],
    ids=["track", "points", "line"],
)
def test_kml_gives_the_best_form_of_its_flight(tmp_path, placemarks, is_timed, has_altitude):
    found = records(tmp_path, kml(*placemarks))
    assert_track(found, is_timed=is_timed)
    assert (found.format, "seconds" in found.table, "altitude_m" in found.table) == ("kml", is_timed, has_altitude)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (kml("<name>Base</name>"), "the KML file has no track"),
        (kml(KML_TRACK.replace(WHENS[3], "")), "39 times for 40 positions"),
        ("<TrainingCenterDatabase/>", "XML of the kind <trainingcenterdatabase>"),
        (b"\xa3\x95\x80\x80YFMT\0" + bytes(200), "ArduPilot binary log"),
        (b"\x00\x06\x37\xc1\x20\x11\x22\x33\xfd" + bytes(200), "MAVLink telemetry log.*mavlogdump"),
        (bytes(range(256)) * 9, "binary file.*export it as CSV"),
        (b"ULog\x01\x12\x35\x01" + bytes(200), "ulog2csv"),
        (f"{'     3.04           OBSERVATION DATA    M':60}RINEX VERSION / TYPE\n", "RINEX"),
        ("QGC WPL 110\n0\t1\t0\t16\n", "MAVLink mission"),
        ("FMT, 128, 89, FMT, BBnNZ, Type,Length,Name,Format,Columns\n", "ArduPilot log, but no FMT row"),
        (IGC_HEAD + "HFDTM033GPSDATUM:ED50\n" + "".join(IGC), 'row 4: states the datum "ED50"'),
    ],
    ids=lambda value: value[:20] if len(value) < 50 else "",
)
def test_a_refusal_names_what_the_file_is(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        records(tmp_path, content)


def test_what_windows_adds_to_a_zip_is_passed_over(tmp_path):
    with zipfile.ZipFile(tmp_path / "day.zip", "w") as archive:
        archive.writestr("day/Desktop.ini", "[.ShellClassInfo]\n")
        archive.writestr("day/flight.gpx", gpx(GPX_POINTS))
    assert_track(records_in(tmp_path / "day.zip"), is_timed=False)


def pos(time, separator=" "):
    rows = ([time(k), f"{north:.9f}", f"{east:.9f}", "512.5000", "1", "12", "0.0100"] for k, (north, east) in TRACK)
    return "".join(separator.join(row) + "\n" for row in rows)


def pos_clock(k):
    return f"2024/05/01 09:00:{k + 18:02d}.000"


def test_a_solution_may_lack_its_header_or_have_another_separator(tmp_path):
    assert_track(records(tmp_path, pos(lambda k: f"2312 {OF_WEEK_S + k}.000")))
    assert_track(records(tmp_path, pos(pos_clock)[30:]), first=1)
    heading = "% GPST|latitude(deg)|longitude(deg)|height(m)|Q|ns|sdn(m)\n"
    assert_track(records(tmp_path, heading + pos(pos_clock, "|")))


def test_tokyo_is_only_a_label_in_a_solution(tmp_path):
    head = "% (lat/lon/height=Tokyo/ellipsoidal)\n% GPST latitude(deg) longitude(deg) height(m) Q ns sdn(m)\n"
    found = records(tmp_path, head + pos(pos_clock))
    assert (found.system.name, [warning.code for warning in found.warnings]) == ("WGS84", ["crs-overridden"])


GGA = "GPGGA,{time},4718.0,N,01624.0,E,1,09,0.9,500,M,45,M,,"
GNS = "GNGNS,{time},4718.0,N,01624.0,E,AA,14,0.7,500,45,,"
GLL = "GPGLL,4718.0,N,01624.0,E,{time},A"
VOID_GGA = "GPGGA,{time},,,,,0,00,,,M,,M,,"


def nmea(folder, *instants):
    lines = (sentence(body.format(time=f"0900{k:02d}.00")) for k, own in enumerate(instants) for body in own)
    return records(folder, "".join(lines))


def test_each_instant_has_the_best_sentence_that_gives_a_fix(tmp_path):
    companion = "GLGNS,{time},,,,,,5,,,,1.0,23"
    found = nmea(tmp_path, [GNS, GGA, GLL], [GLL, GNS, companion], [VOID_GGA, GNS], [GLL], [VOID_GGA, GLL], [GGA])
    np.testing.assert_equal(found.table["seconds"].to_numpy() - START_S, [0, 1, 2, 3, 5])
    np.testing.assert_equal(found.table["satellites"].to_numpy(), [9, 14, 14, np.nan, 9])
    assert reasons(found) == ["no fix"] * 2


def test_a_gll_that_rounds_its_time_is_no_instant_of_its_own(tmp_path):
    fixes = (sentence(GGA.format(time=f"09000{k}.40")) + sentence(GLL.format(time=f"09000{k}")) for k in range(5))
    assert len(records(tmp_path, "".join(fixes)).table) == 5


def gsa(pdop, ending=""):
    return f"GNGSA,A,3,04,05,09,12,,,,,,,,,{pdop},0.9,2.0{ending}"


def test_pdop_is_that_of_the_instant_or_a_recent_one(tmp_path):
    found = nmea(tmp_path, [GGA, gsa(2.5)], [GGA], [GGA, gsa(7.5, ",1"), gsa(7.5, ",2")], *[[GGA]] * 6)
    np.testing.assert_equal(found.table["dop"].to_numpy(), [2.5, 2.5, *[7.5] * 6, np.nan])
    found = nmea(tmp_path, [VOID_GGA, gsa(53.5).replace("A,3", "A,1")], [GGA], *[[GGA, gsa(2.5)]] * 2)
    np.testing.assert_equal(found.table["dop"].to_numpy(), [np.nan, 2.5, 2.5])
    assert nmea(tmp_path, *[[GGA]] * 9, [GGA, gsa(2.5)]).used["dop"] == "hdop"


def test_a_gsa_with_no_fix_is_not_hidden_by_the_hdop(tmp_path):
    lost = "GPGSA,A,1,,,,,,,,,,,,,,,"
    found = nmea(tmp_path, [GGA, lost, gsa(2.5)], *[[GGA, lost]] * 3, [GGA, gsa(2.5)])
    assert found.table["dop"].tolist() == [2.5, 99.9, 99.9, 99.9, 2.5]
    assert nmea(tmp_path, *[[GGA]] * 9, [GGA, lost]).table["dop"].iloc[-1] == 99.9


@pytest.mark.parametrize(
    ("name", "values", "kept"),
    [("fix_type", ["3D", "No Fix", "2D"], 2), ("FixQuality", [1, 0, 4], 2), ("fix", [0, 1, 2], 3)],
)
def test_a_plain_table_may_say_no_fix(tmp_path, name, values, kept):
    found = records(tmp_path, f"lat,lon,{name}\n" + "".join(f"47,16.00{k},{one}\n" for k, one in enumerate(values)))
    assert (len(found.table), reasons(found)) == (kept, ["no fix"] * (3 - kept))


def test_a_column_of_unix_milliseconds_is_the_time(tmp_path):
    found = records(tmp_path, "unix_ms,lat,lon\n1715680800000,47,16\n1715680801000,47,16.0004\n")
    assert (str(found.midnight), found.table.seconds.tolist()) == ("2024-05-14", [36_000, 36_001])


def test_a_datum_is_undone_from_where_it_is_stated(tmp_path):
    found = nmea(tmp_path, ["GPDTM,W84,,0.0,N,0.0,E,0.0,W84", GGA], ["GPDTM,999,,0.6,S,1.2,E,0.0,W84", GGA], [GGA])
    np.testing.assert_allclose(found.table["latitude"], [47.3, 47.31, 47.31])
    np.testing.assert_allclose(found.table["longitude"], [16.4, 16.38, 16.38])


@pytest.mark.parametrize("stated", ["GPDTM,TOY,,,,,,,W84", "GPDTM,TOY,,0.0,N,0.0,E,0.0,W84", "PGRMM,TOY"])
def test_a_datum_without_its_offset_is_refused(tmp_path, stated):
    with pytest.raises(InputError, match='row 2: states the datum "TOY"'):
        nmea(tmp_path, ["PGRMM,WGS 84", stated, GGA])
