"""Sort what a file says of each column into its unit and its description."""

import re
from collections.abc import Collection, Sequence

from flightpath._utils.units import metres_in
from flightpath.readers.cells import Statements
from flightpath.readers.meaning import roles
from flightpath.readers.meaning.column_units import may_be_unit, stated_length_unit
from flightpath.readers.meaning.measures import HEIGHTS, MEASURES
from flightpath.survey.declared import Declared

_ATTRIBUTE = re.compile(r"(?i)\b(unit|name)s?\s*=\s*([^,:;]*)")


def _of_text(text: str) -> Declared:
    """
    >>> [_of_text(text)[:2] for text in ("[nT]", "m UNIT=m,NAME=Radar:DATUM=AHD", "total field")]
    [('nT', ''), ('m', 'Radar'), ('', 'total field')]
    """
    if attributes := {key.lower(): value.strip() for key, value in _ATTRIBUTE.findall(text)}:
        return Declared(attributes.get("unit", ""), attributes.get("name", ""))
    word = text.strip("()[] ")
    return Declared(word) if may_be_unit(word) else Declared(description=text.strip())


def declared_columns(names: Sequence[str], stated: Statements, named_heights: Collection[str]) -> dict[str, Declared]:
    """A height gets the unit that the checks take it in. `named_heights` are the columns that the config calls so."""
    declared = {name: _of_text(stated.units[name]) for name in names if stated.units.get(name)}
    named = set(map(roles.simplified, [*named_heights, *(stated.roles.get(role, "") for role in HEIGHTS)]))
    heights = {name for role in HEIGHTS for name in roles.all_candidates(names, role)}
    heights |= {name for name in names if roles.simplified(name) in named - {""}}
    # These have each record's unit in a column beside them.
    with_unit_column = {roles.words_of(name).rpartition("_")[0] for name in roles.candidates(names, "unit")}
    for name in heights:
        if roles.words_of(name) not in with_unit_column:
            unit = stated_length_unit(stated, name)
            words = declared.get(name, Declared())
            is_same_unit = unit.size and metres_in(words.unit) == unit.size
            description = words.description or ("" if is_same_unit or words.unit == unit.written else words.unit)
            declared[name] = Declared(words.unit if is_same_unit else unit.written, description, unit.size)
    # What an instrument's column means would be lost with the instrument, so it becomes the description.
    for role in MEASURES:
        if column := stated.roles.get(role):
            declared[column] = declared.get(column, Declared())._replace(description=role)
    return declared


def described_roles(stated: Statements) -> dict[str, str]:
    """The columns of the final data that are described as the clearance, the altitude, and so on."""
    descriptions = {_of_text(text).description: name for name, text in stated.units.items()}
    return {role: descriptions[role] for role in MEASURES if role in descriptions}
