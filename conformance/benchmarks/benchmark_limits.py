#!/usr/bin/env python3
"""Measure how soon, and in how much memory, each file of hostile.py is refused."""

import subprocess
import sys
import tempfile
from pathlib import Path

import hostile
from speed.harness import BINARIES, build

# A child's peak starts at that of its parent, so a small process stands in between.
MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
assert subprocess.run(sys.argv[1:], capture_output=True).returncode in (1, 2)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024)
"""

if __name__ == "__main__":
    build()
    for maker, (limit, _) in hostile.MAKERS.items():
        with tempfile.TemporaryDirectory() as folder:
            maker(path := Path(folder, "hostile"))
            command = [
                sys.executable,
                "-S",
                "-c",
                MEASURE,
                str(BINARIES / "labarc"),
                *hostile.arguments(maker, path),
            ]
            seconds, peak = map(
                float, subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.split()
            )
        print(f"{maker.__name__:<26}{limit:<18}{seconds:6.2f} s {peak / 1e6:5.0f} MB")
