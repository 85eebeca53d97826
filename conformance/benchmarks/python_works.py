"""Does one work with h5py, and prints its seconds and its answer. `python -m h5lite` runs it on h5lite.

Usage: python_works.py WORK FOLDER URL
"""

import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import fsspec
import h5py
import numpy as np

import workloads

# Takes the open file, and gives a number that depends on what it has read.
Reader = Callable[[Any], float]
# Gives what is to be timed, once all is prepared that is not.
Work = Callable[[Path, str], Callable[[], float]]


def total(array: Any) -> float:
    return float(array.ravel()[::1009].sum(dtype="f8"))


def tree(file: Any) -> float:
    sums: list[float] = []

    def visit(_: str, found: Any) -> None:
        sums.extend(len(it) if isinstance(it, str) else it for it in found.attrs.values())
        if isinstance(found, h5py.Dataset):
            sums.append(found[()][-1])

    file.visititems(visit)
    return float(sum(sums))


def rows(name: str, count: int, file: Any) -> float:
    dataset = file[name]
    return float(sum(dataset[row].item(0) for row in range(count)))


def pixel_spectra(file: Any) -> float:
    cube = file["cube"]
    return float(sum(cube[:, y, x].item(7) for y in range(100, 140) for x in range(100, 140)))


def frames_in_threads(file: Any) -> float:
    frames = file["gzip"]
    with ThreadPoolExecutor(2) as pool:
        return sum(pool.map(lambda index: total(frames[index]), range(len(frames))))


def reading(name: str, read: Reader) -> Work:
    def run(folder: Path) -> float:
        with h5py.File(folder / f"{name}.h5") as file:
            return read(file)

    return lambda folder, _: partial(run, folder)


def whole(name: str, dataset: str) -> Work:
    return reading(name, lambda file: total(file[dataset][()]))


def writing(prepare: Callable[[], Any], write: Callable[[Any, Any], object]) -> Work:
    """Its answer is checked by reading the file."""

    def run(folder: Path, prepared: Any) -> float:
        with h5py.File(folder / "written.h5", "w") as file:
            write(file, prepared)
        return 0

    return lambda folder, _: partial(run, folder, prepare())


def write_events(file: Any, columns: Any) -> None:
    for name, (column, _) in columns.items():
        file.create_dataset(
            name, data=column, chunks=(100_000,), maxshape=(None,), shuffle=True, compression=1
        )


def write_tree(file: Any, leaves: Any) -> None:
    for path, (attributes, values) in leaves:
        group = file.create_group(path)
        group.attrs.update(attributes)
        group["values"] = values


def log(file: Any, values: Any, flushes: bool = False) -> None:
    options = {"maxshape": (None, 8), "chunks": (1024, 8), "compression": 1, "shuffle": True}
    dataset = file.create_dataset("log", (0, 8), "f8", **options)
    for index, row in enumerate(values):
        dataset.resize(index + 1, 0)
        dataset[index] = row
        if flushes:
            file.flush()


def log_rows(count: int) -> Any:
    return np.sin(np.arange(count * 8.0)).reshape(-1, 8)


def remote(file_name: str, _: Path, url: str) -> Callable[[], float]:
    # This loads aiohttp and starts fsspec's thread, which both contenders need.
    name = f"{url}/{file_name}"
    fsspec.filesystem("http").info(name)

    def run() -> float:
        with h5py.File(name if hasattr(h5py, "is_h5lite") else fsspec.open(name).open()) as file:
            return float(file["tiles"][:, 200:300, 200:300].sum())

    return run


WORKS: dict[str, Work] = {
    "read_contiguous": whole("contiguous", "data"),
    "read_events": reading("events", lambda file: sum(total(it[()]) for it in file["entry/hits"].values())),
    "read_strings": reading("strings", lambda file: len(file["data"][()][-1])),
    "read_small_chunks": whole("small_chunks", "data"),
    "read_tree": reading("tree", tree),
    "write_events": writing(lambda: workloads.event_columns(workloads.EVENTS), write_events),
    "write_strings": writing(
        workloads.names,
        lambda file, names: file.create_dataset("data", data=names, dtype=h5py.string_dtype()),
    ),
    "write_tree": writing(lambda: list(workloads.leaves()), write_tree),
    "row_loop": reading("habits", partial(rows, "rows", 8000)),
    "plain_row_loop": reading("tables", partial(rows, "plain_rows", 200_000)),
    "pixel_spectra": reading("habits", pixel_spectra),
    "frame_loop": reading("frames", partial(rows, "bitshuffle", 60)),
    "frames_in_threads": reading("frames", frames_in_threads),
    **{name: whole("frames", name) for name in ("bitshuffle", "blosc", "zstd", "lzf", "szip", "scaleoffset")},
    "column": reading("tables", lambda file: total(file["plain_rows"][:, 3])),
    "field": reading("tables", lambda file: total(file["table"]["e"])),
    "ragged": reading("tables", lambda file: sum(map(len, file["ragged"][()]))),
    "big_endian": reading("tables", lambda file: total(file["big_endian"].astype("f8")[()])),
    "append_rows": writing(partial(log_rows, 20_000), log),
    "commit_rows": writing(partial(log_rows, 2000), partial(log, flushes=True)),
    "remote_sparse": partial(remote, "frames.h5"),
    "remote_dense": partial(remote, "stack.h5"),
}

if __name__ == "__main__":
    work = WORKS[sys.argv[1]](Path(sys.argv[2]), sys.argv[3])
    start = time.perf_counter()
    answer = work()
    print(time.perf_counter() - start, answer)
