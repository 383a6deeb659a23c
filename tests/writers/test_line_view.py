"""The report's view of each line, its tables and its map, used in Chromium with the mouse, fingers and keys."""

import io
import json
import re

import numpy as np
import pandas as pd
import pdfplumber
import pytest
import yaml
from playwright.sync_api import expect

import flightpath
from flightpath.simulation.patterns import fly
from flightpath.writers.report import line_profiles
from tests.surveys import CENTRE, flight, planned, run, table

LINES, TRUTH = flight(count=5)
REFLOWN = fly(LINES, [40], LINES[40][0] - 700, np.random.default_rng(2))
AGAIN = REFLOWN.points[: np.flatnonzero(REFLOWN.line)[-1] + 5]
FLIGHT = "flight it's #1, {a}"
# A name that is markup, and that neither YAML nor a link can hold as it is.
ODD = "</script><b>5&m=0"
WILD_NT = 612_345


def during(line, start, end):
    own = np.flatnonzero(TRUTH.line == line)
    return np.isin(np.arange(len(TRUTH.line)), own[int(start * len(own)) : int(end * len(own))])


def clock(seconds):
    return pd.to_datetime(seconds, unit="s").strftime("%H:%M:%S")


def survey_files():
    """Line 10 has a wild value, 20 is too high, 30 lacks its channel, 40 is flown again, and the last not at all."""
    count = len(TRUTH.points)
    height_m = 80 + 3 * np.sin(np.arange(count) / 5) + 60 * (during(20, 0.4, 0.7) | during(40, 0.2, 0.6))
    field_nt = 48_000 + 50 * np.sin(np.arange(count) / 9)
    field_nt[np.flatnonzero(TRUTH.line == 10)[41]] = WILD_NT
    field_nt[during(30, 0.3, 0.5)] = np.nan
    later = np.arange(len(AGAIN))
    base_s = np.arange(35_000, 45_000)
    corners = CENTRE + np.array([900 - 900j, 1400 - 900j, 1400 + 900j, 900 + 900j])
    return {
        f"{FLIGHT}.csv": table(TRUTH.points, time=clock(36_000 + np.arange(count)), radalt=height_m, mag=field_nt),
        "flight2.csv": table(AGAIN, time=clock(43_200 + later), radalt=80 + np.sin(later), mag=48_000 + later),
        "plan.csv": planned(LINES | {ODD: LINES[50] + (LINES[50] - LINES[40])}),
        "base.csv": pd.DataFrame({"time": clock(base_s), "F": 48_000 + np.sin(base_s / 99)}).to_csv(index=False),
        "town.csv": "easting,northing\n" + "".join(f"{corner.real},{corner.imag}\n" for corner in corners),
    }


QC = {
    "deviation": {"limit_m": 60, "over_m": 500},
    "separation": {"limit_m": 300, "over_m": 500},
    "clearance": {"nominal_m": 80, "limit_m": 20, "over_m": 300},
    "channels": {"mag": {"min": 47_500, "max": 48_500}},
    "diurnal": {"files": "base.csv", "limit_nt": 3, "chord_s": 60},
    "zones": [{"area": "town.csv", "clearance": {"limit_m": 35}}],
}


def run_survey(folder, **settings):
    return run(folder, survey_files(), planned_lines="plan.csv", qc=QC, products=["report", "positions"], **settings)


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    home = LINES[10][0] - 500
    return run_survey(tmp_path_factory.mktemp("lines"), reflights={"home": [home.real, home.imag], "sortie_km": 8})


def stretches_of(result):
    return pd.read_csv(result.folder / "stretches.csv", dtype={"line": str, "pass": str}, keep_default_na=False)


def cells(page, rows):
    texts = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent.trim().replaceAll('\u202f', '')))"
    return page.eval_on_selector_all(rows, texts)


def go_to(page, link, title):
    page.evaluate("link => location.hash = link", link)
    expect(page.locator("#line-title")).to_contain_text(title)


