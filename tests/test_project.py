"""The notebooks run, and the package works when it is installed elsewhere."""

import ast
import graphlib
import re
import shutil
import subprocess
import sys
import zipfile
from collections import Counter, defaultdict
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from flightpath.simulation.samples import write_samples

ROOT = Path(__file__).resolve().parents[1]


@pytest.mark.parametrize(("name", "pictures"), [("chain", 5), ("coordinates", 1)])
@pytest.mark.slow
def test_notebooks(name, pictures):
    notebook = nbformat.read(ROOT / f"notebooks/{name}.ipynb", 4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": ROOT / "notebooks"}}).execute()
    outputs = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output for output in outputs) == pictures


def test_the_sample_configs_are_the_simulators(tmp_path):
    write_samples(tmp_path)
    for made in tmp_path.glob("configs/*"):
        assert made.read_text() == (ROOT / "configs" / made.name).read_text()
    assert 0 < sum(path.stat().st_size for path in ROOT.glob("sample_data/*/*")) < 2_000_000


@pytest.mark.slow
def test_a_wheel_holds_all_that_a_run_needs(tmp_path):
    shutil.copytree(ROOT / "flightpath", tmp_path / "source/flightpath")
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path / "source")
    build = [sys.executable, "-c", "import setuptools.build_meta as meta; meta.build_wheel('..')"]
    subprocess.run(build, cwd=tmp_path / "source", capture_output=True, check=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")

    def python(*arguments):
        # The current folder comes first on the path, ahead of the checkout.
        return subprocess.run([sys.executable, *arguments], cwd=tmp_path / "site", capture_output=True, check=True)

    assert b"site" in python("-c", "import flightpath; print(flightpath.__file__)").stdout
    python("-m", "flightpath", "simulate", "survey")
    python("-m", "flightpath", "run", "survey/survey.yaml")
    assert "Fly again" in (tmp_path / "site/survey/out/report.html").read_text("utf-8")


def source_trees():
    return {path.relative_to(ROOT): ast.parse(path.read_text("utf-8")) for path in ROOT.glob("flightpath/**/*.py")}


def test_no_two_parts_import_each_other():
    needs = defaultdict(set)
    for path, tree in source_trees().items():
        modules = [node.module.split(".") for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
        part = path.with_suffix("").parts[1]
        needs[part] |= {module[1] for module in modules if module[0] == "flightpath" and len(module) > 1} - {part}
    order = list(graphlib.TopologicalSorter(needs).static_order())
    assert order.index("config") < order.index("readers") < order.index("pipeline") < order.index("cli")


def test_no_class_name_means_two_things():
    nodes = (node for tree in source_trees().values() for node in tree.body if isinstance(node, ast.ClassDef))
    names = Counter(node.name for node in nodes if not node.name.startswith("_"))
    assert [name for name, count in names.items() if count > 1] == []


def test_every_warning_code_is_documented():
    calls = (node for tree in source_trees().values() for node in ast.walk(tree) if isinstance(node, ast.Call))
    makers = [call for call in calls if re.search(r"(^FlightpathWarning|(?<!warnings)\.warn)$", ast.unparse(call.func))]
    used = {node.value for call in makers for node in ast.walk(call.args[0]) if isinstance(node, ast.Constant)}
    assert used == set(re.findall(r"(?m)^\| `(.+?)`", (ROOT / "docs/warnings.md").read_text("utf-8")))
