"""Everyday loops, beside h5py. As a program it does one with h5py, and prints what the driver does.

Usage: python -m speed.habits HABIT FILE
"""

import math
import re
import statistics
import sys
import tempfile
import time
from pathlib import Path

import h5py
import numpy as np

import workloads
from speed.contenders import OURS, limited_to
from speed.harness import BINARIES, WORKLOADS, output_of
from speed.report import duration, print_table

LOG_ROWS = 2000


def row_loop(path: Path) -> float:
    with h5py.File(path) as file:
        rows = file["rows"]
        return float(sum(rows[row][-1] for row in range(8000)))


def pixel_spectra(path: Path) -> float:
    with h5py.File(path) as file:
        cube = file["cube"]
        return sum(float(cube[:, y, x][-1]) for y in range(100, 140) for x in range(100, 140))


def commit_rows(path: Path) -> float:
    with h5py.File(path, "w") as file:
        filters = {"compression": "gzip", "compression_opts": 1, "shuffle": True}
        log = file.create_dataset("log", (0, 8), "f8", maxshape=(None, 8), chunks=(1024, 8), **filters)
        for row in range(LOG_ROWS):
            log.resize(row + 1, 0)
            log[row] = np.sin(np.arange(8) + row * 8.0)
            file.flush()
    return 0


HABITS = {habit.__name__: habit for habit in (row_loop, pixel_spectra, commit_rows)}


def check_log(path: Path) -> None:
    with h5py.File(path) as file:
        np.testing.assert_allclose(file["log"][:].ravel(), np.sin(np.arange(LOG_ROWS * 8.0)), atol=1e-12)


def hold(habit: str, folder: Path, rounds: int) -> list[str]:
    """One row of the table."""
    programs: dict[str, list[object]] = {
        "h5py": [sys.executable, "-m", "speed.habits"],
        OURS: [BINARIES / "h5lite-driver", "habit"],
    }
    writes = habit == "commit_rows"
    paths = {
        name: folder / f"{name}.h5" if writes else workloads.make(WORKLOADS, "habits") for name in programs
    }
    samples: dict[str, list[list[float]]] = {name: [] for name in programs}
    for _ in range(rounds):
        for name, program in programs.items():
            samples[name].append([float(word) for word in output_of(*program, habit, paths[name]).split()])
    cells, times, totals = [], [], []
    for name, path in paths.items():
        seconds, peak, total = map(statistics.median, zip(*samples[name], strict=True))
        times.append(seconds)
        totals.append(total)
        cells.append(f"{duration(seconds)}, {peak / 1e6:.0f} MB")
        if writes:
            check_log(path)
    assert math.isclose(*totals, abs_tol=1e-6), f"{habit}: h5py and h5lite read {totals}"
    sizes = [path.stat().st_size for path in paths.values()]
    size = f"{sizes[0] / 1e3:.0f} kB, {sizes[1] / 1e3:.0f} kB: {sizes[1] / sizes[0]:.2f}x" if writes else ""
    return [habit, *cells, f"{times[0] / times[1]:.2f}x", size]


def compare(habits: list[str], thread_counts: list[int], rounds: int) -> None:
    WORKLOADS.mkdir(parents=True, exist_ok=True)
    for threads in thread_counts:
        with tempfile.TemporaryDirectory(dir=WORKLOADS) as folder, limited_to(threads):
            rows = [hold(habit, Path(folder), rounds) for habit in habits]
        header = ["Habit", "h5py", OURS, "Ratio", f"File of h5py, and of {OURS}"]
        print_table(f"Everyday loops, threads: {threads}", header, rows)


def main() -> None:
    habit, path = sys.argv[1:]
    # Resets the peak, which the imports may have raised.
    Path("/proc/self/clear_refs").write_text("5")
    start = time.perf_counter()
    total = HABITS[habit](Path(path))
    seconds = time.perf_counter() - start
    (kibibytes,) = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    print(seconds, int(kibibytes) << 10, total)


if __name__ == "__main__":
    main()
