"""XML, read within limits and without entities."""

import re
from collections.abc import Callable
from xml.parsers import expat

from flightpath._utils import limits
from flightpath.errors import InputError

OnStart = Callable[[str, dict[str, str], int], None]
OnEnd = Callable[[str, str], None]


class BrokenXmlError(InputError):
    def __init__(self, name: str, row: int, cause: str) -> None:
        super().__init__(f"{name}, row {row}: not well-formed XML: {cause}")
        self.row, self.cause = row, cause


def is_xml(content: bytes) -> bool:
    root = re.match(rb"\s*(?:<[?!][^>]*>\s*)*<\w", re.sub(rb"(?s)<!--.*?-->", b"", content[:10_000]))
    return bool(root) or content.lstrip().startswith((b"<?xml", b"<!DOC"))


def walk(content: bytes, name: str, on_start: OnStart, on_end: OnEnd) -> None:
    """Report each element of UTF-8 XML: its local name, attributes and row, then at its end its text."""
    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True
    depth, text = 0, list[str]()

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        if depth > limits.NESTING_DEPTH:
            raise InputError(f"{name}, row {parser.CurrentLineNumber}: nested more than {limits.NESTING_DEPTH} deep")
        text.clear()
        on_start(tag.rpartition(":")[2].lower(), attributes, parser.CurrentLineNumber)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        on_end(tag.rpartition(":")[2].lower(), "".join(text).strip())
        text.clear()

    def refuse(*_: object) -> None:
        raise InputError(f"{name}: declares XML entities, which can expand without limit")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.EntityDeclHandler = text.append, refuse
    try:
        parser.Parse(content.lstrip(), True)
    except expat.ExpatError as error:
        raise BrokenXmlError(name, error.lineno, expat.ErrorString(error.code)) from error


def check(content: bytes, name: str) -> None:
    """Refuse XML beyond the limits, before a library reads it."""
    walk(content, name, lambda *_: None, lambda *_: None)
