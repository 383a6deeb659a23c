"""Keep the folders of this computer out of the report, which goes to the client."""

import re
from collections.abc import Iterator, Mapping
from pathlib import PurePosixPath, PureWindowsPath
from typing import Any


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping | list):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _texts(item)


def _folders(path: str) -> Iterator[str]:
    """The folder of a path. A wildcard stands for other folders, so the one above the first wildcard counts too."""
    if PurePosixPath(path).is_absolute() or PureWindowsPath(path).is_absolute():
        for start in (path, re.split(r"[*?[]", path)[0]):
            yield start.replace("\\", "/").rpartition("/")[0]


class LocalPaths:
    r"""Knows the folders that a config names, and takes them out of any text.

    >>> paths = LocalPaths({"files": ["/home/ann/*/f.csv"], "terrain": "C:/maps/dem.tif"})
    >>> paths.removed_from(["/home/ann/may/f.csv is empty", {"file": r"C:\maps\dem.tif"}, "5 m/s"])
    ['may/f.csv is empty', {'file': 'dem.tif'}, '5 m/s']
    """

    def __init__(self, config: Mapping[str, Any]) -> None:
        folders = {folder for text in _texts(config) for folder in _folders(text) if folder}
        longest_first = sorted(folders, key=len, reverse=True)
        patterns = [r"[/\\]".join(map(re.escape, [*folder.split("/"), ""])) for folder in longest_first]
        self._folder = re.compile(rf"(?<![\w.])(?:{'|'.join(patterns)})")

    def removed_from(self, value: Any) -> Any:
        """From a text, or from all texts in lists and mappings."""
        if isinstance(value, Mapping):
            return {key: self.removed_from(item) for key, item in value.items()}
        if isinstance(value, list):
            return [self.removed_from(item) for item in value]
        return self._folder.sub("", value) if isinstance(value, str) else value
