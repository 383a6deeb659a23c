"""Coordinate systems by name: a datum, and for a grid its projection."""

import math
import numbers
import re
import warnings
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS, Proj, Transformer
from pyproj.crs import BoundCRS
from pyproj.exceptions import ProjError
from pyproj.transformer import TransformerGroup

from flightpath._utils import arguments
from flightpath._utils.arrays import Flags, Floats, as_floats
from flightpath.errors import GeodesyError
from flightpath.geodesy import austria, ellipsoids
from flightpath.geodesy.ellipsoids import Ellipsoid
from flightpath.geodesy.mercator import Series, TransverseMercator, german_strip, utm_zone, wrap_deg
from flightpath.geodesy.mgrs import Digits

SystemName = str | int | CRS

_EPSG = {"wgs84": 4326, "ed50": 4230, "etrs89": 4258, "mgi": 4312, "dhdn": 4314}
_EPSG |= {"m28": 31281, "m31": 31282, "m34": 31283, "gk2": 31466, "gk3": 31467, "gk4": 31468, "gk5": 31469}
# Plate motion and their epochs keep the satellite datums less than this apart.
_SATELLITE_DATUMS_M = 5.0
# The UTM zones end at these latitudes.
_UTM_SOUTH_DEG = -80
_UTM_NORTH_DEG = 84
_ZONED = re.compile(r"(?:utm(?P<zone>\d\d?)(?P<half>[ns]?)|gk(?P<strip>\d\d?))(?::(?P<datum>.+))?")


@dataclass(frozen=True)
class Datum:
    """What latitude and longitude refer to. Without `crs` only the ellipsoid is known, and no shift."""

    name: str
    ellipsoid: Ellipsoid
    crs: CRS | None = field(compare=False)
    code: int | None = None

    @property
    def is_global(self) -> bool:
        """Whether this is one of the satellite datums, which all lie within a few metres of each other."""
        if self.crs is None or self.ellipsoid not in (ellipsoids.WGS84, ellipsoids.GRS80):
            return False
        # Sharing the ellipsoid is not enough: Greece and Israel have it hundreds of metres off centre.
        return self.code in (_EPSG["wgs84"], _EPSG["etrs89"]) or _shift_to_wgs84_m(self.crs) < _SATELLITE_DATUMS_M


