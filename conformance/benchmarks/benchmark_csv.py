#!/usr/bin/env python3
"""Time `labarc import` and `export` of 10 million rows of three numbers beside pyarrow with h5py.

Run `source conformance/env.sh` first. All sync what they write. With arguments, it is one of the peers.
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pyarrow as pa
from pyarrow import csv

from speed import harness
from speed.report import duration, print_table
from speed.with_h5py import sync

ROWS = 10_000_000
ROUNDS = 5


def as_records(table: pa.Table) -> Any:
    return np.rec.fromarrays([column.to_numpy() for column in table.columns], names=table.column_names)


def import_table(source: str, output: str) -> None:
    with h5py.File(output, "w") as file:
        file["table"] = as_records(csv.read_csv(source))


def export_table(source: str, output: str) -> None:
    with h5py.File(source) as file:
        records = file["table"][()]
    csv.write_csv(pa.table({name: records[name] for name in records.dtype.names}), output)


def make_table() -> Path:
    path = harness.WORKLOADS / "readings.csv"
    if not path.exists():
        random = np.random.default_rng(9)
        columns = {
            "time": np.arange(ROWS) / 1000,
            "signal": random.normal(size=ROWS).round(6),
            "counts": random.poisson(300, ROWS),
        }
        path.parent.mkdir(parents=True, exist_ok=True)
        csv.write_csv(pa.table(columns), path.with_suffix(".part"))
        path.with_suffix(".part").rename(path)
    return path


def values_in(path: Path) -> Any:
    if path.suffix == ".csv":
        return as_records(csv.read_csv(path))
    with h5py.File(path) as file:
        return file["table"][()]


def hold(way: str, source: Path, output: Path, arguments: list[object], expected: Any) -> list[str]:
    """One row of the table. The peer's time leaves out the start of Python."""
    ours: list[tuple[float, int]] = []
    theirs: list[tuple[float, int]] = []
    for number in range(ROUNDS):
        for samples in (theirs, ours):
            output.unlink(missing_ok=True)
            harness.warm_memory(800 << 20)
            if samples is ours:
                samples.append(harness.measured("labarc", way, *arguments))
            else:
                seconds = output.with_name("seconds")
                _, peak = harness.measured_command(sys.executable, __file__, way, source, output, seconds)
                samples.append((float(seconds.read_text()), peak))
            assert number > 0 or np.array_equal(values_in(output), expected), f"{way} changes the values"
    medians = [[statistics.median(column) for column in zip(*it, strict=True)] for it in (theirs, ours)]
    cells = [f"{duration(seconds)}, {peak / 1e6:.0f} MB" for seconds, peak in medians]
    return [f"`labarc {way}`", *cells, f"{medians[0][0] / medians[1][0]:.2f}x"]


def main() -> None:
    harness.build()
    table = make_table()
    expected = values_in(table)
    with tempfile.TemporaryDirectory(dir=harness.WORKLOADS) as folder:
        stored, text = Path(folder, "table.h5"), Path(folder, "table.csv")
        rows = [
            hold("import", table, stored, [table, stored, "/table"], expected),
            hold("export", stored, text, [stored, "/table", "-o", text], expected),
        ]
    print_table("Text tables", ["Work", "pyarrow and h5py", "labarc", "Ratio"], rows)


def be_peer(way: str, source: str, output: str, report: str) -> None:
    start = time.perf_counter()
    {"import": import_table, "export": export_table}[way](source, output)
    sync(output)
    Path(report).write_text(str(time.perf_counter() - start))


if __name__ == "__main__":
    be_peer(*sys.argv[1:]) if sys.argv[1:] else main()
