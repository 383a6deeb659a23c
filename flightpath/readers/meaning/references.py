"""Which datum and lettering a file's grid references are in."""

from collections.abc import Callable
from dataclasses import dataclass

from flightpath._utils.arrays import Floats, typical
from flightpath.errors import FlightpathWarning, InputError
from flightpath.geodesy import mgrs
from flightpath.geodesy.mercator import Series
from flightpath.geodesy.systems import System, system
from flightpath.readers.options import Options
from flightpath.readers.text import TextLines

DATUM_CHOICES = (
    "A grid reference does not say which datum it is in, and the choice moves a plan by up to 200 m. Set "
    "input.crs to gba1987 (the Geological Survey's 1987 chain: International ellipsoid, no datum shift), "
    "ED50 (the same grid, with a datum shift) or WGS84 (today's standard MGRS)"
)


@dataclass(frozen=True)
class GridReferences:
    """How a file's grid references become latitude and longitude on their own datum."""

    system: System
    lettering: mgrs.Lettering
    digits: mgrs.Digits
    series: Series
    resolution_m: float

    def geographic(self, references: mgrs.References) -> tuple[Floats, Floats]:
        return references.geographic(self.system.datum.ellipsoid, self.digits, self.series)


def sniff_references(
    sample: TextLines, decode: Callable[[mgrs.Lettering], mgrs.References], options: Options
) -> tuple[GridReferences, list[FlightpathWarning]]:
    """`decode` gives the references of the `sample` under a lettering."""
    source = options.system
    warnings = []
    if source is None and options.assumed_datum:
        source = system(options.assumed_datum, options.series)
        text = f"assumed the datum {source.name} for grid references; another moves the plan by up to 200 m"
        warnings.append(FlightpathWarning("datum-assumed", text))
    if source is None:
        raise InputError(f"{sample.name}: input.crs is missing. {DATUM_CHOICES}")
    if source.is_grid and "UTM" not in source.crs.name.upper():
        raise InputError(
            f"{sample.name}: input.crs is the map grid {source.name}, not the file's datum. {DATUM_CHOICES}"
        )

    settings = options.input.mgrs
    found = decode(settings.lettering)
    if len(found.problems) > len(sample) / 2 > len(decode("AL").problems):
        first = min(found.problems)
        row, text = next(sample[first:].by_row())
        raise InputError(
            f'{sample.name}: most records are unreadable. Row {row}, "{text[:80]}": '
            f"{found.problems[first]}. References on Bessel or Clarke need input.mgrs: {{lettering: AL}}"
        )
    digits = settings.digits or source.mgrs_digits
    return GridReferences(source, settings.lettering, digits, options.series, typical(found.cell_m)), warnings
