import gc
import os
import shutil
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"
# The tests run on all cores already.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_collection_finish():
    """The libraries are loaded by now, and searching their objects for cycles again and again is waste."""
    gc.freeze()
    gc.set_threshold(20_000)


def pytest_runtest_setup(item):
    if item.get_closest_marker("realdata") and not (SHARED / "data").is_dir():
        pytest.skip("the reference files in ../shared are absent")


@pytest.fixture(scope="session")
def shared():
    return SHARED


@pytest.fixture(scope="session")
def program():
    """The path of an outside program; skips the test where it is not installed."""
    return lambda name: shutil.which(name) or pytest.skip(f"{name} is not installed")
