#!/usr/bin/env python3
"""Write a billion events from Python, and histogram them alone and on two Dask workers.

It needs the wheel's packages on PYTHONPATH, and 10 GB of disk. Usage: benchmark_billion.py [EVENTS]
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from dask.distributed import Client

import labarc
import workloads
from speed import harness

BATCH_SIZE = 1_000_000
SIZE = (514, 514)
TOF_RANGE = (0, 16_666_675)


def peak() -> int:
    """In megabytes."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 // 10**6


def write(folder: Path, count: int) -> str:
    """The same batch again and again, with its pixels moved, as making random events takes longer."""
    batch = {name: column for name, (column, _) in workloads.event_columns(BATCH_SIZE).items()}
    span = batch["timestamp"].max() + 1
    with labarc.EventWriter(folder / "events.h5", size=SIZE) as writer:
        for _ in range(count // BATCH_SIZE):
            writer.append(batch)
            batch["x"] = (batch["x"] + 1) % SIZE[0]
            batch["timestamp"] += span
    return f"{peak()} MB"


def count_alone(folder: Path, _: int) -> str:
    labarc.histogram(folder / "events.h5", folder / "alone.h5", tof_range=TOF_RANGE, size=SIZE)
    return f"{peak()} MB"


def count_on_dask(folder: Path, _: int) -> str:
    with Client(n_workers=2, threads_per_worker=1, dashboard_address=None) as client:  # type: ignore[no-untyped-call]
        labarc.histogram(
            folder / "events.h5", folder / "dask.h5", tof_range=TOF_RANGE, size=SIZE, client=client
        )
        return f"{peak()} MB, and {max(client.run(peak).values())} MB in each worker"


def measure(title: str, step: Callable[[Path, int], str], folder: Path, count: int) -> None:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        start = time.perf_counter()
        memory = pool.submit(step, folder, count).result()
        print(f"| {title} | {time.perf_counter() - start:.1f} s | {memory} |", flush=True)


def main() -> None:
    count = int(sys.argv[1]) if sys.argv[1:] else 10**9
    with tempfile.TemporaryDirectory(dir=harness.TARGET) as name:
        folder = Path(name)
        print("| Work | Time | Peak memory |\n|---|---|---|")
        measure("Write", write, folder, count)
        measure("Histogram alone", count_alone, folder, count)
        measure("Histogram on two Dask workers", count_on_dask, folder, count)
        alone, spread = (labarc.NeutronFile(folder / name).histogram for name in ("alone.h5", "dask.h5"))
        if alone is None or spread is None or not np.array_equal(alone, spread):
            sys.exit("the counts differ")
        size = (folder / "events.h5").stat().st_size / 1e9
        print(f"\nBoth have the same {alone.counts.sum():,} counts. The events take {size:.1f} GB.")


if __name__ == "__main__":
    main()
