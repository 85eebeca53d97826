"""Dataspaces, the unchunked layouts, fill values and external storage."""

import re
import struct
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from h5py import h5d, h5f, h5t

from .content import dataset_properties, ramp
from .fixture import BOTH, Format, fixture


@fixture(*BOTH)
def dataspaces(file: h5py.File) -> None:
    file["scalar"] = 2.5
    file["null"] = h5py.Empty("<i4")
    file["empty"] = ramp(0)
    file["empty_middle_axis"] = ramp(3, 0, 2)
    file.create_dataset("empty_chunked", (0, 4), "<i4", maxshape=(None, 4), chunks=(2, 2))
    file["rank_32"] = ramp(2, *[1] * 29, 3, 2)


@fixture(*BOTH)
def layouts(file: h5py.File) -> None:
    for name, values in {
        "scalar": np.float32(1.5),
        "matrix": ramp(5, 6, dtype=">i2"),
        "strings": ["a", "bc"],
    }.items():
        file.create_dataset(f"compact_{name}", data=values, dcpl=dataset_properties(layout=h5d.COMPACT))
    assert file["compact_matrix"].id.get_create_plist().get_layout() == h5d.COMPACT
    file["contiguous"] = ramp(7, 6, 5, dtype=">f8")
    file.create_dataset("chunked", data=ramp(7, 6, 5, dtype="<u2"), chunks=(3, 4, 2))
    file.create_dataset("chunked_rank_5", data=ramp(3, 4, 2, 5, 3, dtype=">i2"), chunks=(2, 3, 1, 2, 3))
    file.create_dataset("chunk_larger_than_data", data=ramp(3, 3), chunks=(8, 8), maxshape=(None, 10))
    regrown = file.create_dataset("shrunk_and_regrown", data=ramp(9, 9), chunks=(4, 4), fillvalue=-1)
    regrown.resize((5, 3))
    regrown.resize((8, 9))


def rewrite_layout_messages(path: Path, version: int) -> None:
    """No libhdf5 since 1.6.3 writes versions 1 and 2, but for one axis they fit in the place of version 3."""
    content = bytearray(path.read_bytes())
    # The header of a 24-byte layout message, followed by version 3.
    for match in re.finditer(rb"\x08\0\x18\0.\0\0\0(?=\x03)", bytes(content), re.DOTALL):
        at = match.end()
        layout_class = content[at + 1]
        if layout_class == h5d.CHUNKED:
            address, length, element_size = struct.unpack_from("<QII", content, at + 3)
        else:
            address, size = struct.unpack_from("<QQ", content, at + 2)
            length, element_size = size // 4, 4
        struct.pack_into("<3B5xQII", content, at, version, 2, layout_class, address, length, element_size)
    path.write_bytes(content)


@fixture(
    Format.OLDEST,
    name="layout_version_1",
    finish=partial(rewrite_layout_messages, version=1),
    contains=[b"\1\2\1\0{5}", b"\1\2\2\0{5}"],
)
@fixture(
    Format.OLDEST,
    name="layout_version_2",
    finish=partial(rewrite_layout_messages, version=2),
    contains=[b"\2\2\1\0{5}", b"\2\2\2\0{5}"],
)
def early_layouts(file: h5py.File) -> None:
    file["contiguous"] = ramp(10)
    file.create_dataset("chunked", data=ramp(10), chunks=(4,))


@fixture(*BOTH)
def fill_values(file: h5py.File) -> None:
    fills: dict[str, dict[str, Any]] = {
        "default": {},
        "set": {"fillvalue": -7},
        "never": {"fillvalue": -7, "fill_time": "never"},
        "on_allocation": {"fillvalue": -7, "fill_time": "alloc"},
    }
    for name, options in fills.items():
        group = file.create_group(name)
        group.create_dataset("unallocated", (4, 3), ">i2", **options)
        group.create_dataset("no_chunks", (4, 3), ">i2", chunks=(2, 2), **options)
        group.create_dataset("some_chunks", (9, 8), ">i2", chunks=(2, 3), **options)[3:6, 2:5] = ramp(3, 3)
    file.create_dataset("nan", (5,), "<f8", chunks=(2,), fillvalue=np.nan)[0] = 1
    record = np.array((3, 0.25), [("id", "u1"), ("value", ">f4")])
    file.create_dataset("compound", (3,), record.dtype, fillvalue=record)
    undefined = dataset_properties(fill_value=(h5t.STD_I32LE, None))
    file.create_dataset("undefined", (6,), "<i4", chunks=(2,), dcpl=undefined)[:2] = ramp(2)


@fixture(*BOTH)
def external_storage(file: h5py.File) -> None:
    first, second, short = (
        file.filename.replace(".h5", f"_{name}.raw") for name in ("first", "second", "short")
    )
    file.create_dataset("whole", data=ramp(6, 5), external=[(first, 0, 120)])
    # Out of order, in two files, and with boundaries inside elements.
    segments = [(second, 100, 51), (first, 128, 30), (second, 7, 40), (first, 200, h5f.UNLIMITED)]
    file.create_dataset("segments", data=ramp(5, 4, 3, dtype=">f4"), external=segments)
    # What lies beyond the end of a file reads as zeros.
    file.create_dataset("short_file", (20,), "<i2", external=[(short, 4, 40)])[:8] = ramp(8)