def assert_reasons_show(page, stretch):
    expect(page.locator("#chosen h3")).to_contain_text(f"km {stretch.from_m / 1000:.2f}"[:-1])
    expect(page.locator("#line-title")).to_contain_text(f" {stretch.line} ")
    expect(page.locator("#chosen h3")).to_be_in_viewport()
    for reason in stretch.reason.split(" | "):
        assert reason in page.inner_text("#chosen")


def place_on_first_map(page, plan, stretch):
    """The pixel of the middle of a stretch, by the map's own labels of the grid."""
    frame = page.locator("#progress > div:visible")
    frame.evaluate("frame => frame.scrollIntoView({block: 'center'})")
    start, end = plan[stretch.line]
    point = start + (end - start) / abs(end - start) * (stretch.from_m + stretch.to_m) / 2
    return frame.evaluate(
        """(frame, [east, north]) => {
          const [across, down] = [...frame.querySelectorAll('.coordinates')].map(group => group.firstElementChild);
          const x = Number(across.getAttribute('x')) + (east - across.textContent) * frame.dataset.perMetre;
          const y = down.transform.baseVal[0].matrix.f - (north - down.textContent) * frame.dataset.perMetre;
          const at = new DOMPoint(x, y).matrixTransform(frame.firstElementChild.getScreenCTM());
          return [at.x, at.y];
        }""",
        [point.real, point.imag],
    )


def assert_totals_agree(page, result):
    rows = cells(page, "#to-fly tbody tr")
    assert [row[1] for row in rows] == list(dict.fromkeys(result.reflights.line))
    totals = {row[0]: float(row[1]) for row in cells(page, "#to-fly tfoot tr")}
    for kind in ("fly again", "still to fly"):
        segments, km = re.search(rf"{kind}: (\d+ segments?), ([\d.]+) km", page.inner_text("#verdict").lower()).groups()
        listed_m = sum(float(row[4]) for row in rows if row[2] == kind)
        assert listed_m / 1000 == pytest.approx(float(km), abs=0.05 + len(rows) / 2000)
        (total_m,) = (m for title, m in totals.items() if title.lower().startswith(f"{kind}: {segments}, {km} km"))
        assert total_m == pytest.approx(listed_m, abs=len(rows))
    assert list(totals.values())[-1] == pytest.approx(sum(float(row[4]) for row in rows), abs=len(rows))
    stretches = stretches_of(result)
    lines, (total,) = cells(page, "#lines tbody tr"), cells(page, "#lines tfoot tr")
    for k, part in enumerate(["accepted", "waived", "failed", "unmeasured", "not_flown"]):
        km = (stretches.to_m - stretches.from_m)[stretches.verdict == part].sum() / 1000
        assert float(total[1 + k]) == pytest.approx(km, abs=0.002)
        assert sum(float(row[4 + k] or 0) for row in lines) == pytest.approx(km, abs=len(lines) / 2000)


def test_the_headline_is_the_sum_of_the_tables(result, open_report):
    page = open_report(result)
    assert_totals_agree(page, result)
    assert [row[0].split(".")[0] for row in cells(page, "#to-fly tbody tr")] == [
        str(sortie) for sortie in result.reflights.drop_duplicates("line").sortie
    ]
    assert "pieces" in page.inner_text("#to-fly tfoot")
    verdicts = {row[0]: row[2] for row in cells(page, "#lines tbody tr")}
    assert verdicts == {"10": "Failed", "20": "Failed", "30": "Unmeasured", "40": "Accepted", "50": "Accepted"} | {
        ODD: "Not flown"
    }


@pytest.mark.parametrize("width", [1280, 390])
def test_one_click_on_the_first_map_gives_the_reason(result, open_report, width):
    page = open_report(result, width=width)
    plan = {str(name): ends for name, ends in LINES.items()}
    wanting = stretches_of(result).query("verdict in ('failed', 'unmeasured')")
    assert len(wanting) == 3
    for stretch in wanting.itertuples():
        (page.touchscreen.tap if width < 500 else page.mouse.click)(*place_on_first_map(page, plan, stretch))
        assert_reasons_show(page, stretch)
        page.click("#close-line")


