"""Read a config, and say clearly what is wrong with it."""

import difflib
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, get_args

import yaml
from pydantic import ValidationError

from flightpath._utils import limits
from flightpath._utils.decoding import to_utf8
from flightpath._utils.settings import Section
from flightpath.config.schema import Config
from flightpath.errors import ConfigError, InputError

Key = tuple[str, ...]

_PATH = r"\.\w{1,7}$|^[A-Za-z]:\\|^\.{1,2}\\"
_ESCAPE = r'\\([0abtnvfreN_LP "/\\]|x[0-9A-Fa-f]{2}|u[0-9A-Fa-f]{4}|U00[0-9A-Fa-f]{6})'


# The keys of each sensor and each channel stand under a name that the user chose.
_BY_NAME = ("sensors", "channels")


def _sections_in(kind: Any) -> Iterator[type[Section]]:
    if isinstance(kind, type) and issubclass(kind, Section):
        yield kind
    for inner in get_args(kind):
        yield from _sections_in(inner)


def known_keys(section: type[Section] = Config, parent: Key = ()) -> Iterator[Key]:
    for name, field in section.model_fields.items():
        yield (*parent, name)
        for kind in _sections_in(field.annotation):
            path = (name, "NAME") if name in _BY_NAME else (name,)
            yield from known_keys(kind, (*parent, *path))


def _check_depth(text: str) -> None:
    depth = 0
    for event in yaml.parse(text, yaml.BaseLoader):
        if isinstance(event, yaml.CollectionStartEvent):
            depth += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            depth -= 1
        if depth > limits.NESTING_DEPTH:
            raise ValueError(f"nested more than {limits.NESTING_DEPTH} deep")


def _scalar(node: yaml.ScalarNode, key: Key) -> str | None:
    r"""What YAML says, except that no path holds the line feed and the tab of "new\tapes\n1.tape"."""
    if node.style == '"' and key[:1] != ("survey",) and not node.value.isprintable():
        typed = str(node.start_mark.buffer)[node.start_mark.pointer + 1 : node.end_mark.pointer - 1]
        if (re.search(_PATH, typed) or key[-1:] == ("folder",)) and re.search(r"\\[0abtnvfreN_LP]|\\x[01]", typed):
            return typed
    return None if node.style is None and node.value in ("", "~", "null") else str(node.value)


def _plain_data(root: yaml.Node, rows: dict[Key, int]) -> Any:
    """Every scalar as the text that was typed, so that 010, 1.10 and no stay what they are."""
    visited = 0

    def convert(node: yaml.Node, path: Key) -> Any:
        nonlocal visited
        visited += 1
        if visited > limits.YAML_NODES or len(path) > limits.NESTING_DEPTH:
            raise ValueError(f"expands to more than {limits.YAML_NODES} values, or contains itself")
        if isinstance(node, yaml.ScalarNode):
            return _scalar(node, path)
        if isinstance(node, yaml.SequenceNode):
            return [convert(item, (*path, str(k))) for k, item in enumerate(node.value)]
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key, value in node.value:
            name = str(convert(key, (*path, "?"))).strip()
            row = key.start_mark.line + 1
            name = name if path and path[-1] in _BY_NAME else name.lower()
            if name in own:
                raise ValueError(f'row {row}: "{name}" is given twice')
            rows[*path, name] = row
            if name == "<<" and isinstance(value, yaml.MappingNode):
                merged |= convert(value, (*path, name))
            else:
                own[name] = convert(value, (*path, name))
        return merged | own

    return convert(root, ())


def _literal_backslashes(text: str) -> str:
    r"""Make a path such as "C:\data\*.tape", which is not valid YAML, mean what it says."""

    def literal(match: re.Match[str]) -> str:
        is_path = re.search(_PATH, match[2]) or "folder" in match[1]
        is_valid = not re.sub(_ESCAPE, "", match[2]).count("\\")
        return f"{match[1]}'" + match[2].replace("'", "''") + "'" if is_path and not is_valid else match[0]

    return re.sub(r'((?:folder: *)?)"([^"\n\\]*\\[^"\n]*)"', literal, text)


def _is_at_a_star(error: yaml.MarkedYAMLError) -> bool:
    """YAML takes a value that starts with * for a reference to another value."""
    marks = (error.context_mark, error.problem_mark)
    return any(mark and str(mark.buffer).startswith("*", mark.pointer) for mark in marks)


