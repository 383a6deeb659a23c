"""Say where a guessed code page reaches the results."""

import re

from flightpath._utils.decoding import Source, guessed_code_page
from flightpath.readers.meaning import roles
from flightpath.readers.text import Cells
from flightpath.survey.columns import POSITION_ROLES


def warn_of_code_page(cells: Cells, source: Source) -> None:
    """Only letters that reach the results matter. The signs for degree and micro are alike in the likely pages."""
    if page := guessed_code_page(source.content):
        letter = r"[^\x00-\x7f°µ]"
        passed = [name for name in cells.columns if not any(roles.candidates([name], role) for role in POSITION_ROLES)]
        for text in [*passed, *cells.lines[cells.lines.matches(letter)].head(1)]:
            if word := re.search(rf"\w{{0,20}}{letter}\w{{0,20}}", text):
                advice = "If that is wrong, save it as UTF-8, or for flight files set input.encoding"
                cells.warn(
                    "encoding-guessed", f'is not UTF-8, and was read as {page}, which gives "{word[0]}". {advice}'
                )
                return
