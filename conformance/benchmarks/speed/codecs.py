"""Each codec beside h5py and its floors. As a program it reads with h5py, and prints the seconds and a sum.

Usage: python -m speed.codecs WAY FILE DATASET
"""

import statistics
import sys
import time
from collections import defaultdict
from typing import Any, NamedTuple

import h5py

import workloads
from speed.contenders import OURS, limited_to
from speed.harness import BINARIES, WORKLOADS, output_of, warm_memory
from speed.report import duration, print_table

LARGEST_STACK = 256 << 20


class Row(NamedTuple):
    """A dataset, whether it is read whole or by frames, and the ratio over h5py that is aimed at."""

    workload: str
    dataset: str
    way: str = "whole"
    target: float = 2


ROWS = [
    Row("frames", "bitshuffle", "frames"),
    Row("frames", "bitshuffle", target=2.5),
    *(Row("frames", name) for name in ("blosc", "zstd", "gzip", "lzf", "szip", "scaleoffset")),
    *(Row("more_frames", name) for name in ("blosc2", "lz4", "vbz", "zfp")),
]


def hold(row: Row, rounds: int) -> list[str]:
    """One row of the table."""
    driver = [BINARIES / "h5lite-driver", "codec"]
    programs: dict[str, list[object]] = {
        "h5py": [sys.executable, "-m", "speed.codecs", row.way],
        OURS: [*driver, row.way],
        "decode": [*driver, "decode"],
    }
    # A loop uses the memory of one frame again and again.
    if row.way == "whole":
        programs["memory"] = [*driver, "memory"]
    path, samples, totals = workloads.make(WORKLOADS, row.workload), defaultdict(list), set()
    for _ in range(rounds):
        for name, program in programs.items():
            warm_memory(LARGEST_STACK)
            words = output_of(*program, path, row.dataset).split()
            samples[name].append(float(words[0]))
            if name in ("h5py", OURS):
                totals.add(words[-1])
    assert len(totals) == 1, f"{row.dataset}: h5py and h5lite read {totals}"
    times = {name: statistics.median(seconds) for name, seconds in samples.items()}
    ratio = times["h5py"] / times[OURS]
    return [
        row.dataset + (", frame by frame" if row.way == "frames" else ""),
        *(duration(times[name]) if name in times else "" for name in ("h5py", OURS, "decode", "memory")),
        f"{ratio:.2f}x",
        f"{row.target:g}x, {'met' if ratio >= row.target else 'missed'}",
    ]


def compare(thread_counts: list[int], rounds: int) -> None:
    header = ["Codec", "h5py", OURS, "Floor: decoding", "Floor: fresh memory", "Ratio", "Target"]
    for threads in thread_counts:
        with limited_to(threads):
            rows = [hold(row, rounds) for row in ROWS]
        print_table(f"Codecs, threads: {threads}", header, rows)


def sample(values: Any) -> int:
    return int(values.ravel()[::1009].sum())


def main() -> None:
    way, path, name = sys.argv[1:]
    start = time.perf_counter()
    with h5py.File(path) as file:
        if way == "whole":
            values = file[name][()]
            print(time.perf_counter() - start, sample(values))
        else:
            total = sum(map(sample, file[name]))
            print(time.perf_counter() - start, total)


if __name__ == "__main__":
    main()
