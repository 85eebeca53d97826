"""Turns Python's values into arrays, and arrays into another dtype as libhdf5 does."""

import os
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._dtypes import (
    DType,
    check_string_dtype,
    check_vlen_dtype,
    complex_compat_dtype,
    ref_dtype,
    regionref_dtype,
    string_dtype,
)
from ._native import H5liteWarning, Reference, RegionReference

Array = NDArray[Any]

PACKAGE = f"{Path(__file__).parent}{os.sep}"
OBJECT_DTYPES = {
    str: string_dtype(),
    bytes: string_dtype("ascii"),
    Reference: ref_dtype,
    RegionReference: regionref_dtype,
}


def warn(message: str) -> None:
    """Warns in the name of the first caller outside this package."""
    level, frame = 1, sys._getframe()
    while frame.f_back is not None and frame.f_code.co_filename.startswith(PACKAGE):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, H5liteWarning, stacklevel=level)


def _leaf_types(value: Any) -> set[type]:
    """The types of all that nested lists hold. It stops early if those cannot all be text or references."""
    if isinstance(value, np.ndarray) and value.dtype.kind == "O" and value.dtype.metadata is None:
        return set(map(type, value.flat))
    if not isinstance(value, list | tuple):
        return {type(value)}
    if value and not isinstance(value[0], (list, tuple, np.ndarray, *OBJECT_DTYPES)):
        return {type(value[0])}
    types = set(map(type, value))
    return set().union(*map(_leaf_types, value)) if types <= {list, tuple, np.ndarray} else types


def to_array(value: Any, dtype: DType | None = None) -> Array:
    """The array of a new dataset or attribute. Without a dtype, text becomes variable strings."""
    if type(value) is np.ndarray and not value.dtype.hasobject and (dtype is None or dtype is value.dtype):
        return value
    if dtype is None:
        types = _leaf_types(value)
        dtype = OBJECT_DTYPES.get(types.pop()) if len(types) == 1 else None
        if dtype is None:
            return np.asarray(value)
    if dtype.kind == "T":
        dtype = string_dtype()
    items = check_vlen_dtype(dtype)
    if items not in (None, str, bytes):
        return _to_sequences(value, dtype)
    array = to_values(value, dtype.base)
    return array.view(dtype.base) if array.dtype == dtype.base else array


def _to_sequences(value: Any, dtype: DType) -> Array:
    """An array of objects, each of which is the last axis of `value`."""
    if hasattr(value, "__array__"):
        value = np.asarray(value)
    if isinstance(value, np.ndarray) and value.dtype.kind == "O":
        if value.size == 0 or np.ndim(value.flat[0]) > 0:
            return value.view(dtype)
        value = value.tolist()
    is_one = isinstance(value, np.ndarray) and value.ndim <= 1
    if is_one or not isinstance(value, np.ndarray | list | tuple) or not _is_nested(value, dtype):
        array = np.empty((), dtype)
        array[()] = to_sequence(value, np.dtype(check_vlen_dtype(dtype)))
        return array
    if all(isinstance(row, np.ndarray) and row.ndim == 1 and row.dtype.kind != "O" for row in value):
        return np.fromiter(value, object, len(value)).view(dtype)
    return np.stack([_to_sequences(row, dtype) for row in value]).view(dtype)


def _is_nested(value: Any, dtype: DType) -> bool:
    # Where the items are records, a tuple is one of them.
    if len(value) == 0 or (isinstance(value[0], tuple) and np.dtype(check_vlen_dtype(dtype)).names):
        return False
    return isinstance(value[0], list | tuple | range) or getattr(value[0], "ndim", 0) > 0


def to_sequence(value: Any, dtype: DType) -> Array:
    """The items of one element of variable length."""
    items = convert(to_values([] if value is None else value, dtype.base), dtype.base)
    if items.ndim > 1 + dtype.ndim:
        raise TypeError(f"an element of variable length has one axis, not the shape {items.shape}")
    return items.reshape(-1, *dtype.shape)


def to_values(value: Any, dtype: DType) -> Array:
    """An array that is to be stored as `dtype`. One of NumPy's is left as it is, for `convert`."""
    if isinstance(value, np.ndarray | np.generic) and dtype.kind != "O" and not isinstance(value, str):
        return np.asarray(value)
    if dtype.kind == "S":
        return _encoded(np.asarray(value, object), dtype)
    if dtype.kind != "O" and hasattr(value, "__array__"):
        return np.asarray(value)
    if dtype.kind == "O" and getattr(value, "dtype", dtype).kind == "U":
        return np.asarray(value).astype(object)
    return np.asarray(value, dtype)


