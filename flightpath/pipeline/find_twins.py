"""Notice a flight that is in the survey twice, by its fixes: in whatever file, format or part it was saved."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from flightpath._utils.arrays import Ints, Points, typical
from flightpath.errors import FlightpathWarning
from flightpath.survey.model import Flight

# Cells are this share of a link, so that a line flown again does not hit them,
_CELL_LINKS = 1 / 16
# but no larger than this.
_LARGEST_CELL_M = 1.0
# A fingerprint keeps this many cells, picked by their own numbers so that two copies pick the same.
_KEPT = 200
# Flights that share this much are copies. Saving with fewer decimals moves some fixes to the next cell.
_SHARED = 0.6
# Fewer shared cells than this can be chance.
_LEAST_SHARED = 10


def fingerprint(fixes: Points) -> Ints:
    """The lowest hashes of the small cells that a flight's fixes fall in, in rising order."""
    link_m = typical(np.abs(np.diff(fixes[:2000])), 1.0)
    cell_m = min(2.0 ** np.floor(np.log2(_CELL_LINKS * link_m)), _LARGEST_CELL_M)
    # The shift keeps round coordinates off the cells' edges.
    east, north = (np.floor(part / cell_m + 0.37).astype(np.int64).view(np.uint64) for part in (fixes.real, fixes.imag))
    mixed = east * np.uint64(0x9E3779B97F4A7C15) + north * np.uint64(0xC2B2AE3D27D4EB4F)
    mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0xD6E8FEB86659FD93)
    return np.unique(np.partition(mixed, _KEPT)[:_KEPT] if len(mixed) > _KEPT else mixed)


def find_twins(flights: list[Flight]) -> Iterator[FlightpathWarning]:
    owners = defaultdict(list)
    for number, flight in enumerate(flights):
        for cell in flight.fingerprint.tolist():
            owners[cell].append(number)
    shared = Counter(pair for own in owners.values() for pair in combinations(own[:20], 2))
    named = set()
    for (first, second), count in sorted(shared.items()):
        pair = flights[first], flights[second]
        # Above the lower of their last hashes, only one of the two lists its cells.
        top = min(flight.fingerprint[-1] for flight in pair)
        comparable = min(int((flight.fingerprint <= top).sum()) for flight in pair)
        if count >= max(_LEAST_SHARED, _SHARED * comparable) and second not in named:
            named.add(second)
            files = [flight.recording.parts[0].file for flight in pair]
            original, copy = files if files[0] != files[1] else (f"flight {one.recording.title}" for one in pair)
            text = f"{copy} is a copy of {original}, so that flight is in the survey twice"
            yield FlightpathWarning("flight-twice", text)
