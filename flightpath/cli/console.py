"""What the command line shows: progress, errors, and closing summaries."""

import os
import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from flightpath._utils.wording import counted, distance_text
from flightpath._utils.workers import Progress

_WARNINGS_SHOWN = 12


def _printable(text: str) -> str:
    """Text from a file must not steer the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)


def _show(text: str) -> None:
    """A reader that has left, as `head` does, is no reason to fail a survey."""
    try:
        print(_printable(text), flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def show_error(error: BaseException) -> None:
    cause = (
        "there is not enough memory; try --jobs 1, or split the largest file"
        if isinstance(error, MemoryError)
        else error
    )
    print(_printable(f"error: {cause}"), file=sys.stderr)


@contextmanager
def progress_bar(title: str) -> Iterator[Progress | None]:
    """A bar on a terminal, and nothing in a log."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich import progress
    from rich.console import Console

    parts = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
    )
    with progress.Progress(*parts, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(title, total=None)
        yield lambda doing, done, total: bar.update(task, description=f"{title}: {doing}", completed=done, total=total)


def _unchecked(checks: dict[str, dict[str, Any]]) -> str:
    """The limits that the user set, and that could not be checked everywhere."""
    names = defaultdict(list)
    for name, check in checks.items():
        if check["is_set"] and not check["is_complete"]:
            names["partly checked" if check["has_run"] else "not checked"].append(name)
    each = [f"{extent}: {', '.join(own)}" for extent, own in names.items()]
    return f" ({'; '.join(each)})" if each else ""


def show_summary(summary: dict[str, Any], folder: Path) -> None:
    counts = summary["counts"]
    qc = summary["qc"]
    warnings = summary["warnings"]
    read = f"{counted(counts['records_read'], 'record')} of {counted(counts['flights'], 'flight')}"
    repaired = counted(counts["bridged"], "spike")
    if counts["interpolated"]:
        repaired += f"; {counted(counts['interpolated'], 'record')} with no fix interpolated"
    if counts["checkpoints"]:
        repaired += f"; drift by {counted(counts['checkpoints'], 'checkpoint')}"
    folder = folder.resolve()
    if folder.is_relative_to(Path.cwd()):
        folder = folder.relative_to(Path.cwd())
    lengths = [f"{distance_text(km)} {key.replace('_', ' ')}" for key, km in qc["kilometres"].items() if km]

    rows = [("read", f"{read}; {counts['rejected']:,} rejected"), ("repaired", repaired)]
    if counts["no_position"]:
        rows.append(("lost", f"{counted(counts['no_position'], 'record')} left with no position"))
    rows.append(("grid", f"{summary['grid']['name']}; datum operation: {summary['datum_operation']['name']}"))
    rows.append(("lines", "; ".join([f"{counts['lines']:,}", *lengths])))
    for name, sensor in summary["sensors"].items():
        rows.append(("sensor", f"{name}: {sensor['placed']:,} of {counted(sensor['readings'], 'reading')} placed"))
    rows.append(("verdict", qc["verdict"] + _unchecked(qc["checks"])))
    rows.append(("wrote", f"{folder}: {', '.join([*summary['outputs'], 'summary.json'])}"))
    rows += [("warning", text) for text in warnings[:_WARNINGS_SHOWN]]
    if len(warnings) > _WARNINGS_SHOWN:
        rows.append(("warning", f"and {len(warnings) - _WARNINGS_SHOWN} more in summary.json"))
    _show("\n".join([summary["config"]["survey"]["name"], *(f"  {key:9}{text}" for key, text in rows)]))


def show_table(rows: list[tuple[str, ...]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        _show("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
