"""One simulated flight, written in every format and every form of time that is read."""

import io
from dataclasses import dataclass

import numpy as np
import openpyxl
import pandas as pd
from pyproj import CRS, Transformer

from flightpath.geodesy import convert
from tests.readers.examples import sentence

GPS_ZERO, SPREADSHEET_ZERO = pd.Timestamp("1980-01-06"), pd.Timestamp("1899-12-30")


@dataclass
class Flown:
    """Fixes on WGS84 at whole seconds of UTC, after 2016."""

    utc: pd.DatetimeIndex
    latitude: np.ndarray
    longitude: np.ndarray

    @property
    def gps(self):
        return self.utc + pd.Timedelta(seconds=18)

    @property
    def of_day(self):
        return since(self.utc, self.utc.normalize())

    @property
    def elapsed(self):
        return since(self.utc, self.utc[0])

    @property
    def week(self):
        return np.divmod(since(self.gps, GPS_ZERO), 604_800)

    @property
    def utm(self):
        return convert(self.longitude, self.latitude, "WGS84", "UTM33N")[:2]

    def text(self, spelling, hours=0):
        return (self.utc + pd.Timedelta(hours=hours)).strftime(spelling)


def since(times, zero):
    return np.asarray((times - zero).total_seconds()).astype(int)


def rows(template, *columns):
    return "".join(template.format(*row) + "\n" for row in zip(*columns, strict=True))


