"""Flights that continue each other as one table, in which lines are found and checked."""

from collections.abc import Sequence

import numpy as np

from flightpath._utils.arrays import typical
from flightpath._utils.table import Table, end_to_end
from flightpath._utils.units import DAY_S

# A file continues another if it begins within this time, or without a time within this many intervals.
LONGEST_PAUSE_S = 600.0
LONGEST_PAUSE_INTERVALS = 30

_JOINED = (
    "fiducial", "pace", "seconds", "stamp", "point", "status", "piece", "slip", "standing",
    "label", "clearance_m", "altitude_m", "satellites", "dop",
)  # fmt: skip


def _pause(earlier: Table, later: Table, interval: float) -> float:
    """How far the pace goes on from one flight's last record to the next one's first."""
    if "stamp" in earlier and "stamp" in later:
        pause_s = (later["stamp"][0] - earlier["stamp"][-1]) % DAY_S
        return pause_s if 0 < pause_s <= LONGEST_PAUSE_S else interval
    records = (later["fiducial"][0] - earlier["fiducial"][-1]) / typical(np.diff(earlier["clock"]), 1.0)
    return records * interval if 0 < records <= LONGEST_PAUSE_INTERVALS else interval


def joined(tables: Sequence[Table]) -> Table:
    """The corrected flights of one track, end to end, with their pace and their pieces counted on."""
    tables = [table for table in tables if len(table)] or tables[:1]
    if len(tables) == 1:
        return tables[0]
    interval = typical(np.diff(max(tables, key=len)["pace"]), 1.0)
    parts: list[Table] = []
    for k, table in enumerate(tables):
        own = {name: table[name] for name in _JOINED if name in table}
        if parts:
            start = parts[-1]["pace"][-1] + _pause(tables[k - 1], table, interval)
            own["pace"] = table["pace"] - table["pace"][0] + start
            jumps = table["piece"][0] > tables[k - 1]["piece"][-1]
            own["piece"] = table["piece"] - table["piece"][0] + parts[-1]["piece"][-1] + jumps
        parts.append(Table(own | ({"seconds": own["pace"]} if "seconds" in own else {})))
    whole = end_to_end(parts)
    return whole.assign(
        **{name: np.concatenate([part[name] for part in parts]) for name in ("slip", "standing", "piece")}
    )
