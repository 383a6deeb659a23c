"""Simulated deliveries for the benchmarks: one survey in one file, as a table, XYZ, GDF2, NMEA or GPX."""

import gzip
from collections.abc import Callable, Iterator
from functools import reduce
from itertools import chain, groupby, islice
from operator import xor
from pathlib import Path

import numpy as np
import pandas as pd

from flightpath.geodesy import convert
from flightpath.simulation.navigator import add_spikes
from flightpath.simulation.patterns import block, fly

RECORDS_A_FLIGHT = 100_000
GRID = "EPSG:32633"
FIRST_DAY = np.datetime64("2024-05-01")
# Each column's width and decimals. Channels fill a table up to its count of columns.
COLUMNS = {
    "flight": (4, 0), "line": (8, 0), "fid": (11, 1), "date": (9, 0), "time": (9, 1), "easting": (11, 2),
    "northing": (12, 2), "latitude": (12, 7), "longitude": (12, 7), "gps_alt": (8, 2), "radalt": (8, 2),
}  # fmt: skip
CHANNEL = (11, 3)
NULL = -9999.999
MAGNETIC_LIMITS = """qc:
  channels: {mag.tmi: {min: 45000, max: 52000, noise: {limit: 0.05, over_m: 500}}}
  diurnal: {files: base.csv, limit_nt: 3, chord_s: 60}
"""


def flight_table(number: int, width: int = 18) -> pd.DataFrame:
    """One flight at 10 Hz over its own block. One fix in 200 is a spike, and one reading in 1,000 is missing."""
    rng, count = np.random.default_rng(number), RECORDS_A_FLIGHT
    row, column = divmod(number, 14)
    centre = complex(430_000 + column * 11_000, 5_200_000 + row * 8000)
    lines = block(centre, 90, 40, 10_000, 200, first=1000 * number + 10)
    truth = fly(lines, list(lines), lines[min(lines)][0] - 900, rng, speed_m_s=40, interval_s=0.1)
    points, _ = add_spikes(truth.points[:count] + rng.normal(0, 0.05, (count, 2)) @ [1, 1j], 0.005, rng)
    longitude, latitude, _ = convert(points.real, points.imag, GRID, "WGS84")
    tick, label = np.arange(count), pd.Series(truth.line[:count])
    values = (
        number + 1, label.mask(label == 0).ffill().bfill().astype(int), (number * count + tick) / 10,
        int(str(FIRST_DAY + number).replace("-", "")), 30_000 + tick / 10, points.real, points.imag, latitude,
        longitude, 900 + 40 * np.sin(tick / 900), 80 + 9 * np.sin(tick / 170),
    )  # fmt: skip
    table = dict(zip(COLUMNS, values, strict=True))
    for k in range(width - len(COLUMNS)):
        table[f"ch{k + 1:03d}"] = np.where(
            rng.random(count) < 0.001, NULL, rng.normal(48_000 * (k % 3 == 0), 300, count)
        )
    return pd.DataFrame(table)


def _rows(table: pd.DataFrame, separator: str, is_padded: bool = False) -> Iterator[str]:
    sizes = [COLUMNS.get(name, CHANNEL) for name in table]
    form = separator.join(f"%{width if is_padded else ''}.{decimals}f" for width, decimals in sizes) + "\n"
    return (form % tuple(row.tolist()) for row in table.to_numpy())


def csv_text(tables: Iterator[pd.DataFrame]) -> Iterator[str]:
    for number, table in enumerate(tables):
        yield from [",".join(table) + "\n"] * (number == 0)
        yield from _rows(table, ",")


def xyz_text(tables: Iterator[pd.DataFrame]) -> Iterator[str]:
    for number, table in enumerate(tables):
        flight, labels = table.pop("flight")[0], table.pop("line")
        yield from [f"/ Simulated\n/ {' '.join(table)}\n"] * (number == 0)
        yield f"//Flight {flight}\n"
        rows = (row.replace(str(NULL), "*".rjust(9)) for row in _rows(table, " ", is_padded=True))
        for label, own in groupby(labels):
            yield f"Line {label}\n"
            yield from islice(rows, len(list(own)))


