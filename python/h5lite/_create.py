"""Makes a dataset from h5py's keywords."""

import itertools
import math
import operator
import os
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from . import filters
from ._config import CONFIG
from ._convert import Array, convert, to_array
from ._dtypes import DType, Empty, to_type
from ._native import Reference, Type
from ._selection import UNLIMITED, Shape

# These tune libhdf5, or store what h5lite does not.
IGNORED_KEYWORDS = {"rdcc_nbytes", "rdcc_nslots", "rdcc_w0"}
SMALL_SIZE = 256 << 10
MIN_CHUNK_SIZE = 2 << 10
# A dataset that starts empty is sure to grow.
FIRST_CHUNK_SIZE = 16 << 10


@dataclass
class Spec:
    """The settings of a new dataset. The native part reads these fields."""

    datatype: Type
    shape: Shape | None
    committed_type: Reference | None = None
    max_shape: tuple[int | None, ...] | None = None
    is_chunked: bool = False
    chunks: Shape | None = None
    compression: tuple[int, list[int]] | None = None
    shuffle: bool = False
    fletcher32: bool = False
    scale_offset: int | None = None
    fill_value: Array | None = None
    external: list[tuple[str, int, int | None]] = field(default_factory=list)
    tracks_order: bool = False
    mappings: list[Any] | None = None

    def set_max_shape(self, max_shape: Any) -> None:
        lengths = as_tuple(max_shape)
        if self.shape is None or len(lengths) != len(self.shape):
            raise ValueError('"maxshape" must have same rank as dataset shape')
        self.max_shape = tuple(None if length in (None, UNLIMITED) else length for length in lengths)

    def set_fill_value(self, value: Any) -> None:
        dtype = self.datatype.dtype
        if dtype.names is not None and isinstance(value, int | float):
            raise ValueError("the fill value of a compound dtype must be a record")
        array = convert(to_array(value, dtype), dtype.base)
        if array.size != math.prod(dtype.shape):
            raise ValueError("the fill value must be one element")
        self.fill_value = array


def as_tuple(lengths: Any) -> tuple[Any, ...]:
    """A shape, which may be given as one number."""
    return tuple(lengths) if np.iterable(lengths) else (lengths,)


def as_shape(lengths: Any) -> Shape:
    shape = tuple(
        int(it) if isinstance(it, float | np.floating) else operator.index(it) for it in as_tuple(lengths)
    )
    if any(length < 0 for length in shape):
        raise ValueError(f"the shape {shape} has a negative length")
    return shape


def _segments(external: Any) -> list[tuple[str, int, int | None]]:
    if isinstance(external, str | bytes | os.PathLike):
        external = [(external, 0, UNLIMITED)]
    segments = []
    for segment in external:
        if not isinstance(segment, tuple):
            raise TypeError("Each external entry must be a tuple of (name, offset, size)")
        name, offset, size = segment
        size = operator.index(size)
        segments.append((os.fsdecode(name), operator.index(offset), None if size == UNLIMITED else size))
    return segments


def _scale_offset(factor: Any, dtype: DType) -> int | None:
    if factor is None or factor is False:
        return None
    if dtype.kind not in "iuf":
        raise TypeError("scale/offset filter only supported for integer and floating-point types")
    if factor is True and dtype.kind == "f":
        raise ValueError("integer scaleoffset must be provided for floating point types")
    if factor < 0:
        raise ValueError("scale factor must be >= 0")
    return 0 if factor is True else int(factor)


def _chunk_shape(chunks: Any, spec: Spec) -> Shape:
    assert spec.shape is not None
    if not isinstance(chunks, tuple | int | np.integer):
        raise ValueError("chunksize must be a tuple.")
    shape = as_shape(chunks)
    if len(shape) != len(spec.shape):
        raise ValueError('"chunks" must have same rank as dataset shape')
    bounds = zip(shape, spec.max_shape or spec.shape, strict=True)
    if any(bound is not None and length > bound for length, bound in bounds):
        raise ValueError(
            "Chunk shape must not be greater than data shape in any dimension. "
            f"{shape} is not compatible with {spec.shape}"
        )
    return shape


