#!/usr/bin/env python3
"""Write the fixtures with libhdf5, each NAME.h5 with its expected NAME.digest.jsonl beside it.

Run with no arguments to replace the committed ones in fixtures/.
"""

import contextlib
import shutil
import tempfile
from pathlib import Path

from blake3 import blake3

import oracle
from makers import FIXTURES
from makers.fixture import Fixture, Written

COMMITTED = Path(__file__).resolve().parents[1] / "fixtures"
BEYOND_ORACLE = {fixture.file_name: fixture for fixture in FIXTURES if fixture.beyond_oracle}


def digest_path(file: Path) -> Path:
    return file.with_suffix(".digest.jsonl")


def judge(file: Path) -> list[oracle.Line]:
    """The oracle's lines, without the hashes that it is known to get wrong."""
    misread = {path for fixture in FIXTURES if fixture.file_name == file.name for path in fixture.misread}
    return [line | {"blake3": None} if line["path"] in misread else line for line in oracle.digest(file)]


def fill_in(lines: list[oracle.Line], written: Written) -> None:
    """Complete the oracle's lines with the values that only their maker knows."""
    by_path = {line["path"]: line for line in lines}
    for where, (type_name, encoded) in written.items():
        path, _, attribute = where.partition("@")
        entry = by_path[path]["attrs"][attribute] if attribute else by_path[path]
        assert entry["blake3"] is None, f"the oracle judges {where} itself"
        entry.update(type=type_name, blake3=blake3(encoded).hexdigest())


def digest_of_ordinary_twin(fixture: Fixture) -> list[oracle.Line]:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Fixture(fixture.file_name, fixture.version, fixture.fill).make()
        return oracle.digest(Path(fixture.file_name))


def make_all(folder: Path) -> None:
    # Files name each other, and those names must stay relative.
    with contextlib.chdir(folder):
        written = {fixture.file_name: fixture.make() for fixture in FIXTURES}
    for file in folder.glob("*.h5"):
        unreadable = BEYOND_ORACLE.get(file.name)
        lines = digest_of_ordinary_twin(unreadable) if unreadable else judge(file)
        fill_in(lines, written.get(file.name, {}))
        digest_path(file).write_text(oracle.json_lines(lines), encoding="utf-8")


if __name__ == "__main__":
    shutil.rmtree(COMMITTED, ignore_errors=True)
    COMMITTED.mkdir()
    make_all(COMMITTED)
