"""Files as people save them give the clean file's result, or a message that names the cause."""

import bz2
import gzip
import io
import lzma
import re
import zipfile

import numpy as np
import pandas as pd
import pytest

from flightpath import InputError
from flightpath.geodesy import convert, format_angle
from tests.surveys import flight, points_of, run, table, tape, warned

POINTS = flight()[1].points[:60]
TAPE = tape(POINTS)
TABLE = table(POINTS, line="8001.10", mag=np.linspace(48_000.25, 48_100.75, 60).round(2), note="Höhe")
CHECKPOINTS = f"fiducial,easting,northing,name\n1005,{POINTS[4].real + 9.5:.1f},{POINTS[4].imag:.1f},Mühle\n"


def zipped(content):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("data/flight.txt", content)
        archive.writestr("__MACOSX/data/._flight.txt", b"\0\5")
    return packed.getvalue()


def german(text, separator=";"):
    return re.sub(r"(?<=\d)\.(?=\d)", ",", text.replace(",", separator))


ANY_FILE = {
    **{
        name: lambda text, name=name: text.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850", "cp437")
    },
    "CR LF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "Ctrl-Z": lambda text: text + "\x1a",
    "NUL padding": lambda text: text + "\0" * 700,
    "empty rows": lambda text: "\n" + text.replace("\n", "\n \n"),
    "title": lambda text: "Survey Rechnitz, east and north part\nexported 1987\n\n" + text,
    "comments": lambda text: "# fiducial, easting, northing\n" + text + "# end\n",
    "gz": lambda text: gzip.compress(text.encode()),
    "bz2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
    "zip": zipped,
}
ANY_TABLE = {
    "semicolons": lambda text: text.replace(",", ";"),
    "decimal commas": german,
    "tabs and decimal commas": lambda text: german(text, "\t"),
    "bars": lambda text: text.replace(",", "|"),
    "aligned": lambda text: text.replace(",", "    "),
    "stray spaces": lambda text: text.replace(",", " ,  "),
    "all quoted": lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text),
    "quoted decimal commas": lambda text: re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', text),
    "quoted thousands": lambda text: re.sub(r"(5)(2\d\d)(\d{3}\.\d+)", r'"\1,\2,\3"', text),
    "German thousands": lambda text: re.sub(r"(5)(2\d\d)(\d{3},\d+)", r"\1.\2.\3", german(text)),
    "spaced thousands": lambda text: re.sub(r"(5)(2\d\d)(\d{3},\d+)", "\\1\u202f\\2\u202f\\3", german(text)),
    "trailing separators": lambda text: text.replace("\n", ",,\n") + ",,,,\n",
    "separator hint": lambda text: "sep=;\n" + text.replace(",", ";"),
    "repeated header": lambda text: text + text.split("\n")[0] + "\n",
    "upper case": lambda text: text.replace("fiducial,easting,northing", "FIDUCIAL,EASTING,NORTHING"),
    "German header": lambda text: text.replace("fiducial,easting,northing", "Fid,Rechtswert [m],Hochwert [m]").replace(
        ",line,", ",Profil,"
    ),
    "x and y": lambda text: text.replace("easting,northing", "y,x"),
}
TAPES = {
    "spaces": TAPE.replace("|", " "),
    "unbroken": TAPE.replace("|", ""),
    "lower case": TAPE.lower(),
    "fiducial last": re.sub(r"(\d+) (\S+)", r"\2 \1", TAPE),
    "fiducial last, unbroken": re.sub(r"(\d+) (\S+)", r"\2 \1", TAPE.replace("|", "")),
    "all bars": TAPE.replace(" ", "|"),
    "tabs": TAPE.replace(" ", "\t"),
    "commas": TAPE.replace(" ", ","),
    "padded": re.sub(r"(\d+) (\S+)", r"  00\1   \2  ", TAPE),
    "five digits": re.sub(r"(\d{4})\|(\d{4})", r"\g<1>0|\g<2>0", TAPE),
    "as a table": "Fiducial;MGRS\n" + TAPE.replace(" ", ";"),
    "with a header": "fiducial mgrs\n" + TAPE.replace("|", " "),
    "EBCDIC": TAPE.encode("cp037"),
}


def positions(folder, files, **settings):
    result = run(folder, files, **settings)
    assert result.rejected.empty
    names = result.checkpoint_residuals.name.tolist() if "checkpoints" in settings else None
    return (folder / "out/positions.csv").read_text("utf-8"), names


