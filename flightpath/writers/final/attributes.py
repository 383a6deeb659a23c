"""A column's unit and description, as ASEG-GDF2 writes them. The other formats have the same words in a remark."""

import re
from collections.abc import Mapping
from pathlib import Path

from flightpath.readers.companions import UNITS_SUFFIX
from flightpath.survey.declared import Declared


def _plain(text: str) -> str:
    """Without the marks that end an attribute. An offset needs no colon, but a time of day needs a mark there.

    >>> _plain("s since 2024-05-01 10:30:00; UTC+09:30")
    's since 2024-05-01 10_30_00 UTC+0930'
    """
    text = re.sub(r"(?<=\d)(?<![-+]\d)(?<![-+]\d\d):(?=\d)", "_", text)
    return " ".join(re.sub("[,;=]", " ", text.replace(":", "")).split())


def attributes(declared: Declared) -> str:
    """
    >>> attributes(Declared("ft", "radar, corrected"))
    'UNIT=ft,NAME=radar corrected'
    """
    texts = {"UNIT": _plain(declared.unit), "NAME": _plain(declared.description)}
    return ",".join(f"{key}={text}" for key, text in texts.items() if text)


def remarks(columns: Mapping[str, Declared]) -> list[str]:
    return [f"{name}: {text}" for name, declared in columns.items() if (text := attributes(declared))]


def write_units(columns: Mapping[str, Declared], table: Path) -> None:
    """A CSV file has no place for units, so they stand in a file beside it."""
    if rows := remarks(columns):
        table.with_suffix(UNITS_SUFFIX).write_text("".join(f"{row}\n" for row in rows), "utf-8", newline="\n")
