"""Find the flights of a sensor file's readings: by time, else by fiducial. Where that is in doubt, stop and say why."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Flags, Floats, Ints, grouped
from flightpath._utils.units import DAY_S
from flightpath._utils.wording import counted, fiducial_text, first_few
from flightpath.errors import FlightpathWarning, InputError
from flightpath.readers.readings import Readings
from flightpath.sensors import choosing, clocks
from flightpath.sensors.choosing import Match
from flightpath.sensors.clocks import Span, Timebase
from flightpath.sensors.tracks import By, Window

# Two files claim the same stretch of a flight if they share this much of the shorter one.
_SAME_STRETCH = 0.5
_ONE_OF_TWO = (
    "If one belongs to a flight that is not in input.files, leave it out; "
    "if they are two instruments, make them two sensors"
)


class Flown(NamedTuple):
    """What matching knows of a flight."""

    name: str
    clock: Timebase
    windows: dict[By, list[Window]]


class Claim(NamedTuple):
    """Readings that were given to the `span` of a window. A date or a flight's name makes that sure."""

    source: str
    match: Match
    span: Span
    is_sure: bool


@dataclass
class Matched:
    """`claim_of` is each reading's place in `claims`, or -1."""

    by: By
    stamps: Floats
    claim_of: Ints
    claims: list[Claim] = field(default_factory=list)
    warnings: list[FlightpathWarning] = field(default_factory=list)


def _span(stamps: Floats) -> Span:
    return float(stamps.min()), float(stamps.max())


def _touched(matches: list[Match], stamps: Floats) -> list[Match]:
    ordered = stamps if (stamps[1:] >= stamps[:-1]).all() else np.sort(stamps)
    return [one for one in matches if ordered.searchsorted(one.span[1], "right") > ordered.searchsorted(one.span[0])]


def _nearest(matches: list[Match], stamps: Floats) -> Ints:
    """For each stamp, its place among `matches`, which are in order and do not overlap."""
    spans = np.array([one.span for one in matches])
    return np.searchsorted((spans[:-1, 1] + spans[1:, 0]) / 2, stamps)


