"""Nothing is lost, and no mixture of two runs passes for one."""

import errno
import json
import signal
import subprocess
import sys
import traceback
from pathlib import Path

import pytest

import flightpath
from flightpath import OutputError
from flightpath.survey import store
from flightpath.writers.folder import OutputFolder, sha256_of
from tests.surveys import command, flight, planned, run, table, tape, warned, write

LINES, TRUTH = flight()
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and resource limits")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.fixture
def second_run(tmp_path):
    """The config of a run that differs from the one whose results are in its folder, and those results."""
    run(tmp_path, {"flight.tape": tape(TRUTH.points)}, products=["positions", "xyz"])
    return write(tmp_path, {"flight.tape": tape(TRUTH.points + 500, first=2001)}), contents(tmp_path / "out")


def stopped_at(config, target, call, signal_name):
    """Run the command, and send it a signal on that call of a function."""
    script = f"""
import os, pathlib, signal, sys
from flightpath.cli import main
from flightpath.writers import positions
owner, name = {target}
real, calls = getattr(owner, name), []
def counted(*arguments):
    calls.append(1)
    if len(calls) == {call}:
        os.kill(os.getpid(), signal.{signal_name})
    return real(*arguments)
setattr(owner, name, counted)
sys.argv = ["flightpath", "run", {str(config)!r}]
main()
"""
    return subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)


@posix_only
@pytest.mark.parametrize("signal_name", ["SIGKILL", "SIGINT", "SIGTERM"])
def test_a_kill_during_writing_leaves_the_previous_results(second_run, signal_name):
    config, before = second_run
    stopped = stopped_at(config, "positions, 'joined_rows'", 1, signal_name)
    assert stopped.returncode == (-signal.SIGKILL if signal_name == "SIGKILL" else 130)
    assert "Traceback" not in stopped.stderr
    assert contents(config.parent / "out") == before
    flightpath.run(config)
    assert {path.name for path in (config.parent / "out").iterdir()} == before.keys() - {"positions.xyz"}


@posix_only
@pytest.mark.parametrize("rename", [3, 8, 10])
def test_a_kill_between_the_renames_leaves_no_mixture_and_is_undone(second_run, rename):
    config, before = second_run
    assert stopped_at(config, "pathlib.Path, 'replace'", rename, "SIGKILL").returncode == -signal.SIGKILL
    left = contents(config.parent / "out")
    assert "summary.json" not in left
    assert len({left[name] == before[name] for name in left.keys() - {"rejected.csv"}}) <= 1
    with OutputFolder(config.parent / "out"):
        assert contents(config.parent / "out") == before


@posix_only
@pytest.mark.parametrize("product", ["positions", "plan", "geopackage", "parquet", "report"])
def test_a_write_error_leaves_the_previous_results(second_run, product):
    import resource

    config, before = second_run
    full = command(
        "run", config, "--products", product, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000))
    )
    assert (full.returncode, "Traceback" in full.stderr) == (2, False)
    assert "cannot write the results" in full.stderr
    assert contents(config.parent / "out") == before


@posix_only
def test_a_disk_too_full_for_the_spill_files(second_run, monkeypatch):
    import resource

    config, before = second_run
    monkeypatch.setattr(store, "_MEMORY_BYTES", 0)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (9000, limits[1]))
    try:
        with pytest.raises(OutputError, match=r"temporary files in this folder.*Make room.*untouched") as caught:
            flightpath.run(config)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert "in write_csv" not in "".join(traceback.format_exception(caught.value))
    assert {path.name: path.read_bytes() for path in (config.parent / "out").iterdir()} == before


def test_a_file_that_is_held_open_gets_a_clear_message(second_run, monkeypatch):
    config, before = second_run
    replace = Path.replace

    def as_on_windows(path, target):
        if path == config.parent / "out/rejected.csv":
            raise PermissionError(errno.EACCES, "The process cannot access the file", str(path))
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    with pytest.raises(OutputError, match=r"rejected.csv: .*open in another program"):
        flightpath.run(config)
    assert contents(config.parent / "out") == before


def test_the_summary_vouches_for_exactly_the_files_of_its_run(second_run):
    folder = flightpath.run(second_run[0]).folder
    summary = json.loads((folder / "summary.json").read_text())
    assert summary["outputs"] == {
        path.name: sha256_of(path) for path in folder.iterdir() if path.name != "summary.json"
    }
    assert "positions.xyz" not in summary["outputs"]
    assert summary["inputs"][0]["sha256"] == sha256_of(folder.parent / "flight.tape")
    assert summary["format_version"] == 1


def test_edited_and_foreign_files_are_kept(second_run):
    folder = second_run[0].parent / "out"
    for name in ("notes.txt", "plan.pdf", "positions.xyz", "line_summary.csv"):
        (folder / name).write_text(f"my {name}")
    assert warned(flightpath.run(second_run[0], products=["plan"]), "kept as line_summary.kept-1.csv")
    mine = {name for name, content in contents(folder).items() if content.startswith(b"my ")}
    assert mine == {"notes.txt", "plan.kept-1.pdf", "positions.kept-1.xyz", "line_summary.kept-1.csv"}


def test_an_output_folder_that_holds_the_inputs(tmp_path):
    files = {
        "positions.csv": table(TRUTH.points),
        "reflights.csv": planned(LINES),
        "flight.csv": table(TRUTH.points + 2),
    }
    config = write(tmp_path, files, reading={"files": ["*"]}, planned_lines="reflights.csv")
    before = contents(tmp_path)
    for _ in range(3):
        result = flightpath.run(config, tmp_path)
        assert list(result.positions.flight.unique()) == ["flight", "positions"]
        assert contents(tmp_path).items() >= before.items()
        assert {"positions.new.csv", "reflights.new.csv"} <= result.summary["outputs"].keys()


def test_two_runs_cannot_share_a_folder(second_run):
    with OutputFolder(second_run[0].parent / "out"), pytest.raises(OutputError, match="another run"):
        flightpath.run(second_run[0])


def test_a_failed_first_run_leaves_no_folder(tmp_path):
    with pytest.raises(flightpath.InputError):
        run(tmp_path, {"flight.tape": ""})
    assert not (tmp_path / "out").exists()
