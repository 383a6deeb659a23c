"""The command `flightpath layout`: its points, and what it prints."""

from pathlib import Path

from flightpath._utils.wording import counted, distance_text
from flightpath.cli.console import show_table
from flightpath.errors import ArgumentError
from flightpath.flying.excess import excess_texts
from flightpath.pipeline.lay_out import Layout


def point_in(option: str, text: str | None) -> tuple[float, float] | None:
    """
    >>> point_in("--through", "-6313.9, 5244500")
    (-6313.9, 5244500.0)
    """
    if text is None:
        return None
    try:
        easting, northing = map(float, text.split(","))
    except ValueError:
        raise ArgumentError(f'{option} must be an easting and a northing, as in 6500,5244500, not "{text}"') from None
    return easting, northing


def show_layout(layout: Layout, written: list[Path]) -> None:
    rows: list[tuple[str, ...]] = [("grid", layout.site.frame.grid.title)]
    rows += [("ties" if own.is_tie else "traverses", f"{own.size}; {own.geometry}") for own in layout.sets]
    if len(layout.sets) > 1:
        rows.append(("in all", f"{sum(own.length_km for own in layout.sets):,.1f} km"))
    if too_short := sum(own.too_short for own in layout.sets):
        rows.append(("left out", f"{counted(too_short, 'segment')} shorter than --min-length"))
    rules = layout.schedule.rules
    if rules.clearance_m is not None:
        how_much, *where = excess_texts(layout.profiles, rules.clearance_m)
        rows += [("clearance", how_much), *(("", text) for text in where)]
    if rules.home is not None:
        lengths_km = [sortie.length_m / 1000 for sortie in layout.schedule.sorties]
        longest = f"; the longest {distance_text(max(lengths_km))}" if len(lengths_km) > 1 else ""
        rows.append(("sorties", f"{len(lengths_km)}, {distance_text(sum(lengths_km))} with the transits{longest}"))
    if (ground_m := layout.schedule.home_ground_m) is not None:
        rows.append(
            ("home", f"ground at {ground_m:.1f} m in the terrain model; the missions' heights count from there")
        )
    rows.append(("wrote", ", ".join(map(str, written))))
    rows += [("warning", warning.text) for warning in layout.warnings]
    show_table(rows)
