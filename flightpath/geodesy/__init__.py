"""Projections, grid references and datum operations: arrays in, arrays out. See docs/datums.md."""

from flightpath.geodesy.angles import format_angle, parse_angle
from flightpath.geodesy.conversion import Converted, convert
from flightpath.geodesy.datums import Operation
from flightpath.geodesy.ellipsoids import BESSEL, GRS80, INTERNATIONAL, KRASSOWSKY, WGS84, Ellipsoid, geodesic
from flightpath.geodesy.mercator import TransverseMercator
from flightpath.geodesy.mgrs import References
from flightpath.geodesy.mgrs import decode as decode_mgrs
from flightpath.geodesy.mgrs import encode as encode_mgrs

__all__ = [
    "BESSEL",
    "GRS80",
    "INTERNATIONAL",
    "KRASSOWSKY",
    "WGS84",
    "Converted",
    "Ellipsoid",
    "Operation",
    "References",
    "TransverseMercator",
    "convert",
    "decode_mgrs",
    "encode_mgrs",
    "format_angle",
    "geodesic",
    "parse_angle",
]
