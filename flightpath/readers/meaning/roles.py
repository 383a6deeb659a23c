"""Which column means what, judged by its name in English or German."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache

from flightpath._utils import limits
from flightpath.errors import InputError

# What may follow the name of a height: its unit, its reference, and that it was corrected.
_OF_HEIGHT = r"(_?([kdcm]?m|(us_?)?(ft|feet)|foot|fuss|metres?|meters?|agl|corr(ected)?|final|filt|filtered|edit|raw))*"
_ALTIMETER = (
    r"r(ad(ar|io)?)?_?alt(itude|imeter|m)?|radar(_?(height|hoehe))?|(height|alt|altitude)(_m|_ft|_feet)?_?(agl|above_ground)"
    r"|hoehe_ueber_grund|(terrain_|ground_)?clearance|bodenabstand|agl"
)
_SYSTEM = r"(mga|amg|utm|gda|agd|wgs|nad|etrs|ed_?50)[\d_z]*[ns]?"
_ABOVE_SEA = r"a?msl|asl|ell|ellipsoid(al)?|wgs84|gps|gnss|rtk|above_sea_?level"
# Only a unit may follow, since a name such as GPS_UTC_offset is no time.
_RECEIVER_UTC = (
    r"((gps|gnss|nmea|gga|rmc|rx|receiver)_?(time_?|zeit_?)?utc|utc_?(gps|gnss))(_?(date_?)?time(stamp)?|_?zeit)?"
    r"(_(m?s|sec(ond)?s?|hh_?mm_?ss(_?s+)?))?"
)

# Each role's names, the best first. The first are matched whole; later ones allow additions such as Lat_deg.
_NAMES: dict[str, tuple[str, ...]] = {
    "fiducial": (r"fid|fids|fiducials?|fid(no|nr|num)|messwert(nummer|nr)", r"fid(ucial)?_.*|recs?|record(_?n[or])?"),
    "easting": (
        r"eastings?|east|e|rechts(wert)?|rw|ost(wert)?",
        r"(.+_)?(easting|rechtswert)(_.+|\d)?|(utm_?)e(ast)?|(e|east)_(utm|nad|wgs|gda|mga|gk).*",
        rf"(e|east|easting)_?{_SYSTEM}|{_SYSTEM}_?(e|east|easting)",
    ),
    "northing": (
        r"northings?|north|n|hoch(wert)?|hw|nord(wert)?",
        r"(.+_)?(northing|hochwert)(_.+|\d)?|(utm_?)n(orth)?|(n|north)_(utm|nad|wgs|gda|mga|gk).*",
        rf"(n|north|northing|nrth|nth)_?{_SYSTEM}|{_SYSTEM}_?(n|north|northing)",
    ),
    "latitude": (
        r"lat|latitude|(geogr?(aphische|afische)?_?)?breite|breitengrad",
        r"(.+_|gps|gnss)?(lat|latitude|breite)(_.+|\d+)?|phi(_.+)?",
        rf"(lat|latitude){_SYSTEM}|{_SYSTEM}(lat|latitude)|latitud",
    ),
    "longitude": (
        r"lon|long|lng|longitude|(geogr?(aphische|afische)?_?)?laenge|laengengrad",
        r"(.+_|gps|gnss)?(lon|long|lng|longitude|laenge)(_.+|\d+)?|lam(bda)?(_.+)?",
        rf"(lon|long|longitude){_SYSTEM}|{_SYSTEM}(lon|long|longitude)|longitud",
    ),
    "x": (r"x", r"x_.+|.+_x|xco(ord)?(_.+)?|utmx"),
    "y": (r"y", r"y_.+|.+_y|yco(ord)?(_.+)?|utmy"),
    "mgrs": (r"mgrs|utmref|grid_?ref(erence)?", r"mgrs_.+|.+_mgrs|ref(erence)?|referenz"),
    "line": (
        r"line|linie|profil|profile|fluglinie",
        r"(line|linie|profil)n?_?(no|nr|num|number|nummer|name|id)|flight_?line|fltline",
    ),
    "flight": (r"flight|flug|flt", r"(flight|flug|flt)_?(no|nr|num|number|nummer|name|id)"),
    "time": (
        r"time|zeit|uhrzeit|utc|timestamp|date_?time|zeitstempel|datum_?(uhr)?zeit",
        r"(utc|gps|gnss|f|unix)_?(time|zeit)(_.+)?|(time|zeit|utc|epoch|gtm)_.+|sec(ond)?s|sekunden|t",
        r"(date_?time|timestamp|zeitstempel|uhrzeit)_.+|(utc|gps|local)_?(date_?time|timestamp)|local_?time|gpst"
        r"|time(ms|us|utc|ofday)|(gps_?)?(i?tow|sow|sec(ond)?s?(_?of_?(week|day))?)(_m?s|_sec)?|elapsed(_.+)?"
        r"|hh_?mm_?ss(_?s+)?(_utc)?|(unix|posix)(_?([mun]?s|sec(ond)?s?|millis))?",
        _RECEIVER_UTC,
    ),
    "date": (
        r"date|datum",
        r"(utc|gps|flight)_?date|date_utc",
        r"((utc|gps|flight)_?)?(date|datum)_(local|utc|[dmytj_]{5,10})",
        r"(mm_?dd|dd_?mm)_?yy(yy)?|yy(yy)?_?(mm_?dd|ddd)",
    ),
    "week": (r"(gps|gnss)_?(week|wk)(_?n[or])?|gwk|wn|week",),
    "year": (r"year|yr|jahr",),
    "month": (r"month|mon|monat",),
    "day": (r"day|tag",),
    "day_of_year": (r"doy|day_?of_?year|julian_?day|jday",),
    "hour": (r"hours?|hr|hh|stunde",),
    "minute": (r"minutes?|min|mm",),
    "second": (r"seconds?|sec|ss|sekunden?",),
    "millisecond": (r"milli_?(sec(ond)?s?|sekunden?)|millis|msecs?|ms",),
    "clearance": (
        r"clearance|terrain_clearance|bodenabstand|agl",
        r"(radalt|ralt|radar_?alt(itude|imeter)?|radar|radarhoehe|(height|alt)_agl|hoehe_ueber_grund)",
        rf"({_ALTIMETER}){_OF_HEIGHT}",
        rf"(l(aser|idar|as)?_?alt(itude|imeter)?|laser(hoehe)?){_OF_HEIGHT}",
    ),
    "altitude": (
        rf"((gps|gnss|g)_?(alt|altitude|height|hgt|ht|elev|elevation|z|hoehe)|flughoehe){_OF_HEIGHT}",
        rf"(alt|altitude|height|h|z|hoehe){_OF_HEIGHT}_?({_ABOVE_SEA}){_OF_HEIGHT}",
        rf"({_ABOVE_SEA})_?(alt|altitude|height|z){_OF_HEIGHT}",
        rf"(alt|altitude|hoehe)(?!.*agl){_OF_HEIGHT}",
    ),
    "satellites": (
        r"((gps|gnss)_?)?((n|no|nr|num|number)_?(of_)?)?(sats?|satellites|satelliten|svs?)(_?(used|count|num))?|ns",
    ),
    "dop": (r"((gps|gnss)_?)?pdop", r"((gps|gnss)_?)?dop", r"((gps|gnss)_?)?hdop", r"((gps|gnss)_?)?gdop"),
    "line_type": (r"(line|linien?|profil|l)_?(type|typ|kind|art)", r"kind|type|art|typ"),
    "fix": (r"((gps|gnss)_?)?fix(_?(type|qual(ity)?|status|mode))?|(gps|gnss)_?(qual(ity)?|status)", ""),
    "unit": (r".+_(units?|einheit)",),
    "kind": (r"kind|type|art|typ", ""),
    "name": (r"name|bezeichnung|punkt|id", ""),
    "from_fiducial": (r"(from|start|first|von|anfangs?)(_?fid(ucial)?)?|fid(ucial)?_?(from|start|von)", ""),
    "to_fiducial": (r"(to|end|last|bis|ende?)(_?fid(ucial)?)?|fid(ucial)?_?(to|end|bis)", ""),
}
PAIRS = (("easting", "northing"), ("latitude", "longitude"), ("x", "y"))
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ß": "ss"})


def words_of(name: str) -> str:
    """A name in small letters, with one underscore for each break."""
    name = unicodedata.normalize("NFC", name[:200]).lower().translate(_UMLAUTS)
    return re.sub("[^a-z0-9]+", "_", name).strip("_")


@lru_cache(maxsize=2 * limits.COLUMNS)
def simplified(name: str) -> str:
    """A column name without letter case, punctuation and a closing unit.

    >>> simplified(" Länge [°] "), simplified("Flight No.")
    ('laenge', 'flight_no')
    """
    return re.sub("_(m|metres|meters|deg|degrees|grad|dd)$", "", words_of(name))


@lru_cache(maxsize=2 * limits.COLUMNS)
def _roles_of(name: str) -> frozenset[tuple[str, int]]:
    """Each role that a column of this name could have, with the tier of the pattern that fits."""
    return frozenset(
        (role, tier)
        for role, patterns in _NAMES.items()
        for tier, pattern in enumerate(filter(None, patterns))
        # A repeated name has been given its position as a suffix, and is just as good a candidate.
        if re.fullmatch(f"(?:{pattern})" + (r"(_\d+)?" if tier == 0 else ""), simplified(name))
    )


def _by_tier(names: Iterable[str], role: str) -> Iterator[list[str]]:
    roles = {name: _roles_of(name) for name in names}
    for tier in range(len(_NAMES[role])):
        yield [name for name, possible in roles.items() if (role, tier) in possible]


def candidates(names: Iterable[str], role: str) -> list[str]:
    """The columns that could have this role: those with its very name, else those with additions."""
    return next(filter(None, _by_tier(names, role)), [])


def all_candidates(names: Iterable[str], role: str) -> list[str]:
    """Those with additions too, the likeliest first."""
    return list(dict.fromkeys(name for tier in _by_tier(names, role) for name in tier))


def with_any_role(names: Iterable[str]) -> set[str]:
    """The columns whose names could give them a role."""
    return set(filter(_roles_of, names))


def is_header(fields: list[str], named: Iterable[str] = (), by_time: bool = False) -> bool:
    """Whether a row names the columns of a position or of a fiducial range; `by_time`, a time or a fiducial."""
    if len(fields) > 1 and {simplified(name) for name in named} & {simplified(field) for field in fields}:
        return True
    if by_time:
        return len(fields) > 1 and any(candidates(fields, role) for role in ("time", "fiducial", "date", "second"))
    pairs = (*PAIRS, ("from_fiducial", "to_fiducial"), ("mgrs",))
    return any(all(candidates(fields, role) for role in pair) for pair in pairs)


def named_columns(names: list[str], given: Mapping[str, str], file: str) -> dict[str, str]:
    """The columns that the config names, matched whatever their letter case."""
    found = {}
    for role, wanted in given.items():
        alike = [name for name in names if name.strip().lower() == wanted.strip().lower()]
        alike = alike or [name for name in names if simplified(name) == simplified(wanted)]
        if len(alike) != 1:
            close = difflib.get_close_matches(wanted, names, 1)
            hint = f'did you mean "{close[0]}"?' if close else f"it has {listing(names)}"
            raise InputError(f'{file}: no column "{wanted}" for input.columns.{role}; {hint}')
        found[role] = alike[0]
    return found


def listing(names: list[str]) -> str:
    return ", ".join(name[:30] for name in names[:25]) + (", …" if len(names) > 25 else "")
