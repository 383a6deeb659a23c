"""One point as text: how `flightpath convert` reads and writes each notation."""

import re
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Floats
from flightpath.geodesy import mgrs
from flightpath.geodesy.angles import format_angle, parse_angle
from flightpath.geodesy.ellipsoids import BESSEL
from flightpath.geodesy.mercator import Series, TransverseMercator, german_strip, utm_zone
from flightpath.geodesy.systems import System, system

# Notations that carry their own zone, and the datum of each unless one is added, as in UTM:ED50.
_ZONED = {"mgrs": "WGS84", "utm": "WGS84", "gk": "DHDN"}
_NUMBER = r"[-+]?\d+(?:[.,]\d+)?"
_LETTERED_UTM = re.compile(r"(\d\d?)\s*([NS]?)[\s,;]+(.+)", re.IGNORECASE)


class Notation(NamedTuple):
    kind: str  # a key of _ZONED, or "" for a system of its own
    system: System
    series: Series

    @classmethod
    def named(cls, name: str, series: Series) -> "Notation":
        kind, _, datum = name.strip().lower().partition(":")
        if kind in _ZONED:
            return cls(kind, system(datum or _ZONED[kind], series), series)
        return cls("", system(name, series), series)

    @property
    def lettering(self) -> mgrs.Lettering:
        ellipsoid = self.system.datum.ellipsoid
        return "AL" if ellipsoid == BESSEL or "clarke" in ellipsoid.name.lower() else "AA"

    def zone(self, number: int, south: bool) -> TransverseMercator:
        ellipsoid = self.system.datum.ellipsoid
        if self.kind == "gk":
            return german_strip(ellipsoid, number, self.series)
        return TransverseMercator.utm(ellipsoid, number, south, self.series)


def _halves(text: str) -> list[tuple[str, str]]:
    """Every way to cut a text into two, the more deliberate separators first."""
    for separator in (r"\s*[;\t]\s*", r",\s+", r"\s+|,"):
        if cuts := [(text[: m.start()], text[m.end() :]) for m in re.finditer(separator, text)]:
            return cuts
    return []


def _two_numbers(text: str) -> tuple[float, float]:
    # Spaces may group the thousands, as in 33 418 108.7 5 379 973.2.
    number = r"[-+]?(?:\d+|\d{1,3}(?: \d{3})+)(?:[.,]\d+)?"
    fitting = [pair for pair in _halves(text) if all(re.fullmatch(number, half) for half in pair)]
    fitting = [pair for pair in fitting if not pair[1].startswith("0") or " " not in pair[1]]
    if len(fitting) != 1:
        raise ValueError("expected an easting and a northing; if in doubt, put a semicolon between them")
    east, north = (float(half.replace(" ", "").replace(",", ".")) for half in fitting[0])
    return east, north


def _two_angles(text: str) -> tuple[float, float]:
    """Latitude and longitude, in that order unless hemisphere letters say otherwise."""
    found = {}
    for first, second in _halves(text):
        for latitude, longitude in ((first, second), (second, first)):
            angles = parse_angle(latitude, "NS"), parse_angle(longitude, "EWO")
            if np.isfinite(angles).all():
                found[angles] = abs(len(re.findall(_NUMBER, first)) - len(re.findall(_NUMBER, second)))
                break
    best = [angles for angles, imbalance in found.items() if imbalance == min(found.values())]
    if len(best) != 1 or abs(best[0][0]) > 90 or abs(best[0][1]) > 360:
        raise ValueError("expected a latitude and a longitude, or a grid reference")
    return best[0]


def read_point(text: str, notation: Notation) -> tuple[Floats, Floats]:
    """Latitude and longitude on the notation's datum."""
    source = notation.system
    is_reference = re.match(r"[\s|]*(\d\d?[\s|]*)?[A-Za-z][\s|]*[A-Za-z]{2}|\d\d?[\s|]*([A-Za-z][\s|]*){3}", text)
    if notation.kind == "mgrs" or (is_reference and not source.is_grid):
        found = mgrs.decode([text], notation.lettering).geographic(
            source.datum.ellipsoid, source.mgrs_digits, notation.series
        )
        return found[0][0], found[1][0]
    if notation.kind:
        lettered = _LETTERED_UTM.fullmatch(text) if notation.kind == "utm" else None
        if lettered and (lettered[2] or len(text.split()) == 3):
            zone = int(lettered[1])
            south = lettered[2].upper() == "S"
            east, north = _two_numbers(lettered[3])
        else:
            east, north = _two_numbers(text)
            zone = int(east // 1e6)
            south = False
            if notation.kind == "utm":
                east -= zone * 1e6
        if not 1 <= zone <= 60:
            raise ValueError("the easting needs its zone in front, as in 33418108 or 33N 418108")
        return notation.zone(zone, south).inverse(east, north)
    if source.is_grid:
        east, north = _two_numbers(text)
        if (
            source.mercator
            and source.mercator.scale == 0.9996
            and east // 1e6 == utm_zone(source.mercator.meridian_deg)
        ):
            east %= 1e6
        return source.mercator.inverse(east, north) if source.mercator else source.unproject(east, north)
    try:
        latitude, longitude = _two_angles(text)
    except ValueError:
        if re.fullmatch(r"\d\d? ?\d{3} ?\d{3}\D.*\d{3}.*", text):
            return read_point(text, notation._replace(kind="utm"))
        raise
    return source.unproject(longitude, latitude)


def written(latitude: float, longitude: float, notation: Notation) -> dict[str, str]:
    target = notation.system
    if notation.kind == "mgrs":
        (text,) = mgrs.encode(latitude, longitude, target.datum.ellipsoid, 5, target.mgrs_digits, notation.lettering)
        return {"mgrs": text}
    if not (notation.kind or target.is_grid):
        return {
            "latitude": f"{latitude:.9f}",
            "longitude": f"{longitude:.9f}",
            "latitude_dms": format_angle(latitude, "NS", 4),
            "longitude_dms": format_angle(longitude, "EW", 4),
        }
    number = int(utm_zone(longitude)) if notation.kind == "utm" else round(longitude % 360 / 3)
    grid = notation.zone(number, latitude < 0) if notation.kind else target.mercator
    east, north = grid.forward(latitude, longitude) if grid else target.project(latitude, longitude)
    if np.isnan(east):
        raise ValueError(f"too far from the area of {target.name}")
    convergence, scale = (grid or target).factors(latitude, longitude)
    zone = {"zone": f"{number}{'S' if latitude < 0 else 'N'}"} if notation.kind == "utm" else {}
    return {
        "easting": f"{east:.3f}",
        "northing": f"{north:.3f}",
        **zone,
        "convergence_deg": f"{convergence:.9f}",
        "scale": f"{scale:.9f}",
    }
