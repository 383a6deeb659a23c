"""An output folder whose results change whole or not at all.

Everything is first written to a hidden folder inside it. Publishing is a list of renames, noted in a
journal: the old summary.json goes first, then the other old files, then the new ones come, and the new
summary.json last. So the folder never holds files of two runs, and a summary.json always stands for a
complete set. If the renames are cut short they are undone, at once or by the next run.
"""

import contextlib
import errno
import json
import os
import shutil
import sys
import threading
from collections.abc import Iterable, Sequence
from itertools import count
from pathlib import Path
from types import TracebackType
from typing import IO, Any, Self

from flightpath.errors import FlightpathWarning, OutputError
from flightpath.readers.companions import COMPANIONS
from flightpath.readers.missions.model import NAMES_SUFFIX
from flightpath.writers.hashes import sha256_of, state_of

SUMMARY = "summary.json"
_WORK = ".flightpath-work"
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_ROOM_ADVICE = (
    "A large survey keeps temporary files in this folder. Together with the results they need several times the "
    "size of its unpacked files. Make room, or choose a folder on another disk with --output. "
)


def _listed(folder: Path) -> dict[str, str] | None:
    """The files of the last run and their hashes; None if the folder has no summary of ours."""
    try:
        outputs = json.loads((folder / SUMMARY).read_bytes())["outputs"]
        return {name: digest for name, digest in outputs.items() if name == Path(name).name}
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None


def is_our_output(path: Path) -> bool:
    """Whether a run wrote this file, and nobody has changed it since."""
    listed = _listed(path.parent)
    return listed is not None and (
        path.name == SUMMARY or (path.name in listed and listed[path.name] == sha256_of(path))
    )


