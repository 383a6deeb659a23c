"""XML, read within limits and without entities."""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import dropwhile
from xml.parsers import expat

from flightpath._utils import limits
from flightpath.errors import InputError

OnStart = Callable[[str, dict[str, str], int], None]
OnEnd = Callable[[str, str], None]

_CUT_OFF = (expat.errors.XML_ERROR_NO_ELEMENTS, expat.errors.XML_ERROR_UNCLOSED_TOKEN)


class BrokenXmlError(InputError):
    def __init__(self, name: str, row: int, code: int) -> None:
        super().__init__(f"{name}, row {row}: not well-formed XML: {expat.ErrorString(code)}")
        self.row = row
        self.is_cut_off = code in (expat.errors.codes[cause] for cause in _CUT_OFF)


def root_of(content: bytes) -> str:
    """The local name of the first element, in small letters; empty if the content does not start like XML."""
    start = re.sub(rb"(?s)<!--.*?-->", b"", content[:10_000])
    root = re.match(rb"\s*(?:<[?!][^>]*>\s*)*<(?:[\w.-]+:)?(\w+)", start)
    return root[1].decode().lower() if root else ""


def is_xml(content: bytes) -> bool:
    return bool(root_of(content)) or content.lstrip().startswith((b"<?xml", b"<!DOC"))


def from_first_tag(blocks: Iterable[bytes]) -> Iterator[bytes]:
    for number, block in enumerate(dropwhile(lambda block: not block.strip(), blocks)):
        yield block if number else block.lstrip()


class Walker:
    """Reports each element of UTF-8 XML: its local name, attributes and row, then at its end its text."""

    def __init__(self, name: str, on_start: OnStart, on_end: OnEnd) -> None:
        self._name = name
        self._on_start = on_start
        self._on_end = on_end
        self._depth = 0
        self._text = list[str]()
        self._parser = parser = expat.ParserCreate("utf-8")
        parser.buffer_text = True
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._text.append
        parser.EntityDeclHandler = self._refuse
        self.fed_bytes = 0

    @property
    def place(self) -> int:
        """The byte at which the element that is being reported starts."""
        return self._parser.CurrentByteIndex

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._depth = self._depth + 1
        row = self._parser.CurrentLineNumber
        if self._depth > limits.NESTING_DEPTH:
            raise InputError(f"{self._name}, row {row}: nested more than {limits.NESTING_DEPTH} deep")
        self._text.clear()
        self._on_start(tag.rpartition(":")[2].lower(), attributes, row)

    def _end(self, tag: str) -> None:
        self._depth -= 1
        self._on_end(tag.rpartition(":")[2].lower(), "".join(self._text).strip())
        self._text.clear()

    def _refuse(self, *_: object) -> None:
        raise InputError(f"{self._name}: declares XML entities, which can expand without limit")

    def feed(self, content: bytes, is_last: bool = False) -> None:
        self.fed_bytes += len(content)
        try:
            self._parser.Parse(content, is_last)
        except expat.ExpatError as error:
            raise BrokenXmlError(self._name, error.lineno, error.code) from error


def check(content: bytes, name: str) -> None:
    """Refuse XML beyond the limits, before a library reads it."""
    Walker(name, lambda *_: None, lambda *_: None).feed(content.lstrip(), is_last=True)
