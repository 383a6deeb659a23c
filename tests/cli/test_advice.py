"""What the commands tell a newcomer: help, samples, and how to add an optional package."""

import re
import sys

import pytest
import typer.main
from typer.testing import CliRunner

import flightpath
from flightpath.cli.commands import app
from flightpath.errors import ConfigError, OutputError
from flightpath.simulation.samples import write_simulated
from tests.samples import WECHSEL, wechsel

COMMANDS = typer.main.get_command(app).commands


@pytest.mark.parametrize("name", COMMANDS)
def test_help_names_all_arguments_and_options_and_no_python_type(name):
    shown = CliRunner().invoke(app, [name, "--help"]).output
    assert not re.search(r"<.+>|\b(list\[|str\b|int\b|float\b)", shown)
    for parameter in COMMANDS[name].params:
        word = parameter.metavar if parameter.param_type_name == "argument" else parameter.opts[0]
        assert f"\n  {word}" in shown


@pytest.mark.parametrize("setting", ["terrain", "map"])
def test_a_missing_package_is_named_in_a_way_that_needs_no_clone(tmp_path, monkeypatch, setting):
    raster = tmp_path / "hills.tif"
    raster.write_bytes(b"II*\0")
    monkeypatch.setitem(sys.modules, "rasterio", None)
    value = {"backgrounds": [raster]} if setting == "map" else raster
    with pytest.raises(ConfigError, match=r"hills\.tif.*pipx inject flightpath rasterio.*pip install rasterio"):
        flightpath.run(wechsel(1) | {setting: value}, tmp_path / "out", ["plan"])


def test_simulate_writes_the_contract_sample_and_replaces_nothing(tmp_path):
    config = write_simulated(tmp_path, 1987, "wechsel")
    assert {path.name for path in tmp_path.iterdir()} == {path.name for path in WECHSEL.iterdir()} | {"survey.yaml"}
    assert flightpath.run(config, products=[]).summary["qc"]["percent_complete"] == 100

    (tmp_path / "planned.csv").write_text("my own lines")
    with pytest.raises(OutputError, match=r"planned\.csv"):
        write_simulated(tmp_path, 1987, "wechsel")
    assert (tmp_path / "planned.csv").read_text() == "my own lines"


def test_an_unknown_sample_is_refused_with_the_known_ones(tmp_path):
    with pytest.raises(ConfigError, match="rechnitz, wechsel or hill"):
        write_simulated(tmp_path / "new", 1987, "wexel")
    assert not (tmp_path / "new").exists()
