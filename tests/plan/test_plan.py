import json
import subprocess
import xml.etree.ElementTree as ET

import numpy as np
import pdfplumber
import pytest
import rasterio
from matplotlib.image import imread

import flightpath
from flightpath import ConfigError
from flightpath.geodesy import convert
from tests.plan.pdfs import pages
from tests.samples import wechsel
from tests.surveys import CENTRE, flight, planned, points_of, run, table, tape, warned

LINES, TRUTH = flight(6, length_m=5000)
PLAN = ["plan", "positions"]


def plot(folder, points=TRUTH.points, **settings):
    return run(folder, {"flight.csv": table(points)}, **{"products": PLAN} | settings)


@pytest.mark.parametrize(
    ("settings", "count"),
    [({}, 1), ({"scale": "1:50 000", "paper": "a3"}, 1), ({"scale": 10_000, "paper": "A4"}, 3), ({"scale": 3000}, 2)],
)
def test_the_scale_is_true_and_every_fix_is_on_a_sheet(tmp_path, settings, count):
    result = plot(tmp_path, map=settings)
    fixes, sheets = points_of(result)[result.positions.line != ""], pages(result)
    assert len(sheets) == count
    assert np.any([page.shows(fixes) for page in sheets], axis=0).all()
    for page in sheets:
        # The drawn fixes are where the scale puts them, to half of 0.05 mm, so any distance is right to that.
        drawn, expected = np.concatenate(page.paths), page.place(fixes[page.shows(fixes)])
        assert np.abs(drawn - expected[:, None]).min(1).max() < 0.025
        assert page.overlaps() == []
        assert page.boxes.min() > 5
        assert (page.boxes[:, 2:] < np.array(page.size_mm) - 5).all()
    if count > 1:
        assert f"Sheet {count - 1}" in sheets[-1].text
        assert "Sheet index" in sheets[0].text


@pytest.mark.parametrize("paper", ["A4", "A1"])
def test_a_kilometre_measures_40_mm_in_the_grid_and_on_the_scale_bar(tmp_path, paper):
    (page,) = pages(plot(tmp_path, map={"paper": paper}))
    grid = sorted(
        p[0].real for p in page.paths if len(p) == 2 and abs(np.diff(p)[0] - 1j * page.sheet["frame_mm"][3]) < 0.01
    )
    assert np.diff(grid) == pytest.approx([40] * (len(grid) - 1), abs=0.01)
    assert len(grid) >= 5
    left, bottom, width, _ = page.sheet["frame_mm"]
    bar = np.concatenate(
        [
            p
            for p in page.paths
            if len(p) >= 4
            and 1.1 < np.ptp(p.imag) < 1.8
            and np.ptp(p.real) > 3.5
            and (p.real.min() > left + width or p.imag.max() < bottom)
        ]
    )
    assert np.ptp(bar.real) == pytest.approx(40, abs=0.02)


@pytest.mark.parametrize("azimuth", range(0, 180, 15))
def test_fiducials_are_labelled_at_any_azimuth(tmp_path, azimuth):
    points = flight(10, azimuth, 4000)[1].points
    result = run(tmp_path, {"flight.tape": tape(points, first=101_001 if azimuth % 30 else 1001)}, products=PLAN)
    (page,), positions = pages(result), result.positions
    labels = dict(page.words_in_frame())
    wanted = positions[(positions.fiducial % 25 == 0) & page.shows(points_of(result))]
    found = wanted[[f"{fiducial:.0f}" in labels for fiducial in wanted.fiducial]]
    assert (found.line != "").sum() >= 0.95 * (wanted.line != "").sum() > 0
    assert len(found) >= 0.95 * len(wanted)
    assert page.overlaps() == []
    assert all(word["upright"] and word["size"] >= 5 - 1e-6 for word in page.words)

    boxes = np.array([labels[f"{fiducial:.0f}"] for fiducial in found.fiducial])
    own = page.place(found.easting.to_numpy() + 1j * found.northing.to_numpy())
    assert np.abs((boxes[:, :2] + boxes[:, 2:]) @ [0.5, 0.5j] - own).max() < 8
    line = page.place(points_of(result)[positions.line != ""])[:, None]
    covered = (
        (line.real > boxes[:, 0])
        & (line.real < boxes[:, 2])
        & (line.imag > boxes[:, 1] + 0.4)
        & (line.imag < boxes[:, 3])
    )
    assert covered.any(0).mean() < 0.05


