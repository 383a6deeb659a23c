"""A transverse Mercator grid: a series, a meridian, a scale and a false origin."""

from dataclasses import dataclass
from types import ModuleType
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from flightpath._utils.arrays import Floats, as_floats
from flightpath.errors import GeodesyError
from flightpath.geodesy import krueger, taylor
from flightpath.geodesy.ellipsoids import Ellipsoid

Series = Literal["krueger", "taylor"]
_SERIES: dict[str, ModuleType] = {"krueger": krueger, "taylor": taylor}


def wrap_deg(longitude: Any) -> Any:
    return longitude - 360 * np.round(longitude / 360)


def utm_zone(longitude: ArrayLike) -> Any:
    return np.floor((as_floats(longitude) + 180) / 6).astype(np.int64) % 60 + 1


@dataclass(frozen=True)
class TransverseMercator:
    """Latitude and longitude are degrees, the longitude from Greenwich.

    The meridian and the false origin may be arrays, for points in several zones. A point that the series
    cannot hold to a centimetre is a `GeodesyError`, or NaN with ``strict=False``.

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

    @classmethod
    def utm(
        cls, ellipsoid: Ellipsoid, zone: Any, south: Any = False, series: Series = "krueger"
    ) -> "TransverseMercator":
        return cls(ellipsoid, 6.0 * zone - 183, 0.9996, 500_000.0, 10_000_000.0 * south, series)

    def forward(self, latitude: ArrayLike, longitude: ArrayLike, strict: bool = True) -> tuple[Floats, Floats]:
        """Easting and northing."""
        offset = self._in_range(as_floats(latitude), wrap_deg(as_floats(longitude) - self.meridian_deg), strict)
        with np.errstate(invalid="ignore"):
            east, north = _SERIES[self.series].forward(as_floats(latitude), offset, self.ellipsoid)
        return east * self.scale + self.false_easting_m, north * self.scale + self.false_northing_m

    def inverse(self, easting: ArrayLike, northing: ArrayLike, strict: bool = True) -> tuple[Floats, Floats]:
        """Latitude and longitude."""
        east = (as_floats(easting) - self.false_easting_m) / self.scale
        north = (as_floats(northing) - self.false_northing_m) / self.scale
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
        offset = wrap_deg(as_floats(longitude) - self.meridian_deg)
        convergence, scale = krueger.factors(as_floats(latitude), offset, self.ellipsoid)
        return convergence, scale * self.scale

    def _in_range(self, latitude: Floats, offset: Floats, strict: bool) -> Floats:
        limit = _SERIES[self.series].MAX_LONGITUDE_DEG
        beyond = (np.abs(offset) > limit + 1e-7) | (np.abs(latitude) > 90)
        if not beyond.any():
            return offset
        if strict:
            raise GeodesyError(
                f"a point lies beyond a pole or more than {limit:g}° from the central meridian, "
                f"where the {self.series} series no longer holds a centimetre"
            )
        return np.where(beyond, np.nan, offset)


def german_strip(ellipsoid: Ellipsoid, strip: int, series: Series) -> TransverseMercator:
    """A 3° Gauss-Krüger strip, whose number leads its eastings."""
    return TransverseMercator(ellipsoid, 3.0 * strip, 1.0, strip * 1e6 + 500_000, 0.0, series)
