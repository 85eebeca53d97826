"""Datasets."""

import functools
import itertools
import math
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import numpy as np

from . import _transfer, filters
from ._convert import Array, assign
from ._create import as_shape
from ._dimensions import DimensionManager
from ._dtypes import DType, check_string_dtype
from ._native import Elements
from ._object import HLObject, Name, short_name
from ._selection import UNLIMITED, Shape, broadcast, expand, select
from ._virtual import SourceName
from ._wrappers import Wrapper, decoded


def _parts(key: Any) -> tuple[Any, ...]:
    if key is None:
        return ()
    return key if isinstance(key, tuple) else (key,)


class Dataset(HLObject):
    """An array in a file. Index it as one of NumPy's, to read or write a part."""

    # Python 3.10 and 3.11 take one lock for all instances in a `cached_property`.
    _opened: Elements | None = None

    @property
    def _elements(self) -> Elements:
        if self._opened is None:
            self._opened = self._node.elements()
        return self._opened

    @property
    def _fast_reader(self) -> SimpleNamespace:
        """The tests of h5py read through this private name too."""
        return SimpleNamespace(read=self.__getitem__)

    @property
    def dtype(self) -> DType:
        return self._elements.dtype

    @property
    def shape(self) -> Shape:
        """The length of each axis. An empty dataset has `None`."""
        return self._elements.shape()  # type: ignore[return-value]

    @shape.setter
    def shape(self, shape: Shape) -> None:
        self.resize(shape)

    @property
    def ndim(self) -> int:
        return len(self.shape or ())

    @property
    def size(self) -> int:
        """The number of elements. An empty dataset has `None`."""
        shape = self._elements.shape()
        return None if shape is None else math.prod(shape)  # type: ignore[return-value]

    @property
    def nbytes(self) -> int:
        """What all elements take in memory, without the contents of those of variable length."""
        return (self.size or 0) * self.dtype.itemsize

    @property
    def maxshape(self) -> tuple[int | None, ...]:
        """The shape that it may grow to, with `None` for an unlimited axis."""
        return None if self.shape is None else tuple(self._elements.max_shape())

    @property
    def chunks(self) -> Shape | None:
        chunks = self._elements.chunks()
        return None if chunks is None else tuple(chunks)

    def _pipeline(self) -> dict[int, list[int]]:
        return {number: parameters for number, _, parameters in self._elements.filters()}

    @property
    def _filters(self) -> dict[str, Any]:
        """The options of each filter by its name, which h5netcdf reads from this private property."""
        pipeline = self._pipeline().items()
        return {
            filters._name(number): filters._options(number, parameters) for number, parameters in pipeline
        }

    @property
    def filter_ids(self) -> tuple[int, ...]:
        return tuple(self._pipeline())

    @property
    def filter_names(self) -> tuple[str, ...]:
        return tuple(name.lower().replace("-", "") for _, name, _ in self._elements.filters())

    @property
    def compression(self) -> str | None:
        """`gzip`, `lzf` or `szip`, or `unknown` for any other."""
        numbers = [number for number in self._pipeline() if number not in filters.HELPERS]
        names = [filters.NAMES[number] for number in numbers if number in filters.NAMES]
        return names[0] if names else "unknown" if numbers else None

    @property
    def compression_opts(self) -> Any:
        named = [item for item in self._pipeline().items() if item[0] in filters.NAMES]
        return filters._options(*named[0]) if named else None

    @property
    def shuffle(self) -> bool:
        return filters.SHUFFLE in self._pipeline()

    @property
    def fletcher32(self) -> bool:
        return filters.FLETCHER32 in self._pipeline()

    @property
    def scaleoffset(self) -> int | None:
        parameters = self._pipeline().get(filters.SCALE_OFFSET)
        return None if parameters is None else parameters[1]

    @property
    def fillvalue(self) -> Any:
        """What an element reads as before it is written."""
        return self._elements.fill_value()[0]

    @property
    def external(self) -> list[tuple[str, int, int]] | None:
        """The name, the offset and the size of each raw file that holds its elements."""
        segments = self._elements.external_segments()
        return [
            (name, offset, UNLIMITED if size is None else size) for name, offset, size in segments
        ] or None

    @property
    def is_virtual(self) -> bool:
        return self._elements.is_virtual

    def virtual_sources(self) -> list[SourceName]:
        """The file and the dataset of each mapping."""
        if not self.is_virtual:
            raise RuntimeError("Not a virtual dataset")
        return [SourceName(*names) for names in self._elements.sources()]

    @property
    def dims(self) -> DimensionManager:
        """Its axes, with their labels and scales."""
        return DimensionManager(self)

    @property
    def is_scale(self) -> bool:
        kind = self.attrs.get("CLASS")
        return isinstance(kind, bytes) and kind == b"DIMENSION_SCALE"

    def make_scale(self, name: Name = "") -> None:
        """Makes it a dimension scale, which gives the coordinates along an axis of others."""
        self._node.make_scale(name)

    def __getitem__(self, key: Any) -> Any:
        value = (self._opened or self._elements).read_simple(key)
        return _transfer.read(self, key) if value is NotImplemented else value

    def __setitem__(self, key: Any, value: Any) -> None:
        _transfer.write(self, key, value)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        if copy is False:
            raise ValueError("memory allocation cannot be avoided when a dataset is read")
        if self.shape is None:
            raise TypeError("Empty datasets have no numpy representation")
        return _transfer.read(self, ..., None if dtype is None else np.dtype(dtype))  # type: ignore[no-any-return]

    def astype(self, dtype: Any) -> Any:
        """Index the result to read in another dtype. Values beyond its range are clipped, with a warning."""
        dtype = np.dtype(dtype)
        if dtype == self.dtype:
            return self
        if dtype.kind == "T" and check_string_dtype(self.dtype) is None:
            raise TypeError(f"dset.astype({dtype}) can only be used on datasets with an HDF5 string datatype")
        return Wrapper(self, dtype, functools.partial(_transfer.read, self, dtype=dtype))

    def asstr(self, encoding: str | None = None, errors: str = "strict") -> Wrapper:
        """Index the result to read strings as `str`, and not as `bytes`."""
        string = check_string_dtype(self.dtype)
        if string is None:
            raise TypeError("dset.asstr() can only be used on datasets with an HDF5 string datatype")
        return Wrapper(
            self, np.dtype(object), functools.partial(self._text, encoding or string.encoding, errors)
        )

    def _text(self, encoding: str, errors: str, key: Any) -> Any:
        return decoded(self[key], encoding, errors)

    def fields(self, names: str | list[str]) -> Wrapper:
        """Index the result to read one field of a compound dtype, or a list of them."""
        own = self.dtype
        names = names if isinstance(names, str) else list(names)
        _transfer.expect_fields([names] if isinstance(names, str) else names, own)
        dtype = own[names] if isinstance(names, str) else np.dtype([(name, own[name]) for name in names])
        return Wrapper(self, dtype, functools.partial(_transfer.read, self, fields=names))

    def read_direct(self, dest: Array, source_sel: Any = None, dest_sel: Any = None) -> None:
        """Reads into an array that exists, or into a part of it."""
        if self.shape is None:
            raise TypeError("Empty datasets have no numpy representation")
        if not (dest.flags.c_contiguous and dest.flags.writeable):
            raise TypeError("Array must be C-contiguous and writable")
        source = _transfer.selection_of(self, _parts(source_sel), self.shape)
        dtype = self.dtype
        target = select(_parts(dest_sel), dest.shape)
        place = _transfer.index_in_memory(target)
        # This is a view, or a copy if the selection has a list.
        part = dest[place]
        fits = part.dtype == dtype.base and target.shape == (*source.shape, *dtype.shape)
        if not (fits and part.flags.c_contiguous and self._elements.datatype.is_plain):
            assign(part, broadcast(_transfer.read_selection(self, source), target.shape).reshape(part.shape))
        elif part.size:
            self._elements.read_into(source.native, part)
        if place[-1] is not Ellipsis:
            dest[place] = part

    def write_direct(self, source: Array, source_sel: Any = None, dest_sel: Any = None) -> None:
        """Writes an array, or a part of it."""
        if not source.flags.c_contiguous:
            raise TypeError("Array must be C-contiguous")
        selection = select(_parts(source_sel), source.shape)
        self[_parts(dest_sel)] = source[_transfer.index_in_memory(selection)].reshape(selection.shape)

    def resize(self, size: Any, axis: int | None = None) -> None:
        """Gives it a new shape, or one axis a new length. Each element keeps its index."""
        elements = self._elements
        if elements.chunks() is None:
            raise TypeError("Only chunked datasets can be resized")
        shape = self.shape
        if axis is None:
            new = as_shape(tuple(size))
        elif 0 <= axis < len(shape):
            new = as_shape((*shape[:axis], int(size), *shape[axis + 1 :]))
        else:
            raise ValueError(f"Invalid axis (0 to {len(shape) - 1} allowed)")
        if len(new) != len(shape):
            raise TypeError(f"New shape length ({len(new)}) must match dataset rank ({len(shape)})")
        elements.resize(new)

    def iter_chunks(self, sel: Any = None) -> Iterator[tuple[slice, ...]]:
        """The slices of each chunk, as far as it lies within the selection."""
        chunks, shape = self.chunks, self.shape
        if chunks is None:
            raise TypeError("Dataset is not chunked")
        axes = []
        for part, length, chunk in zip(expand(_parts(sel), len(shape)), shape, chunks, strict=True):
            if isinstance(part, slice):
                start, stop = part.start or 0, length if part.stop is None else part.stop
            else:
                start, stop = part, part + 1
            if not (0 <= start < stop <= length or length == start == stop == 0):
                raise ValueError("Invalid selection - selection region must be within dataset space")
            firsts = range(start // chunk * chunk, stop, chunk)
            axes.append([slice(max(first, start), min(first + chunk, stop), 1) for first in firsts])
        return itertools.product(*axes)

    def flush(self) -> None:
        """Commits its whole file."""
        self._session.opening.commit()

    def refresh(self) -> None:
        """Goes on to what another process has committed or flushed last."""
        opening = self._session.opening.refreshed()
        if opening is not None:
            self._path = self._path or self.name
            self._node, self._opened = opening.root().member(self._path), None

    def len(self) -> int:
        """The length of the first axis."""
        if not (shape := self.shape):
            raise TypeError("Attempt to take len() of scalar dataset")
        return shape[0]

    def __len__(self) -> int:
        return self.len()

    def __iter__(self) -> Iterator[Any]:
        if not (shape := self.shape):
            raise TypeError("Can't iterate over a scalar dataset")
        return map(self.__getitem__, range(shape[0]))

    def __repr__(self) -> str:
        if not self:
            return "<Closed HDF5 dataset>"
        name = short_name(self)
        return f'<HDF5 dataset {name}: shape {self.shape}, type "{self.dtype.str}">'