def gdf2_text(tables: Iterator[pd.DataFrame]) -> Iterator[str]:
    return chain.from_iterable(_rows(table, "", is_padded=True) for table in tables)


def gdf2_definition() -> str:
    fields = [
        (name, *COLUMNS.get(name, CHANNEL), "" if name in COLUMNS else f":NULL={NULL}") for name in flight_table(0)
    ]
    return "".join("DEFN {} ST=RECD,RT=;{}:F{}.{}{}\n".format(k, *field) for k, field in enumerate(fields, 1))


def _fixes(tables: Iterator[pd.DataFrame]) -> Iterator[tuple[str, float, float, float]]:
    """One long log: the time runs on from flight to flight."""
    for table in tables:
        stamps = FIRST_DAY + np.rint(table["fid"].to_numpy() * 1000).astype("timedelta64[ms]")
        yield from zip(stamps.astype(str), table["latitude"], table["longitude"], table["gps_alt"], strict=True)


def nmea_text(tables: Iterator[pd.DataFrame]) -> Iterator[str]:
    for stamp, latitude, longitude, altitude in _fixes(tables):
        time, date = stamp[11:22].replace(":", ""), stamp[8:10] + stamp[5:7] + stamp[2:4]
        place = f"{int(latitude):02d}{latitude % 1 * 60:09.6f},N,{int(longitude):03d}{longitude % 1 * 60:09.6f},E"
        gga, rmc = (
            f"GPGGA,{time},{place},1,09,0.9,{altitude:.1f},M,45.0,M,,",
            f"GPRMC,{time},A,{place},78,90,{date},,,A",
        )
        yield from (f"${body}*{reduce(xor, body.encode()):02X}\r\n" for body in (gga, rmc))


def gpx_text(tables: Iterator[pd.DataFrame]) -> Iterator[str]:
    yield '<?xml version="1.0"?>\n<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">\n<trk><trkseg>\n'
    for stamp, latitude, longitude, altitude in _fixes(tables):
        yield f'<trkpt lat="{latitude:.8f}" lon="{longitude:.8f}">\n'
        yield f"  <ele>{altitude:.2f}</ele>\n  <time>{stamp}Z</time>\n</trkpt>\n"
    yield "</trkseg></trk></gpx>\n"


def unnamed_text(tables: Iterator[pd.DataFrame]) -> Iterator[str]:
    """Lines but no flight column, which makes the whole file one flight."""
    return csv_text(table.drop(columns="flight") for table in tables)


def interleaved_text(tables: Iterator[pd.DataFrame]) -> Iterator[str]:
    return csv_text(iter([pd.concat(tables).sort_index(kind="stable")]))


def quoted_text(tables: Iterator[pd.DataFrame]) -> Iterator[str]:
    """As Windows programs save it: CRLF, and text in quotes that holds a comma and a letter beyond ASCII."""
    rows = csv_text(tables)
    yield f"remark,{next(rows)[:-1]}\r\n"
    yield from (f'"Böheimkirchen, east",{row[:-1]}\r\n' for row in rows)


def broken_text(tables: Iterator[pd.DataFrame]) -> Iterator[str]:
    """Nearly half of the rows have a field too many."""
    rows = csv_text(tables)
    yield next(rows)
    yield from ("err," + row if number % 25 < 12 else row for number, row in enumerate(rows))


FORMS: dict[str, Callable[[Iterator[pd.DataFrame]], Iterator[str]]] = {
    "survey.csv": csv_text, "survey.xyz": xyz_text, "survey.dat": gdf2_text, "survey.nmea": nmea_text,
    "survey.gpx": gpx_text, "unnamed.csv": unnamed_text, "interleaved.csv": interleaved_text,
    "quoted.csv": quoted_text, "survey.csv.gz": csv_text, "broken.csv": broken_text,
}  # fmt: skip


