"""Missions over simulated terrain, read back and flown leg by leg."""

import numpy as np
import pdfplumber
import pytest
import shapely

import flightpath
from flightpath import ArgumentError, InputError
from tests.flying.hills import (
    BLOCK,
    GRID,
    ORIGIN,
    along,
    as_line,
    heights_in,
    hill,
    lay_out,
    read_mission,
    rough,
    write_terrain,
)

rasterio = pytest.importorskip("rasterio")
HOME = -100 - 100j


@pytest.mark.parametrize("seed", [*range(16), 112])
@pytest.mark.slow
def test_no_leg_is_too_low_no_metre_is_left_out_and_no_sortie_is_too_long(tmp_path, seed):
    rng = np.random.default_rng(seed)
    crs = ["EPSG:32633", "EPSG:4326", "EPSG:25832"][seed % 3]
    terrain = write_terrain(tmp_path / "dem.tif", rough(rng), rng.choice([7, 20, 45]), crs)
    hole = shapely.Point(rng.uniform(200, 600), rng.uniform(150, 350)).buffer(rng.uniform(30, 110), quad_segs=3)
    home = complex(rng.uniform(-200, 1000), rng.uniform(-200, 20))
    clearance_m = rng.uniform(8, 80)
    reach_m = np.abs(np.array([0, 800, 500j, 800 + 500j]) - home).max()
    longest_m = 2 * reach_m * rng.choice([1.15, 1.5, 3])
    pattern = {"area": BLOCK - hole, "spacing": 120, "azimuth": rng.uniform(0, 180), "tie_spacing": 400}
    table, _ = lay_out(
        **pattern,
        terrain=terrain,
        clearance=clearance_m,
        max_slope=rng.uniform(8, 60) if seed % 2 else None,
        home=home,
        sortie_km=longest_m / 1000,
        output=[tmp_path / "m.waypoints", tmp_path / "m.plan"],
    )
    routes = []
    for number, rows in table.groupby("sortie"):
        stem = f"m-{number}" if table.sortie.max() > 1 else "m"
        mission = read_mission(tmp_path / f"{stem}.waypoints")
        routes.append(as_line(mission.points))
        assert mission.clearances_m(terrain).min() >= clearance_m
        assert mission.length_m <= longest_m
        assert len(mission.points) < 700
        assert mission.commands == [22] + [16] * (len(mission.points) - 1)
        assert np.abs(mission.points[[0, -1]] - home).max() < 0.01
        assert not routes[-1].intersects(hole.buffer(-0.2))
        # The table's rows are waypoints, in the same order, at the same altitudes.
        altitudes_m = mission.heights_m + heights_in(terrain, np.array([home]))
        waypoints = iter(zip(mission.points, altitudes_m, strict=True))
        for row in rows[rows.point.diff().abs() != 0].itertuples():
            assert any(abs(point - row.point) < 0.02 and abs(z - row.altitude_m) < 0.11 for point, z in waypoints)
        same = read_mission(tmp_path / f"{stem}.plan")
        assert np.abs(np.r_[same.points - mission.points, same.heights_m - mission.heights_m]).max() < 0.01
    flown = shapely.union_all(shapely.buffer(routes, 0.03))
    assert all(flown.covers(as_line(rows.point)) for _, rows in lay_out(**pattern)[0].groupby("line"))


def test_a_mission_keeps_close_to_the_ground_with_few_waypoints(tmp_path):
    terrain = write_terrain(tmp_path / "hill.tif", hill)
    table, codes = lay_out(terrain=terrain, clearance=40, home=900 + 600j, output=tmp_path / "m.waypoints")
    assert read_mission(tmp_path / "m.waypoints").clearances_m(terrain).max() <= 45
    assert table.groupby("line").size().max() <= 12
    assert not codes

    plane = write_terrain(tmp_path / "plane.tif", lambda places: 600 + 0.2 * places.real - 0.1 * places.imag)
    table, _ = lay_out(terrain=plane, clearance=40, home=HOME, output=tmp_path / "m.waypoints")
    mission = read_mission(tmp_path / "m.waypoints")
    assert len(mission.points) == 2 + 2 * table.line.nunique()
    assert mission.clearances_m(plane) == pytest.approx(40, abs=0.1)


def test_no_height_is_zero_which_ardupilot_takes_for_the_present_height(tmp_path):
    terrain = write_terrain(tmp_path / "step.tif", lambda places: np.interp(places.imag, [-80, -20], [640.05, 600]))
    lay_out(terrain=terrain, clearance=40, home=HOME, output=tmp_path / "m.waypoints")
    assert np.abs(read_mission(tmp_path / "m.waypoints").heights_m).min() == pytest.approx(0.05)


def test_a_line_is_split_only_if_it_fits_no_sortie():
    table, _ = lay_out(home=0j, sortie_km=1.95, area=shapely.box(-400, 0, 400, 800), spacing=200)
    assert set(table.line) == {"10", "20", "30", "30-2", "40", "40-2"}
    with pytest.raises(InputError, match=r"line 40 is out of reach.* 1\.6 km"):
        lay_out(home=0j, sortie_km=1.5, area=shapely.box(-400, 0, 400, 800), spacing=200)


