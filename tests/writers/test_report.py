"""The report, clicked through in Chromium."""

import io
import re

import numpy as np
import pdfplumber
import pytest
from playwright.sync_api import sync_playwright

import flightpath
from tests.samples import wechsel
from tests.surveys import flight, planned, run, table

LINES, TRUTH = flight()
NAME = "<script>document.title='run'</script>"


@pytest.fixture(scope="module")
def browser(program):
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
        yield playwright.chromium.launch(executable_path=program("chromium"), args=quiet)


@pytest.fixture
def open_report(browser):
    page, complaints = browser.new_page(), []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", complaints.append)
    page.on("request", lambda request: request.url.startswith(("file:", "data:")) or complaints.append(request.url))

    def visit(result):
        page.goto((result.folder / "report.html").as_uri())
        return page

    yield visit
    page.close()
    assert complaints == []


def view(page):
    return np.array(page.get_attribute("#map", "viewBox").split(), float)


def test_a_survey_with_findings(tmp_path, open_report):
    at = np.linspace(0, len(TRUTH.points) - 1, 9).astype(int)
    drifted = TRUTH.points + 0.01j * (TRUTH.points - TRUTH.points[0])
    drifted[200] += 900
    files = {
        "flight.csv": table(drifted, line=[f'"><img src=x>{n}' if n else "" for n in TRUTH.line], radalt=80)
        + f"{NAME},1,2\n",
        "plan.csv": planned(LINES | {50: LINES[40] + 200j}),
        "known.csv": "fiducial,e,n\n"
        + "".join(f"{1001 + k},{TRUTH.points[k].real},{TRUTH.points[k].imag}\n" for k in at),
    }
    settings = {"planned_lines": "plan.csv", "checkpoints": "known.csv", "reading": {"seconds_per_fiducial": 1}}
    page = open_report(run(tmp_path, files, survey={"name": NAME}, products=["report"], **settings))
    assert (page.inner_text("h1"), page.title()) == (NAME, f"{NAME}: flight report")
    assert page.locator("img").count() == 0
    assert page.inner_text("#verdict").startswith("Still to fly: 3.0 km")
    assert page.locator("h2").all_inner_texts() == [
        "To fly again",
        "Map",
        "Checks",
        "Lines",
        "Flights",
        "Rejected records",
        "Provenance",
    ]
    assert page.locator("#flights figure").count() == 5
    assert "doppler predicts better" in page.inner_text("#methods")
    assert NAME in page.inner_text("#rejected")

    page.locator("#map").scroll_into_view_if_needed()
    box = page.locator("#finding-1").bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.click(x, y)
    assert page.locator("#details dd").all_inner_texts()[:2] == ["coverage", "50"]

    whole = view(page)
    page.mouse.wheel(0, -100)
    page.wait_for_function(f"() => document.getElementById('map').viewBox.baseVal.width < {0.9 * whole[2]}")
    before = view(page)
    page.mouse.down()
    page.mouse.move(x + 100, y)
    page.mouse.up()
    assert view(page)[0] < before[0]
    page.click("#zoom-all")
    assert view(page) == pytest.approx(whole)

    for row in page.locator("tr[data-show]").all():
        row.click()
        assert page.locator("#details dd").first.inner_text() == row.locator("td").first.inner_text()
        assert page.locator("#map .chosen").count() == 1


def test_a_track_with_no_lines_and_no_limits(tmp_path, open_report):
    page = open_report(
        run(
            tmp_path,
            {"flight.csv": table(6000 + 5_244_000j + 300 * np.exp(0.1j * np.arange(200)))},
            products=["report"],
        )
    )
    assert page.inner_text("#verdict") == "Not checked"
    assert set(page.locator("#checks .status").all_inner_texts()) == {"not checked"}
    assert view(page)[3] > 0


def test_crossings_degrees_and_the_printed_page(tmp_path, open_report):
    config = wechsel(days=1)
    config["qc"]["crossing"] = {"limit_m": 2}
    result = flightpath.run(config, tmp_path, ["report"])
    page = open_report(result)
    beyond = (result.crossings.difference_m.abs() > 2).sum()
    assert page.locator("#map .crossing.out").count() == page.locator("#crossings tr[data-show]").count() == beyond > 0
    page.click("#crossings tr[data-show]")
    assert "90" in page.inner_text("#details")
    assert re.search(r"47\.5\d{4}°N 15\.9\d{4}°E", page.inner_text("#reflights"))
    with pdfplumber.open(io.BytesIO(page.pdf(prefer_css_page_size=True))) as pdf:
        assert {(round(sheet.width), round(sheet.height)) for sheet in pdf.pages} == {(595, 842)}
        text = " ".join(sheet.extract_text() for sheet in pdf.pages)
        assert max(letter["x1"] for sheet in pdf.pages for letter in sheet.chars) < 595 - 30
    assert "Height above ground" in text
    assert "Drag to pan" not in text
