"""The habits as a user of h5py would write them. The contest's habits.rs is the twin of this file.

Usage: python -m speed.habits_with_h5py HABIT FILE DATASET COUNT
"""

import os
import sys
from collections.abc import Callable
from typing import Any

import h5py
import numpy as np

import workloads  # noqa: F401  (registers the filters)
from speed.with_h5py import measure, sync


def sample(values: Any) -> float:
    return float(values.ravel()[::1009].sum(dtype="f8"))


# A whole read gives its values, which are summed when the time has been taken.
READS: dict[str, Callable[[Any, int], Any]] = {
    "whole": lambda dataset, _: dataset[()],
    "frames": lambda frames, count: sum(sample(frames[index]) for index in range(count)),
    "rows": lambda rows, count: sum(rows[index][0] for index in range(count)),
    "spectra": lambda cube, count: sum(float(cube[:, 100 + i // 40, 100 + i % 40][0]) for i in range(count)),
    "column": lambda matrix, _: matrix[:, 3],
    "field": lambda table, _: table["e"],
    # NumPy converts far faster than libhdf5.
    "converted": lambda dataset, _: dataset[()].astype("f8"),
    "sequences": lambda dataset, _: dataset[()],
}


def log(path: str, rows: int, commits: bool) -> float:
    with h5py.File(path, "w") as file:
        filters = {"compression": "gzip", "compression_opts": 1, "shuffle": True}
        dataset = file.create_dataset("log", (0, 8), "f8", maxshape=(None, 8), chunks=(1024, 8), **filters)
        for row in range(rows):
            dataset.resize(row + 1, 0)
            dataset[row] = np.sin(np.arange(8) + row * 8.0)
            if commits:
                file.flush()
                os.fdatasync(file.id.get_vfd_handle())
    sync(path)
    return 0


def main() -> None:
    habit, path, name, count = sys.argv[1:]

    def work() -> Any:
        if habit not in READS:
            return log(path, int(count), habit == "commit")
        with h5py.File(path) as file:
            return READS[habit](file[name], int(count))

    result, seconds, peak = measure(work)
    print(seconds, peak, sum(map(len, result)) if habit == "sequences" else sample(np.asarray(result)))


if __name__ == "__main__":
    main()
