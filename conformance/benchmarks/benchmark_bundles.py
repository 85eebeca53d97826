#!/usr/bin/env python3
"""Time finalizing beside pyarrow and verifying beside sha256sum, and measure finalizing's memory.

Usage: source conformance/env.sh && conformance/benchmarks/benchmark_bundles.py [finalize] [memory] [verify]
It times the release build as it is. Nothing else should run meanwhile.
"""

import os
import sys
import tempfile
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

import bundles
from speed.harness import EVENTS, build, measured, race, run, timed

HOUR_ROWS = 6_500_000
VIDEOS, VIDEO_BYTES = 4, 512 << 20
WORKLOADS = EVENTS.parent


def stream(rows: int, is_shuffled: bool = False) -> Path:
    path = WORKLOADS / f"scalars-{rows}{'-shuffled' * is_shuffled}.arrows"
    if not path.exists():
        bundles.write_stream(path.with_suffix(".part"), bundles.scalar_batches(rows, is_shuffled))
        path.with_suffix(".part").rename(path)
    return path


def bundle_with(source: Path, folder: Path) -> Path:
    bundle = bundles.crashed_bundle(Path(tempfile.mkdtemp(dir=folder), "run"))
    (bundle / bundles.STREAM).hardlink_to(source)
    return bundle


def compare_finalizing(folder: Path) -> None:
    source, theirs, ours = stream(HOUR_ROWS), folder / "pyarrow.parquet", folder / "labarc.parquet"

    def with_pyarrow() -> None:
        bundles.write_parquet(pa.ipc.open_stream(source).read_all().sort_by("t_mono_ns"), theirs)

    def with_labarc() -> float:
        bundle = bundle_with(source, folder)
        seconds = timed(lambda: run("labarc", "bundle", "finalize", bundle))
        (bundle / "scalars.parquet").replace(ours)
        return seconds

    runners = {"pyarrow": lambda: timed(with_pyarrow), "labarc": with_labarc}
    race(f"Finalize {HOUR_ROWS:,} rows; labarc also syncs, hashes and verifies", runners)
    bundles.assert_same_table(pq.read_table(ours), pq.read_table(theirs))
    print(f"  size against pyarrow's: {ours.stat().st_size / theirs.stat().st_size:.3f}")


def measure_memory(folder: Path) -> None:
    print("Peak memory of finalizing")
    for rows, is_shuffled in [(HOUR_ROWS, False), (10 * HOUR_ROWS, False), (HOUR_ROWS, True)]:
        bundle = bundle_with(stream(rows, is_shuffled), folder)
        _, peak = measured("labarc", "bundle", "finalize", bundle)
        assert pq.read_metadata(bundle / "scalars.parquet").num_rows == rows
        print(f"  {rows:>11,} rows{' in random order' * is_shuffled:<17}{peak / 1e6:5.0f} MB")


def compare_verifying(folder: Path) -> None:
    bundle = bundles.crashed_bundle(folder / "videos")
    (bundle / "video").mkdir()
    for index in range(VIDEOS):
        (bundle / "video" / f"camera{index}.csq").write_bytes(os.urandom(1 << 20) * (VIDEO_BYTES >> 20))
    run("labarc", "bundle", "finalize", bundle)
    os.sync()
    runners = {
        "sha256sum -c": lambda: timed(lambda: bundles.assert_sealed(bundle)),
        "labarc verify": lambda: timed(lambda: run("labarc", "verify", bundle)),
    }
    race(f"Verify {VIDEOS} files of {VIDEO_BYTES >> 20} MiB", runners)


def main() -> None:
    parts = {"finalize": compare_finalizing, "memory": measure_memory, "verify": compare_verifying}
    build()
    WORKLOADS.mkdir(exist_ok=True)
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory(dir=WORKLOADS) as folder:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()
