"""A table of decisions, as a crew keeps it in a spreadsheet."""

import re
from pathlib import Path

from pydantic import ValidationError

from flightpath._utils.unpacking import load, unpack
from flightpath.config.records import DecisionSettings
from flightpath.errors import InputError
from flightpath.readers.meaning.line_types import as_labels
from flightpath.readers.side_tables.common import side_cells

_KEYS = {re.sub("_", "", key): key for key in DecisionSettings.model_fields}
# A column that begins so was meant to name records. To pass over it would widen a decision to the whole flight.
_MEANT_AS_A_RANGE = re.compile(r"from|to|start|end|first|last|begin|stop|von|bis|fid|time|line|rec")


def _keys_of(file: str, names: list[str]) -> dict[str, str]:
    """The key that each column stands for. Others, such as the name of who decided, are the crew's own."""
    keys = {}
    for name in names:
        plain = re.sub(r"[\W_]", "", name.lower())
        if key := _KEYS.get(plain) or _KEYS.get(plain + "ucial"):
            keys[name] = key
        elif _MEANT_AS_A_RANGE.match(plain):
            raise InputError(f'{file}: the column "{name}" is none of {", ".join(_KEYS.values())}. Rename it')
    return keys


def read_decisions(path: Path) -> list[tuple[str, DecisionSettings]]:
    """Each decision, after the file and row that it stands in."""
    cells = side_cells(unpack(load(path))[0], named=("action", "flight"))
    columns = {
        key: (as_labels(cells.columns[name]) if key in ("flight", "line") else cells.columns[name]).to_pylist()
        for name, key in _keys_of(path.name, list(cells.columns)).items()
    }
    decisions = []
    for k, row in enumerate(cells.lines.rows.tolist()):
        where = f"{path.name}, row {row}"
        typed = {key: texts[k].strip() for key, texts in columns.items() if texts[k].strip()}
        try:
            decisions += [(where, DecisionSettings.model_validate(typed))] if typed else []
        except ValidationError as error:
            problem = error.errors()[0]
            cause = problem["msg"].removeprefix("Value error, ").replace("Input should", "should")
            cause = "is required" if problem["type"] == "missing" else cause
            raise InputError(f"{where}: {' '.join([*map(str, problem['loc']), cause])}") from error
    return decisions