# The columns of a table that give its time, and whether they give the instant in UTC.
TIME_COLUMNS = {
    "iso": (lambda f: {"time": f.text("%Y-%m-%dT%H:%M:%SZ")}, True),
    "iso with offset": (lambda f: {"time": f.text("%Y-%m-%dT%H:%M:%S-03:30", -3.5)}, True),
    "zone in the name": (lambda f: {"date": f.text("%d.%m.%Y", 10), "time (UTC+10)": f.text("%H:%M:%S", 10)}, True),
    "month first": (lambda f: {"date (mm/dd/yy)": f.text("%m/%d/%y"), "utc": f.text("%I:%M:%S %p")}, True),
    "month by name": (lambda f: {"utc": f.text("%b %d, %Y %H:%M:%S")}, True),
    "yymmdd": (lambda f: {"date": f.text("%y%m%d"), "utc": f.of_day}, True),
    "ddmmyyyy, hhmmss": (lambda f: {"date": f.text("%d%m%Y"), "utc": f.text("%H%M%S.00")}, True),
    "take-off date": (lambda f: {"date": f.text("%Y%m%d")[0], "utc": f.of_day}, True),
    "past 24 h": (lambda f: {"date": f.text("%Y%m%d"), "utc": f.of_day[0] + f.elapsed}, True),
    "day of year": (lambda f: {"year": f.utc.year, "doy": f.utc.day_of_year, "utc": f.of_day}, True),
    "spreadsheet date": (lambda f: {"date": since(f.utc, SPREADSHEET_ZERO) // 86_400, "utc": f.of_day}, True),
    "spreadsheet days": (lambda f: {"utc": since(f.utc, SPREADSHEET_ZERO) / 86_400}, True),
    "unbroken": (lambda f: {"utc": f.text("%Y%m%d%H%M%S")}, True),
    "unix": (lambda f: {"time": since(f.utc, pd.Timestamp(0))}, True),
    "unix ms": (lambda f: {"timestamp": since(f.utc, pd.Timestamp(0)) * 1000}, True),
    "gps week": (lambda f: {"GPS_Week": f.week[0], "TOW": f.week[1]}, True),
    "gps week, ms": (lambda f: {"week": f.week[0], "iTOW": f.week[1] * 1000}, True),
    "week by date": (lambda f: {"date": f.text("%Y-%m-%d"), "gps_sow": f.week[1]}, True),
    "gpst": (lambda f: {"GPST": f.gps.strftime("%Y/%m/%d %H:%M:%S")}, True),
    "stopwatch and clock": (lambda f: {"time_ms": f.elapsed * 1000, "datetime_utc": f.text("%F %T")}, True),
    "parts": (lambda f: {k: getattr(f.utc, k) for k in ("year", "month", "day", "hour", "minute", "second")}, False),
    "hhmmssss": (lambda f: {"time": f.text("%H%M%S00")}, False),
    "hours": (lambda f: {"time": f.of_day / 3600}, False),
    "unnamed ms": (lambda f: {"time": f.elapsed * 1000}, False),
    "minutes": (lambda f: {"time [min]": f.elapsed / 60}, False),
}


def _table(f, times):
    return pd.DataFrame(times | {"lat": f.latitude, "lon": f.longitude}).to_csv(index=False)


def _workbook(f):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Date", "UTC", "Lat", "Lon"])
    for when, *place in zip(f.utc, f.latitude, f.longitude, strict=True):
        book.active.append([when.date(), when.time(), *place])
    book.save(saved)
    return saved.getvalue()


def _minutes(degrees, width, decimals=7):
    return [f"{int(value):0{width}d}{value % 1 * 60:0{decimals + 3}.{decimals}f}" for value in degrees]


def _nmea(f, *templates):
    place = [f"{lat},N,{lon},E" for lat, lon in zip(_minutes(f.latitude, 2), _minutes(f.longitude, 3), strict=True)]
    fixes = zip(f.utc, place, strict=True)
    return "".join(sentence(when.strftime(one).replace("@", at)) for when, at in fixes for one in templates)


_GGA, _ZDA = "GNGGA,%H%M%S.00,@,1,09,0.9,500.0,M,45.0,M,,", "GNZDA,%H%M%S.00,%d,%m,%Y,00,00"


def _igc(f):
    north, east = (
        [text.replace(".", "") for text in _minutes(*axis, 6)] for axis in ((f.latitude, 2), (f.longitude, 3))
    )
    fixes = zip(f.text("%H%M%S"), north, east, strict=True)
    records = [f"B{time}{lat[:7]}N{lon[:8]}EA0050000512{lat[7:]}{lon[8:]}\n" for time, lat, lon in fixes]
    return f"AXXX001\nHFDTEDATE:{f.text('%d%m%y')[0]},01\nI023638LAD3941LOD\n" + "".join(records)


def _parts(degrees, between):
    seconds = np.round(degrees * 3600, 5)
    return [f"{s // 3600:.0f}{between}{s // 60 % 60:02.0f}{between}{s % 60:08.5f}" for s in seconds]


def _pos(scale, times, names, places, between="  ", note=""):
    head = f"% program   : simulated\n% elev mask : 15.0 deg\n{note}% (lat/lon/height=WGS84/ellipsoidal,Q=1:fix,ns=#)\n"
    heading = between.join([f"%  {scale}", *names.split(), "Q", "ns", "sdn(m)"])
    return f"{head}{heading}\n" + rows(between.join(["{}"] * 4 + ["1", "12", "0.01"]), times, *places)


def _pos_degrees(f, scale, times, between="  "):
    places = f.latitude, f.longitude, np.full(len(times), 500.0)
    return _pos(scale, times, "latitude(deg) longitude(deg) height(m)", places, between)


def _pos_cartesian(f, names, origin=None):
    step = " +step +proj=topocentric +lat_0={} +lon_0={} +h_0={} +ellps=WGS84".format(*origin) if origin else ""
    pipeline = Transformer.from_pipeline(f"+proj=pipeline +step +proj=cart +ellps=WGS84{step}")
    places = pipeline.transform(f.longitude, f.latitude, np.full(len(f.utc), 500.0))
    note = "% ref pos   : {} {} {}\n".format(*origin) if origin else ""
    return _pos("UTC", f.text(_STAMP), names, places, note=note)


def _xyz(f):
    text = "/ Coordinate system: WGS 84 / UTM zone 33N\n/ Easting Northing UTC\n"
    for day in f.utc.normalize().unique():
        own = f.utc.normalize() == day
        text += f"//Date {day:%Y/%m/%d}\n" + rows("{} {} {}", f.utm[0][own], f.utm[1][own], f.text("%T.0")[own])
    return text


def _gdf2(f, template):
    fields = [
        "EAST:F11.3:UNIT=m,DATUM=WGS84,PROJECTION=UTM33N",
        "NORTH:F12.3",
        "DATE:I7",
        "TIME:F12.8:UNIT=hours,NAME=UTC",
    ]
    definition = "".join(f"DEFN {k} ST=RECD,RT={'DATA' * (k == 1)};{one}\n" for k, one in enumerate(fields, 1))
    return {"flight.dat": rows(template, *f.utm, f.text("%y%m%d"), f.of_day / 3600), "flight.dfn": definition}


_STAMP = "%Y/%m/%d %H:%M:%S.000"
_MAGARROW = "Counter,Date,Time,Latitude,Longitude,Mag, MagValid,LocationSource,GgaSentence,EventCode\n"
_MAGDRONE = (
    "Date: 01.01.2000\nGGA Quality: 0 = invalid; 1 = GPS fix\n\nTimestamp [ms]; B1x [nT]; Latitude [Decimal Degrees]; "
    "Longitude [Decimal Degrees]; Altitude [m]; Satellites; GPSTime; GPSDate; GPSTime [hh:mm:ss.sss];\n"
)
_SKYHUB = "Elapsed,Date,Time,Pitch,Roll,Yaw,Latitude,Longitude,Altitude,Velocity,Altitude RTK,ALT:Altitude\n"
_DJI = "sep=,\nCUSTOM.date [local],CUSTOM.updateTime [local],OSD.latitude,OSD.longitude,HOME.latitude,HOME.longitude\n"


def _magarrow(f, quote):
    sentences = [f"{quote}{one}{quote}" if k % 3 == 0 else "" for k, one in enumerate(_nmea(f, _GGA).split())]
    columns = f.elapsed, f.text("%Y/%m/%d,%T.000"), f.latitude, f.longitude, sentences
    return _MAGARROW + rows("{},{},{},{},48000.1, 1,I,{},,,", *columns)


# Each form's file or files, and whether they give the instant in UTC.
FORMS = {
    **{name: (lambda f, own=own: _table(f, own(f)), is_utc) for name, (own, is_utc) in TIME_COLUMNS.items()},
    "date in a title": (lambda f: f"Flight date: {f.utc[0]:%d %B %Y}\n" + _table(f, {"utc": f.text("%T")}), True),
    "workbook": (_workbook, True),
    "prj": (
        lambda f: {
            "flight.csv": "utc,easting,northing\n" + rows("{},{},{}", f.text("%F %T"), *f.utm),
            "flight.prj": CRS(32633).to_wkt("WKT1_ESRI"),
        },
        True,
    ),
    "xyz": (_xyz, True),
    "xyz angles": (
        lambda f: "/ Lat Lon Time\n" + rows("{} {} {}", _parts(f.latitude, "."), _parts(f.longitude, "."), f.of_day),
        False,
    ),
    "gdf2": (lambda f: _gdf2(f, "DATA{:11.3f}{:12.3f}{:>7}{:12.8f} *"), True),
    "gdf2 tabs": (lambda f: _gdf2(f, "DATA\t{}\t{}\t{}\t{}"), True),
    "gga, rmc": (lambda f: _nmea(f, _GGA, "GNRMC,%H%M%S.00,A,@,60.0,90.0,%d%m%y,,,A"), True),
    "gns, zda": (lambda f: _nmea(f, "GNGNS,%H%M%S.00,@,AAN,14,0.8,500.0,45.0,,", _ZDA), True),
    "zda, gll": (lambda f: _nmea(f, _ZDA, "GPGLL,@,%H%M%S.00,A,D"), True),
    "igc": (_igc, True),
    "gpx": (
        lambda f: (
            "<gpx><trk>"
            + rows(
                '<trkpt lat="{}" lon="{}"><time>{}</time></trkpt>', f.latitude, f.longitude, f.text("%FT%T+10:00", 10)
            )
            + "</trk></gpx>"
        ),
        True,
    ),
    "pos": (lambda f: _pos_degrees(f, "GPST", f.gps.strftime(_STAMP)), True),
    "pos jst, commas": (lambda f: _pos_degrees(f, "JST", f.text(_STAMP, 9), ","), True),
    "pos week": (lambda f: _pos_degrees(f, "GPST", rows("{} {}.000", *f.week).splitlines()), True),
    "pos dms": (
        lambda f: _pos(
            "UTC",
            f.text(_STAMP),
            "latitude(d'\") longitude(d'\") height(m)",
            (_parts(f.latitude, " "), _parts(f.longitude, " "), f.elapsed),
        ),
        True,
    ),
    "pos ecef": (lambda f: _pos_cartesian(f, "x-ecef(m) y-ecef(m) z-ecef(m)"), True),
    "pos enu": (lambda f: _pos_cartesian(f, "e-baseline(m) n-baseline(m) u-baseline(m)", (47.3, 16.4, 300.0)), True),
    "llh": (lambda f: rows("{} {} {} 500.0 1 12 0.01 0.01", f.gps.strftime(_STAMP), f.latitude, f.longitude), True),
    "magarrow": (lambda f: _magarrow(f, '"'), True),
    "magarrow, single quotes": (lambda f: _magarrow(f, "'"), True),
    "magdrone": (
        lambda f: (
            _MAGDRONE
            + rows(
                "{};10.4;{};{};7.6;7;{};",
                f.elapsed * 1000 + 60,
                f.latitude,
                f.longitude,
                f.text("%H%M%S.0;%Y/%m/%d;%T.000"),
            )
        ),
        True,
    ),
    "magdrone, two sensors": (
        lambda f: (
            "Timestamp [ms]  Sensor ID  Latitude [°]  Longitude [°]  Total field anomaly [nT]\n"
            + "".join(
                rows(f"{{}}  {k + 1}  {{}}  {{}}  5.1", f.elapsed * 1000, f.latitude + k / 1e5, f.longitude)
                for k in (0, 1)
            )
        ),
        False,
    ),
    "skyhub": (
        lambda f: (
            _SKYHUB + rows("{},{},0,0,0,{},{},5,1,305,4", f.elapsed, f.text("%Y/%m/%d,%T"), f.latitude, f.longitude)
        ),
        False,
    ),
    "airdata": (
        lambda f: (
            "time(millisecond),datetime(utc),latitude,longitude\n"
            + rows("{},{},{},{}", f.elapsed * 1000, f.text("%F %T"), f.latitude, f.longitude)
        ),
        True,
    ),
    "dji": (
        lambda f: _DJI + rows("{},{},{},47.1,16.1", f.text("%m/%d/%Y,%I:%M:%S.00 %p", 2), f.latitude, f.longitude),
        False,
    ),
}


def files_of(form, flown):
    content = FORMS[form][0](flown)
    return content if isinstance(content, dict) else {"flight": content}
