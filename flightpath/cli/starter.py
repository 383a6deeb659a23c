"""`flightpath init`: a commented config with what the files reveal."""

import json
import os
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

from flightpath._utils.wording import counted, first_few
from flightpath._utils.workers import Workers, all_cores
from flightpath.cli.suggestions import clearance_candidates, limits_form, suitable_scale
from flightpath.config.loading import load_config
from flightpath.errors import ConfigError, UnknownGridError
from flightpath.pipeline import work_out
from flightpath.pipeline.choose_grid import check_systems
from flightpath.pipeline.find_files import ReadingPaths, find_files
from flightpath.pipeline.read import options_of, read
from flightpath.readers.options import QUICKLOOK_DATUM
from flightpath.survey.store import Store

_TEMPLATE = """\
# Paths are relative to this file's folder, and lengths are in metres. docs/config.md explains every key.
survey: {{name: {name}, project: "", enclosure: "", authors: []}}

input:
  # {found}
  files: {files}
{reading}
grid: {grid}

# despike: {{threshold_m: auto}}     # the smallest spike; "despike: false" switches it off
# checkpoints: checkpoints.csv     # flight, fiducial, easting, northing, kind (update or film)
# drift: {{method: linear}}          # or doppler
# smooth: true                     # recovers the track from rounded or noisy fixes
# planned_lines: planned.csv       # line, easting, northing; two or more rows for each line. One file or several.
# lines: auto                      # or labels, planned, detect, or a table of fiducial ranges
# terrain: dem.tif                 # gives the clearance where there is no altimeter

# A stretch fails if it is beyond limit_m for more than over_m along the track, or anywhere beyond never_m.
# Fill in your contract's numbers, and remove the #. An empty key sets no limit. docs/qc.md has examples.
{limits}
map: {{scale: {scale}, paper: auto, label_every: 25, language: en}}
output: {{products: [positions, plan, report, geopackage]}}
"""
_DATUM = """\
  # CHECK THIS. Grid references do not say their datum, and the choice moves the plan by up to 200 m:
  # gba1987 (the Geological Survey's 1987 chain), ED50, or WGS84 (today's standard MGRS).
"""
_MIXED = """\
  # It also holds for the degrees in {files}, which quicklook takes as WGS84.
  # If they are on WGS84 and the references are not, give them a config of their own.
"""
_NO_CLEARANCE = """\
  # No column is clearly the height above ground. If it is one of these, remove the # before that one.
"""
_NO_GRID = """\
  # FILL THIS IN. The files do not say which grid they are in: M34, UTM33N, EPSG:31256, ...
  crs:
"""


def _quoted(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)  # JSON is YAML


class _Revealed(NamedTuple):
    """The template's fields, and whether the user must look at `input.crs` before a run."""

    found: str
    reading: str
    grid: str
    scale: str
    limits: str
    is_crs_open: bool


def _crs_lines(entries: list[dict[str, Any]], crs: str | None, is_assumed: bool) -> str:
    """The key holds for all files, so a system that only some of them are in must not stand there."""
    if is_assumed:
        tables = [one["file"] for one in entries if one["crs"] != QUICKLOOK_DATUM and "crs_from" not in one]
        mixed = _MIXED.format(files=_quoted(first_few(tables))) if tables else ""
        return f"{_DATUM}{mixed}  crs: {_quoted(QUICKLOOK_DATUM)}\n"
    systems = list(dict.fromkeys(entry["crs"] for entry in entries))
    if crs or len(systems) == 1:
        return f"  crs: {_quoted(crs or systems[0])}\n"
    return "  # No crs: the files are in several systems, and each is read in its own.\n"


def _clearance_lines(candidates: dict[str, float], has_columns: bool) -> str:
    lines = _NO_CLEARANCE if candidates else ""
    for name, median in candidates.items():
        choice = f"clearance: {_quoted(name)}"
        setting = f"    # {choice}" if has_columns else f"  # columns: {{{choice}}}"
        lines += f"{setting}    # its median is {median:.1f}\n"
    return lines


def _column_lines(entries: list[dict[str, Any]], candidates: dict[str, float]) -> str:
    first = entries[0]
    lines = ""
    if all(entry["format"] in ("table", "gdf2") and entry["columns"] == first["columns"] for entry in entries):
        lines += "  columns:\n" + "".join(f"    {role}: {_quoted(name)}\n" for role, name in first["columns"].items())
    lines += _clearance_lines(candidates, has_columns=bool(lines))
    if "time" not in first:
        lines += "  # seconds_per_fiducial: 1        # there is no time column; this gives the speed\n"
    return lines


def _reveal(files: list[str], crs: str | None) -> _Revealed:
    config = load_config({"input": {"files": files, "crs": crs}}, products=[])
    check_systems(config)
    paths = find_files(config, None)
    try:
        with tempfile.TemporaryDirectory() as scratch:
            store = Store(Path(scratch))
            workers = Workers(all_cores())
            delivery = read(paths, options_of(config, QUICKLOOK_DATUM), store, workers)
            survey, _ = work_out(config, delivery, store, workers, ReadingPaths())
            scale = str(suitable_scale(survey))
            limits = limits_form(survey)
            candidates = clearance_candidates(survey)
    except UnknownGridError:
        return _Revealed(counted(len(paths), "file"), _NO_GRID, "auto", "auto", limits_form(None), True)

    entries = [entry for entry in delivery.inputs if "format" in entry]
    is_assumed = crs is None and any(entry["crs"] == QUICKLOOK_DATUM for entry in entries)
    reading = _crs_lines(entries, crs, is_assumed) + _column_lines(entries, candidates)
    formats = ", ".join(dict.fromkeys(entry["format"] for entry in entries))
    flights = counted(len(delivery.recordings), "flight")
    found = f"{counted(delivery.records_read, 'record')} of {flights}; format: {formats}"
    return _Revealed(found, reading, _quoted(survey.frame.grid.name), scale, limits, is_assumed)


def _seen_from(folder: Path, file: str) -> str:
    is_same_drive = Path(file).absolute().anchor == folder.anchor
    return Path(os.path.relpath(file, folder) if is_same_drive else file).as_posix()


def write_starter(files: list[str], crs: str | None, output: Path) -> None:
    if output.exists():
        raise ConfigError(f"{output} exists, and is left as it is. Name another file with --output")
    folder = output.absolute().parent
    names = _quoted([_seen_from(folder, file) for file in files])
    revealed = _reveal(files, crs)
    text = _TEMPLATE.format(name=_quoted(folder.name), files=names, **revealed._asdict())
    if str(output) == "-":
        print(text, end="")
        return
    folder.mkdir(parents=True, exist_ok=True)
    output.write_text(text, encoding="utf-8")
    advice = "Check input.crs in it, then" if revealed.is_crs_open else "Next"
    print(f"Wrote {output}. {advice}: flightpath run {output}")
    if len(files) > 1 and all(Path(file).is_file() for file in files):  # as when the shell has expanded a pattern
        print(f'It names these {len(files)} files only. To read later flights too, put a pattern in quotes: "*.csv"')