def test_too_many_waypoints_split_a_sortie_or_get_a_warning(tmp_path):
    terrain = write_terrain(tmp_path / "dem.tif", rough(np.random.default_rng(0)), 10)
    settings = {"spacing": 40, "terrain": terrain, "clearance": 10, "home": HOME, "output": tmp_path / "m.plan"}
    assert lay_out(**settings)[1] == {"mission-long"}
    assert lay_out(**settings, sortie_km=100)[1] == {"mission-left-over"}
    sizes = [len(read_mission(path).points) for path in tmp_path.glob("m-*.plan")]
    assert max(sizes) < 700 < sum(sizes)


def test_a_flat_mission_stops_if_the_terrain_would_reach_it(tmp_path):
    settings = {"terrain": write_terrain(tmp_path / "hill.tif", hill), "output": tmp_path / "m.waypoints"}
    for home in (None, HOME):
        with pytest.raises(InputError, match=r"hill\.tif rises 1[12]\d m"):
            lay_out(height=100, home=home, **settings)
    assert not list(tmp_path.glob("m.*"))
    assert lay_out(height=130, **settings)[1] == {"mission-home", "mission-low"}
    assert lay_out(height=40, home=400 + 250j, **settings)[1] == {"mission-high"}
    assert set(read_mission(tmp_path / "m.waypoints").heights_m) == {40}


@pytest.mark.parametrize(
    ("place", "value", "slope", "message"),
    [
        (300 + 150j, -9999, None, "no height under line 20, at easting 570[23]"),
        (-50 - 25j, -9999, None, "no height under the way between home and line 10"),
        (HOME, -9999, None, "no height under home"),
        (310 + 210j, -9999, 20, "no height at easting 5703.*inside the area"),
        (300 + 150j, 0, None, "no height under line 20.*dead-flat patch"),
        (300 + 150j, -99, None, "no height under line 20"),
        (310 + 210j, 0, 20, "no height at easting 5703.*inside the area"),
    ],
)
def test_a_void_stops_the_mission(tmp_path, place, value, slope, message):
    terrain = write_terrain(tmp_path / "dem.tif", lambda at: np.where(np.abs(at - place) < 25, value, hill(at)))
    with pytest.raises(InputError, match=message):
        lay_out(terrain=terrain, clearance=40, max_slope=slope, home=HOME, output=tmp_path / "m.plan")
    assert not list(tmp_path.glob("m.*"))


@pytest.mark.parametrize("level_m", [0, 420])
def test_water_below_cliffs_is_ground_if_it_has_a_shore(tmp_path, level_m):
    def coast(places):
        cliff_m = np.clip(places.imag + 500, 1, 150)
        return level_m + np.where(places.real > 400, cliff_m + 0.01 * places.real, 0)

    terrain = write_terrain(tmp_path / "coast.tif", coast)
    lay_out(terrain=terrain, clearance=40, home=HOME, output=tmp_path / "m.plan")
    assert read_mission(tmp_path / "m.plan").clearances_m(terrain).min() == pytest.approx(40, abs=0.1)


def test_water_with_no_shore_is_ground_if_the_file_says_so(tmp_path):
    terrain = write_terrain(tmp_path / "coast.tif", lambda places: np.where(places.real > 400, hill(places) - 520, 0))
    with pytest.raises(InputError, match="FLIGHTPATH_NO_GAPS=YES"):
        lay_out(terrain=terrain, clearance=40)
    with rasterio.open(terrain, "r+") as file:
        file.update_tags(FLIGHTPATH_NO_GAPS="YES")
    lay_out(terrain=terrain, clearance=40, home=HOME, output=tmp_path / "m.plan")
    assert read_mission(tmp_path / "m.plan").clearances_m(terrain).min() >= 40


def test_heights_that_may_be_in_feet_give_no_mission(tmp_path):
    in_feet = "+proj=utm +zone=33 +datum=WGS84 +units=ft"
    terrain = write_terrain(tmp_path / "dem.tif", lambda places: hill(places) / 0.3048, crs=in_feet)
    assert lay_out(terrain=terrain, clearance=40)[1] == {"raster-unit"}
    with pytest.raises(InputError, match="may be in feet"):
        lay_out(terrain=terrain, clearance=40, home=HOME, output=tmp_path / "m.plan")
    write_terrain(terrain, lambda places: hill(places) / 0.3048, crs=in_feet, unit="ft")
    table, codes = lay_out(terrain=terrain, clearance=40, max_slope=100)
    places, altitudes_m = along(*table[table.line == "30"][["point", "altitude_m"]].to_dict("series").values())
    assert altitudes_m - hill(places) == pytest.approx(44, abs=5)
    assert not codes