def _read_yaml(path: Path, rows: dict[Key, int]) -> Any:
    try:
        if path.stat().st_size > limits.YAML_BYTES:
            raise ValueError(f"larger than {limits.YAML_BYTES:,} bytes, so it is not a config")
        text = to_utf8(path.read_bytes(), path.name).decode()
        text = _literal_backslashes(re.sub(r"(?m)^\t+", lambda tabs: "  " * len(tabs[0]), text))
        _check_depth(text)
        root = yaml.compose(text, yaml.BaseLoader)
        return _plain_data(root, rows) if root else None
    except OSError as error:
        raise ConfigError(f"{path}: cannot be read: {error.strerror}") from error
    except yaml.MarkedYAMLError as error:
        row = f", row {error.problem_mark.line + 1}" if error.problem_mark else ""
        hint = "; put a pattern that starts with * in quotes" if _is_at_a_star(error) else ""
        raise ConfigError(f"{path.name}{row}: not valid YAML: {error.problem}{hint}") from error
    except InputError as error:
        raise ConfigError(str(error)) from error
    except (yaml.YAMLError, ValueError) as error:
        raise ConfigError(f"{path.name}: {error}") from error


def _suggestion(key: Key) -> str:
    named = ["NAME" if before in _BY_NAME else part for before, part in zip(("", *key), key[:-1], strict=False)]
    parent = tuple(part for part in named if not part.isdigit())
    keys = list(known_keys())
    siblings = [known[-1] for known in keys if known[:-1] == parent]
    near = [known for known in keys if known[: len(parent[:2])] == parent[:2]] if "NAME" in parent else keys
    if elsewhere := [".".join(known) for known in near if known[-1] == key[-1]]:
        return f'; did you mean "{elsewhere[0]}"?'
    if close := difflib.get_close_matches(key[-1], siblings, 1, 0.5):
        return f'; did you mean "{close[0]}"?'
    return f"; known here:  {', '.join(siblings)}"


def _problem_text(problem: Mapping[str, Any], name: str, rows: dict[Key, int]) -> str:
    key = tuple(str(part) for part in problem["loc"] if part != "")
    row = next((rows[key[:n]] for n in range(len(key), 0, -1) if key[:n] in rows), None)
    source = f"{name}, row {row}" if row else name
    where = f"{source}: " if source else ""
    dotted = ".".join(k for k in key if not k.isdigit())
    if problem["type"] == "extra_forbidden":
        return f'{where}unknown key "{".".join(key)}"{_suggestion(key)}'
    if problem["type"] == "missing":
        return f"{where}{'input.files' if dotted == 'input' else dotted} is required"
    message = problem["msg"].removeprefix("Value error, ").replace("Input should", "should")
    if problem["type"] in ("model_type", "dict_type"):
        message = "should hold keys with their values"
    given = f', not "{str(problem["input"])[:60]}"' if isinstance(problem["input"], str | int | float) else ""
    return f"{where}{dotted + ': ' if dotted else ''}{message}{given}"


def load_config(
    source: str | Path | Mapping[str, Any],
    output: str | Path | None = None,
    products: Sequence[str] | str | None = None,
    name: str = "config",
) -> Config:
    """The config of a YAML file or a mapping, with every path absolute and the output folder settled.

    `name` is what error messages call a mapping. If it is empty, they start with the key.
    """
    rows: dict[Key, int] = {}
    if isinstance(source, Mapping):
        data = dict(source)
        folder = Path.cwd()
        stem = "survey"
    else:
        path = Path(source)
        data = _read_yaml(path, rows)
        name = path.name
        folder = path.absolute().parent
        stem = path.stem
        if not isinstance(data, dict):
            raise ConfigError(f"{name}: not a config, which has at least input.files. For data files use quicklook")
    section = data.get("output") or {}
    if isinstance(section, Mapping):
        data["output"] = section = dict(section)
        section["folder"] = str(Path(output).absolute()) if output else section.get("folder") or f"out/{stem}"
        if products is not None:
            section["products"] = products
            rows["output", "products"] = 0  # no row of the file is to blame
    try:
        config = Config.model_validate(data, context={"folder": folder})
    except ValidationError as error:
        raise ConfigError("\n".join(_problem_text(problem, name, rows) for problem in error.errors()[:10])) from error
    if not config.survey.name:
        config = config.model_copy(update={"survey": config.survey.model_copy(update={"name": stem})})
    return config
