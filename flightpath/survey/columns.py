"""The columns of the table that carries a flight through the chain, and of the tables that users get.

As read:

row                  the record's place in its file
record               its number among that file's `Originals`, which have its wording and its other columns
fiducial             its number, or its time, or its count
latitude, longitude  on the input's own datum; NaN where the record has no fix
raw                  only from a table that is in the grid already: its position as given
seconds              if there is a time
label                if the file has line names
clearance_m, altitude_m, satellites, dop    if it has those

Once corrected, `row`, `latitude` and `longitude` give way to:

clock                the fiducial, counted on across wraps and restarts
stamp, seconds       if there is a time: as recorded, and without the steps of its clock
pace                 the seconds where there are any, else the clock
roughness_m          the fourth difference of the recorded track, over 6
raw, point           the recorded and the final position in the grid, as complex numbers
drift, error_m       with checkpoints: the correction added, and the estimated error
status               where the position comes from, as a `Status`
piece                a count that rises at each jump off the track, which nothing is drawn across
slip                 whether the track jumps along its course to this record, against the pace, or steps by under 5 m
standing             whether the aircraft is parked or hovers
"""

from collections.abc import Collection, Iterable, Sequence

import numpy as np

from flightpath._utils.arrays import Points
from flightpath._utils.table import Table

PASSED = "input:"
# Where a flight comes from several files, the bits of `record` from this one up count the file.
PART_BIT = 40
USED_UP = ("row", "latitude", "longitude", "raw", "fiducial", "seconds")
POSITION_ROLES = ("easting", "northing", "latitude", "longitude", "mgrs")

POSITIONS = (
    "flight", "fiducial", "line", "easting", "northing", "status",
    "raw_easting", "raw_northing", "drift_easting", "drift_northing",
)  # fmt: skip
ESTIMATED_ERROR = "estimated_error_m"
REJECTED = ("file", "row", "text", "reason")
RESIDUALS = (
    "flight", "fiducial", "name", "kind", "easting", "northing", "drift_easting", "drift_northing", "drift_m",
    "miss_m", "miss_linear_m", "miss_doppler_m", "suspect",
)  # fmt: skip
LINE_SUMMARY = (
    "flight", "line", "from_fiducial", "to_fiducial", "length_m", "azimuth_deg", "speed_m_s", "kind", "fixes",
    "planned_line", "mean_deviation_m", "max_deviation_m", "max_separation_m", "mean_clearance_m", "max_gap_m",
)  # fmt: skip
FINDINGS = (
    "check", "flight", "line", "from_fiducial", "to_fiducial", "length_m", "worst", "cleared", "easting", "northing",
    "waived", "to_flight",
)  # fmt: skip
FINAL = ("line", "flight", "fiducial", "easting", "northing", "verdict")
REFLIGHTS = ("line", "easting", "northing")


def free_names(names: Iterable[str], ours: Collection[str], reserved: Iterable[str] = ()) -> list[str]:
    """Each with ``input_`` before it while it is one of `ours` in any letter case, `reserved`, or taken already."""
    found = []
    taken = set(reserved)
    for name in names:
        while name in taken or name.lower() in ours:
            name = "input_" + name
        found.append(name)
        taken.add(name)
    return found


def output_names(keys: Sequence[str]) -> dict[str, str]:
    """The name that each passed column gets in the table of positions."""
    typed = ("line" if key == "label" else key.removeprefix(PASSED) for key in keys)
    return dict(zip(keys, free_names(typed, POSITIONS, [ESTIMATED_ERROR]), strict=True))


def flown_points(table: Table) -> Points:
    """A corrected flight's positions, with NaN where it stands still: what lines and lengths are made of."""
    points = table["point"]
    standing = table["standing"]
    return np.where(standing, np.nan, points) if standing.any() else points
