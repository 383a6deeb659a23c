"""The report, clicked through in Chromium."""

import io
import re

import numpy as np
import pdfplumber
import pytest

import flightpath
from flightpath.qc.checks import checks_of, measures_of
from flightpath.qc.limits import Qc
from flightpath.simulation.patterns import block, fly
from tests.samples import wechsel
from tests.surveys import CENTRE, flight, planned, run, table

LINES, TRUTH = flight()
NAME = "<script>document.title='run'</script>"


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
    assert page.inner_text("#verdict").startswith("Still to fly: 1 segment, 3.3 km")
    assert page.locator("main h2").all_inner_texts() == [
        "Kilometres by flight",
        "What is left",
        "Limits",
        "To fly",
        "Map of the flights",
        "Lines",
        "Checks",
        "Flights",
        "Records",
        "Provenance",
    ]
    assert page.locator("#flights-section figure").count() == 2
    assert "doppler predicts better" in page.inner_text("#methods")
    assert NAME in page.inner_text("#rejected")

    page.click("#findings tbody td:nth-child(2)")
    assert page.wait_for_selector("#line-title").inner_text().startswith("Line 50")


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
    assert page.locator("#progress .legend").inner_text() == "Flown, not checked"
    assert page.locator("#tiles").count() == 0


def test_crossings_degrees_and_the_printed_page(tmp_path, open_report):
    config = wechsel(days=1)
    config["qc"]["crossing"] = {"limit_m": 2}
    result = flightpath.run(config, tmp_path, ["report"])
    page = open_report(result)
    beyond = (result.crossings.difference_m.abs() > 2).sum()
    assert page.get_attribute("#map .crossing.out", "d").count("M") == beyond > 0
    assert page.locator("#crossings tbody tr").count() == beyond
    worst = result.crossings.loc[result.crossings.difference_m.abs().idxmax()]
    page.click("#crossings td:nth-child(2) a")
    assert page.wait_for_selector("#line-title").inner_text().startswith(f"Tie {worst.tie}")
    shown_m = float(page.inner_text("[data-measure=crossing] output").split()[0])
    assert shown_m == pytest.approx(abs(worst.difference_m), abs=0.06)
    page.click("#close-line")
    assert re.search(r"47\.5\d{4}°N 15\.9\d{4}°E", page.inner_text("#to-fly"))
    with pdfplumber.open(io.BytesIO(page.pdf(prefer_css_page_size=True))) as pdf:
        assert {(round(sheet.width), round(sheet.height)) for sheet in pdf.pages} == {(595, 842)}
        text = " ".join(sheet.extract_text() for sheet in pdf.pages)
        assert max(letter["x1"] for sheet in pdf.pages for letter in sheet.chars) < 595 - 30
    assert "Height above ground" in text
    assert "Drag to move" not in text


def printed(page):
    """The text of the first two pages."""
    with pdfplumber.open(io.BytesIO(page.pdf(prefer_css_page_size=True, page_ranges="1-2"))) as pdf:
        return [" ".join(sheet.extract_text(use_text_flow=True).split()) for sheet in pdf.pages]


