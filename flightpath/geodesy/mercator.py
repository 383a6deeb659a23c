"""A transverse Mercator grid: a series, a meridian, a scale and a false origin."""

from dataclasses import dataclass
from types import ModuleType
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from flightpath._utils import arguments
from flightpath._utils.arrays import Floats, as_floats
from flightpath.errors import GeodesyError
from flightpath.geodesy import krueger, taylor
from flightpath.geodesy.ellipsoids import Ellipsoid, require_ellipsoid

Series = Literal["krueger", "taylor"]
_SERIES: dict[str, ModuleType] = {"krueger": krueger, "taylor": taylor}


def wrap_deg(longitude: Any) -> Any:
    return longitude - 360 * np.rint(longitude / 360)


def utm_zone(longitude: ArrayLike) -> Any:
    return np.floor((as_floats(longitude) + 180) / 6).astype(np.int64) % 60 + 1


@dataclass(frozen=True)
class TransverseMercator:
    """A transverse Mercator projection, such as a Gauss-Krüger strip or a UTM zone.

    Its methods take and give **latitude before longitude**, in degrees and from Greenwich, and easting before
    northing, in metres. A point that the series cannot hold to a centimetre is a `GeodesyError`, or NaN with
    ``strict=False``.

    Parameters
    ----------
    ellipsoid
        The one that latitude and longitude refer to.
    meridian_deg
        The central meridian. It and the false origin may be arrays, for points in several zones.
    scale
        The scale on the central meridian.
    false_easting_m, false_northing_m
        The coordinates of the point where that meridian meets the equator.
    series
        ``"krueger"``, or ``"taylor"`` to repeat the computation of 1987.

    Examples
    --------
    >>> from flightpath.geodesy import BESSEL
    >>> easting, northing = TransverseMercator(BESSEL, meridian_deg=0).forward(48, 8)
    >>> print(f"{easting:.3f} {northing:.3f}")
    596724.110 5348940.146
    """

    ellipsoid: Ellipsoid
    meridian_deg: Any
    scale: float = 1.0
    false_easting_m: Any = 0.0
    false_northing_m: Any = 0.0
    series: Series = "krueger"

    def __post_init__(self) -> None:
        require_ellipsoid(self.ellipsoid)
        arguments.choice("series", self.series, Series)
        for name in ("meridian_deg", "scale", "false_easting_m", "false_northing_m"):
            arguments.floats(name, getattr(self, name))

    @classmethod
    def utm(
        cls, ellipsoid: Ellipsoid, zone: Any, south: Any = False, series: Series = "krueger"
    ) -> "TransverseMercator":
        """UTM zone `zone` (1 to 60), with the southern hemisphere's false northing if `south`."""
        zones = arguments.floats("zone", zone)
        if zones.size and not 1 <= zones.min() <= zones.max() <= 60:
            arguments.wrong_value("zone", "from 1 to 60", zone)
        return cls(ellipsoid, 6.0 * zone - 183, 0.9996, 500_000.0, 10_000_000.0 * south, series)

    def forward(self, latitude: ArrayLike, longitude: ArrayLike, strict: bool = True) -> tuple[Floats, Floats]:
        """Easting and northing in metres, from latitude and longitude in degrees."""
        latitude, longitude = arguments.broadcastable(latitude=latitude, longitude=longitude)
        offset = self._in_range(latitude, wrap_deg(longitude - self.meridian_deg), strict)
        with np.errstate(invalid="ignore"):
            east, north = _SERIES[self.series].forward(latitude, offset, self.ellipsoid)
        return east * self.scale + self.false_easting_m, north * self.scale + self.false_northing_m

    def inverse(self, easting: ArrayLike, northing: ArrayLike, strict: bool = True) -> tuple[Floats, Floats]:
        """Latitude and longitude in degrees, from easting and northing in metres."""
        easting, northing = arguments.broadcastable(easting=easting, northing=northing)
        east = (easting - self.false_easting_m) / self.scale
        north = (northing - self.false_northing_m) / self.scale
        with np.errstate(all="ignore"):
            latitude, offset = _SERIES[self.series].inverse(east, north, self.ellipsoid)
            if self.series == "taylor":  # far out, the series can return a small and wrong longitude
                reach = krueger.inverse(east, north, self.ellipsoid)[1]
                offset = np.where(np.abs(reach) > taylor.MAX_LONGITUDE_DEG, reach, offset)
        # The series are periodic, so a coordinate with a digit too many would land somewhere plausible.
        off_earth = (np.abs(north) > 1.571 * self.ellipsoid.a_m) | (np.abs(east) > 1.4 * self.ellipsoid.a_m)
        offset = self._in_range(latitude, np.where(off_earth, 180.0, offset), strict)
        return np.where(np.isnan(offset), np.nan, latitude), wrap_deg(offset + self.meridian_deg)

    def factors(self, latitude: ArrayLike, longitude: ArrayLike) -> tuple[Floats, Floats]:
        """Meridian convergence in degrees (positive where grid north is east of true north) and scale."""
        latitude, longitude = arguments.broadcastable(latitude=latitude, longitude=longitude)
        convergence, scale = krueger.factors(latitude, wrap_deg(longitude - self.meridian_deg), self.ellipsoid)
        return convergence, scale * self.scale

    def _in_range(self, latitude: Floats, offset: Floats, strict: bool) -> Floats:
        limit = _SERIES[self.series].MAX_LONGITUDE_DEG
        beyond = (np.abs(offset) > limit + 1e-7) | (np.abs(latitude) > 90)
        if not beyond.any():
            return offset
        if strict:
            raise GeodesyError(
                f"a point lies beyond a pole or more than {limit:g}° from the central meridian, "
                f"where the {self.series} series is no longer accurate to a centimetre"
            )
        return np.where(beyond, np.nan, offset)


def german_strip(ellipsoid: Ellipsoid, strip: int, series: Series) -> TransverseMercator:
    """A 3° Gauss-Krüger strip, whose number leads its eastings."""
    return TransverseMercator(ellipsoid, 3.0 * strip, 1.0, strip * 1e6 + 500_000, 0.0, series)