def test_a_hillshade_gives_no_mission(tmp_path):
    terrain = write_terrain(tmp_path / "shade.tif", lambda places: hill(places) - 550, kind="uint8")
    with pytest.raises(InputError, match="hillshade"):
        lay_out(terrain=terrain, clearance=40, home=HOME, output=tmp_path / "m.plan")


def test_a_high_mission_and_a_steep_transit_get_warnings(tmp_path):
    terrain = write_terrain(tmp_path / "hill.tif", hill)
    _, codes = lay_out(terrain=terrain, clearance=40, max_slope=5, home=HOME, output=tmp_path / "m.plan")
    assert codes == {"mission-high", "transit-steep"}


def warnings_of_sorties(folder, home, **settings):
    """The text of each warning by its code, and the missions."""
    area = shapely.box(ORIGIN.real, ORIGIN.imag, ORIGIN.real + 800, ORIGIN.imag + 500)
    home = (ORIGIN + home).real, (ORIGIN + home).imag
    with pytest.warns(flightpath.FlightpathWarning) as issued:
        flightpath.lay_out(area, 100, azimuth=90, crs=GRID, home=home, output=folder / "m.plan", **settings)
    texts = {one.message.code: str(one.message) for one in issued if one.category is flightpath.FlightpathWarning}
    return texts, [read_mission(path) for path in sorted(folder.glob("m*.plan"))]


def test_a_flat_mission_is_high_only_in_the_sorties_that_cross_the_valley(tmp_path):
    terrain = write_terrain(tmp_path / "dem.tif", lambda places: np.interp(places.imag, [240, 370], [600, 500]))
    texts, missions = warnings_of_sorties(tmp_path, 400 + 0j, terrain=terrain, height=60, sortie_km=2.1)
    first, second = [k for k, mission in enumerate(missions, 1) if mission.clearances_m(terrain).max() > 120]
    assert len(missions) > 2
    assert f"sorties {first} and {second} will be up to 160 m above the ground" in texts["mission-high"]


def test_the_warnings_name_every_sortie_that_is_high_or_steep(tmp_path):
    terrain = write_terrain(tmp_path / "hill.tif", hill)
    texts, missions = warnings_of_sorties(tmp_path, HOME, terrain=terrain, clearance=40, max_slope=2, sortie_km=2.6)
    assert [mission.clearances_m(terrain).max() > 120 for mission in missions] == [True] * 3
    assert "sorties 1, 2 and 3 will be" in texts["mission-high"]
    assert "sorties 1, 2 and 3 will climb" in texts["transit-steep"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"clearance": 40}, "needs --terrain"),
        ({"terrain": "dem.tif"}, "needs --clearance"),
        ({"terrain": "dem.tif", "clearance": 40, "height": 40}, "not both"),
        ({"terrain": "dem.tif", "clearance": 40, "output": "m.plan"}, "needs --home"),
        ({"terrain": "dem.tif", "clearance": 40, "output": "drape.tif"}, "needs --max-slope"),
        ({"terrain": "dem.tif", "clearance": 40, "max_slope": 9, "output": "dem.tif"}, "would replace dem.tif"),
        ({"terrain": "dem.tif", "clearance": 0}, "clearance must be"),
        ({"max_slope": 10}, "needs --terrain"),
        ({"sortie_km": 10}, "needs --home"),
    ],
)
def test_settings_that_do_not_go_together_are_refused(tmp_path, monkeypatch, settings, message):
    monkeypatch.chdir(tmp_path)
    write_terrain(tmp_path / "dem.tif", hill)
    with pytest.raises(ArgumentError, match=message):
        lay_out(**settings)


def test_a_home_in_degrees_is_refused():
    with pytest.raises(InputError, match="home must be an easting and a northing"):
        lay_out(home=47.5 + 15.9j - (570_000 + 5_262_000j))


def test_each_sortie_has_a_sheet_with_its_lines_in_order(tmp_path):
    terrain = write_terrain(tmp_path / "hill.tif", hill)
    table, _ = lay_out(spacing=10, terrain=terrain, clearance=40, home=HOME, sortie_km=30, output=tmp_path / "a.pdf")
    with pdfplumber.open(tmp_path / "a.pdf") as pdf:
        overview, *sheets = [page.extract_text() for page in pdf.pages]
    assert "The lines follow the ground. All lines are within 5 m" in overview
    assert all("Obstacles and airspace are not considered" in sheet for sheet in sheets)
    for number, rows in table.groupby("sortie"):
        text = "\n".join(sheet for sheet in sheets if f"Sortie {number} of 2" in sheet)
        listed = [row.split() for row in text.splitlines() if "°T" in row]
        assert [row[:2] for row in listed] == [[str(k), name] for k, name in enumerate(rows.line.unique(), 1)]
        is_eastward = rows.groupby("line", sort=False).easting.agg(lambda east: east.iloc[-1] > east.iloc[0])
        assert [row[6] for row in listed] == ["091°T" if east else "271°T" for east in is_eastward]