@cache
def _shift_to_wgs84_m(crs: CRS) -> float:
    """How far the register moves a point in the middle of a datum's area; 0 if it knows no operation."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that a better operation would need a download
        found = TransformerGroup(crs, CRS.from_epsg(_EPSG["wgs84"]), always_xy=True, allow_ballpark=False).transformers
    if not found:
        return 0.0
    area = found[0].area_of_use
    west, south, east, north = area.bounds if area else (0, 0, 0, 0)
    longitude = float(wrap_deg(west + (east - west) % 360 / 2))
    latitude = (south + north) / 2
    shifted = as_floats(found[0].transform(longitude, latitude)[::-1])
    return float(np.nan_to_num(ellipsoids.geodesic(as_floats(latitude), as_floats(longitude), *shifted)[0]))


def native_angles(crs: CRS) -> tuple[float, float]:
    """The prime meridian of a geographic CRS and the size of its unit, both in degrees."""
    meridian = crs.prime_meridian
    meridian_deg = math.degrees(meridian.longitude * float(meridian.unit_conversion_factor)) if meridian else 0.0
    return meridian_deg, round(math.degrees(crs.axis_info[0].unit_conversion_factor), 12)


@dataclass(frozen=True)
class System:
    """A grid, or latitude and longitude on a datum. Methods give NaN for a point that has no coordinates."""

    name: str
    datum: Datum
    crs: CRS = field(compare=False)
    mercator: TransverseMercator | None = None
    _projector: Transformer | None = field(default=None, compare=False, repr=False)

    @property
    def is_grid(self) -> bool:
        return self.mercator is not None or self._projector is not None

    @property
    def mgrs_digits(self) -> Digits:
        """The Doppler navigators of the ED50 years rounded; the MGRS standard truncates."""
        return "rounded" if self.datum.ellipsoid == ellipsoids.INTERNATIONAL else "truncated"

    @property
    def strip(self) -> str | None:
        """M28, M31 or M34 for any of the Austrian Gauss-Krüger grids."""
        if self.mercator and self.datum.code == _EPSG["mgi"] and self.mercator.scale == 1:
            name = austria.strip_for(self.mercator.meridian_deg)
            if abs(austria.STRIPS[name] + austria.FERRO_DEG - self.mercator.meridian_deg) < 1e-6:
                return name
        return None

    @property
    def code(self) -> int | None:
        identifier = self.crs.to_json_dict().get("id", {})
        return identifier["code"] if identifier.get("authority") == "EPSG" else None

    @property
    def title(self) -> str:
        name = self.name if self.crs.name == "unknown" else self.crs.name
        return f"{name} (EPSG:{self.code})" if self.code else name

    def project(self, latitude: ArrayLike, longitude: ArrayLike) -> tuple[Floats, Floats]:
        """Easting and northing of latitude and longitude (from Greenwich) on this grid's datum."""
        if self.mercator:
            return self.mercator.forward(latitude, longitude, strict=False)
        assert self._projector is not None, f"{self.name} is not a grid"
        meridian_deg, unit_deg = native_angles(self.crs.geodetic_crs or self.crs)
        lon = (as_floats(longitude) - meridian_deg) / unit_deg
        lat = as_floats(latitude) / unit_deg
        return without_infinities(*self._projector.transform(lon, lat))

    def unproject(self, easting: ArrayLike, northing: ArrayLike) -> tuple[Floats, Floats]:
        """Latitude and longitude from Greenwich. Where this is no grid, pass its longitude and latitude."""
        if self.mercator:
            return self.mercator.inverse(easting, northing, strict=False)
        lon = as_floats(easting)
        lat = as_floats(northing)
        if self._projector:
            lon, lat = without_infinities(*self._projector.transform(lon, lat, direction="INVERSE"))
        meridian_deg, unit_deg = native_angles(self.crs.geodetic_crs or self.crs)
        lat = np.where((np.abs(lat * unit_deg) <= 90) & (np.abs(lon * unit_deg) <= 360), lat, np.nan)
        return without_infinities(lat * unit_deg, wrap_deg(lon * unit_deg + meridian_deg))

    def factors(self, latitude: ArrayLike, longitude: ArrayLike) -> tuple[Floats, Floats]:
        """Meridian convergence in degrees, and point scale."""
        if self.mercator:
            return self.mercator.factors(latitude, longitude)
        meridian_deg, _ = native_angles(self.crs.geodetic_crs or self.crs)
        found = Proj(self.crs).get_factors(as_floats(longitude) - meridian_deg, as_floats(latitude))
        return as_floats(found.meridian_convergence), as_floats(found.parallel_scale)

    def covers(self, latitude: Floats, longitude: Floats, margin_deg: float = 0.5) -> Flags:
        """Whether points lie in the area that the system is meant for, or within `margin_deg` of it."""
        area = self.crs.area_of_use
        if area is None:
            offset = wrap_deg(longitude - self.mercator.meridian_deg) if self.mercator else 0 * longitude
            return np.abs(offset) <= 3 + margin_deg
        width = (area.east - area.west) % 360 or 360
        between = (longitude - area.west + margin_deg) % 360 <= width + 2 * margin_deg
        if self.strip and self.mercator:
            reach_deg = austria.STRIP_REACH_DEG + margin_deg - 0.5
            between = np.abs(longitude - self.mercator.meridian_deg) <= reach_deg
        return between & (latitude >= area.south - margin_deg) & (latitude <= area.north + margin_deg)