def test_each_line_has_its_number_at_both_ends(tmp_path):
    words = [text for text, _ in pages(plot(tmp_path))[0].words_in_frame()]
    assert [words.count(str(number)) for number in LINES] == [2] * 6


def test_crowded_labels_are_thinned_in_order_and_the_legend_says_so(tmp_path):
    (page,) = pages(plot(tmp_path, map={"scale": 100_000, "label_every": 5}))
    every = int(page.text.split("Fiducial, every ")[1].split()[0])
    labels = [int(text) for text, _ in page.words_in_frame() if int(text) > 1000]
    assert every > 5
    assert {label % every for label in labels} == {0}
    assert "thinned from every 5" in page.text
    assert page.overlaps() == []


def test_fiducials_that_are_not_whole_label_the_nearest_fix(tmp_path):
    files = {"flight.csv": table(TRUTH.points, fiducial=np.arange(len(TRUTH.points)) + 7000.6)}
    assert {"7099.6", "7124.6"} <= dict(pages(run(tmp_path, files, products=PLAN))[0].words_in_frame()).keys()


def test_nothing_is_drawn_across_a_dropout_or_a_step(tmp_path):
    kept = np.r_[:100, 110 : len(TRUTH.points)]
    points = (TRUTH.points + 150j * (np.arange(len(TRUTH.points)) >= 350))[kept]
    (page,) = pages(run(tmp_path, {"flight.csv": table(points, fiducial=kept)}, products=PLAN))
    track = [path for path in page.paths if len(path) > 30]
    assert max(np.abs(np.diff(path)).max() for path in track) < 1.7
    assert len(track) >= 8


def test_ferry_and_stray_fixes_do_not_enlarge_the_plan(tmp_path):
    points = np.r_[TRUTH.points[0] - np.arange(1500, 0, -1) * (25 + 20j), TRUTH.points]
    points[1600] += 40_000
    labels = np.r_[[0] * 1500, TRUTH.line]
    result = run(tmp_path, {"flight.csv": table(points, line=labels)}, products=PLAN, despike=False)
    assert [sheet["paper"] for sheet in result.summary["sheets"]] == ["A4"]


def test_empty_sheets_are_skipped_and_hundreds_refused(tmp_path):
    files = {"flight_1.csv": table(TRUTH.points), "flight_2.csv": table(TRUTH.points + 30_000 + 30_000j)}
    assert len(run(tmp_path, files, products=PLAN, map={"paper": "A4"}).summary["sheets"]) <= 4
    with pytest.raises(ConfigError, match=r"would take \d{3} sheets.*1:\d[\d ]+ fits on one"):
        run(tmp_path, files, products=PLAN, map={"paper": "A4", "scale": 1000})


@pytest.mark.parametrize(
    ("language", "phrases"),
    [("en", ["Survey area", "y east", "Grid north"]), ("de", ["Maßstab", "Bezugsmeridian M34"])],
)
def test_the_margin(tmp_path, language, phrases):
    name = r"Große Wörther $x_1$ (Süd) \b 100% " + "Langer Name " * 12
    result = plot(
        tmp_path,
        survey={"name": name, "enclosure": "010", "authors": ["Köhazy"], "date": "Juli 1987"},
        map={"language": language},
    )
    (page,) = pages(result)
    for phrase in [
        name.strip(),
        "010",
        "Köhazy",
        "Juli 1987",
        "1:25 000",
        "5245000",
        "47°2",
        "16°2",
        "+0°03′4",
        *phrases,
    ]:
        assert phrase in page.text
    assert page.overlaps() == []
    with pdfplumber.open(result.folder / "plan.pdf") as pdf:
        assert pdf.doc.catalog["ViewerPreferences"]["PrintScaling"].name == "None"
        assert pdf.metadata["Title"] == name.strip()
    assert (result.folder / "plan.pdf").read_bytes().count(b"/FontFile2") == 3


