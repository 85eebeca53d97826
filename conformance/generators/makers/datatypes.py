"""Strings, and the datatypes that are built from others."""

import struct

import h5py
import numpy as np
from h5py import h5t

from oracle import text

from .content import Array, compound, noise, ramp, store_raw
from .fixture import BOTH, Format, Written, fixture

# Compounds, enums and arrays are encoded differently in datatype versions 1 and 2, in 3, and in the newest.
ENCODINGS = (Format.OLDEST, Format.V18, Format.NEWEST)
TEXT = h5py.string_dtype()


def string_type(size: int, padding: int, charset: int) -> h5t.TypeStringID:
    datatype = h5t.C_S1.copy()
    datatype.set_size(size)
    datatype.set_strpad(padding)
    datatype.set_cset(charset)
    return datatype


@fixture(*BOTH)
def strings(file: h5py.File) -> Written:
    cells = [
        b"full!!",
        b"ab\0\0\0\0",
        b"ab    ",
        b"a\0b \0\0",
        b" a\0   ",
        b"\0" * 6,
        b" " * 6,
        "né€".encode(),
    ]
    paddings = {
        "terminated": h5t.STR_NULLTERM,
        "null_padded": h5t.STR_NULLPAD,
        "space_padded": h5t.STR_SPACEPAD,
    }
    for encoding, charset in {"ascii": h5t.CSET_ASCII, "utf-8": h5t.CSET_UTF8}.items():
        for name, padding in paddings.items():
            store_raw(file, f"{name}_{encoding}", string_type(6, padding, charset), b"".join(cells))
        words = [b"", b"trailing  ", "日本語".encode(), b"not UTF-8 \xff"]
        file.create_dataset(f"variable_{encoding}", data=words, dtype=h5py.string_dtype(encoding))
    file["scalar"] = "scalar"
    file["longer_than_a_heap_collection"] = "long " * 1000
    file.create_dataset("partly_written", (4,), TEXT)[1] = "written"
    file.create_dataset("with_fill", (6,), TEXT, chunks=(2,), fillvalue="fill")[2] = "written"
    labels = np.array([f"label {index}" for index in range(300)], TEXT).reshape(20, 15)
    file.create_dataset("compressed", data=labels, chunks=(8, 8), compression="gzip")
    # libhdf5 needs write access to read the absent chunks of this one.
    return {"/with_fill": ("str", text(b"fill") * 2 + text(b"written") + text(b"fill") * 3)}


@fixture(*ENCODINGS)
def composites(file: h5py.File) -> None:
    for add in (enums, opaques, arrays, compounds, sequences):
        add(file.create_group(add.__name__))


def enums(group: h5py.Group) -> None:
    group["bool"] = np.array([True, False, True])
    for name, base in {"i8": "i1", "u16_be": ">u2", "i32_be": ">i4", "u64": "<u8"}.items():
        dtype = h5py.enum_dtype({"red": 0, "a_longer_name": 100, "blue": 7}, base)
        group[name] = np.array([7, 0, 100, 7], dtype)
    group["negative"] = np.array([-300, 2], h5py.enum_dtype({"low": -300, "high": 2}, ">i2"))


def opaques(group: h5py.Group) -> None:
    group["untagged"] = noise(4, "V16")
    tagged = h5t.create(h5t.OPAQUE, 3)
    tagged.set_tag(b"three bytes")
    store_raw(group, "tagged", tagged, noise(12).tobytes())


def arrays(group: h5py.Group) -> None:
    store_raw(group, "matrix", h5t.array_create(h5t.IEEE_F32BE, (3, 4)), ramp(24, dtype=">f4").tobytes())
    nested = h5t.array_create(h5t.array_create(h5t.STD_I16BE, (3,)), (2,))
    store_raw(group, "of_arrays", nested, ramp(12, dtype=">i2").tobytes())
    pair = compound(4, flag=(0, h5t.STD_U8LE), count=(2, h5t.STD_U16BE))
    store_raw(group, "of_compounds", h5t.array_create(pair, (2,)), noise(24).tobytes())
    words = h5t.array_create(string_type(3, h5t.STR_NULLPAD, h5t.CSET_ASCII), (2,))
    store_raw(group, "of_strings", words, b"ab\0cdef\0\0\0\0\0")


def compounds(group: h5py.Group) -> None:
    group["packed"] = np.array(
        [(1, 0.5, b"ab"), (-2, 1e10, b"cde")], [("id", "i1"), ("value", ">f8"), ("tag", "S3")]
    )
    shuffled = compound(24, last=(16, h5t.STD_I32BE), first=(1, h5t.STD_U8LE), middle=(4, h5t.STD_I64LE))
    store_raw(group, "padded_and_out_of_order", shuffled, noise(72).tobytes())
    # The width of a member's offset follows the size of the compound.
    wide = compound(300, near=(0, h5t.STD_U16LE), far=(290, h5t.STD_U16BE))
    store_raw(group, "over_256_bytes", wide, noise(600).tobytes())
    point = np.dtype([("x", "<f4"), ("y", ">f4")])
    nested = np.dtype([("valid", "?"), ("at", point), ("counts", "<u2", (2, 2))], align=True)
    rows = np.zeros(2, nested)
    rows["valid"][0], rows["at"]["x"], rows["at"]["y"], rows["counts"] = True, [1, 2], [3, 4], ramp(2, 2, 2)
    group["nested"] = rows
    with_text = np.dtype([("id", "<u2"), ("name", TEXT), ("aliases", TEXT, (2,)), ("größe", ">f8")])
    people = np.array([(1, "Ada", ("A", ""), 1.65), (2, "", ("é", "bb"), 1.8)], with_text)
    group.create_dataset("with_strings", data=people, chunks=(1,), compression="gzip")


def descriptors(*items: Array) -> bytes:
    """An hvl_t for each array, valid while the array lives."""
    return b"".join(struct.pack("NP", len(item), item.ctypes.data) for item in items)


def sequences(group: h5py.Group) -> None:
    for name, dtype in {"i16": "<i2", "f64_be": ">f8", "of_compounds": "u1,>i4"}.items():
        values = ramp(7, dtype=dtype)
        datatype = h5t.vlen_create(h5t.py_create(values.dtype))
        store_raw(group, name, datatype, descriptors(values[:3], values[:0], values[3:]))
    numbers = ramp(6)
    of_numbers = h5t.vlen_create(h5t.STD_I32LE)
    inner = np.frombuffer(descriptors(numbers[:1], numbers[:0], numbers[1:]), f"V{of_numbers.get_size()}")
    store_raw(group, "of_sequences", h5t.vlen_create(of_numbers), descriptors(inner[:2], inner[2:]))
    store_raw(group, "in_array", h5t.array_create(of_numbers, (3,)), inner.tobytes())
    store_raw(group, "in_compound", compound(inner.itemsize, items=(0, of_numbers)), inner.tobytes())
    group.create_dataset("never_written", (2,), h5py.vlen_dtype("<f4"))
