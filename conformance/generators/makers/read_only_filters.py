"""The filters of other projects that h5lite decodes and does not encode."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import h5py
import hdf5plugin
import numpy as np
import vbz_h5py_plugin  # noqa: F401  (registers the filter)
from h5py import h5d, h5z

import pytables_lzo

from .content import Array, noise, ramp
from .filters import add, add_incompressible, assert_filtered, chunked, repetitive, signal
from .fixture import Format, Written, fixture

VBZ = 32020
ZFP_MODES: dict[str, dict[str, Any]] = {
    "rate": {"rate": 9.5},
    "precision": {"precision": 27},
    "accuracy": {"accuracy": 0.01},
    "expert": {"minbits": 70, "maxbits": 400, "maxprec": 30, "minexp": -6},
    "reversible": {"reversible": True},
}


def blosc2(codec: Any = "blosclz", level: int = 5, shuffle: int = 1, block_size: int = 0) -> dict[str, Any]:
    """Like `hdf5plugin.Blosc2`, which has no keyword for the size of a block in an array."""
    settings = hdf5plugin.Blosc2(codec, level, shuffle)
    version, _, *rest = settings.filter_options
    return {"compression": settings.filter_id, "compression_opts": (version, block_size, *rest)}


def vbz(version: int, size: int, differences: int, level: int) -> dict[str, Any]:
    return {"compression": VBZ, "compression_opts": (version, size, differences, level)}


@fixture(Format.NEWEST)
def filter_blosc2(file: h5py.File) -> Written:
    for codec in ("blosclz", "lz4", "lz4hc", "zlib", "zstd"):
        add(file, codec, signal(1000), **blosc2(codec))
    for shuffle, name in {0: "plain", 2: "bitshuffle", 3: "delta"}.items():
        add(file, name, signal(1003), **blosc2("lz4", 5, shuffle))
        add(file, f"{name}_in_boxes", signal(1200).reshape(30, 40), **blosc2("zstd", 5, shuffle, 1024))
    add(file, "many_blocks", repetitive(70_001), **blosc2("zstd", 1))
    add(
        file,
        "three_dimensions",
        signal(1100, "<u2").reshape(10, 11, 10),
        (7, 11, 9),
        **blosc2(block_size=512),
    )
    add(file, "stored_boxes", ramp(5, 7), **blosc2(level=0, block_size=32))
    add(file, "zeros", np.zeros(500, "<f8"), **blosc2())
    add(file, "zeros_in_boxes", np.zeros((20, 25), "<f8"), **blosc2())
    add(file, "repeated_bytes", np.full(1000, 0x01020304, "<u4"), **blosc2())
    add_incompressible(file, **blosc2())
    # hdf5plugin writes an array whose elements have over 255 bytes, but fails to read it.
    wide = signal(1500).view("V300").reshape(4, 5)
    add(file, "wide_elements", wide, **blosc2(block_size=1200))
    return {"/wide_elements": ("opaque300", wide.tobytes())}


@fixture(Format.NEWEST)
def filter_zfp(file: h5py.File) -> None:
    shapes = [(70,), (10, 7), (5, 2, 7), (2, 5, 3, 2)]
    for row, (mode, settings) in enumerate(ZFP_MODES.items()):
        for column, dtype in enumerate(("i4", "i8", "f4", "f8")):
            # Each mode meets each type and each rank, and so do the types and the ranks.
            shape = shapes[(row + column) % len(shapes)]
            values = (signal(int(np.prod(shape))) * 1000 / 7 - 3000).astype(dtype).reshape(shape)
            add(file, f"{mode}_{dtype}", values, **hdf5plugin.Zfp(**settings))
    add(file, "flat_chunks", signal(300, "f4").reshape(3, 10, 10), (1, 6, 10), **hdf5plugin.Zfp(accuracy=1))
    unusual = np.array([0, -0.0, np.inf, np.nan, 5e-324, 1e308, 0, 0, 0, 0, 0, 0, 1])
    add(file, "unusual_floats", unusual, **hdf5plugin.Zfp(reversible=True))


@fixture(Format.NEWEST)
def filter_vbz(file: h5py.File) -> None:
    for version in (0, 1):
        for size in (1, 2, 4):
            values = np.concatenate([signal(150, f"<i{size}") - 20, noise(53, f"<i{size}")])
            add(file, f"v{version}_i{size}", values, **vbz(version, size, 1, 1))
            add(file, f"v{version}_i{size}_bare", values, **vbz(version, size, 0, 0))


def add_lzo(file: h5py.File, name: str, values: Array, chunk_rows: int, others: Sequence[str] = ()) -> None:
    """h5py lacks the filter, so the chunks are copied from a file of PyTables."""
    with tempfile.TemporaryDirectory() as folder:
        pytables_lzo.write(path := Path(folder, "lzo.h5"), values, chunk_rows, others)
        with h5py.File(path) as original:
            source = original["data"].id
            settings, dcpl = source.get_create_plist(), chunked(chunk_rows)
            for number, _, parameters, _ in map(settings.get_filter, range(settings.get_nfilters())):
                dcpl.set_filter(number, h5z.FLAG_OPTIONAL, parameters)
            copy = h5d.create(file.id, name.encode(), source.get_type(), source.get_space(), dcpl=dcpl)
            for start in range(0, len(values), chunk_rows):
                mask, stored = source.read_direct_chunk((start,))
                copy.write_direct_chunk((start,), stored, mask)
    assert_filtered(file[name])


@fixture(Format.NEWEST)
def filter_lzo(file: h5py.File) -> Written:
    # LZO has other codes for distances of over 2 KiB and of over 16 KiB.
    stretches = [part for gap in (700, 5000) for part in (noise(100, "<i4"), np.zeros(gap, "<i4"))]
    datasets = {
        "plain": (signal(600), 256, ()),
        "shuffled_and_checked": (signal(600), 256, ("shuffle", "fletcher32")),
        "far_matches": (np.concatenate([*stretches, noise(100, "<i4")]), 6000, ()),
    }
    for name, settings in datasets.items():
        add_lzo(file, name, *settings)
    return {f"/{name}": ("i32", values.tobytes()) for name, (values, *_) in datasets.items()}