def test_a_letter_that_the_font_lacks_is_warned_of(tmp_path):
    assert warned(plot(tmp_path, survey={"name": "東"}), "font has no 東")


@pytest.mark.parametrize("findings", [True, False])
def test_findings_have_a_switch(tmp_path, findings):
    files = {"flight.csv": table(TRUTH.points), "plan.csv": planned(LINES | {70: LINES[60] + 200j})}
    (page,) = pages(run(tmp_path, files, products=PLAN, planned_lines="plan.csv", map={"findings": findings}))
    assert ("not flown" in page.text) == findings


@pytest.mark.parametrize(
    ("language", "phrases"),
    [
        ("en", ["Planned line, not flown", "Failed: beyond a limit", "Waived", "Unmeasured", "clearance unknown"]),
        ("de", ["Geplantes Profil, nicht geflogen", "Ausnahme genehmigt", "Abweichung", "Flughöhe unbekannt"]),
    ],
)
def test_a_contract_under_way(tmp_path, language, phrases):
    (page,) = pages(flightpath.run(wechsel(days=2) | {"map": {"language": language}}, tmp_path, ["plan"]))
    assert [phrase for phrase in phrases if phrase not in page.text] == []
    assert page.text.count("Climb over the village") == 1
    words = [text for text, _ in page.words_in_frame()]
    assert [words.count(line) for line in ("110", "120", "130", "140")] == [2] * 4
    assert page.overlaps() == []


def test_a_finished_contract_shows_no_failure_that_was_flown_again(tmp_path):
    (page,) = pages(flightpath.run(wechsel(), tmp_path, ["plan"]))
    assert "Waived" in page.text
    assert [word for word in ("Failed", "deviation", "Unmeasured", "not flown") if word in page.text] == []


@pytest.mark.parametrize("order", ["abc", "cab"])
def test_a_pass_that_runs_on_through_files_is_one_line(tmp_path, order):
    on_line = np.flatnonzero(TRUTH.line == 30)
    records = np.split(np.arange(len(TRUTH.points)), on_line[[50, 100]])
    files = {
        f"flight_{k}.csv": table(TRUTH.points[own], fiducial=own + 1001) for k, own in zip(order, records, strict=True)
    }
    (page,) = pages(run(tmp_path, dict(sorted(files.items())), products=PLAN))
    boxes = np.array([box for text, box in page.words_in_frame() if text == "30"])
    assert len(boxes) == 2
    assert np.ptp(boxes[:, 0]) > 200
    for last in on_line[[49, 99]]:
        link = page.place(TRUTH.points[[last, last + 1]])
        assert any(np.abs(path[-2:] - link).max() < 0.03 for path in page.paths if len(path) > 30)


