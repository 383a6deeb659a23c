"""Follows a guide in docs/ as a reader would.

A ``sh`` block holds commands, and a ``text`` block some of what the last one printed. A ``yaml`` block begins with
``# NAME``, ``# Add to NAME`` or ``# Change in NAME``, and holds that config or some of its sections.
"""

import re
import shlex
from pathlib import Path
from typing import NamedTuple

import yaml

from tests.surveys import command

DOCS = Path(__file__).resolve().parents[1] / "docs"


class Step(NamedTuple):
    """A command, what it printed, and the rows of that which the guide shows."""

    arguments: list[str]
    printed: str
    shown: list[str]


def _edit_config(folder, block):
    action, name = re.match(r"# (Add to |Change in |)(\S+)\n", block).groups()
    path = folder / name
    before = path.read_text("utf-8") if action else ""
    old = yaml.safe_load(before) or {}
    new = yaml.safe_load(block)
    if action == "Change in ":
        assert set(new) <= set(old)
        path.write_text(yaml.safe_dump(old | new), "utf-8")
    else:
        assert not set(new) & set(old)
        path.write_text(before + block, "utf-8")


def follow(guide, folder):
    """Yields a step after each command, so that the caller can look at the folder before the next one."""
    blocks = re.findall(r"(?ms)^```(\w*)\n(.*?)^```$", (DOCS / guide).read_text("utf-8"))
    for (kind, block), (next_kind, next_block) in zip(blocks, [*blocks[1:], ("", "")], strict=True):
        if kind == "yaml":
            _edit_config(folder, block)
        if kind == "sh":
            program, *arguments = shlex.split(block)
            assert program == "flightpath"
            done = command(*arguments, cwd=folder)
            assert done.returncode == 0, done.stdout + done.stderr
            yield Step(arguments, done.stdout, next_block.splitlines() if next_kind == "text" else [])


def errors_m(positions, truth):
    """The distance of each position from the true one, by flight and fiducial."""
    ours = positions.set_index(["flight", "fiducial"])
    true = truth.set_index(["flight", "fiducial"])
    return (((ours.easting - true.easting) ** 2 + (ours.northing - true.northing) ** 2) ** 0.5).dropna()
