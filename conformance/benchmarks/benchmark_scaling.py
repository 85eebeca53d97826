#!/usr/bin/env python3
"""Measure CPU time and peak memory at a usual number of things, and at ten times that number.

Usage: source conformance/env.sh && conformance/benchmarks/benchmark_scaling.py [WORD...]
A WORD chooses the workloads with that in their name. It needs GNU time, and takes $LABARC if that is set.
"""

import os
import resource
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import scaling_workloads as make
from speed.harness import BINARIES, build

FACTOR = 10
ROUNDS = 3
# Sorting and cache misses take a linear task somewhat beyond FACTOR.
WORSE_THAN_LINEAR = 15
FORMATS = {"oldest": "earliest", "newest": "latest"}

# Every command reads `in`. One that edits gets a fresh `copy` of it.
ANY_FILE = ["ls -r in", "verify in", "digest in", "repack in out"]
LINKS = [*ANY_FILE, "import row.npy copy /many/new"]
ATTRIBUTES = [*ANY_FILE, "show in /many", "attr copy /many new 1"]
CHUNKS = [*ANY_FILE, "import row.npy copy /many --append"]
STRINGS = [*ANY_FILE, "import text.npy copy /many --append"]
FITS = ["fit ls in", "verify in", "fit merge in -o out", "fit merge in -o copy --append --overwrite"]
FITS += ["fit rm copy --file spectrum_a"]


class Workload(NamedTuple):
    """Something to have many of, its usual number, and the commands to run on it."""

    name: str
    make: Callable[[Path, int], None]
    usual: int
    commands: list[str]


class Cost(NamedTuple):
    """The CPU time of all threads, and the peak of resident memory."""

    seconds: float
    megabytes: float


def in_each_format(name: str, maker: Callable[..., None], count: int, commands: list[str]) -> list[Workload]:
    return [
        Workload(f"{name}, {age} format", partial(maker, libver=libver), count, commands)
        for age, libver in FORMATS.items()
    ]


WORKLOADS = [
    *in_each_format("links", make.links, 5000, LINKS),
    *in_each_format("attributes", make.attributes, 1000, ATTRIBUTES),
    *in_each_format("chunks", make.chunks, 50_000, CHUNKS),
    Workload("strings", make.strings, 200_000, STRINGS),
    Workload("fit slots of one file", make.slots_of_one_file, 400, FITS),
    Workload("fit slots of a file each", make.files_of_one_slot, 400, FITS),
    Workload("runs", make.runs, 1000, ["bundle ls in", "bundle ls in --json"]),
]


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def measure(labarc: Path, command: str, folder: Path) -> Cost:
    """A child's peak starts at that of its parent, so GNU time, which is tiny, stands in between."""
    arguments = command.split()
    (folder / "out").unlink(missing_ok=True)
    if "copy" in arguments:
        shutil.copyfile(folder / "in", folder / "copy")
    start = children_seconds()
    timed = ["time", "--format=%M", "--output=peak", str(labarc), *arguments]
    subprocess.run(timed, cwd=folder, check=True, stdout=subprocess.DEVNULL)
    return Cost(children_seconds() - start, int((folder / "peak").read_text()) * 1024 / 1e6)


def costs(labarc: Path, workload: Workload, count: int) -> list[Cost]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        workload.make(folder / "in", count)
        np.save(folder / "row.npy", [1])
        np.save(folder / "text.npy", ["one"])
        return [min(measure(labarc, command, folder) for _ in range(ROUNDS)) for command in workload.commands]


def report(labarc: Path, workload: Workload) -> None:
    counts = (workload.usual, FACTOR * workload.usual)
    title = f"{counts[0]:,} and {counts[1]:,} {workload.name}"
    print(f"\n{title:<46}{'CPU ms':>16}{'ratio':>7}{'peak MB':>16}{'ratio':>7}")
    for command, few, many in zip(
        workload.commands, *(costs(labarc, workload, n) for n in counts), strict=True
    ):
        time, memory = many.seconds / few.seconds, many.megabytes / few.megabytes
        print(
            f"  {command:<44}{few.seconds * 1000:8.0f}{many.seconds * 1000:8.0f}{time:7.1f}"
            f"{few.megabytes:8.0f}{many.megabytes:8.0f}{memory:7.1f}"
            f"{'  worse than linear' * (max(time, memory) > WORSE_THAN_LINEAR)}",
            flush=True,
        )


def main() -> None:
    if "LABARC" not in os.environ:
        build()
    labarc = Path(os.environ.get("LABARC", BINARIES / "labarc")).resolve(strict=True)
    for workload in WORKLOADS:
        if any(word in workload.name for word in sys.argv[1:] or [""]):
            report(labarc, workload)


if __name__ == "__main__":
    main()
