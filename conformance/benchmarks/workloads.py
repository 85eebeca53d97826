#!/usr/bin/env python3
"""Write the large benchmark files with h5py into a folder, skipping those already there."""

import sys
from collections.abc import Iterator
from pathlib import Path

import h5py
import numpy as np

EVENTS = 20_000_000


def event_columns(n: int) -> dict[str, tuple[np.ndarray, str]]:
    rng = np.random.default_rng(1)
    tof = np.minimum(rng.gamma(2.5, 70_000, n), 666_666).astype("u8") * 25
    pulse = np.arange(n, dtype="u8") // 7500 * 16_666_675
    return {
        "x": (rng.integers(0, 514, n, dtype="u2"), "pixel"),
        "y": (rng.integers(0, 514, n, dtype="u2"), "pixel"),
        "tof": (tof, "ns"),
        "timestamp": (pulse + tof, "ns"),
        "tot": (rng.poisson(30, n).astype("u2"), "tick"),
    }


def events(file: h5py.File) -> None:
    file.attrs["rustpix_format_version"] = "0.1"
    file.create_group("entry").attrs["NX_class"] = "NXentry"
    hits = file.create_group("entry/hits")
    hits.attrs.update(NX_class="NXdata", signal="tof", axes=["event"])
    for name, (column, units) in event_columns(EVENTS).items():
        options = {"chunks": (100_000,), "maxshape": (None,), "shuffle": True, "compression": 1}
        hits.create_dataset(name, data=column, **options).attrs["units"] = units


def contiguous(file: h5py.File) -> None:
    file["data"] = np.random.default_rng(2).random(1 << 26)


def leaves() -> Iterator[tuple[str, tuple[dict[str, object], np.ndarray]]]:
    """The path of each group of the tree, with its attributes and its dataset."""
    for i in range(20_000):
        texts = {f"s{k}": f"text {i} {k}" for k in range(3)}
        numbers = {f"f{k}": i / (k + 1) for k in range(3)}
        yield f"{i // 200:06}/{i % 200:06}", ({**texts, **numbers}, np.arange(16.0) + i)


def tree(file: h5py.File) -> None:
    for path, (attributes, values) in leaves():
        group = file.create_group(path)
        group.attrs.update(attributes)
        group["values"] = values


def names() -> list[str]:
    return [f"GLP_{i % 97:02}_é_{i}" for i in range(2_000_000)]


def strings(file: h5py.File) -> None:
    file.create_dataset("data", data=names(), dtype=h5py.string_dtype())


def small_chunks(file: h5py.File) -> None:
    file.create_dataset("data", data=np.random.default_rng(3).random((500_000, 16)), chunks=(1, 16))


def habits(file: h5py.File) -> None:
    rng = np.random.default_rng(5)
    rows = rng.normal(size=(100_000, 32)).round(2)
    file.create_dataset("rows", data=rows, chunks=(4000, 32), compression="gzip", shuffle=True)
    cube = rng.poisson(0.3, (60, 512, 512)).astype("u2")
    file.create_dataset("cube", data=cube, chunks=(20, 64, 64), compression="gzip")


MAKERS = {maker.__name__: maker for maker in (events, contiguous, tree, strings, small_chunks, habits)}


def make(folder: Path, name: str) -> Path:
    path = folder / f"{name}.h5"
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        with h5py.File(path.with_suffix(".part"), "w") as file:
            MAKERS[name](file)
        path.with_suffix(".part").rename(path)
    return path


if __name__ == "__main__":
    for name in MAKERS:
        make(Path(sys.argv[1]), name)
