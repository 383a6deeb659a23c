"""Write the files of a layout."""

import re
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from flightpath.errors import FlightpathWarning, OutputError
from flightpath.pipeline.lay_out import Layout
from flightpath.writers.drape_raster import write_drape
from flightpath.writers.lines_to_fly import MISSIONS, by_file, write_lines

DRAPE_ENDINGS = (".tif", ".tiff")


def _write_pdf(layout: Layout, path: Path, name: str) -> None:
    from flightpath.plan.pdf import open_pdf
    from flightpath.writers.layout_sheet import add_layout_sheet
    from flightpath.writers.pilot_sheet import add_pilot_sheets

    site = layout.site
    with open_pdf(path, name) as pdf:
        add_layout_sheet(
            pdf,
            layout.schedule,
            site.shape,
            site.frame.grid,
            name=name,
            operation=site.operation,
            spacing_m=layout.sets[0].pattern.spacing_m,
            facts={"tie" if one.is_tie else "line": [one.size, one.geometry] for one in layout.sets},
            profiles=layout.profiles,
        )
        if layout.schedule.rules.home is not None:
            add_pilot_sheets(pdf, layout.schedule, site.frame, name)


def _write(layout: Layout, path: Path, name: str) -> None:
    rules = layout.schedule.rules
    if path.suffix.lower() == ".pdf":
        _write_pdf(layout, path, name)
    elif path.suffix.lower() in DRAPE_ENDINGS:
        assert layout.drape and rules.max_slope, "the arguments were checked"
        write_drape(layout.drape, path, f"clearance {rules.clearance_m:g} m, slope {100 * rules.max_slope:g}%")
    else:
        for file, schedule in by_file(layout.schedule, path.name).items():
            write_lines(schedule, layout.site.frame, path.with_name(file), name)


def write_layout(layout: Layout, paths: Sequence[Path], name: str) -> list[Path]:
    """Each file is written aside and then renamed, so that a failure leaves an earlier one whole."""
    written = []
    for path in paths:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(prefix=".flightpath-", dir=path.parent) as aside:
                _write(layout, Path(aside, path.name), name)
                files = sorted(Path(aside).iterdir(), key=lambda file: (len(file.stem), file.name))
                written += [file.replace(path.with_name(file.name)) for file in files]
        except OSError as error:
            raise OutputError(f"{path}: cannot be written: {error.strerror or error}") from error
    return list(dict.fromkeys(written))


def missions_left_over(paths: Sequence[Path], written: Sequence[Path]) -> Iterator[FlightpathWarning]:
    """An earlier layout may have had more sorties, and a pilot would take its last missions for new ones."""
    for path in (path for path in paths if path.suffix.lower() in MISSIONS):
        pattern = re.compile(re.escape(path.stem) + r"(-\d+)?" + re.escape(path.suffix))
        old = sorted(
            file.name for file in path.parent.iterdir() if pattern.fullmatch(file.name) and file not in written
        )
        if old:
            text = (
                f"{', '.join(old)}: not a part of this layout. Remove what an earlier one left, so that nobody flies it"
            )
            yield FlightpathWarning("mission-left-over", text)