def _small_chunks(spec: Spec) -> Shape | None:
    """Chunks for a small dataset that can grow far. Uncompressed, the usual ones would be mostly empty."""
    if spec.shape is None or spec.max_shape is None:
        return None
    pairs = list(zip(spec.shape, spec.max_shape, strict=True))
    growing = [axis for axis, (length, limit) in enumerate(pairs) if limit is None or limit > length]
    chunks = [max(length, 1) for length in spec.shape]
    size = math.prod(chunks) * spec.datatype.size
    if not growing or size > SMALL_SIZE:
        return None
    wanted = MIN_CHUNK_SIZE if all(spec.shape) else FIRST_CHUNK_SIZE
    for axis in itertools.islice(itertools.cycle(growing), max(wanted // size, 1).bit_length() - 1):
        chunks[axis] = min(2 * chunks[axis], max(pairs[axis][1] or UNLIMITED, 1))
    return tuple(chunks)


def start(shape: Any, dtype: Any, data: Any) -> tuple[Spec, Array | None]:
    """The type and the shape of a new dataset, and its elements in that type if they are given."""
    if shape is None and dtype is None and type(data) is np.ndarray and data.dtype.kind in "iuf":
        return Spec(to_type(data.dtype), data.shape), data
    datatype = dtype._node.defined_type() if hasattr(dtype, "_node") else None
    if datatype is None and dtype is not None:
        dtype = np.dtype(dtype)
        if dtype.kind == "S" and dtype.itemsize == 0 and data is not None:
            dtype = np.asarray(to_array(data, dtype)).dtype
        datatype = to_type(dtype)
    if isinstance(data, Empty):
        return Spec(datatype or to_type(data.dtype), None), None
    if data is None:
        if shape is None and datatype is None:
            raise TypeError("One of data, shape or dtype must be specified")
        return Spec(datatype or Type.number("f", 4), None if shape is None else as_shape(shape)), None
    if datatype is None:
        data = to_array(data)
        datatype = to_type(data.dtype)
    dtype = datatype.dtype
    array = convert(to_array(data, dtype), dtype.base)
    shape = array.shape[: array.ndim - dtype.ndim] if shape is None else as_shape(shape)
    if math.prod(shape) * math.prod(dtype.shape) != array.size:
        raise ValueError("Shape tuple is incompatible with data")
    return Spec(datatype, shape), array.reshape((*shape, *dtype.shape))


def apply_keywords(
    spec: Spec,
    *,
    chunks: Any = None,
    compression: Any = None,
    compression_opts: Any = None,
    shuffle: bool | None = None,
    fletcher32: bool | None = None,
    scaleoffset: int | None = None,
    maxshape: Any = None,
    fillvalue: Any = None,
    fill_time: str | None = None,
    external: Any = None,
    track_order: bool | None = None,
    track_times: bool | None = False,
    allow_unknown_filter: bool = False,
    **others: Any,
) -> None:
    for name, value in others.items():
        if name not in IGNORED_KEYWORDS and (value is not None or name not in ("dcpl", "dapl")):
            raise TypeError(f"h5lite's create_dataset() has no keyword argument {name!r}")
    if track_times not in (None, True, False) or track_order not in (None, True, False):
        raise TypeError("track_times and track_order must be either True or False")
    if fill_time not in (None, "alloc", "never", "ifset"):
        raise ValueError("fill_time must be one of the following choices: 'alloc', 'never' or 'ifset'")
    spec.tracks_order = CONFIG.track_order if track_order is None else bool(track_order)
    spec.compression = filters._from_keywords(compression, compression_opts, allow_unknown_filter)
    spec.shuffle, spec.fletcher32 = bool(shuffle), bool(fletcher32)
    spec.scale_offset = _scale_offset(scaleoffset, spec.datatype.dtype)
    if spec.fletcher32 and spec.scale_offset is not None:
        raise ValueError("fletcher32 cannot be used with potentially lossy scale/offset filter")
    if fillvalue is not None:
        spec.set_fill_value(fillvalue)
    if external is not None:
        spec.external = _segments(external)
    _set_chunks(spec, chunks, maxshape)


def _set_chunks(spec: Spec, chunks: Any, maxshape: Any) -> None:
    has_filter = spec.compression or spec.shuffle or spec.fletcher32 or spec.scale_offset is not None
    if not spec.shape:
        kind = "Empty" if spec.shape is None else "Scalar"
        if has_filter or chunks:
            raise TypeError(f"{kind} datasets don't support chunk/filter options")
        if maxshape:
            raise TypeError(f"{kind} datasets cannot be extended")
        return
    if maxshape is not None:
        spec.set_max_shape(maxshape)
    spec.is_chunked = bool(has_filter or chunks or (maxshape is not None and not spec.external))
    if chunks is False and spec.is_chunked:
        raise ValueError("Chunked format required for given storage options")
    if not isinstance(chunks, bool | None):
        spec.chunks = _chunk_shape(chunks, spec)
    elif spec.is_chunked and spec.compression is None:
        spec.chunks = _small_chunks(spec)