def without_infinities(first: ArrayLike, second: ArrayLike) -> tuple[Floats, Floats]:
    good = np.isfinite(first) & np.isfinite(second)
    return np.where(good, first, np.nan), np.where(good, second, np.nan)


def _datum_of(crs: CRS) -> Datum:
    geographic = crs.geodetic_crs
    shape = crs.ellipsoid
    assert geographic is not None
    assert shape is not None
    geographic = geographic.to_2d() if len(geographic.axis_info) > 2 else geographic
    name = geographic.name
    code = geographic.to_json_dict().get("id", {}).get("code")
    if crs.is_bound:  # a PROJ string with +towgs84 brings its own shift
        geographic = BoundCRS(geographic, crs.target_crs, crs.coordinate_operation)
        name = crs.srs
        code = None
    elif not isinstance(code, int):
        code = geographic.to_epsg(70) or (4326 if geographic.equals("OGC:CRS84") else None)
    if code == 4805:  # MGI counted from Ferro is MGI
        code = _EPSG["mgi"]
    if code:
        geographic = CRS.from_epsg(code)
        name = geographic.name
    return Datum(name, Ellipsoid(shape.name, shape.semi_major_metre, shape.inverse_flattening), geographic, code)


def _mercator_of(crs: CRS, datum: Datum, series: Series) -> TransverseMercator | None:
    """Our own projection for a plain transverse Mercator grid in metres; None leaves it to PROJ."""
    conversion = (crs.source_crs if crs.is_bound and crs.source_crs else crs).coordinate_operation
    if conversion is None or conversion.method_name != "Transverse Mercator" or not has_plain_axes(crs):
        return None
    value = {p.code: float(p.value) * p.unit_conversion_factor for p in conversion.params}
    if value.keys() != {"8801", "8802", "8805", "8806", "8807"} or value["8801"] != 0:
        return None
    meridian_deg = math.degrees(value["8802"]) + native_angles(crs.geodetic_crs or crs)[0]
    return TransverseMercator(datum.ellipsoid, meridian_deg, value["8805"], value["8806"], value["8807"], series)


def has_plain_axes(crs: CRS) -> bool:
    """Whether coordinates are metres, and grow to the east and north."""
    polar = len({axis.direction for axis in crs.axis_info}) == 1
    return all(
        axis.unit_conversion_factor == 1 and (polar or axis.direction in ("east", "north")) for axis in crs.axis_info
    )


def _from_crs(name: str, crs: CRS, series: Series) -> System:
    crs = crs.sub_crs_list[0] if crs.is_compound else crs
    if not (crs.is_projected or crs.is_geographic) or crs.ellipsoid is None:
        raise GeodesyError(f'"{name}" is neither a map grid nor latitude and longitude')
    datum = _datum_of(crs)
    if not crs.is_projected:
        return System(name, datum, crs)
    if mercator := _mercator_of(crs, datum, series):
        return System(name, datum, crs, mercator)
    plain = crs.source_crs if crs.is_bound and crs.source_crs else crs
    return System(name, datum, crs, None, Transformer.from_crs(plain.geodetic_crs, plain, always_xy=True))


def _figure(ellipsoid: Ellipsoid) -> str:
    return f"+a={ellipsoid.a_m} +rf={ellipsoid.inverse_flattening} +type=crs"


