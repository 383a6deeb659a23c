import io
import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import flightpath
from flightpath.survey import store
from tests.surveys import command, flight, table, tape, write

ROOT = Path(__file__).resolve().parents[2]
POINTS = flight()[1].points


def test_help_imports_nothing_heavy():
    shown = command("--help", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.split("|")[-1].strip() for line in shown.stderr.splitlines()}
    assert "quicklook" in shown.stdout
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "scipy", "matplotlib"}


def test_simulate_then_run(tmp_path):
    assert command("simulate", tmp_path, "--seed", 5).returncode == 0
    done = command("run", tmp_path / "survey.yaml")
    assert (done.returncode, done.stderr) == (0, "")
    assert "Rechnitz (simulated)" in done.stdout
    assert {"plan.pdf", "report.html", "survey.gpkg", "reflights.gpx"} <= {
        path.name for path in (tmp_path / "out").iterdir()
    }
    both = pd.read_csv(tmp_path / "out/positions.csv").merge(
        pd.read_csv(tmp_path / "truth.csv"), on=["flight", "fiducial"]
    )
    assert np.sqrt(((both.easting_x - both.easting_y) ** 2 + (both.northing_x - both.northing_y) ** 2).mean()) < 9
    assert "left as it is" in command("simulate", tmp_path, "--seed", 6).stderr


@pytest.mark.parametrize(
    ("files", "settings", "message"),
    [
        ({"flight.tape": ""}, {}, "flight.tape: the file is empty"),
        ({"flight.tape": tape(POINTS)}, {"despik": False}, 'did you mean "despike"'),
        ({"flight.tape": tape(POINTS)}, {"checkpoints": "nowhere.csv"}, "nowhere.csv: cannot be read"),
        ({"flight.tape": tape(POINTS)}, {"reading": {"files": ["*.tap"]}}, "no flight file matches"),
    ],
)
def test_bad_input_is_a_message_and_status_2(tmp_path, files, settings, message):
    failed = command("run", write(tmp_path, files, **settings))
    assert failed.returncode == 2
    assert message in failed.stderr
    assert "Traceback" not in failed.stderr


@pytest.mark.parametrize(
    ("extra", "qc", "status"), [("", {"gap": {"never_m": 99}}, 0), ("noise\n", {}, 3), ("", {"gap": {"never_m": 9}}, 3)]
)
def test_strict(tmp_path, extra, qc, status):
    assert (
        command("run", write(tmp_path, {"flight.tape": tape(POINTS) + extra}, qc=qc), "--strict").returncode == status
    )


def test_a_batch_goes_on_past_a_failing_survey(tmp_path):
    for name, text in (("a", tape(POINTS)), ("b", "\0\1\2" * 99), ("c", tape(POINTS) + "noise\n")):
        write(tmp_path / "[1987]" / name, {"flight.tape": text})
    batch = command("run", tmp_path / "[1987]/*/survey.yaml", "--output", tmp_path / "all", "--strict")
    assert batch.returncode == 2
    assert [row.split()[:2] for row in batch.stdout.splitlines()[-3:]] == [
        ["a-survey", "done"],
        ["b-survey", "FAILED"],
        ["c-survey", "not"],
    ]
    assert sorted(path.parent.name for path in tmp_path.glob("all/*/positions.csv")) == ["a-survey", "c-survey"]


def test_two_surveys_of_a_batch_cannot_share_a_folder(tmp_path):
    config = write(tmp_path, {"flight.tape": tape(POINTS)})
    (tmp_path / "twin.yaml").write_text(config.read_text())
    assert "same output folder" in command("run", tmp_path / "*.yaml").stderr