def _encoded(array: Array, dtype: DType) -> Array:
    """Text as bytes, in a dtype that is long enough for all of it."""
    string = check_string_dtype(dtype)
    assert string is not None
    texts = [it.encode(string.encoding) if isinstance(it, str) else it for it in array.ravel().tolist()]
    return np.array(texts, "S").reshape(array.shape)


def _to_integers(array: Array, dtype: DType) -> Array:
    limits = np.iinfo(dtype)
    if array.size == 0 or limits.min <= array.min().item() <= array.max().item() <= limits.max:
        return array.astype(dtype)
    with np.errstate(all="ignore"):
        if array.dtype.kind == "f":
            # The bounds are powers of two, or one less. So this compares without rounding.
            wide = np.trunc(array.astype(np.promote_types(array.dtype, np.float64)))
            is_low, is_high, is_nan = wide < float(limits.min), wide >= float(limits.max + 1), np.isnan(wide)
        else:
            own = np.iinfo(array.dtype)
            is_low = array < array.dtype.type(max(limits.min, own.min))
            is_high = array > array.dtype.type(min(limits.max, own.max))
            is_nan = np.False_
        converted = array.astype(dtype)
    converted[is_low], converted[is_high], converted[is_nan] = limits.min, limits.max, 0
    if count := np.count_nonzero(is_low | is_high | is_nan):
        warn(f"{count} of the values do not fit {dtype.name}, and are clipped")
    return converted


def _to_floats(array: Array, dtype: DType) -> Array:
    with np.errstate(over="ignore"):
        converted = array.astype(dtype)
    is_infinite = np.isinf(converted)
    if is_infinite.any() and (count := np.count_nonzero(is_infinite & np.isfinite(array))):
        warn(f"{count} of the values do not fit {dtype.name}, and are clipped to infinity")
    return converted


def _to_fixed_strings(array: Array, dtype: DType) -> Array:
    if array.dtype.kind != "S":
        array = _encoded(array, dtype)
    converted = array.astype(dtype if dtype.itemsize else array.dtype)
    if array.itemsize > converted.itemsize and (count := np.count_nonzero(converted != array)):
        warn(f"{count} of the strings are longer than {dtype.itemsize} bytes, and are clipped")
    return converted


def lacks_fields(source: DType, target: DType) -> bool:
    """Whether records of the one dtype leave some field of the other unset, at any depth."""
    if source.names is None or target.names is None:
        return False
    return any(
        it not in source.names or lacks_fields(source[it].base, target[it].base) for it in target.names
    )


def assign(target: Array, source: Array) -> None:
    """Converts into an array. Fields are matched by name, and one that the source lacks keeps its values."""
    if target.dtype.names is None or source.dtype.names is None:
        target[...] = convert(source, target.dtype)
        return
    common = [name for name in target.dtype.names if name in source.dtype.names]
    if not common:
        raise ValueError(f"{source.dtype} and {target.dtype} have no field in common")
    for name in common:
        assign(target[name], source[name])


def _to_records(array: Array, dtype: DType) -> Array:
    """HDF5 stores a complex number as a record, so the two convert into each other."""
    converted = np.zeros(array.shape, dtype)
    target, source = (
        it.view(complex_compat_dtype(it.dtype)) if it.dtype.kind == "c" else it for it in (converted, array)
    )
    assign(target, source)
    return converted


def convert(array: Array, dtype: DType) -> Array:
    """The values in another dtype. One that lies outside its range is clipped, with a warning."""
    source, target = array.dtype.kind, dtype.kind
    if array.dtype == dtype:
        return array
    if source in "biufc" and np.can_cast(array.dtype, dtype) and target in "iufc":
        return array.astype(dtype)
    if source in "iuf" and target in "iu":
        return _to_integers(array, dtype)
    if (source in "iuf" and target in "fc") or source == target == "c":
        return _to_floats(array, dtype)
    if source in "SOT" and target == "S":
        return _to_fixed_strings(array, dtype)
    if all(it.names is not None or it.kind == "c" for it in (array.dtype, dtype)):
        return _to_records(array, dtype)
    if source in "SO" and target == "T":
        texts = [it.decode() if isinstance(it, bytes) else it for it in array.ravel().tolist()]
        return np.array(texts, dtype).reshape(array.shape)
    is_time = source == target and source in "mM"
    if (source in "SUT" and target == "O") or (source in "iuf" and target == "b") or source == "O" or is_time:
        return array.astype(dtype)
    raise TypeError(f"No conversion path from {array.dtype!r} to {dtype!r}")