@pytest.mark.parametrize("file", ["plan.pdf", "plan.png"])
@pytest.mark.parametrize(
    ("grid", "name"),
    [
        ("M34", "Austria East Zone"),
        ("EPSG:31256", "Austria GK East"),
        ("UTM33N", "UTM zone 33N"),
        ("EPSG:3416", "Lambert"),
    ],
)
def test_gdal_places_the_frame(tmp_path, program, file, grid, name):
    result = plot(tmp_path, grid=grid, products=["plan", "png"], map={"dpi": 100})
    info = json.loads(
        subprocess.run([program("gdalinfo"), "-json", result.folder / file], capture_output=True, check=True).stdout
    )
    (page,), (west, per_x, _, north, _, per_y) = pages(result), info["geoTransform"]
    assert name in info["coordinateSystem"]["wkt"]
    corner = page.place(complex(*page.sheet["bounds"][2:]))
    column, row = (
        corner.real / page.size_mm[0] * info["size"][0],
        (1 - corner.imag / page.size_mm[1]) * info["size"][1],
    )
    assert [west + column * per_x, north + row * per_y] == pytest.approx(page.sheet["bounds"][2:], abs=5)
    if grid != "M34":  # Debian's GDAL gives this extent from Ferro
        assert np.mean(info["wgs84Extent"]["coordinates"][0], axis=0) == pytest.approx([16.42, 47.34], abs=0.03)


def colour_at(result, ground):
    per_x, _, _, per_y, west, north = np.loadtxt(result.folder / "plan.pgw")
    row, column = np.rint([(ground.imag - north) / per_y, (ground.real - west) / per_x]).astype(int)
    return imread(result.folder / "plan.png")[row, column, :3]


def test_png_and_svg(tmp_path):
    result = plot(tmp_path, products=["png", "svg"], survey={"name": "<b>$a$&"})
    assert colour_at(result, TRUTH.points[TRUTH.line == 30][10:-10]).max() < 0.3
    assert {"<b>$a$&", "1100"} <= {text.text for text in ET.parse(result.folder / "plan.svg").findall(".//{*}text")}


def test_backgrounds_are_reprojected(tmp_path):
    lake = CENTRE + 800j + np.array([0, 900, 900 + 300j, 300j, 0])
    ring = np.column_stack(convert(lake.real, lake.imag, "M34", "WGS84")[:2]).tolist()
    (tmp_path / "lake.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    hill = CENTRE - 1500 - 900j
    east, north, _ = convert(hill.real, hill.imag, "M34", "UTM33N")
    placing = rasterio.Affine(10, 0, float(east), 0, -10, float(north))
    with rasterio.open(tmp_path / "hill.tif", "w", "GTiff", 60, 60, 1, "EPSG:32633", placing, "uint8") as image:
        image.write(np.repeat([0, 255], 1800).reshape(1, 60, 60).astype("uint8"))

    result = plot(tmp_path, products=["plan", "png"], map={"backgrounds": ["lake.geojson", "hill.tif"]})
    (page,) = pages(result)
    assert np.abs(np.concatenate(page.paths) - page.place(lake)[:, None]).min(1).max() < 0.025
    assert len(page.images) == 1
    assert [colour_at(result, hill + step).mean() < 0.6 for step in (30 - 40j, 30 - 450j, -30 - 40j)] == [
        True,
        False,
        False,
    ]


@pytest.mark.realdata
@pytest.mark.parametrize("scale", [50_000, 250_000])
@pytest.mark.slow
def test_a_large_real_survey(shared, tmp_path, scale):
    config = {"input": {"files": shared / "data/surveys/WI_Magnetics.csv"}, "map": {"scale": scale, "label_every": 100}}
    result = flightpath.run(config, tmp_path, PLAN)
    sheets = pages(result)
    assert np.any([page.shows(points_of(result)) for page in sheets], axis=0).all()
    assert [page.overlaps() for page in sheets] == [[]] * len(sheets)


def test_a_no_fly_area_is_waived_and_not_flown(tmp_path):
    files = {"flight.csv": table(TRUTH.points), "plan.csv": planned(LINES | {70: LINES[60] + 200j})}
    waivers = [{"line": 70, "checks": ["coverage"], "reason": "Airfield (closed)"}]
    (page,) = pages(run(tmp_path, files, products=PLAN, planned_lines="plan.csv", waivers=waivers))
    assert [text for text, _ in page.words_in_frame()].count("70") == 2
    assert all(phrase in page.text for phrase in ("Airfield (closed)", "Waived", "not flown"))