def test_parallel_and_spilled_runs_write_the_same_bytes(tmp_path, monkeypatch):
    files = {f"flight_{k}.csv": table(POINTS + 800j * k, mag=k) + "noise\n" for k in range(6)}
    config = write(tmp_path, files, qc={"gap": {"never_m": 34}})
    serial = flightpath.run(config, jobs=1).summary
    monkeypatch.setattr(store, "_MEMORY_BYTES", 60_000)
    assert flightpath.run(config, jobs=4).summary == serial  # which holds the hash of each table


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_gets_a_progress_bar(tmp_path):
    ours, theirs = os.openpty()
    arguments = [sys.executable, "-m", "flightpath", "run", write(tmp_path, {"flight.tape": tape(POINTS)})]
    subprocess.run(arguments, stderr=theirs, stdout=subprocess.DEVNULL, env=os.environ | {"TERM": "xterm"}, check=True)
    os.set_blocking(ours, False)
    assert b"survey: " in os.read(ours, 100_000)


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on address space")
def test_a_zip_bomb_is_refused_under_a_memory_cap(tmp_path):
    import resource

    with (
        zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive,
        archive.open("a.tape", "w") as member,
    ):
        for _ in range(300):
            member.write(b"0" * 10**6)
    config = write(tmp_path, {"flight.tape": packed.getvalue()})
    refused = command(
        "run", config, "--jobs", 1, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9,) * 2)
    )
    assert refused.returncode == 2
    assert "unpacks to more than" in refused.stderr


def test_quicklook_gives_one_a4_page_and_says_what_it_assumed(tmp_path):
    (tmp_path / "landed.tape").write_text(tape(flight(length_m=9000)[1].points))
    done = command("quicklook", tmp_path / "landed.tape", "--output", tmp_path / "look")
    assert "assumed the datum gba1987" in done.stdout
    (sheet,) = json.loads((tmp_path / "look/summary.json").read_text())["sheets"]
    assert (sheet["paper"], sheet["scale"]) == ("A4", 50_000)


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        (tape(POINTS), [], "CHECK THIS"),
        (table(POINTS, Linie="10"), ["--crs", "M34"], 'line: "Linie"'),
        (table(POINTS), [], "FILL THIS IN"),
    ],
    ids=["tape", "table", "unknown grid"],
)
@pytest.mark.slow
def test_init_writes_a_config_that_runs(tmp_path, content, options, expected):
    (tmp_path / "no, 1.txt").write_text(content)
    config = tmp_path / "configs/first.yaml"
    assert command("init", tmp_path / "*.txt", "--output", config, *options).returncode == 0
    assert expected in config.read_text()
    config.write_text(config.read_text().replace("crs:\n", "crs: M34\n"))
    assert len(flightpath.run(config, products=["positions"]).positions) == len(POINTS)
    assert "exists" in command("init", tmp_path / "*.txt", "--output", config).stderr


@pytest.mark.parametrize(
    ("name", "grid", "lines"), [("rechnitz", "M34", 29), ("freistadt", "M31", 6), ("zillertal", "M28", 10)]
)
def test_the_samples(tmp_path, name, grid, lines):
    result = flightpath.run(ROOT / f"configs/{name}.yaml", tmp_path, ["positions"])
    assert (result.summary["grid"]["name"], len(result.line_summary)) == (grid, lines)
    assert "(simulated)" in result.summary["config"]["survey"]["name"]
    if name == "rechnitz":
        assert set(result.qc_findings.check) == {"deviation", "separation", "gap", "coverage"}
    if name == "zillertal":
        records = (ROOT / "sample_data/zillertal/simulated_01.tape").read_text()
        assert min(records.count(" 32|"), records.count(" 33|")) > 1000


@pytest.mark.skipif(sys.platform == "win32", reason="sends a signal")
@pytest.mark.parametrize("library", ["typer", "numpy", "pandas"])
def test_an_interrupt_during_start_up_prints_no_traceback(tmp_path, library):
    (tmp_path / f"{library}.py").write_text("import signal; signal.raise_signal(signal.SIGINT)")
    done = command("run", "survey.yaml", env=os.environ | {"PYTHONPATH": str(tmp_path)}, cwd=ROOT)
    assert (done.returncode, done.stderr) == (130, "")


@pytest.mark.skipif(sys.platform == "win32", reason="a closed pipe is another error there")
def test_a_reader_that_leaves_early_fails_no_survey(tmp_path):
    run = [sys.executable, "-m", "flightpath", "run", write(tmp_path, {"flight.tape": tape(POINTS)})]
    with subprocess.Popen(run, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)
