"""Navigator tapes: a fiducial and a grid reference in each record."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Floats, thinned
from flightpath._utils.text_arrays import Span, Texts, as_texts, has_any, shape_of, shapes
from flightpath.errors import FlightpathWarning
from flightpath.geodesy import mgrs
from flightpath.readers.cells import CellFile, Cells, GivenPositions, Statements, record_lines, split_records
from flightpath.readers.files import InputFile
from flightpath.readers.formats.table import header_of
from flightpath.readers.meaning.references import GridReferences, sniff_references
from flightpath.readers.text import TextLines, problems_at

# These match shapes (see `text_arrays`): 9 is any digit and A any letter.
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
# Other formats have a line or two that look like a polar reference.
_POLAR_LINES = 20
_SAMPLED_LINES = 2500
# A reading is likely if it fits this share of the rows that the best one fits.
_LIKELY_SHARE = 0.6
_METRE_DIGITS = 5
_REFERENCE = re.compile(rf"{mgrs.SQUARE}{mgrs.GAP}9{{4}}")


class _Reading(NamedTuple):
    """One way to read a shape."""

    form: int
    match: re.Match[str]
    layout: mgrs.Spans

    @property
    def digits(self) -> int:
        return self.layout.east[1] - self.layout.east[0]

    @property
    def takes_a_number(self) -> bool:
        """Whether it is finer than a metre only by taking the number after an unbroken reference for its northing."""
        is_unbroken = self.match.string[self.match.start("first") - 1] == "A"
        return bool(self.digits > _METRE_DIGITS and is_unbroken and self.span("second"))

    @property
    def holds_another(self) -> bool:
        """Whether another reference follows, as where a line end was lost."""
        return bool(self.span("rest") and _REFERENCE.search(self.match["rest"]))

    def span(self, group: str) -> Span | None:
        return self.match.span(group) if self.match.groupdict().get(group) else None


@lru_cache(maxsize=1000)
def _readings(pattern: str) -> list[_Reading]:
    found = []
    for form, expression in enumerate(_FORMS if len(pattern) <= _LONGEST_RECORD else ()):
        if match := expression.fullmatch(pattern):
            second = match.span("second") if form % 2 == 0 else None
            if layout := mgrs.Spans.of(match, match.span("first"), second):
                found.append(_Reading(form, match, layout))
    return found


def _starts_with_a_record(lines: TextLines) -> bool:
    return any(_readings(shape_of(text)) for text in lines.head(1))


def _has_records(lines: TextLines) -> bool:
    return any(_readings(shape.pattern) for shape in shapes(lines.texts))


def is_tape(file: InputFile) -> bool:
    """A tape of polar references counts, so that it is refused for the right reason."""
    if file.options.by_time:
        return False
    if _starts_with_a_record(file.head):
        return True
    polar = [mgrs.is_polar(text[:100]) for text in file.head.head(_POLAR_LINES)]
    if not (_has_records(file.head[:500]) or np.mean(polar) >= 0.5):
        return False
    # A tape may have a title such as "fiducial reference" above references that are written with spaces.
    header = header_of(file)
    return header is None or (header.separator in " |" and len(header.names) <= 2)


def _choose(readings: list[_Reading], usual: _Reading) -> _Reading | None:
    """The reading of a shape that goes with the rest of the tape. A record that was cut short has none."""
    for reading in sorted(readings, key=lambda reading: reading.form != usual.form):
        lost_half = reading.form % 2 > usual.form % 2 and reading.digits < usual.digits
        is_joined = reading.holds_another and not usual.holds_another
        if bool(reading.span("whole")) == bool(usual.span("whole")) and not (lost_half or is_joined):
            return reading
    return None


def _usual(sample: TextLines) -> _Reading | None:
    """The most common way to read this tape.

    33TUM 8954 7728 could be a coarse reference and a fiducial, but is a reference alone.
    """
    votes: Counter[tuple[int, int]] = Counter()
    commonest: Counter[tuple[int, int]] = Counter()
    examples = {}
    for shape in shapes(sample.texts):
        for reading in _readings(shape.pattern):
            votes[reading.form, reading.digits] += len(shape.rows)
            if len(shape.rows) > commonest[reading.form, reading.digits]:
                commonest[reading.form, reading.digits] = len(shape.rows)
                examples[reading.form, reading.digits] = reading
    if not votes:
        return None
    # A coarser reading fits the damaged rows too, so a few votes more do not make it the right one.
    likely = [key for key, count in votes.items() if count >= _LIKELY_SHARE * max(votes.values())]
    likely = [key for key in likely if not examples[key].takes_a_number] or likely
    return examples[max(likely, key=lambda key: (key[1], votes[key], -key[0]))]


def _records(blocks: Iterable[TextLines]) -> Iterator[TextLines]:
    """Without comments, and without the titles above the first record."""
    is_above = True
    for lines in blocks:
        is_remark = lines.matches(r"^\s*#") if has_any(lines.texts, b"#") else np.zeros(len(lines), bool)
        if is_above and not _starts_with_a_record(lines):
            found = list(shapes(lines.texts))
            first = min((shape.rows[0] for shape in found if _readings(shape.pattern)), default=len(lines))
            for shape in found:
                if shape.pattern.count("A") > shape.pattern.count("9"):
                    is_remark[shape.rows[shape.rows < first]] = True
            is_above = first == len(lines)
        else:
            is_above = False
        yield lines[~is_remark]


class _Decoded(NamedTuple):
    """`rest` holds whatever follows the references, if anything does."""

    references: mgrs.References
    fiducial: Floats
    rest: Texts | None


def _decode(lines: TextLines, usual: _Reading | None, lettering: mgrs.Lettering) -> _Decoded:
    references = mgrs.References.empty(len(lines))
    fiducial = np.full(len(lines), np.nan)
    rest = None
    for shape in shapes(lines.texts):
        readings = _readings(shape.pattern)
        reading = _choose(readings, usual) if usual else None
        if reading is None:
            lacks_fiducial = usual and readings and usual.span("whole") and not readings[0].span("whole")
            for place in shape.rows.tolist():
                reason = mgrs.why_unreadable(lines.texts[place].as_py()[:_LONGEST_RECORD])
                references.problems[place] = "no fiducial" if lacks_fiducial else reason
            continue
        mgrs.fill(references, shape, reading.layout, lettering)
        if whole := reading.span("whole"):
            start, stop = reading.span("fraction") or (0, 0)
            scale = 10.0 ** (stop - start)
            fiducial[shape.where] = (shape.integer(whole) * scale + shape.integer((start, stop))) / scale
        if span := reading.span("rest"):
            rest = np.full(len(lines), "", object) if rest is None else rest
            rest[shape.where] = shape.text(span).to_numpy(zero_copy_only=False)
    return _Decoded(references, fiducial, None if rest is None else as_texts(rest))


@dataclass(frozen=True)
class _Layout:
    """`faults` says why the records at some rows cannot be used, whatever they hold."""

    usual: _Reading | None
    references: GridReferences
    faults: Mapping[int, str]

    @property
    def has_fiducials(self) -> bool:
        return bool(self.usual and self.usual.span("whole"))

    def split(self, lines: TextLines) -> Cells:
        references, fiducial, rest = _decode(lines, self.usual, self.references.lettering)
        latitude, longitude = self.references.geographic(references)
        problems = problems_at(
            np.isnan(latitude), f"too far from the zone's meridian for the {self.references.series} series"
        )
        problems |= references.problems
        for row, reason in self.faults.items():
            problems |= problems_at(lines.rows == row, reason)
        fiducial = fiducial if self.has_fiducials else lines.rows.astype(float)
        columns = {} if rest is None else {"rest": rest}
        return Cells(lines, columns, {"fiducial": fiducial, "latitude": latitude, "longitude": longitude}, problems)


def read_records(file: InputFile, blocks: Iterable[TextLines], faults: Mapping[int, str]) -> CellFile:
    lines = record_lines(file, _records, blocks, "there are no records with a position")
    sample = lines.sample()
    sample = sample[thinned(np.arange(len(sample)), len(sample) // _SAMPLED_LINES + 1)]
    usual = _usual(sample)
    references, warnings = sniff_references(
        sample, lambda lettering: _decode(sample, usual, lettering).references, file.options
    )
    layout = _Layout(usual, references, faults)
    if not layout.has_fiducials:
        warnings.append(
            FlightpathWarning("fiducials-counted", f"{file.name}: has no fiducials, so row numbers stand in")
        )
    stated = Statements(positions=GivenPositions(references.system, references.resolution_m))
    found = split_records(file, lines, layout.split, stated)
    return replace(found, warnings=warnings + found.warnings)


def read_tape(file: InputFile) -> CellFile:
    return read_records(file, file.lines(), {})
