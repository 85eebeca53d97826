"""What h5py does not expose, called in the very libhdf5 that h5py has loaded so that identifiers match."""

import ctypes
import enum
from typing import Any

import h5py
from h5py import h5p, h5t

# Looking up a symbol in an extension module also searches the libraries that it links.
_LIBRARY = ctypes.CDLL(h5p.__file__)

DEFAULT = ctypes.c_int64(0)  # H5P_DEFAULT, and H5S_ALL too


class ChunkIndex(enum.IntEnum):
    """H5D_chunk_index_t."""

    BTREE_1 = 0
    SINGLE = 1
    IMPLICIT = 2
    FIXED_ARRAY = 3
    EXTENSIBLE_ARRAY = 4
    BTREE_2 = 5


def call(function: str, *arguments: Any) -> None:
    """Call a function that returns a status. Low-level h5py objects are passed as their identifiers."""
    converted = [ctypes.c_int64(arg.id) if hasattr(arg, "id") else arg for arg in arguments]
    if getattr(_LIBRARY, function)(*converted) < 0:
        raise RuntimeError(f"{function} failed")


def predefined_type(name: str) -> h5t.TypeID:
    """A copy of H5T_<name>."""
    copy = _LIBRARY["H5Tcopy"]
    copy.restype = ctypes.c_int64
    return h5t.typewrap(copy(ctypes.c_int64.in_dll(_LIBRARY, f"H5T_{name}_g")))


def properties(kind: h5p.PropClassID, **settings: Any) -> h5p.PropID:
    """A creation property list without time stamps; `sym_k=(2, 2)` calls H5Pset_sym_k(list, 2, 2)."""
    plist = h5p.create(kind)
    for name, value in {"obj_track_times": False, **settings}.items():
        call(f"H5Pset_{name}", plist, *(value if isinstance(value, tuple) else (value,)))
    return plist


def chunk_index(dataset: h5py.Dataset) -> ChunkIndex:
    index = ctypes.c_int()
    call("H5Dget_chunk_index_type", dataset.id, ctypes.byref(index))
    return ChunkIndex(index.value)
