"""Run the labarc command, and read what it prints and exports."""

import json
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from make_fixtures import COMMITTED, digest_path
from makers.content import Array
from oracle import Line
from slicing import Index, notation

# Only there to turn a hang into a failure.
PATIENCE_SECONDS = 600


def fixture_names(*patterns: str) -> list[str]:
    names = set()
    for pattern in patterns:
        found = {file.name for file in COMMITTED.glob(f"{pattern}.h5")}
        assert found, f"no fixture matches {pattern}"
        names |= found
    return sorted(names)


def parse_lines(output: bytes) -> list[Line]:
    return [json.loads(line) for line in output.splitlines()]


def expected_digest(file: Path) -> list[Line]:
    return parse_lines(digest_path(file).read_bytes())


def assert_same_lines(found: list[Line], expected: list[Line]) -> None:
    """Line by line, so that a failure shows one object and not the whole file."""
    for found_line, expected_line in zip(found, expected, strict=False):
        assert found_line == expected_line
    assert len(found) == len(expected)


def native(values: Array) -> Array:
    return values.astype(values.dtype.newbyteorder("="))


@dataclass(frozen=True)
class Labarc:
    """The command under test. Every method asserts the exit code."""

    binary: Path

    def run(self, *arguments: str | Path, status: int = 0) -> bytes:
        done = subprocess.run(
            [self.binary, *arguments], capture_output=True, timeout=PATIENCE_SECONDS, check=False
        )
        assert done.returncode == status, f"{arguments}: {done.stderr.decode(errors='replace')}"
        return done.stdout

    def digest(self, file: Path, status: int = 0) -> list[Line]:
        return parse_lines(self.run("digest", file, status=status))

    def any_digest(self, file: Path, *options: str) -> list[Line]:
        """The lines of a file that may have unreadable values, without the reasons."""
        command = [self.binary, "digest", file, *options]
        done = subprocess.run(command, capture_output=True, timeout=PATIENCE_SECONDS, check=False)
        assert done.returncode in (0, 1), done.stderr
        return [{key: line[key] for key in line if key != "error"} for line in parse_lines(done.stdout)]

    def verify(self, file: Path) -> dict[str, Any]:
        """The report on a file that must be sound."""
        report = json.loads(self.run("verify", "--json", file))
        assert report["ok"], report["findings"]
        return report

    def assert_reads(self, file: Path, dataset: str, index: Index, expected: Array) -> None:
        """The slice, exported as .npy, has the expected shape, values and type, in either byte order."""
        with tempfile.TemporaryDirectory() as folder:
            output = Path(folder, "values.npy")
            self.run("export", file, dataset, "-o", output, f"--slice={notation(index)}")
            found = np.load(output)
        where = f"{dataset}[{notation(index)}]"
        np.testing.assert_array_equal(native(found), native(expected), err_msg=where, strict=True)
