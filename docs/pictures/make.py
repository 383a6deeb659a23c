"""Remakes the manual's pictures by following its guides. Run it with ``make pictures``; it needs Chromium."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import pypdfium2
from matplotlib.figure import Figure
from PIL import Image, ImageOps
from playwright.sync_api import Page, sync_playwright

from flightpath._utils.arrays import path_distance
from flightpath.stages import find_lines
from tests.guides import errors_m, follow

HERE = Path(__file__).parent
# A small palette keeps each file under 100 kB.
COLOURS = 96
FLIGHT = "simulated_01"
GREY, ORANGE, BLUE = "#777777", "#d55e00", "#0072b2"


def results_of(guide: str, folder: Path) -> list[Path]:
    """A copy of the output folder after each ``flightpath run`` of a guide."""
    folder.mkdir()
    copies: list[Path] = []
    for step in follow(guide, folder):
        if step.arguments[0] == "run":
            output = folder / "out" / Path(step.arguments[1]).stem
            copies.append(shutil.copytree(output, folder / f"run_{len(copies)}"))
    return copies


def save(image: Image.Image, name: str, has_tints: bool = False) -> None:
    """Large pale areas keep their colours only in a palette that is chosen by the count of pixels."""
    palette = (256, Image.Quantize.MEDIANCUT) if has_tints else (COLOURS, Image.Quantize.MAXCOVERAGE)
    small = image.convert("RGB").quantize(*palette, dither=Image.Dither.NONE)
    small.save(HERE / f"{name}.png", optimize=True)


def framed(image: Image.Image) -> Image.Image:
    return ImageOps.expand(image, 1, "#bbbbbb")


def page_of(
    pdf: Path, width: int, part: tuple[float, float, float, float] = (0, 0, 1, 1), number: int = 0
) -> Image.Image:
    """`part` is left, top, right and bottom, as shares of the page. `width` is that of the result, in pixels."""
    left, top, right, bottom = part
    page = pypdfium2.PdfDocument(pdf)[number]
    whole = page.render(scale=width / (page.get_width() * (right - left))).to_pil()
    return framed(whole.crop((left * whole.width, top * whole.height, right * whole.width, bottom * whole.height)))


@contextmanager
def opened_report(results: Path, link: str = "") -> Iterator[Page]:
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
        page = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet).new_page()
        page.goto((results / "report.html").as_uri() + link)
        yield page


def line_view(results: Path, line: str) -> Image.Image:
    with opened_report(results, f"#line={line}") as page:
        page.set_viewport_size({"width": 1280, "height": 1020})
        page.fill("#reason", "Detour round a mast")
        page.locator("#reason").blur()
        page.screenshot(path=results / "line.png")
    return framed(Image.open(results / "line.png").convert("RGB"))


def printed_report(results: Path) -> Path:
    with opened_report(results) as page:
        page.pdf(path=results / "report.pdf", prefer_css_page_size=True, print_background=True)
    return results / "report.pdf"


def as_image(figure: Figure, folder: Path) -> Image.Image:
    figure.savefig(folder / "figure.png", dpi=100)
    return Image.open(folder / "figure.png")


def spikes(results: Path) -> Figure:
    flight = pd.read_csv(results / "positions.csv").query("flight == @FLIGHT").iloc[:1500]
    bad = flight[flight.status == "spike"]
    figure = Figure(figsize=(9, 4.6), layout="constrained")
    before, after = figure.subplots(2, sharex=True, sharey=True)
    before.plot(flight.raw_easting / 1000, flight.raw_northing / 1000, color=GREY, linewidth=0.8)
    before.set_title("As recorded", loc="left")
    after.plot(flight.easting / 1000, flight.northing / 1000, color=GREY, linewidth=0.8)
    after.plot(bad.easting / 1000, bad.northing / 1000, "o", color=ORANGE, markersize=5, label="replaced spike")
    after.set_title("After despiking", loc="left")
    after.set_xlabel("Easting in M34, km (simulated)")
    after.legend(loc="upper left", frameon=False)
    after.set_xlim(flight.easting.min() / 1000 - 0.2, flight.easting.max() / 1000 + 0.2)
    after.set_ylim(flight.northing.min() / 1000 - 0.2, flight.northing.max() / 1000 + 0.5)
    figure.supylabel("Northing, km", fontsize="medium")
    return figure


def drift(runs: list[Path], sample: Path) -> Figure:
    truth = pd.read_csv(sample / "truth.csv")
    checkpoints = pd.read_csv(sample / "checkpoints.csv").query("flight == @FLIGHT")
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    axes = figure.subplots()
    names = {"no correction": GREY, "linear": ORANGE, "doppler, smoothed": BLUE}
    for results, (name, colour) in zip(runs, names.items(), strict=True):
        errors = errors_m(pd.read_csv(results / "positions.csv"), truth)[FLIGHT]
        rms = (errors**2).mean() ** 0.5
        axes.plot(errors, color=colour, linewidth=0.9, label=f"{name}: {rms:.0f} m RMS")
    axes.plot(checkpoints.fiducial, [0] * len(checkpoints), "k^", clip_on=False, zorder=3, label="checkpoint")
    axes.set(xlabel="Fiducial (simulated flight)", ylabel="Distance from the truth, m", ylim=(0, None))
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return figure


def passes() -> Figure:
    """Line 20 is left for an orbit, line 30 is flown with a swerve, and the ferry home crosses both."""
    orbit = 2200 + 80j + 120j * np.exp(-1j * np.linspace(0, 2 * np.pi, 30))
    turn = 4200 + 300j - 100j * np.exp(1j * np.linspace(0, np.pi, 12))
    swerve = np.linspace(2000, 600, 30) + 400j + 110j * np.hanning(30)
    home = -200 + 470j - 70j * np.exp(-1j * np.linspace(0, 3.25, 12))
    corners = np.r_[-600 - 100j, -200 + 200j, orbit, turn, swerve, home, 4400 - 60j]
    way_m = path_distance(corners)
    points = np.interp(np.arange(0, way_m[-1], 25), way_m, corners)
    plan = {str(10 + 10 * k): [(0, 200 * k), (4000, 200 * k)] for k in range(4)}
    names = find_lines(points.real, points.imag, plan)
    figure = Figure(figsize=(9, 1.9), layout="constrained")
    axes = figure.subplots()
    for name, (start, end) in plan.items():
        axes.plot(*zip(start, end, strict=True), "--", color="#bbbbbb", linewidth=0.8)
        axes.text(4400, end[1], f"line {name}", color=GREY, verticalalignment="center")
    axes.plot(points.real, points.imag, color=GREY, linewidth=0.8)
    for name, colour in zip(sorted(set(names) - {""}), (BLUE, ORANGE, "#009e73"), strict=True):
        own = points[names == name]
        axes.plot(own.real, own.imag, color=colour, linewidth=2.5)
        axes.text(np.quantile(own.real, 0.75), np.median(own.imag) + 30, f"pass {name}", color=colour, ha="center")
    axes.set_aspect("equal")
    axes.set_axis_off()
    axes.set_title("Simulated. Thin: no pass. Dashed: reference lines.", loc="left", fontsize="medium")
    return figure


def make_pictures(folder: Path) -> None:
    *stages, plotted = results_of("guide-tape.md", folder / "tape")
    first_evening, _, second_evening, *_ = results_of("guide-contract.md", folder / "contract")
    save(as_image(passes(), folder), "passes")
    save(as_image(spikes(stages[0]), folder), "tape-spikes")
    save(as_image(drift(stages, folder / "tape/rechnitz"), folder), "tape-drift")
    save(page_of(plotted / "plan.pdf", 1100), "tape-plan")
    save(page_of(plotted / "plan.pdf", 900, (0.05, 0.28, 0.4, 0.5)), "tape-detail")
    save(page_of(folder / "contract/planned.pdf", 900), "contract-layout")
    save(page_of(first_evening / "plan.pdf", 1300), "contract-evening")
    save(page_of(printed_report(second_evening), 800), "contract-report", has_tints=True)
    save(line_view(second_evening, "20"), "contract-line", has_tints=True)
    results_of("guide-drone.md", folder / "drone")
    save(page_of(folder / "drone/planned.pdf", 900, number=1), "drone-sortie")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        make_pictures(Path(scratch))
