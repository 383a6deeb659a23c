"""Lay the crew's decisions on the records, and change the passes as they say."""

from collections.abc import Iterator, Sequence
from itertools import count
from pathlib import Path

import numpy as np

from flightpath._utils.arrays import runs
from flightpath._utils.wording import first_few
from flightpath.config.records import DecisionSettings
from flightpath.config.schema import Config
from flightpath.errors import ConfigError, FlightpathWarning
from flightpath.pipeline.choose_records import chosen_records, what_it_has
from flightpath.pipeline.read_side_tables import flight_meant
from flightpath.qc.decisions import Ruling, decided_passes, in_force
from flightpath.qc.waivers import is_named
from flightpath.readers.side_tables.decisions import read_decisions
from flightpath.stages.lines.passes import Pass
from flightpath.stages.lines.references import ReferenceLines
from flightpath.survey.model import Assignment, Flight, TrackLines, Workspace
from flightpath.survey.track import joined


def _listed(config: Config) -> list[tuple[str, DecisionSettings]]:
    """Each decision, after what an error calls it."""
    if isinstance(config.decisions, str):
        return read_decisions(Path(config.decisions))
    return [(f'decisions, entry {k} ("{one.reason}")', one) for k, one in enumerate(config.decisions, 1)]


def _line_meant(where: str, typed: str, lines: ReferenceLines | None) -> str:
    names = lines.names if lines else []
    line = typed if typed in names else next((name for name in names if is_named(typed, name)), None)
    if not line:
        raise ConfigError(f'{where}: there is no line "{typed}"; the lines are {first_few(names) or "none"}')
    return line


class _DecidedTrack:
    """One track, with the rulings on it so far."""

    def __init__(self, work: Workspace, flights: Sequence[Flight], track: TrackLines) -> None:
        self._names = [flights[k].name for k in track.flights]
        self._tables = [work.store.get(flights[k].key) for k in track.flights]
        self._points = joined(self._tables)["point"]
        self._track = track
        self.rulings: list[Ruling] = []

    def _on_the_line(self, where: str, decision: DecisionSettings) -> np.ndarray:
        """A decision names a line as it stands after the assignments before it, or one pass of it."""
        assigned = [ruling for ruling in self.rulings if ruling.action == "assign"]
        passes = list(decided_passes(self._track.passes, assigned, self._points))
        is_on = np.zeros(len(self._points), bool)
        for one in passes:
            is_on[one.start : one.stop] = is_named(decision.line, one.line) or is_named(decision.line, one.name)
        if not is_on.any():
            flown = first_few(list(dict.fromkeys(one.line for one in passes))) or "no line"
            raise ConfigError(
                f'{where}: flight {decision.flight} has no pass of line "{decision.line}"; it has {flown}'
            )
        return is_on

    def add(self, number: int, where: str, decision: DecisionSettings, line: str) -> None:
        is_own = [name == decision.flight for name in self._names]
        is_chosen = np.concatenate(
            [chosen_records(decision, table) & own for table, own in zip(self._tables, is_own, strict=True)]
        )
        if not is_chosen.any():
            return
        if decision.line and decision.action != "assign":
            is_chosen &= self._on_the_line(where, decision)
        elif decision.from_fiducial is not None and len(runs(is_chosen)[0]) > 1:
            raise ConfigError(f"{where}: flight {decision.flight} has these fiducials twice. Give times, or a line")
        for start, stop in zip(*runs(is_chosen), strict=True):
            self.rulings.append(Ruling(number, decision.action, decision.reason, int(start), int(stop), line))

    def decided(self) -> TrackLines:
        passes = list(decided_passes(self._track.passes, self.rulings, self._points))
        is_trimmed = self._track.is_trimmed or (self._track.has_labels and passes != list(self._track.passes))
        return self._track._replace(
            passes=passes, is_trimmed=is_trimmed, rulings=in_force(self.rulings, len(self._points))
        )


def _doubts(rulings: Sequence[Ruling], track: TrackLines) -> Iterator[FlightpathWarning]:
    for ruling in rulings:
        later = [other for other in track.rulings if other.start < ruling.stop and other.stop > ruling.start]
        undoing = [other for other in later if other.action in ("assign", "prefer")]
        if ruling.action in ("reject", "ferry") and undoing:
            text = f'decision "{undoing[0].reason}" comes later, and so takes back records of "{ruling.reason}"'
            yield FlightpathWarning("decision-overruled", text)
        if (
            not any(one.start < ruling.stop and one.stop > ruling.start for one in track.passes)
            and ruling.action != "ferry"
        ):
            yield FlightpathWarning("decision-idle", f'decision "{ruling.reason}" names no record of a line')


def _named(tracks: Sequence[TrackLines], lines: ReferenceLines | None) -> list[TrackLines]:
    """The passes that decisions made get the next free names of their lines. No other pass changes its name."""
    taken = {one.name for track in tracks for one in track.passes}

    def with_name(one: Pass) -> Pass:
        if one.name:
            return one
        name = next(name for k in count() if (name := f"{one.line}.{k}" if k else one.line) not in taken)
        taken.add(name)
        return one._replace(name=name, is_tie=one.is_tie or (lines is not None and one.line in lines.ties))

    return [track._replace(passes=[with_name(one) for one in track.passes]) for track in tracks]


def apply_decisions(
    work: Workspace, flights: Sequence[Flight], assignment: Assignment
) -> tuple[Assignment, list[FlightpathWarning]]:
    """A decision that names no flight, line or record of the survey stops the run."""
    names = list(dict.fromkeys(flight.name for flight in flights))
    listed = [
        (where, one.model_copy(update={"flight": flight_meant(names, one.flight, where)}))
        for where, one in _listed(work.config)
    ]
    if not listed:
        return assignment, []
    tracks = []
    warnings: list[FlightpathWarning] = []
    used = set()
    for track in assignment.tracks:
        own_names = {flights[k].name for k in track.flights}
        own = [(number, where, one) for number, (where, one) in enumerate(listed) if one.flight in own_names]
        if own:
            decided = _DecidedTrack(work, flights, track)
            for number, where, one in own:
                line = _line_meant(where, one.line, assignment.lines) if one.action == "assign" and one.line else ""
                decided.add(number, where, one, line)
            track = decided.decided()
            used |= {ruling.number for ruling in decided.rulings}
            warnings += _doubts(decided.rulings, track)
        tracks.append(track)
    for number, (where, one) in enumerate(listed):
        if number not in used:
            tables = [work.store.get(flight.key) for flight in flights if flight.name == one.flight]
            on_line = f" on line {one.line}" if one.line and one.action != "assign" else ""
            has = what_it_has(one, tables[0], tables[-1])
            raise ConfigError(f"{where}: flight {one.flight} has no record{on_line} {one.range_text}; {has}")
    return Assignment(assignment.lines, _named(tracks, assignment.lines), [one for _, one in listed]), warnings
