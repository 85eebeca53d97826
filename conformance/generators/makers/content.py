"""Values to store, and ways to store them that h5py's high-level interface lacks."""

import ctypes
import math
from typing import Any

import h5py
import numpy as np
from h5py import h5a, h5d, h5g, h5p, h5s, h5t
from numpy.typing import DTypeLike, NDArray

from .libhdf5 import DEFAULT, call, properties

Array = NDArray[Any]
Shape = tuple[int, ...]

ORDERS = {"le": h5t.ORDER_LE, "be": h5t.ORDER_BE}


def ramp(*shape: int, dtype: DTypeLike = "<i4") -> Array:
    """1, 2, 3 and so on: no element can be mistaken for its neighbour or for the default fill value."""
    return np.arange(1, math.prod(shape) + 1).astype(dtype).reshape(shape)


def noise(count: int, dtype: DTypeLike = "u1") -> Array:
    """Random bits, which no codec can compress."""
    return np.frombuffer(np.random.default_rng(count).bytes(count * np.dtype(dtype).itemsize), dtype)


def dataset_properties(**settings: Any) -> h5p.PropDCID:
    return properties(h5p.DATASET_CREATE, **settings)


def create_group(parent: h5py.Group, name: str, **settings: Any) -> h5py.Group:
    return h5py.Group(h5g.create(parent.id, name.encode(), gcpl=properties(h5p.GROUP_CREATE, **settings)))


def create_typed(
    group: h5py.Group, name: str, datatype: h5t.TypeID, count: int, dcpl: h5p.PropDCID | None = None
) -> h5d.DatasetID:
    space = h5s.create_simple((count,))
    return h5d.create(group.id, name.encode(), datatype, space, dcpl=dcpl or dataset_properties())


def store_converted(
    group: h5py.Group, name: str, datatype: h5t.TypeID, values: Array, dcpl: h5p.PropDCID | None = None
) -> None:
    """Have libhdf5 convert `values` to `datatype`."""
    create_typed(group, name, datatype, len(values), dcpl).write(h5s.ALL, h5s.ALL, values)


def store_raw(
    group: h5py.Group, name: str, datatype: h5t.TypeID, raw: bytes, dcpl: h5p.PropDCID | None = None
) -> None:
    """Store elements that already have the memory form of `datatype`."""
    dataset = create_typed(group, name, datatype, len(raw) // datatype.get_size(), dcpl)
    call("H5Dwrite", dataset, datatype, DEFAULT, DEFAULT, DEFAULT, raw)


def attach_raw(owner: h5py.HLObject, name: str, datatype: h5t.TypeID, raw: bytes) -> None:
    """Like `store_raw`, for an attribute."""
    space = h5s.create_simple((len(raw) // datatype.get_size(),))
    call("H5Awrite", h5a.create(owner.id, name.encode(), datatype, space), datatype, raw)


def narrowed(base: h5t.TypeID, precision: int, offset: int, size: int | None = None) -> h5t.TypeID:
    """An integer or a bitfield that uses only some of its bits."""
    datatype = base.copy()
    datatype.set_size(size or base.get_size())
    call("H5Tset_precision", datatype, ctypes.c_size_t(precision))
    call("H5Tset_offset", datatype, ctypes.c_size_t(offset))
    return datatype


def custom_float(size: int, exponent: int, mantissa: int, order: int, offset: int = 0) -> h5t.TypeFloatID:
    """A float laid out like the IEEE ones, with fields of other widths, `offset` bits into its bytes."""
    datatype = h5t.IEEE_F64LE.copy()
    datatype.set_size(16)
    datatype.set_precision(128)
    datatype.set_fields(offset + mantissa + exponent, offset + mantissa, exponent, offset, mantissa)
    datatype.set_offset(offset)
    datatype.set_precision(1 + exponent + mantissa)
    datatype.set_size(size)
    datatype.set_ebias(2 ** (exponent - 1) - 1)
    datatype.set_order(order)
    return datatype


def compound(size: int, **members: tuple[int, h5t.TypeID]) -> h5t.TypeCompoundID:
    """A compound whose members are given as `name=(offset, type)`."""
    datatype = h5t.create(h5t.COMPOUND, size)
    for name, (offset, member) in members.items():
        datatype.insert(name.encode(), offset, member)
    return datatype


def sampler(file: h5py.File, *, dense: bool = True) -> None:
    """A little of everything that holds an address or a length, with a `dense` group or without."""
    file.attrs["title"] = "sampler"
    file["contiguous"] = ramp(3, 4)
    file["strings"] = ["one", "", "três"]
    sequences = file.create_dataset("sequences", (2,), h5py.vlen_dtype("<i2"))
    sequences[1] = [1, 2, 3]
    offset_size, _ = file.id.get_create_plist().get_sizes()
    if offset_size == 8:  # for the others see references.short_references
        file["references"] = np.array([file.ref, sequences.ref, h5py.Reference()], h5py.ref_dtype)
    file.create_dataset("unallocated", (3,), "<i2", fillvalue=7)
    file.create_dataset("chunked", data=ramp(9, 7), chunks=(2, 3), compression="gzip")
    file["soft"] = h5py.SoftLink("/contiguous")
    crowd = file.create_group("crowd")
    for index, name in enumerate("abcdefghijkl" if dense else "abc"):
        crowd[name] = file["contiguous"]
        crowd.attrs[name] = index