def _lock(stream: IO[bytes]) -> bool:
    """Take a lock that the system lifts when the process ends, however it ends."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(stream.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        # Some network drives have no locks, which is no reason to refuse.
        return error.errno not in (errno.EAGAIN, errno.EACCES)
    return True


class OutputFolder:
    """A context in which files are staged, and then published together."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._warnings: list[FlightpathWarning] = []
        self._work = path / _WORK
        self.scratch = self._work / "scratch"
        self._new = self._work / "new"
        self._old = self._work / "old"
        self._journal = self._work / "journal.json"
        self._inputs: list[Path] = []
        # The previous results that were found unchanged, and their state at that time.
        self._verified: dict[Path, tuple[int, ...]] = {}
        self._verifier = threading.Thread(target=self._verify_previous, daemon=True)

    def __enter__(self) -> Self:
        try:
            self._created = [folder for folder in (self.path, *self.path.parents) if not folder.exists()]
            self._work.mkdir(parents=True, exist_ok=True)
            self._lock_file = (self._work / "lock").open("wb")
            if not _lock(self._lock_file):
                self._lock_file.close()
                raise OutputError(f"{self.path}: another run is writing to this folder")
            self._undo()
            for folder in (self.scratch, self._new, self._old):
                shutil.rmtree(folder, ignore_errors=True)
                folder.mkdir()
        except OSError as error:
            raise OutputError(f"{self.path}: cannot write to this folder: {error.strerror}") from error
        self._verifier.start()
        return self

    def _verify_previous(self) -> None:
        """Hashing large results takes a while, so it is done alongside the run."""
        with contextlib.suppress(OSError):
            for path in (self.path / name for name in _listed(self.path) or ()):
                if path.is_file():
                    state = state_of(path)  # before hashing, so that a change meanwhile is noticed
                    if is_our_output(path):
                        self._verified[path] = state

    def __exit__(self, kind: type | None, error: BaseException | None, traceback: TracebackType | None) -> None:
        self._lock_file.close()
        if not self._journal.exists():  # else it still holds results that the next run will put back
            shutil.rmtree(self._work, ignore_errors=True)
        with contextlib.suppress(OSError):
            for folder in self._created:
                folder.rmdir()
        if isinstance(error, OSError):
            cause = os.strerror(error.errno) if error.errno else str(error)
            advice = _ROOM_ADVICE if error.errno in _NO_ROOM else ""
            raise OutputError(
                f"{self.path}: cannot write the results: {cause}. {advice}Earlier results are untouched"
            ) from error

    def protect(self, inputs: Iterable[Path]) -> None:
        """An input also needs the files that describe it, such as its .prj."""
        for path in inputs:
            beside = [path.parent / (path.stem + suffix) for suffix in (*COMPANIONS, NAMES_SUFFIX)]
            self._inputs += [file for file in (path, *beside) if file.exists()]

    def _is_input(self, path: Path) -> bool:
        return path.exists() and any(path.samefile(other) for other in self._inputs)

    def stage(self, name: str, beside: Sequence[str] = ()) -> Path:
        """Where to write the result `name`, and `beside` it any files of the same stem with these endings.

        If an input has one of their names, they all take another stem.
        """
        free = name
        while any(self._is_input(self.path / f"{Path(free).stem}{end}") for end in (Path(name).suffix, *beside)):
            free = f"{Path(free).stem}.new{Path(free).suffix}"
        if free != name:
            taken = name if self._is_input(self.path / name) else f"a file that goes with {name}"
            text = f"{taken} is an input of this run, so the new one is {free}"
            self._warnings.append(FlightpathWarning("output-renamed", text))
        return self._new / free

    def _clearing_moves(self, names: list[str]) -> list[tuple[Path, Path]]:
        """Make way: our earlier results go, and anything else of the same name is kept under another."""
        self._verifier.join()
        moves = []
        for name in dict.fromkeys([SUMMARY, *(_listed(self.path) or ()), *names]):
            path = self.path / name
            if not os.path.lexists(path) or self._is_input(path):
                continue
            if path.is_dir():
                raise OutputError(f"{path}: is a folder, but a result needs this name")
            if path.is_file() and (self._verified.get(path) == state_of(path) or is_our_output(path)):
                moves.append((path, self._old / name))
            else:
                aside = (path.with_stem(f"{path.stem}.kept-{number}") for number in count(1))
                moves.append((path, next(other for other in aside if not os.path.lexists(other))))
                text = f"{name} was edited, or not written by flightpath, so it is kept as {moves[-1][1].name}"
                self._warnings.append(FlightpathWarning("file-kept", text))
        return moves

    def publish(self, summary: dict[str, Any], warnings: Iterable[FlightpathWarning] = ()) -> dict[str, Any]:
        """Put the staged files in place with their summary, and return that with the warnings and hashes added."""
        if self._is_input(self.path / SUMMARY):
            raise OutputError(f"{self.path / SUMMARY}: is an input, so choose another output folder")
        names = sorted(path.name for path in self._new.iterdir())
        moves: list[tuple[Path, Path]] = []
        try:
            moves = self._clearing_moves(names) + [(self._new / name, self.path / name) for name in [*names, SUMMARY]]
            distinct = dict.fromkeys([*warnings, *self._warnings])
            summary = summary | {
                "warnings": [warning.text for warning in distinct],
                "warning_codes": [warning.code for warning in distinct],
                "outputs": {name: sha256_of(self._new / name) for name in names},
            }
            text = json.dumps(summary, indent=1, ensure_ascii=False, allow_nan=False) + "\n"
            (self._new / SUMMARY).write_bytes(text.encode("utf-8", "replace"))
            draft = self._journal.with_suffix(".draft")
            draft.write_text(json.dumps([[str(end.relative_to(self.path)) for end in move] for move in moves]))
            draft.replace(self._journal)
            for source, target in moves:
                source.replace(target)
        except PermissionError as error:
            raise OutputError(
                f"{error.filename or self.path}: cannot be replaced. If it is open in another program, such as a PDF "
                "viewer or a spreadsheet, close it and run again. Earlier results are untouched"
            ) from error
        finally:
            self._undo()
        return summary

    def _undo(self) -> None:
        """Take back the renames of a publication that did not reach its end."""
        if self._journal.exists():
            if (self._new / SUMMARY).exists():
                for source, target in reversed(json.loads(self._journal.read_text())):
                    if os.path.lexists(self.path / target) and not os.path.lexists(self.path / source):
                        (self.path / target).replace(self.path / source)
            self._journal.unlink()