def test_the_keyboard(result, open_report):
    page = open_report(result)
    for key in ("Tab", "Enter", "Tab", "Tab", "Enter"):
        page.keyboard.press(key)
    assert_reasons_show(page, next(stretches_of(result).query("line == '20' and verdict == 'failed'").itertuples()))
    expect(page.locator("#line-title")).to_be_focused()
    assert page.eval_on_selector(":focus", "one => getComputedStyle(one).outlineStyle") == "solid"
    for key in ("Tab", "Tab", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#line-title")).to_contain_text("Line 30")
    expect(page.locator("#next-line")).to_be_disabled()
    page.focus("#charts")
    page.keyboard.press("Home")
    page.keyboard.press("Enter")
    expect(page.locator("#chosen h3")).to_contain_text("Accepted, km 0.000")
    page.keyboard.press("Escape")
    expect(page.locator("#line-view")).to_be_hidden()
    expect(page.locator("#attention a", has_text="20")).to_be_focused()
    assert "#" not in page.url
    page.go_back()
    expect(page.locator("#chosen h3")).to_be_visible()


def test_a_view_has_the_stretches_the_passes_and_a_profile_for_each_limit(result, open_report):
    page = open_report(result, "#line=40")
    for line, stretches in stretches_of(result).groupby("line"):
        page.eval_on_selector_all("#lines a", "(links, name) => links.find(a => a.text === name).click()", line)
        expect(page.locator("#line-title")).to_contain_text(f"Line {line} ")
        rows = cells(page, "#stretches tbody tr")
        assert [row[1].lower().replace(" ", "_") for row in rows] == stretches.verdict.tolist()
        assert [float(row[0].split()[-1]) for row in rows] == pytest.approx(stretches.to_m / 1000, abs=0.001)
        for row, one in zip(rows, stretches.itertuples(), strict=True):
            assert not one.flight or f"{one.flight}, fiducial" in row[2]
            assert not one.flight or row[2].endswith(f" {float(one.to_fiducial):g}")
    go_to(page, "#line=40", "Line 40")
    measures = page.eval_on_selector_all("#charts .profile", "all => all.map(one => one.dataset.measure)")
    assert measures == ["deviation", "separation", "clearance", "mag", "diurnal"]
    assert page.locator("#charts .profile:has(.curve):has(.limit)").count() == len(measures)
    # The outline of a profile runs along the line once, and back.
    outline = page.get_attribute("[data-measure=separation] .curve", "d")
    across = [float(x) for x in re.findall(r"[ML]([\d.]+)", outline)]
    assert across[: len(across) // 2] in (sorted(across)[::2], sorted(across)[::-2])
    replaced, chosen = page.locator(".pass-row").all()
    assert f"(not used) · {FLIGHT}, fiducials" in replaced.text_content()
    assert (replaced.locator(".used").count(), chosen.locator(".used").count()) == (0, 1)
    assert "cleared by another pass" in page.inner_text("#stretches")
    assert len({one.bounding_box()["y"] for one in page.locator("[data-measure=clearance] .limit").all()}) == 4


def test_pointing_gives_the_record_and_marks_the_map(result, open_report):
    page = open_report(result, "#line=20")
    mark = page.locator("#map-mark").bounding_box()
    page.locator("[data-measure=clearance] .frame").hover(position={"x": 100, "y": 9}, force=True)
    fiducial, time = re.search(r"fiducial (\d+) · ([\d:]+)", page.inner_text("#readout")).groups()
    record = result.positions.query(f"line == '20' and fiducial == {fiducial}").iloc[0]
    assert (record.flight, record.time) == (FLIGHT, time)
    assert f"flight {FLIGHT}" in page.inner_text("#readout")
    shown_m = float(page.inner_text("[data-measure=clearance] output").split()[0])
    assert shown_m == pytest.approx(float(record.radalt), abs=0.06)
    moved = page.locator("#map-mark").bounding_box()
    assert abs(moved["x"] - mark["x"]) > 50
    page.mouse.move(moved["x"] + moved["width"] / 2, moved["y"] + moved["height"] / 2)
    east, north = map(float, re.findall(r"-?\d+", page.text_content("#cursor")))
    assert (east, north) == pytest.approx((record.easting, record.northing), abs=40)


def test_a_wild_value_survives_thinning_and_does_not_flatten_the_profile(tmp_path, monkeypatch, open_report):
    monkeypatch.setattr(line_profiles, "_MOST_NUMBERS", 1000)
    page = open_report(run_survey(tmp_path), "#line=10")
    assert re.search(r"fiducials \d+ to \d+", page.inner_text("#readout"))
    assert page.text_content("[data-measure=mag] .label") == f"{WILD_NT:,}"
    low, high = (one.bounding_box()["y"] for one in page.locator("[data-measure=mag] .limit").all()[:2])
    assert low - high > 20


def test_copied_lines_do_what_they_say(result, open_report, tmp_path):
    page = open_report(result)
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    copied = {"waivers": [], "decisions": []}
    why = "It's agreed: see #4, {sic}"

    def copy(link, title, action):
        go_to(page, link, title)
        page.select_option("#action", label=action)
        page.fill("#reason", why)
        page.click("#copy")
        expect(page.locator("#copied")).to_have_text("Copied.")
        copied[page.inner_text("#config-key b")[:-1]].append(page.evaluate("navigator.clipboard.readText()"))

    copy("#line=20", "Line 20", "Waive clearance")
    copy("#line=30", "Line 30", "Waive mag")
    copy(page.get_attribute("#lines tbody tr:last-child a", "href"), ODD, "Waive the whole line")
    copy("#line=40", "Line 40", "Prefer pass 40")
    copy("#line=50", "Line 50", "Reject these records")
    copy("#line=10", "Line 10", "Call these records ferry")
    folder = result.folder.parent
    config = json.loads((folder / "survey.yaml").read_text())
    rows = [f"{key}: {json.dumps(value)}" for key, value in config.items()]
    rows += [row for key, lines in copied.items() for row in (f"{key}:", *lines)]
    (folder / "settled.yaml").write_text("\n".join(rows))
    settled = flightpath.run(folder / "settled.yaml", tmp_path, ["report"])
    after = stretches_of(settled)
    verdicts = after.groupby("line").verdict.agg(set)
    assert verdicts["20"] == verdicts["30"] == {"accepted", "waived"}
    assert (verdicts[ODD], verdicts["50"]) == ({"waived"}, {"failed"})
    assert set(after.flight[after.line == "40"]) == {FLIGHT}
    assert "failed" not in verdicts["10"]
    assert all(why in reason for reason in after.reason[after.verdict == "waived"])
    page = open_report(settled, "#line=50")
    assert f"rejected by the crew: {why}" in page.inner_text("#chosen")
    assert "Waive" not in page.text_content("#action")
    assert len(cells(page, "#decisions tbody tr")) == 3


def test_a_rejected_reflight_is_shown_and_not_offered(tmp_path, open_report):
    decisions = [{"action": "reject", "flight": "flight2", "reason": "Magnetometer off"}]
    settings = {"planned_lines": "plan.csv", "qc": {"clearance": QC["clearance"]}, "products": ["report"]}
    page = open_report(run(tmp_path, survey_files(), decisions=decisions, **settings), "#line=40")
    assert "Pass 40.1: the crew decided to reject it: Magnetometer off" in page.inner_text("#chosen")
    assert "Prefer" not in page.text_content("#action")


def test_a_stretch_over_two_files_gets_a_waiver_for_each(tmp_path, open_report):
    """Each file counts its records from 1001, and the second begins in the middle of the failure."""
    is_high = during(20, 0.3, 0.7)
    cut = int(np.flatnonzero(is_high).mean())
    parts = {"flight1.csv": slice(cut), "flight2.csv": slice(cut, None)}
    times = clock(36_000 + np.arange(len(is_high)))
    height_m = 80 + np.sin(np.arange(len(is_high))) + 60 * is_high
    files = {name: table(TRUTH.points[own], time=times[own], radalt=height_m[own]) for name, own in parts.items()}
    settings = {"qc": {"clearance": QC["clearance"]}, "products": ["report"]}
    page = open_report(run(tmp_path, files, **settings), "#line=20")
    whole = page.locator(".strip .failed").bounding_box()["width"]
    page.click("#enlarge")
    assert page.locator(".strip .failed").bounding_box()["width"] > 1.5 * whole
    with pytest.raises(flightpath.FlightpathError, match="reason"):
        run(tmp_path, files, waivers=yaml.safe_load(page.text_content("#config-line")), **settings)
    page.fill("#reason", "Mast")
    waivers = yaml.safe_load(page.text_content("#config-line"))
    assert [waiver["flight"] for waiver in waivers] == ["flight1", "flight2"]
    assert set(stretches_of(run(tmp_path, files, waivers=waivers, **settings)).verdict) == {"accepted", "waived"}


def test_a_line_with_no_position_has_a_view(tmp_path, open_report):
    points = np.where(TRUTH.line == 30, complex(np.nan, np.nan), TRUTH.points)
    files = {"flight.csv": table(points, line=TRUTH.line)}
    page = open_report(run(tmp_path, files, qc={"gap": {"never_m": 150}}, products=["report"]))
    page.click("#attention a:has-text('30')")
    expect(page.locator("#chosen")).to_contain_text("no position in all the time of its label")


def test_tables_sort_filter_and_count(result, open_report):
    page = open_report(result)
    tools = page.locator("#lines-section .table-tools").first
    expect(tools.get_by_role("status")).to_have_text("6 rows")
    for _ in range(2):
        page.click("#lines th:has-text('Failed (km)') button")
    assert page.locator("#lines a").all_inner_texts()[:2] == ["20", "10"]
    tools.locator("input").fill("FAILED clear")
    expect(tools.get_by_role("status")).to_have_text("1 of 6 rows")
    assert page.locator("#lines a:visible").all_inner_texts() == ["20"]


def map_width(page):
    return float(page.get_attribute("#map", "viewBox").split()[2])


def test_the_map_with_a_mouse(result, open_report):
    page = open_report(result)
    assert set(page.locator("#map-numbers text").all_text_contents()) >= {"10", "20", "30", "40", "50"}
    page.hover("#map")
    whole, top = map_width(page), page.evaluate("scrollY")
    page.mouse.wheel(0, 40)
    page.wait_for_function("top => scrollY == top + 40", arg=top)
    assert map_width(page) == whole
    page.keyboard.down("Control")
    page.mouse.wheel(0, -100)
    page.keyboard.up("Control")
    page.wait_for_function("whole => document.getElementById('map').viewBox.baseVal.width < 0.9 * whole", arg=whole)
    before = page.get_attribute("#map", "viewBox")
    page.mouse.down()
    page.mouse.move(300, 300)
    page.mouse.up()
    assert page.get_attribute("#map", "viewBox") != before
    page.click("#zoom-all")
    assert map_width(page) == pytest.approx(whole)
    page.locator("#map .unmeasured.under").click(force=True)
    assert_reasons_show(page, next(stretches_of(result).query("verdict == 'unmeasured'").itertuples()))


TOO_SMALL_OR_WIDE = """() => [...document.querySelectorAll('body *')].filter(one => {
  if (!one.checkVisibility()) return false;
  const { a, b } = one.getScreenCTM?.() ?? { a: 1, b: 0 };
  const hasText = [...one.childNodes].some(node => node.nodeType === Node.TEXT_NODE && node.data.trim());
  const size = parseFloat(getComputedStyle(one).fontSize) * Math.hypot(a, b);
  const scrolls = one.matches('.scroll, #line-body, main') && one.scrollWidth > one.clientWidth;
  return scrolls || (hasText && (size < 11 || one.getBoundingClientRect().right > innerWidth));
}).map(one => one.outerHTML.slice(0, 100))"""


def test_a_phone(result, open_report):
    page = open_report(result, width=390)
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert page.evaluate(TOO_SMALL_OR_WIDE) == []
    page.locator("#map").scroll_into_view_if_needed()
    whole = map_width(page)
    y = page.locator("#map").bounding_box()["y"] + 200
    fingers = page.context.new_cdp_session(page)
    for kind, apart in (("touchStart", 30), ("touchMove", 60), ("touchMove", 90), ("touchEnd", 0)):
        points = [{"x": 190 + side * apart, "y": y} for side in (-1, 1) if apart]
        fingers.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    assert map_width(page) == pytest.approx(whole / 3, rel=0.05)
    go_to(page, "#line=20", "Line 20")
    assert page.evaluate(TOO_SMALL_OR_WIDE) == []
    boxes = [page.locator(part).bounding_box() for part in ("#chosen", "#map", ".strip", "#readout")]
    edges = [edge for box in boxes for edge in (box["y"], box["y"] + box["height"])]
    assert edges == sorted(edges)


def printed_lines(page):
    with pdfplumber.open(io.BytesIO(page.pdf(prefer_css_page_size=True))) as pdf:
        text = " ".join(sheet.extract_text_simple() for sheet in pdf.pages)
    return re.findall(r"Line (\d+)\s+\w+ · 3.0 km long", text), text


def test_paper_has_each_line_that_needs_attention_or_the_open_one(result, open_report):
    page = open_report(result)
    lines, text = printed_lines(page)
    assert lines == ["10", "20", "30"]
    assert text.count("Value of mag") >= 3
    go_to(page, "#line=40", "Line 40")
    lines, text = printed_lines(page)
    assert lines == ["40"]
    assert "Progress report" not in text


def test_the_report_names_no_folder(result):
    text = (result.folder / "report.html").read_text("utf-8")
    assert "town.csv" in text
    assert result.folder.parents[1].as_posix() not in text


@pytest.mark.realdata
@pytest.mark.slow
def test_every_failed_place_of_valley_is_two_steps_from_the_first_page(shared, tmp_path, open_report):
    folder = shared / "data/valley"
    qc = {
        "deviation": {"limit_m": 50, "over_m": 1000},
        "clearance": {"nominal_m": 100, "limit_m": 50, "over_m": 1000},
        "speed": {"min_m_s": 25, "max_m_s": 55, "over_m": 1000},
    }
    reading = {"files": folder / "flight.csv", "columns": {"clearance": "UsedAlt_m"}}
    config = {"input": reading, "planned_lines": folder / "planned.csv", "qc": qc}
    result = flightpath.run(config, tmp_path, ["report"])
    stretches = stretches_of(result)
    stretches["row"] = stretches.groupby("line").cumcount()
    failed = stretches.query("verdict == 'failed'")
    assert len(failed) > 20
    # Each place is tried in one of the three ways.
    for turn, (width, use) in enumerate([(1280, "click"), (390, "tap"), (1280, "keys")]):
        page = open_report(result, width=width)
        assert_totals_agree(page, result)
        for stretch in failed[turn::3].itertuples():
            link = page.locator("#attention a").get_by_text(stretch.line, exact=True)
            for step in (link, page.locator("#stretches button").nth(stretch.row)):
                step.wait_for()
                step.press("Enter") if use == "keys" else getattr(step, use)()
            expect(page.locator("#stretches [aria-current]")).to_be_in_viewport()
            assert all(one in page.inner_text("#stretches [aria-current]") for one in stretch.reason.split(" | "))
            page.keyboard.press("Escape")
