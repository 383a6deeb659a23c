"""The real flights in ../shared/data, and spikes to put into them."""

import numpy as np
import pandas as pd

import flightpath
from tests.surveys import points_of
from tests.tracks import burst_offsets, to_ten_metres

# Each flight's file, and its CRS where the file does not say.
FLIGHTS = {
    "ranger": ("ranger/flight.csv", None),
    "valley": ("valley/flight.csv", None),
    "uluru": ("uluru/flight.csv", None),
    **{name: (f"tracks/{name}.csv", None) for name in ("fyn", "indiana", "liguria", "mercantour", "resolve", "skyhub")},
    "glider": ("tracks/glider.igc", None),
    "napret": ("gnss/napret.igc", None),
    "wisconsin": ("surveys/WI_Magnetics.csv", "EPSG:3071"),
    "tempest": ("surveys/Tempest.dat", "EPSG:32615"),
    "east victoria": ("surveys/EastVicTest.xyz", "EPSG:7855"),
}
# Those with a fix every 3 s or faster. RESOLVE has no time, but a fix every 25 m.
DENSE = ("ranger", "valley", "uluru", "resolve", "skyhub", "glider", "napret", "tempest", "east victoria")


def run_real(data, name, folder, **settings):
    file, crs = FLIGHTS[name]
    return flightpath.run({"input": {"files": data / file, "crs": crs}} | settings, folder, ["positions"])


def with_spikes(clean, folder, rng, apart=25):
    """Run a result's track again with single spikes of 3 to 300 steps. Returns those, and what was flagged."""
    points = points_of(clean, "raw_")
    bad = np.zeros(len(points), bool)
    bad[rng.integers(apart) :: apart] = True
    size_m = 3 * np.median(np.abs(np.diff(points))) * 100 ** rng.random(len(points))
    return bad, _flagged(clean, folder, points + bad * size_m * np.exp(2j * np.pi * rng.random(len(points))))


def with_bursts(clean, folder, rng, kind, rounded=False):
    """The same with bursts of one kind. The track may be `rounded` to 10 m, as on a tape."""
    points = points_of(clean, "raw_")
    offsets = burst_offsets(points, kind, rng)
    return offsets != 0, _flagged(clean, folder, to_ten_metres(points + offsets) if rounded else points + offsets)


def _flagged(clean, folder, points):
    table = clean.positions
    used = clean.summary["inputs"][0]["columns"]
    columns = {"fiducial": table.fiducial, "easting": points.real, "northing": points.imag}
    columns |= {"line": table.get("input_line", table.line)} if "line" in used else {}
    columns |= {role: table[used[role]] for role in ("time", "date") if used.get(role) in table}
    pd.DataFrame(columns).to_csv(folder / "spiked.csv", index=False)
    grid = clean.summary["grid"]["name"]
    result = flightpath.run({"input": {"files": folder / "spiked.csv", "crs": grid}, "grid": grid}, folder / "out", [])
    assert result.positions.fiducial.tolist() == table.fiducial.tolist()
    return (result.positions.status == "spike").to_numpy()
