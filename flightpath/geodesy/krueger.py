"""Krüger's series for the transverse Mercator projection.

After Bretterbauer (2003), "Gebrauchsformeln für die UTM-Projektion nach Krüger", VGI 91(3), whose equation
numbers are quoted. His three terms are good to a millimetre; the fourth term of each series, added here,
brings that below 0.1 mm. Coordinates are at scale 1, from the equator and the central meridian.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Floats, Points, as_points
from flightpath.geodesy.ellipsoids import Ellipsoid

# The error grows without bound towards 90°; at this distance from the meridian it is still below 1 cm.
MAX_LONGITUDE_DEG = 60.0


class _Constants(NamedTuple):
    radius_m: float
    beta: tuple[float, ...]
    gamma: tuple[float, ...]
    delta: tuple[float, ...]


@cache
def _constants(ellipsoid: Ellipsoid) -> _Constants:
    """Equations 1 to 4."""
    n = ellipsoid.n
    return _Constants(
        radius_m=ellipsoid.a_m / (1 + n) * (1 + n**2 / 4 + n**4 / 64),
        beta=(
            n / 2 - 2 / 3 * n**2 + 37 / 96 * n**3 - 1 / 360 * n**4,
            1 / 48 * n**2 + 1 / 15 * n**3 - 437 / 1440 * n**4,
            17 / 480 * n**3 - 37 / 840 * n**4,
            4397 / 161280 * n**4,
        ),
        gamma=(
            n / 2 - 2 / 3 * n**2 + 5 / 16 * n**3 + 41 / 180 * n**4,
            13 / 48 * n**2 - 3 / 5 * n**3 + 557 / 1440 * n**4,
            61 / 240 * n**3 - 103 / 140 * n**4,
            49561 / 161280 * n**4,
        ),
        delta=(
            2 * n - 2 / 3 * n**2 - 2 * n**3 + 116 / 45 * n**4,
            7 / 3 * n**2 - 8 / 5 * n**3 - 227 / 45 * n**4,
            56 / 15 * n**3 - 136 / 35 * n**4,
            4279 / 630 * n**4,
        ),
    )


def _sine_series(terms: tuple[float, ...], sin2: Floats, cos2: Floats) -> Floats:
    """The sum of terms[k - 1] * sin(2kx) for k = 1 to 4, as a polynomial in cos(2x)."""
    a, b, c, d = terms
    return sin2 * (a - c + cos2 * (2 * b - 4 * d + cos2 * (4 * c + cos2 * (8 * d))))


def _of_double(angle: Floats) -> tuple[Floats, Floats]:
    """Sine and cosine of twice an angle, by way of its tangent, which takes a third of the time of the two."""
    tan = np.tan(angle)
    share = 2 / (1 + tan * tan)
    return tan * share, share - 1


def _double_angle(xi: Floats, eta: Floats) -> tuple[Points, Points]:
    """Sine and cosine of 2(ξ + iη), whose parts are the products in equations 8 and 10."""
    sin, cos = _of_double(xi)
    grown = np.exp(2 * eta)
    sinh = (grown - 1 / grown) / 2
    cosh = grown - sinh
    return as_points(sin * cosh, cos * sinh), as_points(cos * cosh, -sin * sinh)


def _on_sphere(phi: Floats, lam: Floats, ellipsoid: Ellipsoid) -> tuple[Floats, Floats, Floats]:
    """Equations 5 to 7: the tangent of the conformal latitude b, then ξ and η."""
    e = ellipsoid.e2**0.5
    tan_phi = np.tan(phi)
    secant = np.sqrt(1 + tan_phi * tan_phi)
    sigma = np.sinh(e * np.arctanh(e * tan_phi / secant))
    tan_b = tan_phi * np.sqrt(1 + sigma * sigma) - sigma * secant
    sin_lam, cos_lam = _of_double(lam / 2)
    return tan_b, np.arctan2(tan_b, cos_lam), np.arctanh(sin_lam / np.sqrt(1 + tan_b**2))


def forward(latitude: Floats, longitude: Floats, ellipsoid: Ellipsoid) -> tuple[Floats, Floats]:
    """Easting and northing, from latitude and the longitude from the central meridian."""
    constants = _constants(ellipsoid)
    _, xi, eta = _on_sphere(np.radians(latitude), np.radians(longitude), ellipsoid)
    series = _sine_series(constants.gamma, *_double_angle(xi, eta))
    return constants.radius_m * (eta + series.imag), constants.radius_m * (xi + series.real)


def inverse(easting: Floats, northing: Floats, ellipsoid: Ellipsoid) -> tuple[Floats, Floats]:
    """Latitude and the longitude from the central meridian: equations 9 to 13."""
    constants = _constants(ellipsoid)
    xi = northing / constants.radius_m
    eta = easting / constants.radius_m
    series = _sine_series(constants.beta, *_double_angle(xi, eta))
    xi = xi - series.real
    sinh_eta = np.sinh(eta - series.imag)
    sin_xi, cos_xi = _of_double(xi / 2)
    tan_b = sin_xi / np.sqrt(sinh_eta**2 + cos_xi**2)
    cos2_b = 1 / (1 + tan_b**2)
    phi = np.arctan(tan_b) + _sine_series(constants.delta, 2 * tan_b * cos2_b, 2 * cos2_b - 1)
    return np.degrees(phi), np.degrees(np.arctan2(sinh_eta, cos_xi))


def factors(latitude: Floats, longitude: Floats, ellipsoid: Ellipsoid) -> tuple[Floats, Floats]:
    """Meridian convergence in degrees and point scale: the angle and size of the mapping's derivative."""
    constants = _constants(ellipsoid)
    phi = np.radians(latitude)
    lam = np.radians(longitude)
    tan_b, xi, eta = _on_sphere(phi, lam, ellipsoid)
    slope = 1 + sum(2 * k * g * np.cos(2 * k * (xi + 1j * eta)) for k, g in enumerate(constants.gamma, 1))
    convergence = np.arctan2(tan_b * np.sin(lam), np.hypot(1, tan_b) * np.cos(lam)) - np.angle(slope)
    parallel_radius_m = ellipsoid.a_m * np.cos(phi) / np.sqrt(1 - ellipsoid.e2 * np.sin(phi) ** 2)
    scale = constants.radius_m * np.abs(slope) / (parallel_radius_m * np.hypot(tan_b, np.cos(lam)))
    return np.degrees(convergence), scale
