"""What all benchmarks share: the programs, the large files, and ways to time them."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import workloads

ROUNDS = 7
BENCHMARKS = Path(__file__).resolve().parents[1]
TARGET = Path(os.environ["CARGO_TARGET_DIR"]).resolve()
WORKLOADS = TARGET / "workloads"
EVENTS = WORKLOADS / "events.h5"
READY_BINARIES = os.environ.get("LABARC_BINARIES")

# A child's peak starts at that of its parent, so a small process stands in between.
MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024)
"""


def output_of(*command: object) -> str:
    words = list(map(str, command))
    return subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True, cwd=BENCHMARKS).stdout


BINARIES = Path(READY_BINARIES or TARGET / "static").resolve()


def toolchain(call: str) -> None:
    """Calls a function of .ci/toolchain.sh."""
    output_of("env", f"CARGO_TARGET_DIR={TARGET}", "bash", "-c", f"source ../../.ci/toolchain.sh && {call}")


def build() -> None:
    """Makes the static build, which is the one that is tested and shipped."""
    if not READY_BINARIES:
        toolchain("build_static")


def make_events() -> None:
    workloads.make(WORKLOADS, "events")


def run(program: str, *arguments: object) -> str:
    command = [str(BINARIES / program), *map(str, arguments)]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def measured_command(*command: object) -> tuple[float, int]:
    """The seconds that a command takes, and the bytes that it has in memory at its peak."""
    seconds, peak = output_of(sys.executable, "-S", "-c", MEASURE, *command).split()
    return float(seconds), int(peak)


def measured(program: str, *arguments: object) -> tuple[float, int]:
    return measured_command(BINARIES / program, *arguments)


def warm_memory(size: int) -> None:
    """Touches about the memory that a work needs, and frees it.

    A virtual machine may hand idle memory back to its host within seconds, and touching it again then
    takes ten times as long. That would fall on whoever runs after a pause.
    """
    np.empty(size, "u1")[::4096] = 1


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