class _Matcher:
    def __init__(self, readings: Readings, clock: Timebase, flights: list[Flown], is_zone_set: bool) -> None:
        self._file = readings.name
        self._flights = flights
        self._is_zone_set = is_zone_set
        self._readings = readings
        self._by = self._kind(readings, clock)
        stamps = readings.by_row("seconds" if self._by == "time" else "fiducial")
        self._clock = clocks.with_epoch(clock, [flight.clock for flight in flights], stamps)
        self.found = Matched(self._by, stamps, np.full(len(stamps), -1, np.int32))

    def _kind(self, readings: Readings, clock: Timebase) -> By:
        timed = [bool(flight.windows["time"]) for flight in self._flights]
        if readings.has_time and (all(timed) or (any(timed) and "fiducial" not in readings.used)):
            return "time"
        if "fiducial" in readings.used:
            return "fiducial"
        raise InputError(
            f"{self._file}: has a time but no fiducial, and the flights have no time. If a column holds the "
            f"flights' fiducials, name it in {clock.section}.columns.fiducial"
        )

    def options(self, pool: list[int], span: Span) -> list[Match]:
        """Each way to lay readings against these flights, whether or not they then meet."""
        windows = [window for number in pool for window in self._flights[number].windows[self._by]]
        if self._by == "fiducial":
            return list(map(Match, windows))
        matches = []
        for window in windows:
            clock = self._flights[window.flight].clock
            for shift in clocks.shifts_s(self._clock, clock, span, (window.first, window.last)):
                day = clock.midnight.toordinal() + round(shift / DAY_S) if clock.midnight else None
                matches.append(Match(window, shift, day))
        return matches

    def _names(self, matches: list[Match]) -> dict[int, str]:
        return {one.window.flight: self._flights[one.window.flight].name for one in matches}

    def _listed(self, matches: list[Match]) -> str:
        return first_few(list(self._names(matches).values()))

    def _is_dated(self, match: Match) -> bool:
        return self._by == "time" and bool(self._clock.midnight) and match.day is not None

    def _without_strays(self, matches: list[Match], span: Span) -> list[Match]:
        """Readings that run on past their flight may meet the hours of another day's. Only dates could tell."""
        main = max(matches, key=lambda one: one.shared(span), default=None)
        return [
            one
            for one in matches
            if one is main or self._by == "fiducial" or one.day or 2 * one.shared(span) > one.shared(one.span)
        ]

    def _of_run(self, matches: list[Match], stamps: Floats) -> list[Match]:
        matches = self._without_strays(_touched(matches, stamps), _span(stamps))
        if choosing.agree(matches):
            return matches
        names = self._names(matches)
        chosen = choosing.by_span(matches, _span(stamps))
        if not chosen:
            where = f"flights {self._listed(matches)}" if len(names) > 1 else "several parts of a flight"
            raise InputError(
                f"{self._file}: its {self._by}s fit {where} equally well. Give the readings a flight column, or a "
                "date and time, or name each file after its flight"
            )
        if len(names) > 1:
            taken = self._listed(chosen)
            text = f"its {self._by}s fit several flights, and {taken} was taken because it starts and ends with them"
            self.found.warnings.append(FlightpathWarning("sensor-flight-guessed", f"{self._file}: {text}"))
        return chosen

    def _choices(self, matches: list[Match], stamps: Floats) -> Iterator[tuple[slice, list[Match]]]:
        """Stretches of the readings, each with matches that agree."""
        if choosing.agree(matches):
            yield slice(None), self._without_strays(matches, _span(stamps))
            return
        runs = choosing.runs_of(stamps, self._by)
        is_one_counter = self._by == "fiducial" and len(self._names(matches)) == 1
        if is_one_counter and len(runs) == len(matches):
            in_turn = [(run, _touched([one], stamps[run])) for run, one in zip(runs, matches, strict=True)]
            if all(own for _, own in in_turn):
                yield from in_turn
                return
        yield from ((run, self._of_run(matches, stamps[run])) for run in runs)

    def _check_clocks(self, matches: list[Match], span: Span) -> None:
        for flight in (self._flights[number] for number in self._names(matches)):
            if question := clocks.open_question(self._clock, flight.clock):
                raise InputError(f"{self._file}: cannot be matched to flight {flight.name}: {question}")
            if assumed := clocks.assumption(self._clock, flight.clock):
                self.found.warnings.append(FlightpathWarning("sensor-clock-assumed", assumed))
        clock = self._flights[matches[0].window.flight].clock
        if cause := clocks.recognised_shift(self._clock, clock, span, choosing.extent(matches)):
            text = f"{self._file}: does not start and end with flight {self._listed(matches)}: {cause}"
            if not self._is_zone_set:
                raise InputError(text + " (to UTC if the times are right)")
            self.found.warnings.append(FlightpathWarning("sensor-clock-off", text))

    def _require_one_flight(self, rows: Ints, match: Match) -> None:
        """Without dates, nothing says which of two runs over the same stamps belongs to this flight."""
        if self._is_dated(match):
            return
        stamps = self.found.stamps[rows]
        is_within = (stamps >= match.span[0]) & (stamps <= match.span[1])
        again = choosing.second_start(stamps[is_within], self._by)
        if again is not None:
            raise InputError(
                f"{self._file}, row {self._readings.row_of(rows[is_within][again])}: its {self._by}s start again, so "
                f"that two parts fall on the same stretch of flight {self._listed([match])}. {_ONE_OF_TWO}"
            )

    def match(self, rows: Ints, pool: list[int], source: str, is_named: bool) -> None:
        """Give these readings, which all have a stamp, to flights of the `pool`."""
        found = self.found
        # Ten million stamps are not copied where all of them are meant.
        stamps = found.stamps if len(rows) == len(found.stamps) else found.stamps[rows]
        matches = _touched(self.options(pool, _span(stamps)), stamps)
        flight = choosing.named_by(self._file, self._names(matches))
        if flight is not None and not choosing.agree(matches):
            matches = [one for one in matches if one.window.flight == flight]
        for run, own in self._choices(matches, stamps):
            if not own:
                continue
            span = _span(stamps[run])
            own = sorted(own, key=lambda one: one.span)
            if self._by == "time":
                self._check_clocks(own, span)
            found.claim_of[rows[run]] = len(found.claims) + _nearest(own, stamps[run])
            for one in own:
                self._require_one_flight(rows[run], one)
                held = np.clip(np.add(span, one.shift), one.window.first, one.window.last)
                is_sure = is_named or self._is_dated(one) or one.window.flight == flight
                found.claims.append(Claim(source, one, (held[0], held[1]), is_sure))

    def no_overlap(self, pool: list[int]) -> InputError:
        stamps = self.found.stamps[np.isfinite(self.found.stamps)]
        options = self.options(pool, _span(stamps)) if len(stamps) else []
        if not options:
            return InputError(f"{self._file}: no reading has a {self._by} on a flight that has one")
        span = _span(stamps)
        nearest = min(options, key=lambda one: abs(sum(one.span) - sum(span)))
        flight = self._flights[nearest.window.flight]
        flown = (nearest.window.first, nearest.window.last)
        if self._by == "time":
            own = clocks.span_text(self._clock, span)
            other = clocks.span_text(flight.clock, flown)
            cause = clocks.likely_cause(self._clock, flight.clock, span, nearest.span)
        else:
            own, other = ("fiducial " + " to ".join(map(fiducial_text, ends)) for ends in (span, flown))
            cause = "the two may count in other units, or its flight is not in input.files"
        return InputError(
            f"{self._file}: no reading falls within a flight. It runs from {own}, and the nearest flight, "
            f"{flight.name}, from {other}; {cause}"
        )