def both(folder, name, clean, saved, others=None, **settings):
    return [positions(folder, (others or {}) | {name: content}, **settings) for content in (clean, saved)]


@pytest.mark.parametrize(
    "saved", [*(form(TAPE) for form in ANY_FILE.values()), *TAPES.values()], ids=[*ANY_FILE, *TAPES]
)
@pytest.mark.slow
def test_tapes(tmp_path, saved):
    clean, other = both(tmp_path, "flight.tape", TAPE, saved)
    assert other == clean


@pytest.mark.parametrize("form", ANY_FILE | ANY_TABLE)
@pytest.mark.slow
def test_tables(tmp_path, form):
    clean, other = both(tmp_path, "flight.csv", TABLE, (ANY_FILE | ANY_TABLE)[form](TABLE))
    assert other == clean


@pytest.mark.parametrize("form", ANY_FILE | ANY_TABLE)
@pytest.mark.slow
def test_checkpoints(tmp_path, form):
    saved = (ANY_FILE | ANY_TABLE)[form](CHECKPOINTS)
    clean, other = both(tmp_path, "known.csv", CHECKPOINTS, saved, {"flight.tape": TAPE}, checkpoints="known.csv")
    assert other == clean


def test_a_cell_with_a_line_break_and_a_stray_quote(tmp_path):
    rows = TABLE.splitlines()
    rows[3], rows[9] = rows[3].replace("Höhe", '"two\nlines"'), rows[9].replace("Höhe", '"open')
    result = run(tmp_path, {"flight.csv": "\n".join(rows)})
    assert len(result.positions) == 60
    assert result.positions.note[2] == "two\nlines"


def test_rows_with_too_few_or_too_many_fields_are_rejected(tmp_path):
    rows = TABLE.splitlines()
    rows[5], rows[7], rows[60] = rows[5].replace(".", ",", 1), rows[7].replace(",", "", 1), rows[60][:18]
    assert run(tmp_path, {"flight.csv": "\n".join(rows)}).rejected.row.tolist() == [6, 8, 61]


def test_dummies_are_no_positions(tmp_path):
    points = POINTS.copy()
    points[[10, 20, 30]] = -9999.99 - 9999.99j, 0, complex(points[30].real, np.nan)
    result = run(tmp_path, {"flight.csv": table(points)})
    assert result.rejected.row.tolist() == [32]
    assert result.positions.fiducial[result.positions.raw_easting.isna()].tolist() == [1011, 1021]


LONGITUDE, LATITUDE, _ = convert(POINTS.real, POINTS.imag, "M34", "WGS84")


@pytest.mark.parametrize(
    "spell",
    [
        lambda value, letters: format_angle(value, letters, 4),
        lambda value, letters: format_angle(value, letters, 4).replace("′", "'").replace("″", '"').replace("E", " O"),
        lambda value, letters: re.sub("[°′]", ":", format_angle(value, letters, 4)[:-2]),
        lambda value, letters: f"{letters[0]} {int(value)} {value % 1 * 60:.6f}",
        lambda value, letters: f"{value:.8f}°{letters[0]}".replace(".", ","),
    ],
)
def test_degrees_minutes_seconds(tmp_path, spell):
    text = pd.DataFrame({"Breite": [spell(v, "NS") for v in LATITUDE], "Länge": [spell(v, "EW") for v in LONGITUDE]})
    result = run(tmp_path, {"flight.csv": text.to_csv(index=False, sep=";")}, crs="WGS84")
    assert np.abs(points_of(result) - POINTS).max() < 0.02


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%dT%H:%M:%SZ",
        "%Y-%m-%d %H:%M:%S.%f",
        "%d.%m.%Y %H:%M:%S",
        "%m/%d/%Y %I:%M:%S %p",
        "%d/%m/%y %H:%M:%S",
        "%d-%b-%Y %H:%M:%S",
        "%H:%M:%S",
        "%H%M%S.0",
        "%Y-%m-%dT%H:%M:%S+00:00",
    ],
)
def test_times_across_midnight(tmp_path, spelling):
    times = pd.date_range("1987-02-01 23:59:30", periods=60, freq="s").strftime(spelling)
    text = pd.DataFrame({"Zeit": times, "e": POINTS.real, "n": POINTS.imag}).to_csv(index=False)
    assert run(tmp_path, {"flight.csv": text}).positions.fiducial.tolist() == list(range(86_370, 86_430))


