"""Reads and writes what a key selects of a dataset."""

import bisect
import os
import threading
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from ._convert import Array, assign, convert, lacks_fields, to_array
from ._dtypes import DType, Empty, check_vlen_dtype
from ._native import RegionReference
from ._selection import Selection, Shape, broadcast, of_region, select

if TYPE_CHECKING:
    from ._dataset import Dataset

# So many bytes are converted and written at once. Between two such steps, Ctrl-C is noticed.
STEP_SIZE = 64 << 20


class _RecordLock:
    """To write some fields, whole records are read and written back. No other write may come in between."""

    lock = threading.RLock()

    @classmethod
    def renew(cls) -> None:
        cls.lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_RecordLock.renew)


def split(key: Any, dtype: DType) -> tuple[tuple[Any, ...], list[str]]:
    """The indices of a key, and the names of fields among them."""
    parts = key if isinstance(key, tuple) else (key,)
    names = [part for part in parts if isinstance(part, str)]
    if not names:
        return parts, names
    expect_fields(names, dtype)
    return tuple(part for part in parts if not isinstance(part, str)), names


def expect_fields(names: list[str], dtype: DType) -> None:
    if dtype.names is None:
        raise ValueError("Field names only allowed for compound types")
    for name in names:
        if name not in dtype.names:
            raise ValueError(f"Field {name} does not appear in this type.")


def selection_of(dataset: "Dataset", parts: tuple[Any, ...], shape: Shape) -> Selection:
    if len(parts) == 1 and isinstance(parts[0], RegionReference):
        if not parts[0] or dataset._node.dereference(parts[0]) != dataset._node:
            raise ValueError("Region reference must point to this dataset")
        return of_region(parts[0], shape)
    if not shape and (len(parts) > 1 or any(part is not Ellipsis for part in parts)):
        raise ValueError("Illegal slicing argument for scalar dataspace")
    return select(parts, shape)


def read_selection(dataset: "Dataset", selection: Selection, field: str | None = None) -> Array:
    if selection.size == 0:
        return np.zeros(selection.shape, dataset.dtype if field is None else dataset.dtype[field])
    return dataset._elements.read(selection.native, field)


def read(
    dataset: "Dataset", key: Any, dtype: DType | None = None, fields: str | list[str] | None = None
) -> Any:
    """What `dataset[key]` gives: converted to `dtype`, or with only these `fields`."""
    own = dataset.dtype
    parts, names = split(key, own)
    if names:
        fields = names[0] if len(names) == 1 else names
    shape = dataset._elements.shape()
    if shape is None:
        if any(part is not Ellipsis for part in parts):
            raise ValueError("Empty datasets cannot be sliced")
        return Empty(own if dtype is None else dtype)
    selection = selection_of(dataset, parts, shape)
    array = read_selection(dataset, selection, fields if isinstance(fields, str) else None)
    if isinstance(fields, list):
        array = convert(array, np.dtype([(name, own[name]) for name in fields]))
    if dtype is not None:
        array = convert(array, dtype[fields].base if isinstance(fields, str) else dtype.base)
    keeps_array = not shape and any(part is Ellipsis for part in parts)
    return array if array.ndim or keeps_array else array[()]


def _steps(dataset: "Dataset", selection: Selection, array: Array) -> Iterator[tuple[Any, Array]]:
    """Parts of a large write. They end with a row of chunks, so that none is encoded twice."""
    native = selection.native
    size = array.size * max(array.itemsize, dataset.dtype.base.itemsize)
    axis = next((at for at, index in enumerate(native) if not isinstance(index, int)), None)
    if not isinstance(native, tuple) or axis is None:
        yield native, array
        return
    index: Any = native[axis]
    indices = range(index.start, index.stop, index.step) if isinstance(index, slice) else index
    chunk_length = (dataset.chunks or (1,) * len(native))[axis]
    rows = max(STEP_SIZE * len(indices) // size, 1)
    first = 0
    while first < len(indices):
        last_index = int(indices[min(first + rows, len(indices)) - 1])
        end = bisect.bisect_left(indices, (last_index // chunk_length + 1) * chunk_length)
        part = indices[first:end]
        step = slice(part.start, part.stop, part.step) if isinstance(part, range) else part
        yield (*native[:axis], step, *native[axis + 1 :]), array[first:end]
        first = end


def write_selection(dataset: "Dataset", selection: Selection, array: Array) -> None:
    """Takes an array that has the shape of the selection, and of the dtype if that has one."""
    elements, dtype = dataset._elements, dataset.dtype.base
    if selection.size == 0:
        return
    if array.size * max(array.itemsize, dtype.itemsize) <= STEP_SIZE:
        elements.write(selection.native, np.asarray(convert(array, dtype), order="C"))
        return
    for native, part in _steps(dataset, selection, array):
        elements.write(native, np.asarray(convert(part, dtype), order="C"))


def write_new(dataset: "Dataset", shape: Shape, array: Array) -> None:
    """Writes all elements, from an array that has their dtype."""
    if 0 < array.nbytes <= STEP_SIZE:
        dataset._elements.write((), np.asarray(array, order="C"))
    else:
        write_selection(dataset, select((), shape), array)


def _fitted(value: Any, dtype: DType, selection: Selection) -> Array:
    """The value with the shape of the selection."""
    array = to_array(value, dtype)
    if dtype.shape and array.shape[-dtype.ndim :] != dtype.shape:
        raise TypeError(f"When writing to array types, the last dimensions must be {dtype.shape}")
    if array.size < selection.size and check_vlen_dtype(dtype) is None and array.dtype.names is None:
        # Each value is then converted once, however often it is written.
        array = convert(array, dtype.base)
    return broadcast(array, (*selection.shape, *dtype.shape))


def write(dataset: "Dataset", key: Any, value: Any) -> None:
    """Does `dataset[key] = value`."""
    dtype = dataset.dtype
    parts, names = split(key, dtype)
    shape = dataset._elements.shape()
    if shape is None:
        raise TypeError("Empty datasets have no elements to write")
    selection = selection_of(dataset, parts, shape)
    if dtype.names is None:
        write_selection(dataset, selection, _fitted(value, dtype, selection))
        return
    given = getattr(getattr(value, "dtype", None), "names", None)
    if len(names) == 1 and (given is None or names[0] not in given):
        changes = {names[0]: _fitted(value, dtype[names[0]], selection)}
    else:
        array = _fitted(
            value, np.dtype([(name, dtype[name]) for name in names]) if names else dtype, selection
        )
        if not names and not lacks_fields(array.dtype, dtype):
            with _RecordLock.lock:
                write_selection(dataset, selection, array)
            return
        changes = {name: array[name] for name in names or dtype.names if names or name in (given or ())}
    if not changes:
        raise ValueError(f"{value.dtype} and {dtype} have no field in common")
    with _RecordLock.lock:
        records = read_selection(dataset, selection)
        for name, values in changes.items():
            assign(records[name], values)
        write_selection(dataset, selection, records)


def index_in_memory(selection: Selection) -> tuple[Any, ...]:
    """Indexes an array as `selection` does a dataset. The result may have further axes of length one."""
    native = selection.native
    if not isinstance(native, tuple):
        return tuple(native.T)
    if all(isinstance(index, int | slice) for index in native):
        return (*native, ...)
    # NumPy would pair lists and integers up, and move their axis to the front.
    return np.ix_(*(np.r_[index].astype(np.intp) for index in native))
