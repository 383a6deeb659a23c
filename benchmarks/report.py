"""The size of a large report, and how fast Chromium opens its lines: python report.py [--flights N].

The survey is that of the job `qc` in speed.py, and is simulated. Each flight has 50,000 records and 40 planned lines.
"""

import argparse
import os
import shutil
import statistics
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Page, sync_playwright
from speed import HERE, RECORDS_A_FLIGHT, simulated_survey

import flightpath

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
LINES_TRIED = 20
# From a click on a line's link until the second frame after its view was built. By then the first has been drawn.
TIME_TO_OPEN = """link => new Promise(done => {
  const start = performance.now();
  const drawn = () => done((performance.now() - start) / 1000);
  addEventListener("hashchange", () => requestAnimationFrame(() => requestAnimationFrame(drawn)), { once: true });
  link.click();
})"""


def seconds_to_open(page: Page) -> list[float]:
    """Lines from all over the table, each opened from the page and closed again."""
    links = page.locator("#lines a")
    seconds = []
    for number in range(0, links.count(), max(links.count() // LINES_TRIED, 1)):
        seconds.append(links.nth(number).evaluate(TIME_TO_OPEN))
        page.wait_for_selector("#charts .profile")
        page.keyboard.press("Escape")
        # As a reader would, let the page be drawn again.
        page.wait_for_timeout(500)
    return seconds


def measure(report: Path) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        for width in (1280, 390):
            page = browser.new_page(viewport={"width": width, "height": 800})
            start = time.perf_counter()
            page.goto(report.as_uri())
            loading_s = time.perf_counter() - start
            page.wait_for_timeout(1000)
            seconds = seconds_to_open(page)
            opening = f"{statistics.median(seconds):.2f} s (median of {len(seconds)}; at most {max(seconds):.2f} s)"
            print(f"at {width} px the page loads in {loading_s:.1f} s, and a line opens in {opening}")
            page.close()
        print(f"Chromium {browser.version}; load average {os.getloadavg()[0]:.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flights", type=int, default=40)
    parser.add_argument("--work", type=Path, default=HERE.parent / "out" / "benchmarks", help="where the data is kept")
    given = parser.parse_args()
    folder = simulated_survey(given.work, given.flights, with_plan=True)
    with tempfile.TemporaryDirectory(dir=given.work) as scratch:
        result = flightpath.run(folder / "survey.yaml", Path(scratch) / "out", ["report"])
        report = (result.folder / "report.html").absolute()
        findings = result.summary["counts"]["findings"]
        print(f"{given.flights * RECORDS_A_FLIGHT:,} records, {40 * given.flights:,} lines, {findings:,} findings")
        print(f"report.html has {report.stat().st_size / 1e6:.1f} MB", flush=True)
        measure(report)


if __name__ == "__main__":
    main()