def test_x_and_y_are_decided_aloud(tmp_path):
    assert warned(
        run(tmp_path, {"flight.csv": TABLE.replace("easting,northing", "y,x")}), "took y as east and x as north"
    )


def frame(**columns):
    return pd.DataFrame(columns).to_csv(index=False)


@pytest.mark.parametrize(
    ("content", "crs", "message"),
    [
        (frame(x=LONGITUDE, y=LATITUDE), "WGS84", "both orders fit.*input.columns"),
        (frame(x=POINTS.real + 6e5, y=POINTS.imag - 48e5), "EPSG:3071", "both orders fit.*input.columns"),
        (frame(easting=LONGITUDE, northing=LATITUDE), "M34", "degrees, not metres.*input.columns"),
        (frame(lon=POINTS.real, lat=POINTS.imag), "WGS84", "do not hold latitude.*input.columns"),
        (frame(lon=LONGITUDE, lat=LATITUDE), "M34", "input.crs is the map grid"),
        (frame(lon=LONGITUDE, lat_raw=LATITUDE, lat_final=LATITUDE + 1e-3), "WGS84", "input.columns.latitude"),
        (table(POINTS, mag=POINTS.real + 50).replace("mag", "easting"), "M34", "input.columns.easting"),
        (frame(easting=POINTS.imag, northing=POINTS.real), "M34", "only when swapped"),
        (TABLE, "none", "input.crs"),
        ("e\tn\n6,500\t244,500\n6,530\t244,500\n", "EPSG:31256", "input.decimal"),
        ("a,b\n1,2\n", "M34", "input.columns"),
        ("", "M34", "empty"),
        ("\ufeff\n\n", "M34", "empty"),
        (TABLE.split("\n")[0], "M34", "no records"),
        (np.random.default_rng(0).bytes(5000), "M34", "binary"),
        (gzip.compress(TABLE.encode())[:200], "M34", "damaged or cut off"),
        (TAPE[:230] + "noise 1 2 3 4\n" * 50, "gba1987", "50 of 60 records are unreadable. Row 11"),
        ("1 ZGC2677330125\n2 ZGC2677330135\n", "WGS84", "polar"),
        (TAPE.replace("\n", ""), "gba1987", "input.layout"),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "bytes",
)
def test_what_could_move_a_position_stops_the_run(tmp_path, content, crs, message):
    with pytest.raises(InputError, match=f"flight.csv.*{message}"):
        run(tmp_path, {"flight.csv": content}, crs=crs)


def test_named_columns_settle_it(tmp_path):
    files = {"flight.csv": frame(a=LONGITUDE, Bee=LATITUDE)}
    result = run(tmp_path, files, crs="WGS84", reading={"columns": {"longitude": "A", "latitude": "bee"}})
    assert np.abs(points_of(result) - POINTS).max() < 0.02
    with pytest.raises(InputError, match='did you mean "Bee"'):
        run(tmp_path, files, crs="WGS84", reading={"columns": {"longitude": "a", "latitude": "Bea"}})


def test_eastings_with_their_utm_zone_in_front(tmp_path):
    east, north, _ = convert(POINTS.real, POINTS.imag, "M34", "UTM33N:ED50")
    result = run(tmp_path, {"flight.csv": frame(e=east + 33e6, n=north)}, crs="ED50")
    assert np.abs(points_of(result) - POINTS).max() < 0.03


def test_hemisphere_letters_in_columns_of_their_own(tmp_path):
    files = {"flight.csv": frame(lat=LATITUDE, ns="S", lon=LONGITUDE, ew="w")}
    assert run(tmp_path, files, crs="WGS84").summary["grid"]["name"] == "UTM28S"


def test_a_tables_own_degrees_expose_a_wrong_zone(tmp_path):
    east, north, _ = convert(POINTS.real, POINTS.imag, "M34", "UTM33N")
    files = {"flight.csv": frame(e=east, n=north, lat=LATITUDE, lon=LONGITUDE)}
    assert warned(run(tmp_path, files, crs="UTM32N"), "far from the file's latitude")
    assert not warned(run(tmp_path, files, crs="UTM33N"), "far from")
