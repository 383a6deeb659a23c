"""Say where a guessed code page reaches the results."""

import re

from flightpath._utils.arrays import Flags
from flightpath.readers.meaning import roles
from flightpath.readers.text import Cells, TextLines
from flightpath.survey.columns import POSITION_ROLES

# The signs for degree and micro are alike in the likely pages.
_LETTER = r"[^\x00-\x7f°µ]"


def has_letter(lines: TextLines) -> Flags:
    return lines.matches(_LETTER)


def warn_of_letters(cells: Cells, page: str, records: list[str]) -> None:
    """Only letters that reach the results matter: those in the names of passed columns, and in `records`."""
    passed = [name for name in cells.columns if not any(roles.candidates([name], role) for role in POSITION_ROLES)]
    for text in [*passed, *records]:
        if word := re.search(rf"\w{{0,20}}{_LETTER}\w{{0,20}}", text):
            advice = "If that is wrong, save it as UTF-8, or for flight files set input.encoding"
            cells.warn("encoding-guessed", f'is not UTF-8, and was read as {page}, which gives "{word[0]}". {advice}')
            return
