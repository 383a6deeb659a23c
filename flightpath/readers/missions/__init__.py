"""Autopilot missions as routes. A format is one module, and one entry in `_FORMATS`."""

from flightpath._utils.unpacking import Source
from flightpath.readers.missions import dji, mavlink, qgroundcontrol
from flightpath.readers.missions.model import Mission

# How to know each format, and how to read it. Of DJI's two files, the one that the aircraft flies comes first.
_FORMATS = (
    (mavlink.is_waypoint_file, mavlink.read_waypoint_file),
    (qgroundcontrol.is_plan, qgroundcontrol.read_plan),
    (dji.is_waylines, dji.read_wpml),
    (dji.is_wpml, dji.read_wpml),
)


def read_mission(sources: list[Source]) -> Mission | None:
    """The mission in a file, which is given unpacked. None if it holds no mission."""
    for is_format, read in _FORMATS:
        for source in sources:
            if is_format(source):
                return read(source)
    return None
