"""The guides work as written in an empty folder, and the manual's links lead somewhere."""

import json
import re
import shlex
import shutil

import pandas as pd
import pytest

from tests.guides import DOCS, errors_m, follow
from tests.surveys import command

PAGES = [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))]


def figures(text):
    return re.findall(r"\d+(?:[.,]\d+)*", text)


def runs_of(guide, folder):
    """Stops after each `flightpath run`. The figures that the guide shows must be printed, in any wording."""
    for step in follow(guide, folder):
        printed = [figures(row) for row in step.printed.splitlines()]
        for row in step.shown:
            assert any(set(figures(row)) <= set(one) for one in printed), f"{row}\nis not in\n{step.printed}"
        if step.arguments[0] == "run":
            yield


@pytest.mark.slow
def test_the_tape_guide(tmp_path):
    out = tmp_path / "out/tapes"
    rms_m = []
    for _ in runs_of("guide-tape.md", tmp_path):
        errors = errors_m(pd.read_csv(out / "positions.csv"), pd.read_csv(tmp_path / "rechnitz/truth.csv"))
        rms_m.append((errors**2).mean() ** 0.5)
    uncorrected, linear, doppler, _ = rms_m
    assert uncorrected > 3 * linear > 6 * doppler
    assert set(pd.read_csv(out / "reflights.csv").line) == {170}
    assert [sheet["scale"] for sheet in json.loads((out / "summary.json").read_text("utf-8"))["sheets"]] == [25_000]


@pytest.mark.slow
def test_the_contract_guide(tmp_path):
    out = tmp_path / "out/contract"
    evenings = runs_of("guide-contract.md", tmp_path)
    to_fly, finals = [], []
    for _ in evenings:
        to_fly.append(set(pd.read_csv(out / "reflights.csv").line))
        finals += map(pd.read_csv, out.glob("final.csv"))
    not_flown = set(range(60, 150, 10))
    assert to_fly == [not_flown | {20, 30, 40, 50}, not_flown | {20}, {20, 90, 120, 130, 140}, set(), set(), {60}]

    findings = pd.read_csv(out / "qc_findings.csv")
    magnetic = findings[findings.check.str.contains("noise|diurnal")]
    assert set(zip(magnetic.line, magnetic.flight, strict=True)) == {(20, "simulated_01"), (90, "simulated_02")}
    assert magnetic.cleared.all()

    final, overruled = finals
    assert set(final.verdict) == {"accepted", "waived"}
    assert overruled.fiducial[overruled.verdict == "failed"].tolist() == list(range(120, 181))
    assert set(final.line[final.flight == "simulated_03"]) == {20, 90, 120, 130, 140}


def test_the_readmes_first_commands_also_read_tomorrows_flight(tmp_path):
    folder = tmp_path / "Mürz Süd"
    (folder / "flights").mkdir(parents=True)
    *today, tomorrow = sorted(DOCS.parent.glob("sample_data/wechsel/simulated_0?.csv"))
    first_block = re.findall(r"(?ms)^```\w*\n(.*?)^```$", PAGES[0].read_text("utf-8"))[0]
    init, run = (shlex.split(row)[1:] for row in first_block.splitlines())
    for flights, arguments in ((today, init), ([tomorrow], run)):
        for flight in flights:
            shutil.copy(flight, folder / "flights")
        done = command(*arguments, cwd=folder)
        assert done.returncode == 0, done.stderr
    assert len(pd.read_csv(folder / "out/survey/flight_summary.csv")) == len(today) + 1


@pytest.mark.slow
def test_the_drone_guide(tmp_path):
    pytest.importorskip("rasterio")
    (_,) = runs_of("guide-drone.md", tmp_path)
    assert (tmp_path / "planned.csv").read_text() == (tmp_path / "hill/planned.csv").read_text()
    reflights = pd.read_csv(tmp_path / "out/drone/reflights.csv")
    assert set(reflights.line[reflights.reason == "drape"]) == {20}
    assert {"reflights-1.plan", "reflights-2.plan", "reflights.pdf"} <= {path.name for path in tmp_path.glob("out/*/*")}


def prose(page):
    return re.sub(r"(?ms)^```.*?^```$", "", page.read_text("utf-8"))


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.+)", prose(page))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """The file and the anchor of each link and picture that stays inside the project."""
    targets = re.findall(r'(?:\]\(|src=")(?!https?:)([^)"#]*)#?([^)"]*)', prose(page))
    return [((page.parent / file).resolve() if file else page, anchor) for file, anchor in targets]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_anchors_exist(page):
    broken = [link for link in links(page) if not link[0].exists() or (link[1] and link[1] not in anchors(link[0]))]
    assert broken == []


def test_the_readme_lists_every_page_and_every_picture_is_shown():
    assert set(PAGES[1:]) <= {file for file, _ in links(PAGES[0])}
    assert set(DOCS.glob("**/*.png")) <= {file for page in PAGES for file, _ in links(page)}
