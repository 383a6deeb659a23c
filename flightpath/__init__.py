"""From an airborne survey's navigation records to flight-line plans and a list of what to fly again.

The public interface is what this module, `flightpath.geodesy` and `flightpath.stages` list in ``__all__``.
docs/python.md introduces it.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from flightpath.errors import (
    ArgumentError,
    ArgumentTypeError,
    ConfigError,
    FlightpathError,
    FlightpathWarning,
    GeodesyError,
    InputError,
    OutputError,
)

if TYPE_CHECKING:
    from flightpath import geodesy, stages
    from flightpath.api.check_lines import Checked, check_lines
    from flightpath.api.lay_out import lay_out
    from flightpath.api.plot_plan import plot_plan
    from flightpath.api.read_flight import read_flight
    from flightpath.api.run import Result, run

__version__ = "0.4.0"
__all__ = [
    "ArgumentError",
    "ArgumentTypeError",
    "Checked",
    "ConfigError",
    "FlightpathError",
    "FlightpathWarning",
    "GeodesyError",
    "InputError",
    "OutputError",
    "Result",
    "check_lines",
    "geodesy",
    "lay_out",
    "plot_plan",
    "read_flight",
    "run",
    "stages",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `flightpath --help` does not wait for pandas.
    if name in ("geodesy", "stages"):
        return import_module(f"flightpath.{name}")
    if name in __all__:
        module = {"Checked": "check_lines", "Result": "run"}.get(name, name)
        return getattr(import_module(f"flightpath.api.{module}"), name)
    raise AttributeError(f"module 'flightpath' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
