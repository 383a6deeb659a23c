"""Count what despiking did to one flight, and put it into words."""

from collections.abc import Iterator

import numpy as np

from flightpath._utils.arrays import Floats
from flightpath._utils.wording import counted, fiducial_text, first_few
from flightpath.errors import FlightpathWarning
from flightpath.pipeline.despike import Cleaned
from flightpath.stages.spikes.bridging import Status
from flightpath.survey.model import Jump, Repairs


def _jumps(fiducials: Floats, sizes_m: Floats) -> list[Jump]:
    return list(map(Jump, fiducials.tolist(), sizes_m.round(1).tolist()))


def repairs_of(clean: Cleaned, fiducial: Floats) -> Repairs:
    is_spike = clean.columns["status"] == Status.SPIKE
    is_lost = np.isnan(clean.columns["point"]) & ~clean.unplaced
    return Repairs(
        spikes=int(is_spike.sum()),
        bridged=int((is_spike & ~is_lost).sum()),
        interpolated=int((clean.columns["status"] == Status.INTERPOLATED).sum()),
        no_position=int(is_lost.sum()),
        first_lost=float(fiducial[is_lost.argmax()]),
        steps=_jumps(fiducial[clean.steps], clean.step_m),
        slips=_jumps(fiducial[clean.slips], clean.slip_m),
    )


def _listed(jumps: list[Jump]) -> str:
    each = []
    for fiducial, size_m in jumps:
        decimals = 1 if size_m < 10 else 0
        each.append(f"{fiducial_text(fiducial)} ({size_m:,.{decimals}f} m)")
    return first_few(each)


def repair_warnings(name: str, repairs: Repairs, has_time: bool) -> Iterator[FlightpathWarning]:
    if repairs.interpolated:
        text = f"{counted(repairs.interpolated, 'record')} with no fix of their own (blank, or the last one held)"
        yield FlightpathWarning("positions-interpolated", f"{name}: interpolated the position of {text}")
    if repairs.no_position:
        spikes = repairs.spikes - repairs.bridged
        causes = []
        if spikes:
            causes.append(f"{counted(spikes, 'spike')} that could not be interpolated safely")
        if spikes < repairs.no_position:
            causes.append(f"{repairs.no_position - spikes:,} with no fix of their own (an outage)")
        yield FlightpathWarning(
            "no-position",
            f"{name}: {counted(repairs.no_position, 'record')} left with no position, the first at fiducial "
            f"{fiducial_text(repairs.first_lost)}: {' and '.join(causes)}",
        )
    if repairs.steps:
        yield FlightpathWarning(
            "track-steps",
            f"{name}: the track has {counted(len(repairs.steps), 'lasting step')}, as from a GNSS jump, a reset or a "
            f"splice. Both sides stay, and nothing is drawn across: it jumps at fiducial {_listed(repairs.steps)}",
        )
    if repairs.slips:
        cause = "the clock slips, or records are missing," if has_time else "records are missing, which leaves a gap,"
        text = f"{cause} at {counted(len(repairs.slips), 'place')} along the track: fiducial {_listed(repairs.slips)}"
        yield FlightpathWarning("clock-slips" if has_time else "records-missing", f"{name}: {text}. The positions stay")
