"""Every public function explains itself, and names a wrong argument."""

import inspect
import re
import subprocess
import sys
import typing

import numpy as np
import pandas as pd
import pyproj
import pytest

import flightpath
from flightpath import FlightpathError, FlightpathWarning, geodesy, stages

MODULES = (flightpath, geodesy, stages)
PUBLIC = {name: getattr(module, name) for module in MODULES for name in module.__all__}
CLOCK = np.arange(20.0)
TRACK = CLOCK, 30 * CLOCK, 0 * CLOCK
KNOWN = [0, 10], [0, 300], [0, 10]
TABLE = pd.DataFrame({"fiducial": CLOCK, "easting": 30 * CLOCK, "northing": 5.3e6})


@pytest.mark.parametrize("name", [name for name, thing in PUBLIC.items() if inspect.isfunction(thing)])
def test_public_functions_are_documented_and_their_types_exported(name):
    function, text = PUBLIC[name], inspect.getdoc(PUBLIC[name])
    listed = re.fullmatch(r"(?s).*\nParameters\n-+\n(.*)\nReturns\n-+\n.*\nExamples\n-+\n.*>>> .*", text)[1]
    assert set(re.findall(r"\w+", " ".join(re.findall(r"(?m)^\S.*", listed)))) == set(
        inspect.signature(function).parameters
    )
    returned = typing.get_type_hints(function)["return"]
    assert not returned.__module__.startswith("flightpath") or returned in PUBLIC.values()


def test_everything_public_shows_after_a_plain_import():
    script = "import flightpath as f; assert set(f.__all__) <= set(dir(f)); f.stages.despike, f.geodesy.convert"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


@pytest.mark.parametrize(
    ("argument", "kind", "call"),
    [
        ("method", ValueError, lambda: stages.correct_drift(*TRACK, *KNOWN, method="Linear")),
        ("checkpoint_northing", ValueError, lambda: stages.correct_drift(*TRACK, *KNOWN[:2], [10])),
        ("checkpoint_clock", ValueError, lambda: stages.correct_drift(*TRACK, [10, 0], *KNOWN[1:])),
        ("is_update", ValueError, lambda: stages.correct_drift(*TRACK, *KNOWN, [True] * 3)),
        ("steps", ValueError, lambda: stages.correct_drift(*TRACK, *KNOWN, steps=[99])),
        ("easting", ValueError, lambda: stages.order_records([1, 2, 3], [1, 2], [0, 0])),
        ("fiducial", ValueError, lambda: stages.order_records([1, np.nan], [1, 2], [0, 0])),
        ("easting", ValueError, lambda: stages.despike(CLOCK, CLOCK[:5], CLOCK)),
        ("clock", ValueError, lambda: stages.despike(CLOCK[::-1], *TRACK[1:])),
        ("northing", ValueError, lambda: stages.despike(CLOCK, CLOCK, ["north"] * 20)),
        ("threshold_m", ValueError, lambda: stages.despike(*TRACK, -5)),
        ("threshold_m", TypeError, lambda: stages.despike(*TRACK, "auto")),
        ("planned", TypeError, lambda: stages.find_lines(*TRACK[1:], [[0, 0], [1, 1]])),
        ("planned", ValueError, lambda: stages.find_lines(*TRACK[1:], {"10": [[0, 0]]})),
        ("digits", ValueError, lambda: geodesy.encode_mgrs(48, 16, digits="truncate")),
        ("digits", ValueError, lambda: geodesy.decode_mgrs("33UXP0240").geographic(geodesy.WGS84, "truncate")),
        ("lettering", ValueError, lambda: geodesy.decode_mgrs("33UXP0240", "al")),
        ("texts", TypeError, lambda: geodesy.decode_mgrs(33)),
        ("precision", ValueError, lambda: geodesy.encode_mgrs(48, 16, precision=-1)),
        ("ellipsoid", TypeError, lambda: geodesy.geodesic(0, 0, 1, 1, "Bessel")),
        ("series", ValueError, lambda: geodesy.TransverseMercator(geodesy.BESSEL, 15, series="Taylor")),
        ("zone", ValueError, lambda: geodesy.TransverseMercator.utm(geodesy.BESSEL, 61)),
        ("text", TypeError, lambda: geodesy.parse_angle(12.5)),
        ("hemispheres", ValueError, lambda: geodesy.format_angle(-1, "N")),
        ("northing", ValueError, lambda: geodesy.convert([1, 2, 3], [1, 2], "M34", "M31")),
        ("target", TypeError, lambda: geodesy.convert(16, 48, "WGS84")),
        ("target", FlightpathError, lambda: geodesy.convert(16, 48, "WGS84", "M35")),
        ("latitude", TypeError, lambda: geodesy.convert(16, 48, "WGS84", "M34", latitude=48)),
        ("source", ValueError, lambda: geodesy.convert(latitude=48, longitude=16, source="M34", target="M31")),
        ("config", TypeError, lambda: flightpath.run(None)),
        ("jobs", ValueError, lambda: flightpath.run("survey.yaml", jobs=-1)),
        ("path", TypeError, lambda: flightpath.read_flight(None)),
        ("crs", ValueError, lambda: flightpath.read_flight("f.csv", "M35")),
        ("encodng", ValueError, lambda: flightpath.read_flight("f.csv", encodng="cp1250")),
        ("table", TypeError, lambda: flightpath.check_lines("f.csv", grid="M34")),
        ("table", ValueError, lambda: flightpath.check_lines(TABLE.drop(columns="easting"), grid="M34")),
        ("grid", ValueError, lambda: flightpath.check_lines(TABLE)),
        ("qc.gap", ValueError, lambda: flightpath.check_lines(TABLE, qc={"gap": {"limit_m": -1}}, grid="M34")),
        ("planned", ValueError, lambda: flightpath.check_lines(TABLE, TABLE, grid="M34")),
        ("path", ValueError, lambda: flightpath.plot_plan(TABLE, "plan.jpg", "M34")),
        ("scale", ValueError, lambda: flightpath.plot_plan(TABLE, "plan.pdf", "M34", scale=0)),
    ],
)
def test_a_wrong_argument_is_named(argument, kind, call):
    with pytest.raises(FlightpathError, match=argument) as caught:
        call()
    assert isinstance(caught.value, kind)


@pytest.mark.parametrize("name", [str, int, pyproj.CRS])
def test_convert_takes_codes_and_lets_nan_through(name):
    east, north, _ = geodesy.convert([15, np.nan, 15], [48, 48, np.nan], name(4326), name(32633))
    np.testing.assert_allclose([east, north], [[500_000, np.nan, np.nan], [5_316_300.224, np.nan, np.nan]], atol=1e-3)
    assert np.isnan(geodesy.convert(np.nan, np.nan, name(4326), name(31283))[:2]).all()


def test_convert_warns_of_swapped_axes():
    assert (
        geodesy.convert(16, 48, "WGS84", "M34")[:2]
        == geodesy.convert(latitude=48, longitude=16, source="WGS84", target="M34")[:2]
    )
    with pytest.warns(FlightpathWarning, match="far outside the area of UTM33N"):
        geodesy.convert(48, 16, "WGS84", "UTM33N")
