"""The steps of the chain as pure functions on arrays. See docs/methods.md and docs/drift.md."""

from flightpath.stages.drift import Corrected, correct_drift
from flightpath.stages.lines import find_lines
from flightpath.stages.locating import Located, locate
from flightpath.stages.ordering import Ordered, order_records
from flightpath.stages.smoothing import Smoothed, smooth
from flightpath.stages.spikes import Despiked, despike

__all__ = [
    "Corrected",
    "Despiked",
    "Located",
    "Ordered",
    "Smoothed",
    "correct_drift",
    "despike",
    "find_lines",
    "locate",
    "order_records",
    "smooth",
]
