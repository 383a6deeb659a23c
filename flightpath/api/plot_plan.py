"""`flightpath.plot_plan`: the flight-line plan of a table."""

import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

from flightpath._utils import arguments
from flightpath._utils.workers import Workers
from flightpath.api.common import announce, survey_of
from flightpath.errors import OutputError
from flightpath.geodesy.systems import SystemName
from flightpath.writers.plan import write_plan

_PRODUCTS = {".pdf": "plan", ".png": "png", ".svg": "svg"}


def plot_plan(
    table: pd.DataFrame,
    path: str | Path,
    grid: SystemName | None = None,
    scale: int | str = 25_000,
    *,
    survey: dict[str, Any] | None = None,
    **settings: Any,
) -> list[Path]:
    """Draw a table's track as a flight-line plan that is true to its scale.

    Parameters
    ----------
    table
        ``fiducial``, then ``easting`` and ``northing`` in metres of `grid`, and perhaps ``line`` and ``flight``.
        Positions and lines are drawn as they are. Without ``line``, the whole track is drawn like a line.
    path
        The file to write, ending in .pdf, .png or .svg. Several sheets are pages of a PDF, and otherwise
        files with ``_01``, ``_02``, ... after the name. A PNG gets a world file.
    grid
        The table's grid: a name, an EPSG number or a `pyproj.CRS`. By default ``table.attrs["grid"]``, which
        `read_flight` and `run` set.
    scale
        25000 means 1:25 000. ``"auto"`` is the largest round scale that fits one page.
    survey
        The title block, as under ``survey`` in the config. The name is by default that of the file.
    **settings
        Other keys of the config's ``map``, such as ``paper="A3"``, ``label_every=50`` or ``language="de"``.

    Returns
    -------
    list of pathlib.Path
        The files that were written, the sheets first.

    Examples
    --------
    >>> table = pd.DataFrame({"fiducial": range(100), "easting": range(0, 3000, 30), "northing": 5_300_000})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     written = plot_plan(table, Path(folder, "track.pdf"), grid="M34")
    >>> [file.name for file in written]
    ['track.pdf']
    """
    target = arguments.path("path", path)
    product = _PRODUCTS.get(target.suffix.lower())
    if product is None:
        arguments.wrong_value("path", "a file name that ends in .pdf, .png or .svg", target.name)
    arguments.instance("survey", survey, dict | None, "a dictionary")
    wanted = {
        "survey": {"name": target.stem} | (survey or {}),
        "lines": "labels",
        "map": settings | {"scale": scale},
        "output": {"products": [product]},
    }
    with survey_of(table, grid, wanted) as drawn:
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            # Drawn aside and then renamed, so that a failure leaves an earlier plan whole.
            with tempfile.TemporaryDirectory(prefix=".flightpath-", dir=target.parent) as aside:
                _, of_plan = write_plan(drawn, Path(aside).joinpath, [product], Workers(1))
                files = [file.replace(_named_after(target, file)) for file in sorted(Path(aside).iterdir())]
        except OSError as error:
            raise OutputError(f"{target}: cannot be written: {error.strerror}") from error
    announce([warning for warning in drawn.warnings + of_plan if warning.code != "no-lines"])
    return sorted(files, key=lambda file: file.suffix != target.suffix)


def _named_after(target: Path, file: Path) -> Path:
    """The place beside `target` of a file that a run would name plan.pdf, plan_01.png or plan.pgw."""
    named = target.with_name(target.stem + file.name.removeprefix("plan"))
    return named.with_suffix(target.suffix) if file.suffix in _PRODUCTS else named