def test_the_first_page_on_the_second_evening(tmp_path, open_report):
    result = flightpath.run(wechsel(days=2), tmp_path, ["report"])
    page = open_report(result)
    first, second = printed(page)
    for phrase in [
        f"{result.summary['qc']['percent_complete']}% complete",
        "14 May to 15 May 2024",
        "Line 20. Beyond the limit: distance from the planned line.",
        "Line 90. Not known: height above ground.",
        "Lines 120 to 140.",
        "within 40 m; beyond it for at most 1 km; never beyond 100 m failed",
        "in full in progress",
        "Climb over the village",
    ]:
        assert phrase in first
    assert second.startswith("To fly")
    assert "No channel of a sensor was judged." in first
    assert sorted(page.locator("#to-fly tr:has-text('fly again') a").all_inner_texts()) == ["20", "90"]
    assert sorted(page.locator("#to-fly tr:has-text('still to fly') a").all_inner_texts()) == ["120", "130", "140"]
    assert page.inner_text("#findings").count("waived: Climb over the village") == 3

    unmeasured = f"{1000 * result.summary['qc']['kilometres']['unmeasured']:.0f} m"
    for place in ("#verdict", "#tiles", "#left", "main ul"):
        assert unmeasured in page.inner_text(place)
    for part, count in {"failed": 1, "waived": 3, "unmeasured": 1, "not_flown": 3}.items():
        assert page.locator(f"#progress .page path.{part}").last.get_attribute("d").count("M") == count
    assert page.locator("#progress .page text.not_flown").all_text_contents() == ["120", "130", "140"]
    profile = page.locator("#flights-section details").last.locator(".numbers").first
    assert profile.locator("text").all_text_contents() == ["60", "70", "80", "90", "100", "110", "Line"]
    off_line = result.summary["qc"]["records"]["off_line"]
    assert f"{off_line}\tLeft out: on turns and ferry" in page.inner_text("#records")


@pytest.mark.parametrize("azimuth", [0, 90])
def test_the_first_page_holds_the_most_that_it_can_be_given(tmp_path, open_report, azimuth):
    lines, truth = flight(azimuth=azimuth, length_m=9000)
    far = block(CENTRE + 9000 * np.exp(1j * np.radians(-azimuth)), azimuth, 80, 9000, 200, first=1000)
    height = {"limit_m": {"above": 30.5, "below": 10.5}, "over_m": 1250, "never_m": {"above": 99.5, "below": 40.5}}
    limit = {"limit_m": 4, "over_m": 100, "never_m": 300}
    qc = dict.fromkeys(["deviation", "separation", "gap", "crossing"], limit) | {
        "clearance": {"nominal_m": 80} | height,
        "speed": {"min_m_s": 31, "max_m_s": 33},
        "gnss": {"min_satellites": 5, "max_dop": 6},
        "heading": {"limit_deg": 1},
    }
    waivers = [
        {"line": 10, "checks": checks_of(measures_of(Qc())), "reason": f"{NAME} {k} " + "Long " * 60} for k in range(9)
    ]
    files = {"flight.csv": table(truth.points), "plan.csv": planned(lines | far)}
    survey = {"name": "A long name " * 30, "project": "A long project " * 30}
    settings = {"planned_lines": "plan.csv", "qc": qc, "waivers": waivers, "survey": survey}
    page = open_report(run(tmp_path, files, products=["report"], **settings))
    first, second = printed(page)
    assert "The section Checks has 6 more reasons." in first
    assert second.startswith("To fly")
    page.set_viewport_size({"width": 703, "height": 1017})
    page.emulate_media(media="print")
    assert page.evaluate("overview.scrollHeight <= overview.clientHeight")
    assert page.locator("#progress .page").bounding_box()["height"] > 200


@pytest.mark.parametrize("has_plan", [True, False])
def test_no_line_is_marked_because_its_neighbour_is_missing(tmp_path, open_report, has_plan):
    lines = block(CENTRE, 90, 7, 3000, 200)
    truth = fly(lines, [10, 20, 30, 50, 60, 70], lines[10][0] - 700, np.random.default_rng(1))
    files = {"flight.csv": table(truth.points), "plan.csv": planned(lines)}
    settings = {"qc": {"separation": {"limit_m": 300}}} | ({"planned_lines": "plan.csv"} if has_plan else {})
    page = open_report(run(tmp_path, files, products=["report"], **settings))
    assert page.locator("#progress .failed").count() == 0
    assert page.locator("#progress .page path.not_flown").count() == 1
    assert page.locator("#left h3").inner_text().startswith("Not flown" if has_plan else "Missing lines")
    assert page.locator("#map .failed").count() == 0
    assert page.locator("#attention a").count() == (0 if has_plan else 1)
    page.click("#to-fly a")
    assert ("not flown" if has_plan else "a line is missing") in page.wait_for_selector("#chosen").inner_text()