def _odd_stamps(readings: Readings, found: Matched) -> Iterator[FlightpathWarning]:
    """A logger may write ten readings under one whole second, or have its clock put back."""
    change = np.diff(found.stamps)
    is_one_flight = (found.claim_of[1:] == found.claim_of[:-1]) & (found.claim_of[1:] >= 0)

    def named(is_odd: Flags) -> str:
        odd = np.flatnonzero(is_odd) + 1
        return f"{readings.name}, first in row {readings.row_of(odd[0])}: {counted(len(odd), 'reading')}"

    repeats = is_one_flight & (change == 0)
    if repeats.any():
        text = f"{named(repeats)} with the {found.by} of the one before, and so the same position"
        yield FlightpathWarning("readings-share-stamps", text)
    falls = is_one_flight & (change < 0)
    if falls.any():
        text = f"{named(falls)} with an earlier {found.by} than the one before; each is placed by its own"
        yield FlightpathWarning("readings-fall-back", text)


def match_file(readings: Readings, clock: Timebase, flights: list[Flown], is_zone_set: bool) -> Matched:
    """Readings that name a flight of the survey stay on it. The others may go to any flight that none names."""
    matcher = _Matcher(readings, clock, flights, is_zone_set)
    named = [[k for k, one in enumerate(flights) if choosing.is_same(one.name, name)] for name in readings.flights]
    others = [k for k in range(len(flights)) if [k] not in named]
    rows = np.flatnonzero(np.isfinite(matcher.found.stamps)).astype(np.min_scalar_type(len(readings)))
    if len(named) > 1:
        groups = grouped(readings.by_row("flight")[rows], rows)
    else:
        groups = iter([(0, rows)] if len(rows) else [])
    for group, own in groups:
        name = readings.flights[group]
        is_named = len(named[group]) == 1
        source = f"flight {name} of {readings.name}" if name else readings.name
        matcher.match(own, named[group] if is_named else others, source, is_named)
    if not matcher.found.claims:
        raise matcher.no_overlap([k for own in named for k in own] or others)
    matcher.found.warnings += _odd_stamps(readings, matcher.found)
    return matcher.found


def require_one_claim(claims: list[Claim], flights: list[Flown]) -> None:
    """Without dates or names, the readings of a flight that is not in the survey would land on one that is."""
    for flight, own in grouped(np.array([one.match.window.flight for one in claims]), np.arange(len(claims))):
        for one, other in combinations([claims[k] for k in own], 2):
            shared = min(one.span[1], other.span[1]) - max(one.span[0], other.span[0])
            shorter = min(np.ptp(one.span), np.ptp(other.span))
            is_same = one.match.window == other.match.window and shared > _SAME_STRETCH * shorter
            if is_same and not (one.is_sure and other.is_sure):
                both = (
                    f"{one.source} and {other.source}" if one.source != other.source else f"two parts of {one.source}"
                )
                raise InputError(f"{both} fall on the same stretch of flight {flights[flight].name}. {_ONE_OF_TWO}")