def _config_beside(delivery: Path) -> str:
    """The delivery's config, for a folder next to its own."""
    return delivery.with_name("survey.yaml").read_text().replace(delivery.name, f"../{delivery.parent.name}/*.csv")


def _append_field(path: Path, day: int, seconds: np.ndarray, field_nt: np.ndarray) -> None:
    stamps = FIRST_DAY + day + np.rint(1000 * seconds).astype("timedelta64[ms]")
    with path.open("a" if day else "w") as file:
        file.write("" if day else "time,tmi\n")
        file.writelines(map("{},{:.3f}\n".format, stamps.astype(str).tolist(), field_nt.tolist()))


def with_readings(delivery: Path, flights: int) -> Path:
    """A folder whose survey adds a magnetometer at 100 Hz, in one file with no flight column."""
    folder = delivery.parent.with_name(f"{flights}-readings")
    if not (folder / "survey.yaml").exists():
        folder.mkdir(exist_ok=True)
        for number in range(flights):
            stamps = FIRST_DAY + number + (30_000_000 + 10 * np.arange(10 * RECORDS_A_FLIGHT)).astype("timedelta64[ms]")
            values = np.random.default_rng(number).normal(48_000, 100, (len(stamps), 5)).round(3)
            table = pd.DataFrame(values, pd.Index(stamps.astype(str), name="utc"), ["tmi", "bx", "by", "bz", "temp"])
            table.to_csv(folder / "mag.csv", mode="a" if number else "w", header=not number)
        sensors = "sensors: {mag: {files: mag.csv, lag_s: 0.3, offset_m: {forward: -30}}}\n"
        (folder / "survey.yaml").write_text(_config_beside(delivery) + sensors)
    return folder


def with_magnetics(delivery: Path, flights: int) -> tuple[Path, Path]:
    """Two folders whose surveys add a total field at 100 Hz. The second judges it, and a base station at 1 Hz.

    The field is quiet, but for 20 s of noise in each 1,000 s. The base has one pulsation a day.
    """
    plain, judged = (delivery.parent.with_name(f"{flights}-magnetics{end}") for end in ("", "-judged"))
    if (judged / "survey.yaml").exists():
        return plain, judged
    for folder in (plain, judged):
        folder.mkdir(exist_ok=True)
    for number in range(flights):
        rng = np.random.default_rng(number)
        seconds = 30_000 + np.arange(10 * RECORDS_A_FLIGHT) / 100
        noise_nt = rng.normal(0, np.where(seconds % 1000 < 20, 0.2, 0.01))
        _append_field(plain / "mag.csv", number, seconds, 48_000 + 200 * np.sin(seconds / 9) + noise_nt)
        seconds = np.arange(86_400.0)
        pulsation_nt = 5 * np.sin(seconds / 7) * (np.abs(seconds - 35_000) < 66)
        _append_field(judged / "base.csv", number, seconds, 48_000 + pulsation_nt + rng.normal(0, 0.02, len(seconds)))
    config = _config_beside(delivery) + f"sensors: {{mag: {{files: ../{plain.name}/mag.csv, lag_s: 0.3}}}}\n"
    (plain / "survey.yaml").write_text(config)
    (judged / "survey.yaml").write_text(config + MAGNETIC_LIMITS)
    return plain, judged


def simulated_delivery(work: Path, form: str, flights: int, width: int = 18) -> Path:
    """The file, with a survey.yaml beside it. It is made only once."""
    path = work / f"{flights}x{width}-{form}" / form
    config = path.with_name("survey.yaml")
    if not config.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        with (gzip.open if form.endswith(".gz") else open)(path, "wt", encoding="utf-8", newline="") as file:
            file.writelines(FORMS[form](flight_table(number, width) for number in range(flights)))
        if form.endswith(".dat"):
            path.with_suffix(".dfn").write_text(gdf2_definition())
        settings = f"input: {{files: [{form}], crs: '{GRID}'}}\ngrid: '{GRID}'\nmap: {{scale: 250000}}\n"
        config.write_text("survey: {name: Simulated}\n" + settings)
    return path
