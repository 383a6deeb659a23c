"""The coordinate systems that a file names in words: in its header, its definition or a .prj beside it."""

import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from pyproj.database import query_crs_info
from pyproj.enums import PJType

from flightpath._utils.arrays import Floats
from flightpath.errors import GeodesyError
from flightpath.geodesy.ellipsoids import geodesic
from flightpath.geodesy.mercator import Series
from flightpath.geodesy.systems import System, system
from flightpath.readers.meaning import roles
from flightpath.readers.meaning.dates import sniff_date_order

# Datum: the register's names of the datum and of its zones. Those that serve one hemisphere say it.
_DATUMS = {
    "wgs84": ("WGS 84", "UTM zone {zone}{half}"),
    "etrs89": ("ETRS89", "UTM zone {zone}N"),
    "ed50": ("ED50", "UTM zone {zone}N"),
    "nad83": ("NAD83", "UTM zone {zone}N"),
    "nad27": ("NAD27", "UTM zone {zone}N"),
    "gda94": ("GDA94", "MGA zone {zone}"),
    "gda2020": ("GDA2020", "MGA zone {zone}"),
    "agd66": ("AGD66", "AMG zone {zone}"),
    "agd84": ("AGD84", "AMG zone {zone}"),
}
_DATUM = re.compile(r"(?i)(wgs|etrs|(?<![a-z])ed|nad|gda|agd)[ _-]?(?:19)?(\d\d|2020)(?!\d)")
_ZONE = re.compile(
    r"(?i)(?:(?:utm|mga|amg)(?:94|2020)?[ _/,:=-]*(?:zone?|z)?[ _:=-]*"
    r"|\bzone[ _:=]*|(?<=84|83|89)/)(?P<zone>\d\d?)(?!\d)"
    r"[ ,_]*(?P<half>north|south|[NS](?![a-z]))?"
)
_CODE = re.compile(r"(?i)epsg(?:[ _]?code)?[\s:=_-]*(\d{4,5})(?!\d)")
_KEYED = re.compile(
    r"(?i)(?:crs|coordinate[ _]?system|koordinatensystem|projection|projektion|datum)\s*[:=]\s*(.{2,80})"
)
# In German a Datum is a date, and a datum may be that of the heights.
_DATUM_NOTE = re.compile(r"(?i)\W*(?:(?:horizontal|geodetic|map|gps)[ _]?)?datum\s*[:=][\s\"]*([^\W\d_][^,;\"]{1,60})")
_NO_DATUM = r"(?i)none|unknown|n/?a\b|gps|a?msl|mean sea|sea level|ahd|navd|ngvd|egm|geoid|ellipsoid|wgs|world geodetic"
# From these words to the end of its clause, a note is about something else than the file's positions.
_OF_ANOTHER = re.compile(
    r"(?i)(?<![a-z])(?:(?:base|basis|ref(?:erence|erenz)?)[ _-]?station"
    r"|(?:base(?:[ _]?map)?|terrain|dem|dtm)[ _](?:datum|crs|epsg|projection|coordinate))[^;]*"
)
_WKT = re.compile(r"(?s)\s*(?:PROJCS|GEOGCS|COMPD_CS|PROJCRS|GEOGCRS|COMPOUNDCRS|BOUNDCRS)\s*\[")
# Satellite datums, and the operations between them, differ by less than this.
_SAME_PLACE_M = 3.0


def is_wkt(text: str) -> bool:
    return bool(_WKT.match(text))


def _datums(text: str) -> set[str]:
    return {key for match in _DATUM.finditer(text) if (key := "".join(match.groups()).lower()) in _DATUMS}


def _zones(text: str) -> Iterator[str]:
    """The names of zones, where one datum goes with them."""
    if len(datums := _datums(text)) == 1 and re.search(r"(?i)utm|mga|amg|\d/\d\d?[NS]", text):
        datum, name = _DATUMS[datums.pop()]
        for match in _ZONE.finditer(text):
            if match["half"] or "half" not in name:
                yield f"{datum} / " + name.format(zone=int(match["zone"]), half=(match["half"] or "")[:1].upper())


def named_datums(notes: Sequence[str]) -> list[str]:
    """What the notes give as the datum of the positions, known or not."""
    found = [match for match in map(_DATUM_NOTE.match, notes) if match]
    return [one[1].strip() for one in found if not re.match(_NO_DATUM, one[1]) and not sniff_date_order([one.string])]


def _registered(names: list[str]) -> Iterator[str]:
    """The codes of the geographic systems that have just these names. PROJ's own search takes similar ones too."""
    wanted = {roles.words_of(name).replace("_", "") for name in names}
    for one in query_crs_info("EPSG", PJType.GEOGRAPHIC_2D_CRS) if wanted else ():
        if roles.words_of(one.name).replace("_", "") in wanted:
            yield f"EPSG:{one.code}"


def _names(notes: Sequence[str]) -> Iterator[list[str]]:
    """What might name a system, the surest kind of statement first."""
    notes = [note if is_wkt(note) else _OF_ANOTHER.sub("", note) for note in notes]
    text = "\n".join(notes)
    keyed = [match[1].strip(' ",;') for note in notes if (match := _KEYED.search(note))]
    yield [note for note in notes if is_wkt(note)]
    yield [f"EPSG:{code}" for code in _CODE.findall(text)]
    yield [name for name in keyed if " / " in name or re.fullmatch(r"M(28|31|34)|MGI|DHDN", name)]
    yield [name for note in notes for name in _zones(note)] or list(_zones(text))
    yield [_DATUMS[key][0] for key in sorted(_datums(" ".join(keyed)))]
    yield list(_registered(named_datums(notes)))


def _known(names: Iterable[str], series: Series) -> Iterator[System]:
    """Words in a header may be about anything, so what is no system is passed over."""
    for name in dict.fromkeys(names):
        try:
            found = system(name, series)
            # Its code is a better name for a grid than a page of WKT.
            code = (is_wkt(name) or " / " in name) and (found.code or found.crs.to_epsg())
            yield system(f"EPSG:{code}", series) if code else found
        except GeodesyError:
            continue


def stated_systems(notes: Sequence[str], series: Series, is_grid: bool) -> list[System]:
    """The grids, or the geographic systems, that the notes name.

    >>> [one.name for one in stated_systems(["Datum: GDA94", "Projection: MGA zone 56"], "krueger", True)]
    ['EPSG:28356']
    """
    for names in _names(notes):
        if found := {one.name: one for one in _known(names, series) if one.is_grid == is_grid}:
            return list(found.values())
    return []


def datum_in(column: str) -> str:
    """A note for the datum in the name of a column of latitudes, such as LATGDA94."""
    return "".join(f"datum: {key}" for key in _datums(column))


def mean_the_same(first: System, second: System, east: Floats, north: Floats) -> bool:
    """Whether these coordinates are the same places in both systems."""
    if not (first.datum == second.datum or (first.datum.is_global and second.datum.is_global)):
        return False
    apart_m = geodesic(*first.unproject(east, north), *second.unproject(east, north))[0]
    return bool((apart_m < _SAME_PLACE_M).sum() >= np.isfinite(east + north).sum() / 2)
