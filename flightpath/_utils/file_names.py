"""Find files by name or pattern.

A letter such as ü is stored as one character on most systems, and as u with a mark on macOS. Both match here.
"""

import os
import re
import unicodedata
from collections.abc import Iterator
from fnmatch import fnmatchcase
from pathlib import Path


def composed(name: str) -> str:
    return unicodedata.normalize("NFC", name)


def _names_in(folder: Path) -> list[str]:
    try:
        return [path.name for path in folder.iterdir()]
    except OSError:
        return []


def as_on_disk(path: Path) -> Path:
    """The path with each name composed or decomposed as it is stored. What does not exist stays as given."""
    if str(path).isascii() or os.path.lexists(path):
        return path
    folder = as_on_disk(path.parent)
    return folder / next((name for name in _names_in(folder) if composed(name) == composed(path.name)), path.name)


def _fits(name: str, pattern: str) -> bool:
    """In any letter case, unless the pattern lists letters in brackets. Hidden files must be asked for."""
    if name.startswith(".") and not pattern.startswith("."):
        return False
    if "[" in pattern:
        return fnmatchcase(composed(name), composed(pattern))
    return fnmatchcase(composed(name).lower(), composed(pattern).lower())


def _below(folder: Path, parts: tuple[str, ...]) -> Iterator[Path]:
    if not parts:
        yield folder
    elif parts[0] == "..":
        yield from _below(folder / "..", parts[1:])
    elif parts[0] == "**":
        yield from _below(folder, parts[1:])
        for name in _names_in(folder):
            if _fits(name, "*"):
                yield from _below(folder / name, parts)
    else:
        for name in _names_in(folder):
            if _fits(name, parts[0]):
                yield from _below(folder / name, parts[1:])


def _natural(path: Path) -> list[str | int]:
    """So that flight 2 comes before flight 10."""
    parts = re.split(r"([0-9]{1,18})", composed(str(path)).lower())
    return [int(part) if k % 2 else part for k, part in enumerate(parts)]


def expand(pattern: str) -> list[Path]:
    """The files that a path or a pattern names, in any letter case, in natural order."""
    path = as_on_disk(Path(pattern))
    if path.is_file():
        return [path]
    # Brackets in the names of the folders above are no pattern.
    root = next(parent for parent in [*path.parents, Path()] if parent.is_dir())
    return sorted({file for file in _below(root, path.relative_to(root).parts) if file.is_file()}, key=_natural)
