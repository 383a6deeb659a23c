"""A survey's frame of reference: its grid, and one datum operation into it for each datum of the input."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from flightpath._utils.arrays import Floats, Points, as_points
from flightpath.errors import GeodesyError
from flightpath.geodesy.datums import Operation, Place, datum_operation
from flightpath.geodesy.ellipsoids import geodesic
from flightpath.geodesy.systems import Datum, System, system


@dataclass(frozen=True)
class Frame:
    grid: System
    place: Place
    operation_code: str | None = None
    grid_file: Path | None = None
    _operations: dict[Datum, Operation] = field(default_factory=dict)

    def operation(self, datum: Datum, insist: bool = False) -> Operation:
        if datum not in self._operations:
            self._operations[datum] = datum_operation(
                datum, self.grid.datum, self.place, self.operation_code, self.grid_file, insist
            )
        return self._operations[datum]

    def to_grid(self, source: System, latitude: Floats, longitude: Floats) -> Points:
        """From latitude and longitude on a system's datum; NaN where that is out of reach."""
        operation = self.operation(source.datum)
        return as_points(*self.grid.project(*operation(latitude, longitude)))

    def geographic(self, points: Points) -> tuple[Floats, Floats]:
        """Latitude and longitude on the grid's own datum."""
        return self.grid.unproject(points.real, points.imag)

    @property
    def reaches_wgs84(self) -> bool:
        try:
            self.operation(system("WGS84").datum)
        except GeodesyError:
            return False
        return True

    def to_wgs84(self, points: Points) -> tuple[Floats, Floats]:
        latitude, longitude = self.operation(system("WGS84").datum).reversed()(*self.geographic(points))
        if np.isnan(latitude).any():
            raise GeodesyError("some positions cannot be given in WGS84: they are outside the datum operation's area")
        return latitude, longitude

    def on_ground(self, start: Points, end: Points) -> tuple[Floats, Floats]:
        """For each chord, the factor from grid to geodesic length, and the true azimuth half way along."""
        end = np.where(np.abs(end - start) < 1, start + 1j, end)
        length_m, first, last = geodesic(*self.geographic(start), *self.geographic(end), self.grid.datum.ellipsoid)
        return length_m / np.abs(end - start), (first + ((last - first + 180) % 360 - 180) / 2) % 360
