"""Navigator tapes: a fiducial and a grid reference in each record."""

import re
from collections import Counter
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Flags, Floats
from flightpath._utils.choices import Choices
from flightpath._utils.text_arrays import Shape, Span, Texts, as_texts, shapes
from flightpath.geodesy import mgrs
from flightpath.readers.text import TextLines

# These match shapes (see `textarrays`): 9 is any digit and A any letter.
_BREAK = r"""[ \t|,;:"]+"""
_FIDUCIAL = r"(?P<whole>9{1,15})(?:[.,](?P<fraction>9{1,6}))?"
_FORMS = [
    re.compile(rf"""[ \t|"]*{before}{mgrs.SQUARE}{mgrs.GAP}(?P<first>9+){second}{after}[ \t|,;"]*""")
    for before, after in (
        (_FIDUCIAL + _BREAK, ""),
        ("", _BREAK + _FIDUCIAL),
        ("", ""),
        (_FIDUCIAL + _BREAK, _BREAK + "(?P<rest>.+?)"),
    )
    for second in (r"[ \t|,;]+(?P<second>9+)", "")
]
_LONGEST_RECORD = 300


class _Reading(NamedTuple):
    """One way to read a shape."""

    form: int
    match: re.Match[str]
    layout: mgrs.Spans

    @property
    def digits(self) -> int:
        return self.layout.east[1] - self.layout.east[0]

    def span(self, group: str) -> Span | None:
        return self.match.span(group) if self.match.groupdict().get(group) else None


class Tape(NamedTuple):
    """`fiducial` is None where the tape has none, and `rest` holds whatever follows the references."""

    lines: TextLines
    references: mgrs.References
    fiducial: Floats | None
    rest: Texts | None
    is_comment: Flags


@lru_cache(maxsize=1000)
def _readings(pattern: str) -> list[_Reading]:
    found = []
    for form, expression in enumerate(_FORMS if len(pattern) <= _LONGEST_RECORD else ()):
        if match := expression.fullmatch(pattern):
            second = match.span("second") if form % 2 == 0 else None
            if layout := mgrs.Spans.of(match, match.span("first"), second):
                found.append(_Reading(form, match, layout))
    return found


def has_records(lines: TextLines) -> bool:
    return any(_readings(shape.pattern) for shape in shapes(lines.texts))


def is_tape(lines: TextLines) -> bool:
    """A tape of polar references counts, so that it is refused for the right reason."""
    return has_records(lines[:500]) or any("polar" in mgrs.why_unreadable(text[:100]) for text in lines.head(3))


def _choose(readings: list[_Reading], usual: _Reading) -> _Reading | None:
    """The reading of a shape that goes with the rest of the tape. A record that was cut short has none."""
    for reading in sorted(readings, key=lambda reading: reading.form != usual.form):
        lost_half = reading.form % 2 > usual.form % 2 and reading.digits < usual.digits
        if bool(reading.span("whole")) == bool(usual.span("whole")) and not lost_half:
            return reading
    return None


def _usual(grouped: list[tuple[Shape, list[_Reading]]]) -> _Reading | None:
    """The most common way to read this tape.

    33TUM 8954 7728 could be a coarse reference and a fiducial, but is a reference alone.
    """
    votes: Counter[tuple[int, int]] = Counter()
    examples = {}
    for shape, readings in grouped:
        for reading in readings:
            votes[reading.form, reading.digits] += len(shape.rows)
            examples[reading.form, reading.digits] = reading
    return examples[max(votes, key=lambda key: (votes[key], key[1], -key[0]))] if votes else None


def read_tape(lines: TextLines, lettering: mgrs.Lettering, choices: Choices) -> Tape:
    grouped = [(shape, _readings(shape.pattern)) for shape in shapes(lines.texts)]
    usual = choices.once("usual", lambda: _usual(grouped))
    firsts = (lines.rows[shape.rows[0]] for shape, readings in grouped if readings)
    is_title = lines.rows < choices.once("first row", lambda: min(firsts, default=0))
    references, fiducial = mgrs.References.empty(len(lines)), np.full(len(lines), np.nan)
    rest, is_comment = None, np.zeros(len(lines), bool)
    for shape, readings in grouped:
        reading = _choose(readings, usual) if usual else None
        if reading is None:
            is_words = shape.pattern.count("A") > shape.pattern.count("9") and not readings
            is_comment[shape.where] = shape.pattern.lstrip().startswith("#") or is_words & is_title[shape.rows]
            for row in shape.rows[~is_comment[shape.rows]].tolist():
                lacks_fiducial = usual and readings and usual.span("whole") and not readings[0].span("whole")
                reason = mgrs.why_unreadable(lines.texts[row].as_py()[:_LONGEST_RECORD])
                references.problems[row] = "no fiducial" if lacks_fiducial else reason
            continue
        mgrs.fill(references, shape, reading.layout, lettering)
        if whole := reading.span("whole"):
            start, stop = reading.span("fraction") or (0, 0)
            scale = 10.0 ** (stop - start)
            fiducial[shape.where] = (shape.integer(whole) * scale + shape.integer((start, stop))) / scale
        if span := reading.span("rest"):
            rest = np.full(len(lines), "", object) if rest is None else rest
            rest[shape.where] = shape.text(span).to_numpy(zero_copy_only=False)
    has_fiducial = usual is not None and usual.span("whole")
    return Tape(
        lines, references, fiducial if has_fiducial else None, None if rest is None else as_texts(rest), is_comment
    )
