#!/usr/bin/env python3
"""Time h5lite beside h5py on events.h5, interleaved in one run, and check that the results agree.

Usage: source conformance/env.sh && conformance/benchmark.py
Nothing else should run meanwhile.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from blake3 import blake3
from numpy.typing import NDArray

import workloads

ROUNDS = 7
CHUNK_ROWS = 100_000
COMMITS = 2000
BINARIES = Path(os.environ["CARGO_TARGET_DIR"]) / "release"
EVENTS = Path(os.environ["CARGO_TARGET_DIR"]) / "workloads" / "events.h5"

# A child's peak starts at that of its parent, so a small process stands in between.
MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024)
"""

Columns = dict[str, NDArray[Any]]


def run(program: str, *arguments: object) -> str:
    command = [str(BINARIES / program), *map(str, arguments)]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def measured(program: str, *arguments: object) -> tuple[float, int]:
    """The seconds that a program takes, and the bytes that it has in memory at its peak."""
    command = [sys.executable, "-S", "-c", MEASURE, str(BINARIES / program), *map(str, arguments)]
    seconds, peak = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.split()
    return float(seconds), int(peak)


def timed(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def race(title: str, runners: dict[str, Callable[[], float]], rounds: int = ROUNDS) -> None:
    """Each runner returns its seconds. The first is the one that the others are held against."""
    results = [{name: runner() for name, runner in runners.items()} for _ in range(rounds)]
    medians = {name: statistics.median(times[name] for times in results) for name in runners}
    print(title)
    for name, seconds in medians.items():
        print(f"  {name:<18}{seconds:7.3f} s {next(iter(medians.values())) / seconds:6.1f}x")


def read_with_h5py(path: Path) -> Columns:
    with h5py.File(path) as file:
        return {name: column[:] for name, column in file["entry/hits"].items()}


def write_with_h5py(path: Path, columns: Columns) -> None:
    with h5py.File(path, "w") as file:
        for name, column in columns.items():
            options = {"chunks": (CHUNK_ROWS,), "maxshape": (None,), "shuffle": True, "compression": 1}
            file.create_dataset(f"entry/hits/{name}", data=column, **options)


def write_with_h5lite(path: Path, chunk_rows: int, commits: int) -> float:
    path.unlink(missing_ok=True)
    return float(run("h5lite-driver", "write-events", EVENTS, path, chunk_rows, commits))


def assert_holds(path: Path, columns: Columns) -> None:
    for name, column in read_with_h5py(path).items():
        np.testing.assert_array_equal(column, columns[name], strict=True)


def compare_reading(columns: Columns) -> None:
    total = sum(int(column.sum(dtype="u8")) for column in columns.values()) % 2**64

    def library() -> float:
        seconds, found = run("h5lite-driver", "read-events", EVENTS).split()
        assert int(found) == total
        return float(seconds)

    lines = map(json.loads, run("labarc", "digest", EVENTS).splitlines())
    hashes = {Path(line["path"]).name: line["blake3"] for line in lines if line["kind"] == "dataset"}
    assert hashes == {name: blake3(column.tobytes()).hexdigest() for name, column in columns.items()}
    runners = {
        "h5py": lambda: timed(lambda: read_with_h5py(EVENTS)),
        "h5lite": library,
        "labarc digest": lambda: timed(lambda: run("labarc", "digest", EVENTS)),
    }
    race("Read all columns", runners)


def compare_writing(columns: Columns, folder: Path) -> None:
    theirs, ours = folder / "h5py.h5", folder / "h5lite.h5"
    runners = {
        "h5py, no sync": lambda: timed(lambda: write_with_h5py(theirs, columns)),
        "h5lite, synced": lambda: write_with_h5lite(ours, CHUNK_ROWS, 1),
    }
    race("Write them with shuffle and deflate 1", runners)
    assert_holds(ours, columns)
    print(f"  size against h5py's: {ours.stat().st_size / theirs.stat().st_size:.3f}")


def compare_commits(columns: Columns, folder: Path) -> None:
    once, often, rows = folder / "once.h5", folder / "often.h5", workloads.EVENTS // COMMITS
    write_with_h5lite(once, rows, 1)
    seconds = write_with_h5lite(often, rows, COMMITS)
    assert_holds(often, columns)
    print(f"{COMMITS} commits of one {rows}-row chunk per column, {seconds / COMMITS * 1000:.1f} ms each")
    print(f"  size against one commit: {often.stat().st_size / once.stat().st_size:.3f}")


def build() -> None:
    subprocess.run(["cargo", "build", "--release", "--locked", "--workspace"], check=True)


def make_events() -> None:
    if not EVENTS.exists():
        EVENTS.parent.mkdir(exist_ok=True)
        with h5py.File(EVENTS.with_suffix(".part"), "w") as file:
            workloads.events(file)
        EVENTS.with_suffix(".part").rename(EVENTS)


def main() -> None:
    build()
    make_events()
    columns = read_with_h5py(EVENTS)
    compare_reading(columns)
    with tempfile.TemporaryDirectory(dir=EVENTS.parent) as folder:
        compare_writing(columns, Path(folder))
        compare_commits(columns, Path(folder))


if __name__ == "__main__":
    main()
