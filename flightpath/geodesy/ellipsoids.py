"""Reference ellipsoids, and geodesics on them."""

from dataclasses import dataclass, field

from numpy.typing import ArrayLike
from pyproj import Geod

from flightpath._utils import arguments
from flightpath._utils.arrays import Floats, as_floats


@dataclass(frozen=True)
class Ellipsoid:
    """An ellipsoid of revolution. Two are equal if their figures are.

    Parameters
    ----------
    name
        What it is called in messages.
    a_m
        The semi-major axis, in metres.
    inverse_flattening
        a / (a - b), or 0 for a sphere.

    Examples
    --------
    >>> Ellipsoid("Hayford", 6_378_388, 297) == INTERNATIONAL
    True
    """

    name: str = field(compare=False)
    a_m: float
    inverse_flattening: float

    def __post_init__(self) -> None:
        arguments.number("a_m", self.a_m, above=0)
        arguments.number("inverse_flattening", self.inverse_flattening, 0)

    @property
    def flattening(self) -> float:
        # PROJ writes a sphere's inverse flattening as 0.
        return 1 / self.inverse_flattening if self.inverse_flattening else 0.0

    @property
    def e2(self) -> float:
        """The first eccentricity, squared."""
        return self.flattening * (2 - self.flattening)

    @property
    def n(self) -> float:
        """The third flattening, (a - b) / (a + b)."""
        return self.flattening / (2 - self.flattening)


BESSEL = Ellipsoid("Bessel", 6_377_397.155, 299.1528128)
INTERNATIONAL = Ellipsoid("International", 6_378_388.0, 297.0)
GRS80 = Ellipsoid("GRS80", 6_378_137.0, 298.257222101)
WGS84 = Ellipsoid("WGS84", 6_378_137.0, 298.257223563)
KRASSOWSKY = Ellipsoid("Krassowsky", 6_378_245.0, 298.3)

ELLIPSOIDS = {e.name.lower(): e for e in (BESSEL, INTERNATIONAL, GRS80, WGS84, KRASSOWSKY)} | {"hayford": INTERNATIONAL}


def require_ellipsoid(given: object) -> None:
    arguments.instance("ellipsoid", given, Ellipsoid, "an Ellipsoid, such as flightpath.geodesy.BESSEL")


def geodesic(
    latitude1: ArrayLike,
    longitude1: ArrayLike,
    latitude2: ArrayLike,
    longitude2: ArrayLike,
    ellipsoid: Ellipsoid = WGS84,
) -> tuple[Floats, Floats, Floats]:
    """The shortest path on an ellipsoid between two points, or between each pair of points.

    Parameters
    ----------
    latitude1, longitude1, latitude2, longitude2
        Its start and its end in degrees, latitude first.
    ellipsoid
        The one that they refer to.

    Returns
    -------
    length_m, start_deg, end_deg
        Its length in metres, and its azimuth at the start and at the end, clockwise from north.

    Examples
    --------
    >>> length_m, start_deg, end_deg = geodesic(0, 0, 0, 1)
    >>> round(float(length_m), 3), float(start_deg), float(end_deg)
    (111319.491, 90.0, 90.0)
    """
    require_ellipsoid(ellipsoid)
    ends = arguments.broadcastable(
        longitude1=longitude1, latitude1=latitude1, longitude2=longitude2, latitude2=latitude2
    )
    start, back, length = Geod(a=ellipsoid.a_m, f=ellipsoid.flattening).inv(ends[0], ends[1], ends[2], ends[3])
    return as_floats(length), as_floats(start) % 360, (as_floats(back) + 180) % 360
