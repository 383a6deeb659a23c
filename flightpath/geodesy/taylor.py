"""The classic Taylor series for the transverse Mercator projection, as computed in 1987.

After the appendix of Seiberl, Biedermann and Köhazy (1987), whose equation numbers are quoted, with the
further terms in η of Filling's equations 36 and 38. Coordinates are at scale 1, from the equator and the
central meridian.
"""

import numpy as np

from flightpath._utils.arrays import Floats
from flightpath.geodesy.ellipsoids import Ellipsoid

# Up to here both directions stay within 1 cm of Krüger's series, at every latitude.
MAX_LONGITUDE_DEG = 6.0


def _arc_terms(ellipsoid: Ellipsoid) -> tuple[float, Floats]:
    """The polar radius of curvature, and A to E of equation 16."""
    e2 = ellipsoid.e2 / (1 - ellipsoid.e2)
    # A fifth power is added to A and B: without it the arc is 0.1 mm out.
    table = [
        [1, -3 / 4, 45 / 64, -175 / 256, 11025 / 16384, -43659 / 65536],
        [0, 3 / 4, -15 / 16, 525 / 512, -2205 / 2048, 72765 / 65536],
        [0, 0, 15 / 64, -105 / 256, 2205 / 4096, 0],
        [0, 0, 0, 35 / 512, -315 / 2048, 0],
        [0, 0, 0, 0, 315 / 16384, 0],
    ]
    return ellipsoid.a_m / (1 - ellipsoid.flattening), np.array(table) @ e2 ** np.arange(6)


def _meridian_arc(phi: Floats, ellipsoid: Ellipsoid) -> Floats:
    """Equation 15."""
    radius_m, terms = _arc_terms(ellipsoid)
    waves = sum((-1) ** k * terms[k] / (2 * k) * np.sin(2 * k * phi) for k in range(1, 5))
    return radius_m * (terms[0] * phi + waves)


def _footpoint_latitude(northing: Floats, ellipsoid: Ellipsoid) -> Floats:
    radius_m, terms = _arc_terms(ellipsoid)
    phi = northing / (radius_m * terms[0])
    for _ in range(5):  # each round gains more than two digits
        phi = phi + (northing - _meridian_arc(phi, ellipsoid)) / (radius_m * terms[0])
    return phi


def _auxiliaries(phi: Floats, ellipsoid: Ellipsoid) -> tuple[Floats, Floats, Floats, Floats]:
    """The normal radius N, tan φ, its square, and η²."""
    eta2 = ellipsoid.e2 / (1 - ellipsoid.e2) * np.cos(phi) ** 2
    t = np.tan(phi)
    return ellipsoid.a_m / (1 - ellipsoid.flattening) / np.sqrt(1 + eta2), t, t**2, eta2


def forward(latitude: Floats, longitude: Floats, ellipsoid: Ellipsoid) -> tuple[Floats, Floats]:
    """Easting and northing, from latitude and the longitude from the central meridian: equations 13, 14."""
    phi = np.radians(latitude)
    normal_m, t, t2, eta2 = _auxiliaries(phi, ellipsoid)
    u = np.radians(longitude) * np.cos(phi)
    northing = _meridian_arc(phi, ellipsoid) + normal_m * t * (
        u**2 / 2
        + u**4 / 24 * (5 - t2 + 9 * eta2 + 4 * eta2**2)
        + u**6 / 720 * (61 - 58 * t2 + t2**2 + 270 * eta2 - 330 * t2 * eta2)
    )
    easting = normal_m * (
        u
        + u**3 / 6 * (1 - t2 + eta2)
        + u**5 / 120 * (5 - 18 * t2 + t2**2 + 14 * eta2 - 58 * t2 * eta2)
        + u**7 / 5040 * (61 - 479 * t2 + 179 * t2**2 - t2**3)
    )
    return easting, northing


def inverse(easting: Floats, northing: Floats, ellipsoid: Ellipsoid) -> tuple[Floats, Floats]:
    """Latitude and the longitude from the central meridian: equations 17 and 18."""
    foot = _footpoint_latitude(northing, ellipsoid)
    normal_m, t, t2, eta2 = _auxiliaries(foot, ellipsoid)
    v = easting / normal_m
    phi = foot - t * (
        v**2 / 2 * (1 + eta2)
        - v**4 / 24 * (5 + 3 * t2 + 6 * eta2 - 6 * t2 * eta2)
        + v**6 / 720 * (61 + 90 * t2 + 45 * t2**2 + 92 * eta2 - 147 * t2 * eta2 - 45 * t2**2 * eta2)
    )
    lam = (
        v
        - v**3 / 6 * (1 + 2 * t2 + eta2)
        + v**5 / 120 * (5 + 28 * t2 + 24 * t2**2 + 6 * eta2 + 8 * t2 * eta2)
        - v**7 / 5040 * (61 + 662 * t2 + 1320 * t2**2 + 720 * t2**3)
    ) / np.cos(foot)
    return np.degrees(phi), np.degrees(lam)
