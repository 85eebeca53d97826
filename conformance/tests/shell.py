"""Runs the command as it is typed, in a test's own folder."""

import json
import subprocess
from dataclasses import dataclass
from pathlib import Path

from support import PATIENCE_SECONDS


@dataclass(frozen=True)
class Shell:
    binary: Path

    def run(self, line, *more, wrapper=(), **options):
        command = [*wrapper, self.binary, *line.split(), *more]
        return subprocess.run(
            command, capture_output=True, text=True, timeout=PATIENCE_SECONDS, check=False, **options
        )

    def ends(self, status, line, *more, **options):
        done = self.run(line, *more, **options)
        assert done.returncode == status, f"{line}: {done.stdout}{done.stderr}"
        return done

    def ok(self, line, *more, **options):
        return self.ends(0, line, *more, **options)

    def refuses(self, line, *more, **options):
        """What the command says, which must leave the folder as it was."""
        before = contents()
        done = self.ends(2, line, *more, **options)
        assert contents() == before
        return done.stderr

    def values(self, file, name, *more):
        return json.loads(self.ok("cat --all --json", file, name, *more).stdout)

    def codes(self, file, *more):
        """The severity of each kind of finding of `verify`."""
        report = json.loads(self.run("verify --json", file, *more).stdout)
        return {finding["code"]: finding["severity"] for finding in report["findings"]}


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}
