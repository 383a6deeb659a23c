"""The report's charts of one flight, as coordinates for its SVG template."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from flightpath._utils.arrays import Floats, runs
from flightpath._utils.table import Table
from flightpath._utils.wording import fiducial_text
from flightpath.stages.lines.passes import Pass
from flightpath.stages.spikes.bridging import Status
from flightpath.survey.model import Flight

WIDTH = 1000
HEIGHT = 110
_LETTER_WIDTH = 7

Tick = tuple[int, str]


@dataclass
class Chart:
    """Everything is in pixels of the plot area, from its upper left."""

    title: str
    x_ticks: list[Tick]
    passes: list[tuple[int, int, str]]  # left, right, and the line's name if there is room for it
    y_ticks: list[Tick] = field(default_factory=list)
    curves: list[tuple[str, str]] = field(default_factory=list)  # class, path
    limits: list[int] = field(default_factory=list)
    dots: list[tuple[int, int, str, str]] = field(default_factory=list)  # x, y, class, tooltip
    key: list[tuple[str, str]] = field(default_factory=list)  # class, meaning


def round_values(low: float, high: float, count: int) -> Floats:
    rough = (high - low) / count
    power = 10 ** np.floor(np.log10(rough))
    step = next(k * power for k in (1, 2, 5, 10) if k * power >= rough)
    return np.round(np.arange(np.ceil(low / step), np.floor(high / step) + 1) * step, 6) + 0.0


class _Plotter:
    def __init__(self, table: Table, passes: Sequence[Pass], columns: int) -> None:
        self._clock = table["clock"]
        self._columns = columns
        self._span = max(self._clock[-1] - self._clock[0], 1e-9)
        moments = round_values(self._clock[0], self._clock[0] + self._span, 8)
        added = (self._clock - table["fiducial"])[np.searchsorted(self._clock, moments).clip(max=len(table) - 1)]
        self._x_ticks = [
            (int(x), fiducial_text(round(f, 6))) for x, f in zip(self.x(moments), moments - added, strict=True)
        ]
        self._passes = list(self._bands(passes[:: len(passes) // columns + 1]))

    def _bands(self, passes: Sequence[Pass]) -> Iterator[tuple[int, int, str]]:
        """A name is left out where it would touch the one before."""
        taken = -np.inf
        for one in passes:
            left, right = self.x(self._clock[[one.start, one.stop - 1]]).astype(int).tolist()
            half = _LETTER_WIDTH * (len(one.name) + 1) / 2
            has_room = (left + right) / 2 - half >= taken
            if has_room:
                taken = (left + right) / 2 + half
            yield left, max(right, left + 1), one.name if has_room else ""

    def x(self, clock: Floats) -> Floats:
        return np.round((clock - self._clock[0]) / self._span * WIDTH)

    def y(self, values: Floats) -> Floats:
        return np.round((self._high - values) / (self._high - self._low) * HEIGHT).clip(0, HEIGHT)

    def begin(self, title: str, values: Floats, limits: list[float], is_log: bool = False) -> Chart:
        known = np.r_[values[np.isfinite(values)], limits]
        margin = max(0.08 * np.ptp(known), 0.5 if not is_log else 0.1)
        self._low = known.min() - margin
        self._high = known.max() + margin
        marks = np.arange(np.ceil(self._low), self._high) if is_log else round_values(self._low, self._high, 4)
        texts = [f"{10**mark:,.10g}" if is_log else f"{mark:g}" for mark in marks]
        ticks = [(int(y), text) for y, text in zip(self.y(marks), texts, strict=True)]
        return Chart(title, self._x_ticks, self._passes, ticks, limits=[int(y) for y in self.y(np.array(limits))])

    def curve(self, clock: Floats, values: Floats) -> str:
        """A path through the least and the greatest value of each column, so that no peak is lost."""
        column = ((clock - self._clock[0]) / self._span * self._columns).astype(int)
        starts = np.flatnonzero(np.diff(column, prepend=-1))
        x = self.x(clock[starts])
        low = self.y(np.fmin.reduceat(values, starts))
        high = self.y(np.fmax.reduceat(values, starts))
        pixels = np.nan_to_num(np.column_stack([x, low, high])).astype(int).tolist()
        paths = []
        for start, stop in zip(*runs(np.isfinite(low)), strict=True):
            points = [
                f"{across} {least}" if least == most else f"{across} {least} {across} {most}"
                for across, least, most in pixels[start:stop]
            ]
            paths.append("M" + " ".join(points))
        return "".join(paths)


def _roughness(plot: _Plotter, flight: Flight, table: Table, most_dots: int) -> Chart:
    clock = table["clock"]
    fiducial = table["fiducial"]
    size = np.log10(table["roughness_m"].astype(float).clip(max((flight.threshold_m or 1) / 100, 0.001)))
    limits = [np.log10(flight.threshold_m)] if flight.threshold_m else []
    chart = plot.begin("Spikes of the position (m)", size, limits, is_log=True)
    chart.curves.append(("first", plot.curve(clock, size)))
    spikes = np.flatnonzero(table["status"] == Status.SPIKE)
    spikes = spikes[:: len(spikes) // most_dots + 1]
    heights = plot.y(np.nan_to_num(size[spikes], nan=np.nanmax(size)))
    for k, x, y in zip(spikes, plot.x(clock[spikes]), heights, strict=True):
        chart.dots.append((int(x), int(y), "bad", f"spike at {fiducial_text(fiducial[k])}"))
    if len(spikes):
        chart.key.append(("bad dot", "spike"))
    if limits:
        chart.key.append(("limit", "threshold"))
    return chart


def _drift(plot: _Plotter, residuals: pd.DataFrame, table: Table) -> Chart:
    clock = table["clock"]
    drift = table["drift"]
    at_checkpoints = residuals[["drift_easting", "drift_northing"]].to_numpy()
    chart = plot.begin("Drift correction (m)", np.r_[drift.real, drift.imag, at_checkpoints.ravel()], [])
    for name, values, known in zip(("first", "second"), (drift.real, drift.imag), at_checkpoints.T, strict=True):
        chart.curves.append((name, plot.curve(clock, values)))
        for point, x, y in zip(residuals.itertuples(), plot.x(residuals["clock"]), plot.y(known), strict=True):
            tip = f"{point.kind} checkpoint {point.name} at {fiducial_text(point.fiducial)}"
            chart.dots.append((int(x), int(y), "bad" if point.suspect else name, tip))
    chart.key = [("first", "east"), ("second", "north"), ("first dot", "checkpoint")]
    if residuals["suspect"].any():
        chart.key.append(("bad dot", "looks misread"))
    return chart


def flight_charts(flight: Flight, table: Table, columns: int) -> list[Chart]:
    """The charts that there is data for, each at most `columns` points wide."""
    plot = _Plotter(table, flight.passes, columns)
    charts = []
    if np.isfinite(table["roughness_m"]).any():
        charts.append(_roughness(plot, flight, table, columns // 3))
    if flight.drift:
        charts.append(_drift(plot, flight.drift.residuals, table))
    section = flight.recording.section
    return [replace(chart, title=f"Section {section}: {chart.title}") for chart in charts] if section else charts
