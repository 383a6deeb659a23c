"""What a program or a stored survey relied on in an earlier release still holds."""

import inspect
import json
import pkgutil
import shutil
from pathlib import Path

import pandas as pd
import pytest
import typer.main
import yaml

import flightpath
from flightpath import geodesy, stages
from flightpath.cli.commands import app
from flightpath.config.loading import known_keys

HERE = Path(__file__).parent
INTERFACES = [yaml.safe_load(path.read_text()) for path in sorted(HERE.glob("interface_*.yaml"))]


@pytest.mark.parametrize(("name", "released"), [entry for one in INTERFACES for entry in one["python"].items()])
def test_public_names_keep_their_arguments(name, released):
    found = pkgutil.resolve_name(name)
    assert any(
        name.split(".")[module.__name__.count(".") + 1] in module.__all__
        for module in (flightpath, geodesy, stages)
        if name.startswith(module.__name__)
    )
    if released is None:
        return
    now = {key: value for key, value in inspect.signature(found).parameters.items() if key != "self"}
    by_position = [key for key, value in now.items() if value.kind is value.POSITIONAL_OR_KEYWORD]
    for position, entry in enumerate(released):
        key, _, default = entry.lstrip("*").partition("=")
        assert entry.startswith("*") or by_position[position] == key
        assert repr(now.pop(key).default) == default or not default
    assert all(added.default is not added.empty or added.kind is added.VAR_KEYWORD for added in now.values())


def test_returned_objects_keep_their_fields():
    east, north = [0, 30, 60, 90, 120], [0] * 5
    results = {
        "easting northing spike steps size_m threshold_m noise_m": stages.despike(range(5), east, north),
        "order clock restarts rejected": stages.order_records(range(5), east, north),
        "drift_easting drift_northing error_m method fallback heading_error_deg scale_error_percent at_checkpoints "
        "miss_m misread": stages.correct_drift(range(5), east, north, [1], [30], [5]),
        "zone south easting northing cell_m problems geographic": geodesy.decode_mgrs(["33UXP02094053"]),
    }
    for names, result in results.items():
        assert set(names.split()) <= set(dir(result))
    assert geodesy.convert(16, 48, "WGS84", "M34")._fields == ("easting", "northing", "operation")


@pytest.mark.parametrize("interface", INTERFACES)
def test_commands_keep_their_flags(interface):
    commands = typer.main.get_command(app).commands
    for name, flags in interface["commands"].items():
        assert set(flags) <= {flag for parameter in commands[name].params for flag in parameter.opts}


@pytest.mark.parametrize("interface", INTERFACES)
def test_config_keys_stay(interface):
    assert set(interface["config"]) <= {".".join(key) for key in known_keys()}


@pytest.fixture(params=["survey_v1", "survey_3fa437a", "survey_e9e952a"])
def stored(request, tmp_path):
    return Path(shutil.copytree(HERE / request.param, tmp_path / "survey"))


def keys_of(value, parent=""):
    if isinstance(value, list):
        return {key for item in value for key in keys_of(item, parent)}
    items = value.items() if isinstance(value, dict) else ()
    return {parent} | {key for name, item in items for key in keys_of(item, f"{parent}.{name}")}


def test_a_run_replaces_stored_results(stored):
    before = json.loads((stored / "out/summary.json").read_text("utf-8"))
    tables = {path.name: pd.read_csv(path) for path in stored.glob("out/*.csv")}
    result = flightpath.run(stored / "survey.yaml")
    assert not list(stored.glob("out/*kept*"))
    assert keys_of(before) <= keys_of(result.summary)
    for name, old in tables.items():
        new = pd.read_csv(stored / "out" / name)
        assert list(new)[: len(list(old))] == list(old)
    pd.testing.assert_frame_equal(
        pd.read_csv(stored / "out/positions.csv").iloc[:, :10], tables["positions.csv"].iloc[:, :10]
    )


def rerun(stored, **changes):
    config = yaml.safe_load((stored / "survey.yaml").read_text()) | changes
    (stored / "again.yaml").write_text(yaml.safe_dump(config))
    return flightpath.run(stored / "again.yaml", output=stored / "again")


def test_a_stored_line_summary_is_a_line_table(stored):
    columns = ["line", "from_fiducial", "to_fiducial"]
    old = pd.read_csv(stored / "out/line_summary.csv", dtype={"line": str})
    assert (
        rerun(stored, lines="out/line_summary.csv").line_summary[columns].values.tolist()
        == old[columns].values.tolist()
    )


def test_stored_reflights_are_planned_lines(stored):
    old = pd.read_csv(stored / "out/reflights.csv", dtype={"line": str})
    listed_km = old.groupby("line").easting.diff().abs().sum() / 1000
    result = rerun(stored, planned_lines="out/reflights.csv")
    assert result.summary["qc"]["kilometres"]["planned"] == pytest.approx(listed_km, abs=0.002)
    assert set(result.reflights.line) == set(old.line)
