"""The works as a user of h5py would write them. As a program it does one, and prints what the driver does.

Usage: python -m speed.with_h5py WORK SOURCE OUTPUT
"""

import os
import re
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

import workloads
from speed import checksum

CHUNK_ROWS = 100_000

Array = NDArray[Any]
Columns = dict[str, Array]
Leaves = dict[str, tuple[dict[str, object], Array]]


def read_floats(path: Path) -> Any:
    with h5py.File(path) as file:
        return file["data"][:]


def read_events(path: Path) -> Columns:
    with h5py.File(path) as file:
        return {name: file["entry/hits"][name][:] for name in ("x", "y", "tot", "tof", "timestamp")}


def read_strings(path: Path) -> Any:
    """NumPy's own strings take half the time of Python objects."""
    with h5py.File(path) as file:
        return file["data"].astype("T")[:]


def read_tree(path: Path) -> list[tuple[str, str, Any]]:
    """It keeps the values, because folding them would cost Python far more than it costs Rust."""
    values: list[tuple[str, str, Any]] = []

    def visit(place: str, item: Any) -> None:
        owner = place.rpartition("/")[2]
        values.extend((owner, name, value) for name, value in item.attrs.items())
        if isinstance(item, h5py.Dataset):
            values.append((owner, "", item[()]))

    with h5py.File(path) as file:
        visit("", file)
        file.visititems(visit)
    return values


def read_rows(path: Path, rows: list[int]) -> Array:
    """Row by row is about a hundred times as fast as indexing with the list."""
    with h5py.File(path) as file:
        data = file["data"]
        return np.array([data[row] for row in rows])


def read_attribute(path: Path) -> Any:
    with h5py.File(path) as file:
        return file["000050/000100"].attrs["s1"]


def write_events(path: Path, columns: Columns) -> None:
    with h5py.File(path, "w") as file:
        for name, column in columns.items():
            options = {"chunks": (CHUNK_ROWS,), "maxshape": (None,), "shuffle": True, "compression": 1}
            file.create_dataset(f"entry/hits/{name}", data=column, **options)


def write_strings(path: Path, strings: Array) -> None:
    with h5py.File(path, "w") as file:
        file.create_dataset("data", data=strings)


def write_tree(path: Path, leaves: Leaves) -> None:
    with h5py.File(path, "w") as file:
        for name, (attributes, values) in leaves.items():
            group = file.create_group(name)
            group.attrs.update(attributes)
            group["values"] = values


def scattered_rows() -> list[int]:
    """The same as the driver's."""
    rows: set[int] = set()
    state = 1
    while len(rows) < 10_000:
        state = state * 48_271 % 0x7FFF_FFFF
        rows.add(state % 500_000)
    return sorted(rows)


def prepare(work: str, source: Path, output: Path) -> tuple[Callable[[], Any], Callable[[Any], int] | None]:
    """The call to time, with its input at hand, and the checksum for its result."""
    match work:
        case "read-contiguous" | "read-small-chunks":
            return partial(read_floats, source), checksum.of_array
        case "read-events":
            return partial(read_events, source), checksum.of_columns
        case "read-strings":
            return partial(read_strings, source), checksum.of_texts
        case "read-tree":
            return partial(read_tree, source), checksum.of_tree
        case "read-rows":
            return partial(read_rows, source, scattered_rows()), checksum.of_array
        case "read-attribute":
            return partial(read_attribute, source), checksum.of_text
        case "write-events":
            return partial(write_events, output, read_events(source)), None
        case "write-strings":
            return partial(write_strings, output, np.array(workloads.names(), "T")), None
        case "write-tree":
            return partial(write_tree, output, dict(workloads.leaves())), None
    raise ValueError(f"there is no work called {work}")


def sync(path: Path | str) -> None:
    with Path(path).open("rb") as file:
        os.fsync(file.fileno())


def write_and_sync(write: Callable[[], Any], path: str) -> None:
    write()
    sync(path)


def measure(work: Callable[[], Any]) -> tuple[Any, float, int]:
    """Its result, its seconds, and the bytes in memory at its peak."""
    # Resets the peak, which preparing the input may have raised.
    Path("/proc/self/clear_refs").write_text("5")
    start = time.perf_counter()
    result = work()
    seconds = time.perf_counter() - start
    (kibibytes,) = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    return result, seconds, int(kibibytes) << 10


def main() -> None:
    work, source, output = sys.argv[1:]
    call, checksum_of = prepare(work, Path(source), Path(output))
    if checksum_of:
        result, seconds, peak = measure(call)
        print(seconds, peak, checksum_of(result))
    else:
        _, seconds, peak = measure(lambda: write_and_sync(call, output))
        print(seconds, peak)


if __name__ == "__main__":
    main()
