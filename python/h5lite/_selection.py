"""What stands between the brackets of a dataset, by h5py's rules."""

import math
import operator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._convert import Array
from ._native import RegionReference

UNLIMITED = 2**64 - 1

Shape = tuple[int, ...]
Index = int | slice | Array


@dataclass(frozen=True)
class MultiBlockSlice:
    """Selects `count` blocks of `block` indices each, which start `stride` apart."""

    start: int = 0
    stride: int = 1
    count: int | None = None
    block: int = 1

    def __post_init__(self) -> None:
        if self.start < 0:
            raise ValueError("Start can't be negative")
        if min(self.stride, self.block, 1 if self.count is None else self.count) < 1:
            raise ValueError("Stride, count and block can't be 0 or negative")
        if self.block > self.stride:
            raise ValueError("Blocks will overlap if block > stride")

    def indices(self, length: int) -> tuple[int, int, int, int]:
        """The start, the stride, the count and the block, along an axis of this length."""
        room = (length - self.start - self.block) // self.stride + 1
        count = room if self.count is None else self.count
        if not 1 <= count <= room:
            raise ValueError(f"{self} does not fit an axis of length {length}")
        return self.start, self.stride, count, self.block


@dataclass
class Selection:
    """Some elements of a dataset.

    Attributes:
        native: An index for each axis, or an array with a row for each point.
        shape: That of the result.
    """

    native: tuple[Index, ...] | Array
    shape: Shape

    @property
    def size(self) -> int:
        return math.prod(self.shape)


def expand(parts: tuple[Any, ...], rank: int) -> tuple[Any, ...]:
    """A part for each axis."""
    places = [place for place, part in enumerate(parts) if part is Ellipsis]
    if len(places) > 1:
        raise ValueError("Only one ellipsis may be used.")
    given = len(parts) - len(places)
    if given > rank:
        if any(part is None for part in parts):
            raise TypeError("Indexing with None (or np.newaxis) is not supported")
        raise ValueError(f"{given} indexing arguments for {rank} dimensions")
    place = places[0] if places else len(parts)
    return parts[:place] + (slice(None),) * (rank - given) + parts[place + 1 :]


def _listed(part: Any, length: int) -> Array:
    if part is None:
        raise TypeError("Indexing with None (or np.newaxis) is not supported")
    indices = np.asarray(part)
    if indices.ndim != 1 or (indices.size and indices.dtype.kind not in "biu"):
        raise TypeError(f"Selection can't process {part!r}: a list must have one axis, and hold integers")
    if indices.dtype.kind == "b":
        if len(indices) != length:
            raise TypeError("Boolean indexing array has incompatible shape")
        return np.flatnonzero(indices).astype(np.uint64)
    if indices.size and not -length <= int(indices.min()) <= int(indices.max()) < length:
        raise IndexError(f"Fancy indexing out of range for (0-{length - 1})")
    indices = indices.astype(np.int64)
    indices[indices < 0] += length
    if (np.diff(indices) <= 0).any():
        raise TypeError("Indexing elements must be in increasing order")
    return indices.astype(np.uint64)


def _of_axes(parts: tuple[Any, ...], shape: Shape) -> Selection:
    native: list[Index] = []
    lengths: list[int] = []
    has_list = False
    for part, length in zip(expand(parts, len(shape)), shape, strict=True):
        if isinstance(part, slice):
            start, stop, step = part.indices(length)
            if step < 1:
                raise ValueError(f"Step must be >= 1 (got {step})")
            native.append(slice(start, stop, step))
            lengths.append(len(range(start, stop, step)))
        elif isinstance(part, int) or (hasattr(part, "__index__") and np.ndim(part) == 0):
            index = operator.index(part)
            if not -length <= index < length:
                raise IndexError(f"Index ({index}) out of range for (0-{length - 1})")
            native.append(index % length)
        elif isinstance(part, MultiBlockSlice):
            start, stride, count, block = part.indices(length)
            blocks = np.add.outer(start + stride * np.arange(count), np.arange(block))
            native.append(blocks.ravel().astype(np.uint64))
            lengths.append(count * block)
        else:
            indices = _listed(part, length)
            if has_list:
                raise TypeError("Only one indexing vector or array is currently allowed for fancy indexing")
            has_list = True
            native.append(indices)
            lengths.append(len(indices))
    return Selection(tuple(native), tuple(lengths))


def _of_points(points: Any, rank: int) -> Selection:
    rows = np.ascontiguousarray(points, np.uint64).reshape(-1, rank)
    return Selection(rows, (len(rows),))


def of_region(reference: RegionReference, shape: Shape) -> Selection:
    """A region keeps its axes if it has every combination of its indices. Otherwise it is a list."""
    if not shape:
        return Selection((), () if reference._boxes(shape) else (0,))
    if (points := reference._points()) is not None:
        return _of_points(points, len(shape))
    boxes = reference._boxes(shape)
    axes = []
    for axis in range(len(shape)):
        ranges = [np.arange(start, end, dtype=np.uint64) for start, end in {box[axis] for box in boxes}]
        axes.append(np.unique(np.concatenate([np.empty(0, np.uint64), *ranges])))
    lengths = tuple(map(len, axes))
    if math.prod(lengths) == sum(math.prod(end - start for start, end in box) for box in boxes):
        return Selection(tuple(axes), lengths)
    grids = [np.mgrid[tuple(slice(*ends) for ends in box)].reshape(len(shape), -1).T for box in boxes]
    return _of_points(np.unique(np.concatenate(grids), axis=0), len(shape))


def select(parts: tuple[Any, ...], shape: Shape) -> Selection:
    """The elements that integers, slices, one list or a mask of the whole shape select."""
    if (
        len(parts) == 1
        and isinstance(mask := parts[0], np.ndarray)
        and mask.dtype.kind == "b"
        and mask.ndim > 1
    ):
        if mask.shape != shape:
            raise TypeError("Boolean indexing array has incompatible shape")
        return _of_points(np.argwhere(mask), len(shape))
    return _of_axes(parts, shape)


def broadcast(array: Array, shape: Shape) -> Array:
    """As in NumPy's assignment, where leading axes of length one do not count."""
    if array.shape == shape:
        return array
    surplus = max(array.ndim - len(shape), 0)
    try:
        return np.broadcast_to(array.reshape(array.shape[surplus:]), shape)
    except ValueError:
        raise TypeError(f"Can't broadcast {array.shape} -> {shape}") from None
