"""The records of a flight that a waiver or a decision names, by their fiducials or their times."""

import numpy as np

from flightpath._utils.arrays import Flags
from flightpath._utils.table import Table
from flightpath._utils.units import DAY_S
from flightpath._utils.wording import fiducial_text
from flightpath.config.records import RecordChoice, seconds_of

# Times and fiducials are compared to this, so that 14:02:30.1 names the record that was written so.
_ROUNDING = 1e-4


def chosen_records(choice: RecordChoice, table: Table) -> Flags:
    """With no range, all. A range of times may run past midnight."""
    if choice.from_fiducial is not None and choice.to_fiducial is not None:
        first, last = sorted((choice.from_fiducial, choice.to_fiducial))
        return (table["fiducial"] >= first - _ROUNDING) & (table["fiducial"] <= last + _ROUNDING)
    if not (choice.from_time and choice.to_time):
        return np.ones(len(table), bool)
    if "stamp" not in table:
        return np.zeros(len(table), bool)
    start_s = seconds_of(choice.from_time) - _ROUNDING
    return (table["stamp"] - start_s) % DAY_S <= (seconds_of(choice.to_time) + _ROUNDING - start_s) % DAY_S


def what_it_has(choice: RecordChoice, first: Table, last: Table) -> str:
    """For an error: the fiducials or times of a flight, given by its first and its last section."""
    if not choice.from_time:
        return f"its fiducials run from {fiducial_text(first['fiducial'][0])} to {fiducial_text(last['fiducial'][-1])}"
    if "stamp" not in first:
        return "it has no time"
    ends = (str(np.datetime64(int(seconds % DAY_S), "s"))[-8:] for seconds in (first["stamp"][0], last["stamp"][-1]))
    return f"its own clock runs from {' to '.join(ends)}"
