"""Paths that reach GDAL unchanged."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

# The libraries around GDAL read a path as a URL, in which these mark an archive, a parameter and a query.
_URL_MARKS = frozenset("!;?")


@contextmanager
def path_for_gdal(path: Path) -> Iterator[str]:
    """The path itself, or one without such marks that is linked to it.

    A file that is to be made needs a plain name, though not a plain folder.
    """
    path = path.absolute()
    # A path that starts with a drive letter is not taken for a URL.
    if sys.platform == "win32" or _URL_MARKS.isdisjoint(str(path)):
        yield str(path)
        return
    with TemporaryDirectory() as folder:
        if _URL_MARKS.isdisjoint(path.name):
            Path(folder, "folder").symlink_to(path.parent)
            yield str(Path(folder, "folder", path.name))
            return
        # A Shapefile is several files of one stem.
        for file in path.parent.iterdir():
            if file.stem == path.stem:
                Path(folder, "file" + file.suffix).symlink_to(file)
        yield str(Path(folder, "file" + path.suffix))