def _zoned(name: str, match: re.Match[str], series: Series) -> System:
    """UTM zones and German 3° strips, on any datum or bare ellipsoid."""
    base = system(match["datum"] or ("WGS84" if match["zone"] else "DHDN")).datum
    if match["zone"]:
        zone = int(match["zone"])
        south = match["half"] == "s"
        if not 1 <= zone <= 60:
            raise GeodesyError(f'"{name}": UTM zones run from 1 to 60')
        if base.code == _EPSG["wgs84"]:
            return _from_crs(name, CRS.from_epsg((32700 if south else 32600) + zone), series)
        grid = TransverseMercator.utm(base.ellipsoid, zone, south, series)
    else:
        grid = german_strip(base.ellipsoid, int(match["strip"]), series)
    definition = CRS(
        f"+proj=tmerc +lon_0={grid.meridian_deg} +k={grid.scale} +x_0={grid.false_easting_m} "
        f"+y_0={grid.false_northing_m} {_figure(base.ellipsoid)}"
    ).to_json_dict() | {"name": name}
    if base.code and base.crs is not None and base.name != "gba1987":
        definition["base_crs"] = base.crs.to_json_dict()
    return System(name, base, CRS.from_json_dict(definition), grid)


@cache
def system(name: str, series: Series = "krueger") -> System:
    """The coordinate system of a name in docs/datums.md, or of anything that PROJ knows.

    >>> system("M34").title
    'MGI (Ferro) / Austria East Zone (EPSG:31283)'
    """
    key = re.sub(r"[\s_-]", "", name.lower()).removeprefix("latlon:")
    if key == "gba1987":
        # The Geological Survey read UTM on the International ellipsoid, and took the result for MGI.
        mgi = system("MGI")
        return System(key, replace(mgi.datum, name=key, ellipsoid=ellipsoids.INTERNATIONAL), mgi.crs)
    if key not in _EPSG and (ellipsoid := ellipsoids.ELLIPSOIDS.get(key)):
        return System(name, Datum(ellipsoid.name, ellipsoid, None), CRS(f"+proj=longlat {_figure(ellipsoid)}"))
    if key not in _EPSG and (match := _ZONED.fullmatch(key)):
        return _zoned(name, match, series)
    try:
        # PROJ matches bare names loosely ("M35" finds some CRS), so a name must be the CRS's own.
        crs = CRS.from_user_input(_EPSG.get(key, name.strip()))
        if key in _EPSG or re.search(r"[:=\[{]|^\d+$", key) or re.sub(r"[\s_-]", "", crs.name.lower()) == key:
            return _from_crs(key.upper() if key in _EPSG else name.strip(), crs, series)
    except (ProjError, ValueError):
        pass
    raise GeodesyError(
        f'"{name[:80]}" is not a known coordinate system. Use gba1987, ED50, WGS84, M28, M31, M34, '
        "a zone such as UTM33N or GK4, or a code such as EPSG:31256"
    )


def system_name(argument: str, given: SystemName | None) -> str:
    """The name for `system` of what a public function was given as `argument`.

    >>> system_name("grid", 31283), system_name("grid", CRS(4326))
    ('EPSG:31283', 'EPSG:4326')
    """
    if isinstance(given, CRS):
        authority = given.to_authority(min_confidence=100)
        return ":".join(authority) if authority else given.to_wkt()
    if isinstance(given, numbers.Integral) and not isinstance(given, bool):
        return f"EPSG:{given}"
    arguments.instance(argument, given, str, "a name, an EPSG number or a pyproj.CRS")
    return str(given)


def default_grid(latitude: float, longitude: float, datum: Datum) -> str:
    """The Austrian strip of a place, and elsewhere its UTM zone. Where those end, the polar grid UPS."""
    is_austrian = datum.code == _EPSG["mgi"] and austria.is_near(latitude, longitude)
    if is_austrian or (datum.crs is not None and austria.contains(latitude, longitude)):
        return austria.strip_for(longitude)
    if datum.crs is not None and not _UTM_SOUTH_DEG <= latitude <= _UTM_NORTH_DEG:
        return "EPSG:32761" if latitude < 0 else "EPSG:32661"
    zone = f"UTM{utm_zone(longitude)}{'S' if latitude < 0 else 'N'}"
    # With no shift to WGS84, the zone stays on the ellipsoid that the positions came on.
    return f"{zone}:{datum.ellipsoid.name}" if datum.crs is None or datum.name == "gba1987" else zone
