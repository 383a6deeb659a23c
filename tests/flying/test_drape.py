"""The drape keeps its clearance and its slope, and is no higher than it must be."""

from pathlib import Path

import numpy as np
import pytest
import shapely

import flightpath
from flightpath.flying.drape import drape_over
from flightpath.flying.excess import FlightProfile, excess_texts
from tests.flying import hills
from tests.flying.hills import along, as_line, heights_in, lay_out, rough, write_terrain

ROCKIES = Path(__file__).resolve().parents[3] / "shared/data/terrain/rmnp-dem.tif"


@pytest.mark.parametrize("cell_m", [(5, 5), (6, 2)])
def test_the_drape_of_a_needle_is_a_round_cone(cell_m):
    ground_m = np.zeros((201, 301))
    ground_m[100, 150] = 100
    distance_m = np.hypot(cell_m[0] * (np.arange(201)[:, None] - 100), cell_m[1] * (np.arange(301) - 150))
    above_m = drape_over(ground_m, cell_m, 30, 0.2) - 30 - (100 - 0.2 * distance_m).clip(0)
    assert above_m.min() > -1e-6
    assert above_m.max() < 3 + 0.05 * 100
    assert above_m[0, 0] == pytest.approx(0, abs=1e-6)


def check_drape(drape, terrain, table, places, clearance_m, slope):
    step = np.exp(2j * np.pi * np.random.default_rng(0).random(len(places)))
    drape_m = heights_in(drape, places)
    assert (drape_m - heights_in(terrain, places)).min() > clearance_m - 0.001
    assert np.abs(heights_in(drape, places + step) - drape_m).max() <= slope + 0.001
    for _, rows in table.groupby("line"):
        points, altitudes_m = along(rows.point.to_numpy(), rows.altitude_m, 2)
        assert (altitudes_m - heights_in(terrain, points)).min() >= clearance_m
        assert altitudes_m - heights_in(drape, points) == pytest.approx(1, abs=1.3)
        assert (rows.altitude_m.diff().abs() - slope * rows.point.diff().abs()).max() < 0.02


@pytest.mark.parametrize(("crs", "cell_m"), [("EPSG:32633", 5), ("EPSG:4326", 30)])
def test_on_rough_ground_ties_meet_traverses(tmp_path, crs, cell_m):
    rng = np.random.default_rng(cell_m)
    terrain = write_terrain(tmp_path / "dem.tif", rough(rng), cell_m, crs)
    table, _ = lay_out(tie_spacing=200, terrain=terrain, clearance=30, max_slope=15, output=tmp_path / "drape.tif")
    places = rng.uniform(-100, 900, 50_000) + 1j * rng.uniform(-100, 600, 50_000)
    check_drape(tmp_path / "drape.tif", terrain, table, places, 30, 0.15)
    tie, traverse = table[table.line == "9020"], table[table.line == "30"]
    crossing = as_line(tie.point).intersection(as_line(traverse.point))
    of_tie_m = np.interp(crossing.y, *tie.assign(y=np.imag(tie.point)).sort_values("y")[["y", "altitude_m"]].T.values)
    of_line_m = np.interp(crossing.x, np.real(traverse.point), traverse.altitude_m)
    assert abs(of_tie_m - of_line_m) <= 2
    with pytest.raises(flightpath.InputError, match="is a drape that flightpath wrote"):
        lay_out(terrain=str(tmp_path / "*.tif"), clearance=30)


def test_tiles_give_the_same_drape_as_one_file_wherever_home_is(tmp_path):
    terrain = write_terrain(tmp_path / "dem.tif", rough(np.random.default_rng(1)))
    with hills.rasterio.open(terrain) as whole:
        for name, start in (("west", 0), ("east", 70)):
            changes = {
                "width": 70,
                "transform": hills.rasterio.Affine(20, 0, whole.bounds.left + 20 * start, 0, -20, whole.bounds.top),
            }
            with hills.rasterio.open(tmp_path / f"tile-{name}.tif", "w", **(whole.profile | changes)) as tile:
                tile.write(whole.read(1)[:, start : start + 70], 1)
    lay_out(terrain=terrain, clearance=30, max_slope=10, output=tmp_path / "a.tif")
    lay_out(terrain=tmp_path / "tile*.tif", clearance=30, max_slope=10, home=-900j, output=tmp_path / "b.tif")
    places = np.linspace(0, 800 + 500j, 500)
    assert heights_in(tmp_path / "b.tif", places) == pytest.approx(heights_in(tmp_path / "a.tif", places), abs=0.01)


def test_how_much_is_above_the_nominal_clearance():
    along_m = np.arange(4001.0)
    ground_m = np.where(along_m < 1000, 480.0, 500.0)
    assert excess_texts([FlightProfile("10", along_m, along_m + 0j, ground_m, np.full(4001, 540.0))], 40) == [
        "1.0 km (25%) is over 5 m above the nominal 40 m, by 20 m on average",
        "at most 60 m above ground, on line 10",
    ]


@pytest.mark.realdata
@pytest.mark.skipif(not ROCKIES.exists(), reason="../shared is absent")
def test_the_rocky_mountains(tmp_path, monkeypatch):
    monkeypatch.setattr(hills, "GRID", "EPSG:32613")
    monkeypatch.setattr(hills, "ORIGIN", 434_000 + 4_462_000j)
    area = shapely.box(0, 0, 12_000, 12_000)
    table, _ = lay_out(area, 1500, azimuth=70, terrain=ROCKIES, clearance=100, max_slope=8, output=tmp_path / "d.tif")
    places = np.random.default_rng(0).uniform(0, 12_000, (50_000, 2)) @ [1, 1j]
    check_drape(tmp_path / "d.tif", ROCKIES, table, places, 100, 0.08)
