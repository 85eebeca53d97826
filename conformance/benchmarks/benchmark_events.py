#!/usr/bin/env python3
"""Time histogramming beside h5py with NumPy, and measure time and memory at 20 and 200 million events.

Usage: source conformance/env.sh && conformance/benchmarks/benchmark_events.py [histogram] [scale]
Nothing else should run meanwhile. The second part takes 5 GB of disk.
"""

import json
import math
import sys
import tempfile
from pathlib import Path

import h5py
import numpy as np
import pyarrow.parquet as pq

from speed.harness import EVENTS, build, make_events, measured, race, run, timed

SHAPE = (1, 200, 514, 514)
PERIOD_NS = 16_666_675
OPTIONS = ("--bins", SHAPE[1], "--tof-range", f"0:{PERIOD_NS}", "--size", "514x514", "--force")


def with_numpy(output: Path, chunks: tuple[int, ...]) -> None:
    with h5py.File(EVENTS) as file:
        x, y, tof = (file["entry/hits"][name][:] for name in ("x", "y", "tof"))
    # All events of this file are inside, so NumPy is spared the test.
    index = ((tof.view("i8") * SHAPE[1] // PERIOD_NS) * SHAPE[2] + y) * SHAPE[3] + x
    counts = np.bincount(index, minlength=math.prod(SHAPE)).view("u8").reshape(SHAPE)
    with h5py.File(output, "w") as file:
        file.create_dataset("entry/histogram/counts", data=counts, chunks=chunks, shuffle=True, compression=1)


def compare_histogramming(folder: Path) -> None:
    make_events()
    theirs, ours = folder / "numpy.h5", folder / "labarc.h5"

    def with_labarc() -> None:
        run("labarc", "events", "histogram", EVENTS, "-o", ours, *OPTIONS)

    with_labarc()
    with h5py.File(ours) as file:
        chunks = file["entry/histogram/counts"].chunks
    runners = {
        "h5py and NumPy": lambda: timed(lambda: with_numpy(theirs, chunks)),
        "labarc, synced": lambda: timed(with_labarc),
    }
    race(f"Histogram events.h5 into {SHAPE}, file to file", runners)
    with h5py.File(ours) as a, h5py.File(theirs) as b:
        np.testing.assert_array_equal(a["entry/histogram/counts"], b["entry/histogram/counts"], strict=True)
    print(f"  size against h5py's: {ours.stat().st_size / theirs.stat().st_size:.3f}")


def measure_scale(folder: Path) -> None:
    print(f"Time and peak memory; the histogram's counts are {8 * math.prod(SHAPE) / 1e6:.0f} MB")
    for events in (20_000_000, 200_000_000):
        hits, table, binned = (folder / f"{events}.{suffix}" for suffix in ("h5", "parquet", "binned.h5"))
        results = {
            "write": measured("h5lite-driver", "acquire", hits, 100_000, events),
            "export": measured("labarc", "export", hits, "/entry/hits", "-o", table),
            "histogram": measured("labarc", "events", "histogram", hits, "-o", binned, *OPTIONS),
        }
        assert pq.read_metadata(table).num_rows == events
        assert json.loads(run("labarc", "show", binned, "--json"))["histogram"]["counts"] == events
        for work, (seconds, peak) in results.items():
            print(f"  {work:<10}{events:>12,} events{seconds:7.2f} s{peak / 1e6:5.0f} MB")


def main() -> None:
    build()
    parts = {"histogram": compare_histogramming, "scale": measure_scale}
    EVENTS.parent.mkdir(exist_ok=True)
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory(dir=EVENTS.parent) as folder:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()
