#!/usr/bin/env python3
"""Write the large benchmark files with h5py into a folder, skipping those already there."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import hdf5plugin
import numpy as np
import vbz_h5py_plugin  # noqa: F401  (registers that filter)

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


def frames(file: h5py.File) -> None:
    counts = np.random.default_rng(6).poisson(0.3, (60, 1024, 1024)).astype("u4")
    filters: dict[str, Any] = {
        "bitshuffle": hdf5plugin.Bitshuffle(),
        "blosc": hdf5plugin.Blosc(cname="lz4"),
        "zstd": hdf5plugin.Zstd(),
        "gzip": {"compression": "gzip", "shuffle": True},
        "lzf": {"compression": "lzf", "shuffle": True},
    }
    for name, options in filters.items():
        file.create_dataset(name, data=counts, chunks=(1, 1024, 1024), **options)
    file.create_dataset("szip", data=counts[:15], chunks=(1, 1024, 1024), compression="szip")
    file.create_dataset("scaleoffset", data=counts[:15], chunks=(1, 1024, 1024), scaleoffset=0)
    file.create_dataset("tiles", data=counts, chunks=(1, 256, 256), compression="gzip", shuffle=True)


def more_frames(file: h5py.File) -> None:
    counts = np.random.default_rng(6).poisson(0.3, (30, 1024, 1024)).astype("u4")
    filters: dict[str, Any] = {
        "blosc2": hdf5plugin.Blosc2(),
        "lz4": hdf5plugin.LZ4(),
        "vbz": {"compression": 32020, "compression_opts": (0, 4, 1, 1)},
        "zfp": hdf5plugin.Zfp(reversible=True),
    }
    for name, options in filters.items():
        file.create_dataset(name, data=counts, chunks=(1, 1024, 1024), **options)


def stack(file: h5py.File) -> None:
    frame = np.random.default_rng(8).poisson(200, (1024, 1024)).astype("u2")
    tiles = file.create_dataset("tiles", (200, 1024, 1024), "u2", chunks=(1, 256, 256))
    for index in range(len(tiles)):
        tiles[index] = frame + index


def tables(file: h5py.File) -> None:
    rng = np.random.default_rng(7)
    file["plain_rows"] = rng.normal(size=(200_000, 32))
    file["big_endian"] = rng.normal(size=20_000_000).astype(">f4")
    table = np.zeros(3_000_000, [("t", "i8"), ("x", "f4"), ("y", "f4"), ("e", "f8"), ("flag", "u1")])
    table["e"] = rng.normal(size=len(table))
    file.create_dataset("table", data=table, chunks=(20_000,))
    ragged = file.create_dataset("ragged", (200_000,), h5py.vlen_dtype("f4"))
    ragged[:] = [np.ones(length, "f4") for length in rng.integers(1, 30, 200_000)]


MAKERS = {
    maker.__name__: maker
    for maker in (events, contiguous, tree, strings, small_chunks, habits, frames, more_frames, stack, tables)
}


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
