"""One simulated track, written in each format."""

from functools import reduce

import numpy as np

from flightpath.geodesy import convert
from tests.surveys import flight, table, tape

POINTS = flight()[1].points[:40]
LONGITUDE, LATITUDE, _ = convert(POINTS.real, POINTS.imag, "M34", "WGS84")
SECONDS = 86_380 + np.arange(40)
CLOCK = [f"{s // 3600 % 24:02d}{s // 60 % 60:02d}{s % 60:02d}" for s in SECONDS]
FIXES = list(zip(CLOCK, LATITUDE, LONGITUDE, strict=True))


def sentence(body):
    return f"${body}*{reduce(lambda total, character: total ^ ord(character), body, 0):02X}\n"


def _place(latitude, longitude):
    return f"{int(latitude):02d}{latitude % 1 * 60:09.6f},N,{int(longitude):03d}{longitude % 1 * 60:09.6f},E"


NMEA = [
    sentence(f"GNRMC,{time}.00,A,{_place(*place)},60.0,90.0,010287,,,A")
    + sentence("GPGSV,1,1,01,02,14,041,30")
    + sentence(f"GLGGA,{time}.00,{_place(*place)},1,09,0.9,512.5,M,45.0,M,,")
    for time, *place in FIXES
]
IGC_HEAD = "AXXX001\nHFDTE010287\nI023637LAD3839LOD\n"


def _b_record(time, latitude, longitude):
    north, east = f"{latitude % 1 * 6e6:07.0f}", f"{longitude % 1 * 6e6:07.0f}"
    return f"B{time}{int(latitude):02d}{north[:5]}N{int(longitude):03d}{east[:5]}EA0050000512{north[5:]}{east[5:]}\n"


IGC = [_b_record(*fix) for fix in FIXES]
GPX_POINTS = [
    f'<trkpt lat="{latitude:.8f}" lon="{longitude:.8f}"><ele>512</ele>'
    f"<time>1987-02-0{1 + (t < '2')}T{t[:2]}:{t[2:4]}:{t[4:]}Z</time></trkpt>\n"
    for t, latitude, longitude in FIXES
]


def gpx(points):
    head = '<?xml version="1.0"?>\n<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">\n'
    return f'{head}<wpt lat="1" lon="1"/><trk><trkseg>\n{"".join(points)}</trkseg></trk></gpx>\n'


_XYZ_ROWS = [
    f" {p.real:.2f} {p.imag:.2f} {k} {'*' if k == 3 else -99 if k == 4 else 48000}\n" for k, p in enumerate(POINTS)
]
XYZ_NAMES = "/ EASTING NORTHING FID MAG\n"
_XYZ_HEAD = f"/ Dummy value: -99\n{XYZ_NAMES}/==== ====\n//Flight 07\n"
XYZ = "".join([_XYZ_HEAD, "Line 8001.10\n", *_XYZ_ROWS[:20], "tie 90\n", *_XYZ_ROWS[20:]])

DFN = """DEFN   ST=RECD,RT=COMM;RT:A4;COMMENTS:A76
DEFN 1 ST=RECD,RT={kind};{prefix}LINE:A6
DEFN 2 ST=RECD,RT={kind};FID:I4;EAST:F9.2:NULL=-99999.99,UNIT=m,NAME=Easting; of the bird
DEFN 3 ST=RECD,RT={kind};NORTH:F10.2:UNIT=m
DEFN 4 ST=RECD,RT={kind};EM:2F6.1:NULL=-999.9;END DEFN
"""


def dat(prefix=""):
    rows = (
        f"{prefix}L 10  {k:4d}{p.real:9.2f}{p.imag:10.2f}1234.5{-999.9 if k == 2 else 1:6.1f}\n"
        for k, p in enumerate(POINTS)
    )
    return "COMM Simulated data\n" + "".join(rows)


ICARTT = """18, 1001
Simulated
Simulated
Navigation
Simulated
1, 1
1987, 02, 01, 1987, 03, 01
1
UTC,s
3
1, 1, 1
-9999, -9999, -777
LATITUDE, degs
LONGITUDE, degs
ALT, ft
0
1
UTC, LATITUDE, LONGITUDE, ALT
""" + "".join(
    f"{second}, {latitude:.8f}, {longitude:.8f}, {-777 if second == SECONDS[1] else 1000}\n"
    for second, (_, latitude, longitude) in zip(SECONDS, FIXES, strict=True)
)
POS = "%  UTC  latitude(deg) longitude(deg)  height(m)  Q  ns\n" + "".join(
    f"1987/02/01 10:00:{k:02d}.000 {latitude:.8f} {longitude:.8f} 512.0 1 9\n"
    for k, (_, latitude, longitude) in enumerate(FIXES)
)

# Each format's files, and its input.crs.
FILES = {
    "tape": ({"flight": tape(POINTS)}, "gba1987"),
    "table": ({"flight": table(POINTS, line="10", time=SECONDS, radalt=80.5)}, "M34"),
    "geosoft": ({"flight": XYZ}, "M34"),
    "gdf2": ({"flight.dat": dat(), "flight.dfn": DFN.format(kind="", prefix="")}, "M34"),
    "nmea": ({"flight": "".join(NMEA)}, "none"),
    "igc": ({"flight": IGC_HEAD + "".join(IGC)}, "none"),
    "icartt": ({"flight": ICARTT}, "none"),
    "pos": ({"flight": POS}, "none"),
    "gpx": ({"flight": gpx(GPX_POINTS)}, "none"),
}
