"""Run surveys one after the other, going on past one that fails."""

import traceback
from collections import Counter
from pathlib import Path

from flightpath._utils.file_names import expand
from flightpath.cli import console
from flightpath.config.loading import load_config
from flightpath.errors import ConfigError, FlightpathError
from flightpath.pipeline import Result, process
from flightpath.readers.options import QUICKLOOK_DATUM

# Exit statuses. The lowest is the worst.
_BUG = 1
_BAD_INPUT = 2
_NOT_CLEAN = 3


def _folder_names(paths: list[Path]) -> list[str]:
    """The configs' stems, with their folders' names where those are alike."""
    stems = Counter(path.stem for path in paths)
    return [path.stem if stems[path.stem] == 1 else f"{path.absolute().parent.name}-{path.stem}" for path in paths]


def _run_one(
    path: Path, output: Path | None, products: str | None, jobs: int | None, taken: dict[Path, Path]
) -> Result:
    config = load_config(path, output, products)
    first = taken.setdefault(Path(config.output.folder or ".").resolve(), path)
    if first != path:
        raise ConfigError(f"{path.name}: has the same output folder as {first.name}, whose results it would replace")
    with console.progress_bar(path.stem) as progress:
        result = process(config, path, jobs=jobs, progress=progress)
    console.show_summary(result.summary, result.folder)
    return result


def run_batch(patterns: list[str], output: Path | None, products: str | None, jobs: int | None, strict: bool) -> int:
    """The exit status: that of the worst outcome."""
    found = [path for pattern in patterns for path in expand(pattern) or [Path(pattern)]]
    paths = list({path.resolve(): path for path in found}.values())
    rows: list[tuple[str, ...]] = [("survey", "outcome", "positions", "rejected", "lines", "verdict")]
    statuses = set()
    taken = dict[Path, Path]()
    for path, name in zip(paths, _folder_names(paths), strict=True):
        try:
            result = _run_one(path, output / name if output and len(paths) > 1 else output, products, jobs, taken)
        except Exception as error:  # even a fault of ours must not cost the night's other surveys
            is_expected = isinstance(error, FlightpathError | MemoryError)
            if is_expected:
                console.show_error(error)
            else:
                traceback.print_exc()
            statuses.add(_BAD_INPUT if is_expected else _BUG)
            rows.append((name, "FAILED", "", "", "", (str(error) or repr(error)).splitlines()[0][:100]))
            continue
        counts = result.summary["counts"]
        is_refused = strict and not result.is_clean
        if is_refused:
            statuses.add(_NOT_CLEAN)
        figures = (f"{counts[key]:,}" for key in ("positions", "rejected", "lines"))
        rows.append((name, "not clean" if is_refused else "done", *figures, result.summary["qc"]["verdict"]))
    if len(paths) > 1:
        print()
        console.show_table(rows)
    return min(statuses, default=0)


def run_quicklook(files: list[str], crs: str | None, grid: str | None, planned: list[Path], output: Path) -> None:
    names = [path.name for pattern in files for path in expand(pattern)] or files
    settings = {
        "survey": {"name": names[0] + (f" and {len(names) - 1} more" if len(names) > 1 else "")},
        "input": {"files": files, "crs": crs},
        "grid": grid,
        "planned_lines": planned,
        "map": {"scale": "auto", "paper": "A4"},
    }
    with console.progress_bar("quicklook") as progress:
        result = process(load_config(settings, output), progress=progress, assumed_datum=QUICKLOOK_DATUM)
    console.show_summary(result.summary, result.folder)
