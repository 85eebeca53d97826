"""Virtual datasets, which show the elements of others."""

import copy
import os
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ._create import Spec, as_shape, as_tuple
from ._dtypes import to_type
from ._selection import UNLIMITED, MultiBlockSlice, Selection, Shape, expand, select

# The start, the stride, the count and the block along one axis. `None` is unlimited.
Stripes = tuple[int, int, int | None, int | None]


class SourceName(NamedTuple):
    """What `Dataset.virtual_sources` tells of one mapping."""

    file_name: str
    dset_name: str


@dataclass
class Mapping:
    """The native part reads these fields."""

    file_name: str
    dset_name: str | bytes
    source_shape: Shape
    source: Any
    target: Any


def _is_unlimited(part: Any) -> bool:
    return getattr(part, "stop", None) == UNLIMITED or (
        isinstance(part, MultiBlockSlice) and part.count == UNLIMITED
    )


def _stripes(part: Any, length: int) -> Stripes:
    if isinstance(part, MultiBlockSlice):
        return (part.start, part.stride, None, part.block) if _is_unlimited(part) else part.indices(length)
    if _is_unlimited(part):
        return (part.start or 0, part.step or 1, None, 1)
    indices = range(length)[part]
    return (indices, 1, 1, 1) if isinstance(indices, int) else (indices.start, indices.step, len(indices), 1)


def _select(key: Any, shape: Shape) -> Selection | list[Stripes]:
    parts = key if isinstance(key, tuple) else (key,)
    if not any(map(_is_unlimited, parts)):
        return select(parts, shape)
    return [_stripes(part, length) for part, length in zip(expand(parts, len(shape)), shape, strict=True)]


def _native(selected: Selection | list[Stripes] | None) -> Any:
    return selected.native if isinstance(selected, Selection) else selected


class VirtualSource:
    """A dataset that a virtual one shows. Index it to take only a part.

    Args:
        path_or_dataset: The dataset itself, or the name of its file, in which case it need not exist yet.
        name: Its path in that file.
        shape: Its shape.
        dtype: Its dtype.
        maxshape: The shape that it may grow to.
    """

    def __init__(
        self,
        path_or_dataset: Any,
        name: str | None = None,
        shape: Any = None,
        dtype: Any = None,
        maxshape: Any = None,
    ) -> None:
        if hasattr(path_or_dataset, "_elements"):
            if any(given is not None for given in (name, shape, dtype, maxshape)):
                raise TypeError("If a Dataset is passed, the other arguments may not be")
            dataset = path_or_dataset
            path_or_dataset, name = dataset.file.filename, dataset.name
            shape, dtype, maxshape = dataset.shape, dataset.dtype, dataset.maxshape
        if name is None or shape is None:
            raise TypeError("The name and the shape are required when passing a source by path")
        self.path = os.fsdecode(path_or_dataset)
        self.name = name
        self.dtype = dtype
        self._whole_shape = as_shape(shape)
        self.maxshape = self._whole_shape if maxshape is None else as_tuple(maxshape)
        self._selected: Selection | list[Stripes] | None = None

    @property
    def shape(self) -> Shape:
        """The shape of what is selected."""
        return self._selected.shape if isinstance(self._selected, Selection) else self._whole_shape

    def __getitem__(self, key: Any) -> "VirtualSource":
        if self._selected is not None:
            raise RuntimeError("VirtualSource objects can only be sliced once.")
        part = copy.copy(self)
        part._selected = _select(key, self._whole_shape)
        return part


class VirtualLayout:
    """The plan of a virtual dataset. Fill it as `layout[selection] = source`.

    Args:
        shape: Its shape.
        dtype: Its dtype.
        maxshape: The shape that it may grow to.
        filename: The file that it will be stored in, if that is known.
    """

    def __init__(self, shape: Any, dtype: Any, maxshape: Any = None, filename: Any = None) -> None:
        self.shape = as_shape(shape)
        self.dtype = dtype
        self.maxshape = None if maxshape is None else as_tuple(maxshape)
        self._filename = None if filename is None else os.fsdecode(filename)
        self._mappings: list[Mapping] = []

    def __setitem__(self, key: Any, source: VirtualSource) -> None:
        target = _select(key, self.shape)
        is_fixed = isinstance(target, Selection) and not isinstance(source._selected, list)
        if is_fixed and isinstance(target, Selection) and target.size != np.prod(source.shape):
            raise ValueError(f"a source of the shape {source.shape} does not fill the shape {target.shape}")
        selected = _native(source._selected)
        self._mappings.append(
            Mapping(source.path, source.name, source._whole_shape, selected, _native(target))
        )

    def _spec(self, filename: str, fill_value: Any) -> Spec:
        if self._filename not in (None, filename):
            raise ValueError(f"this layout was made for {self._filename}, and not for {filename}")
        spec = Spec(to_type(np.dtype(self.dtype)), self.shape, mappings=copy.deepcopy(self._mappings))
        # A source in the same file is still found when that is renamed.
        for mapping in spec.mappings or ():
            if mapping.file_name == filename:
                mapping.file_name = "."
        if self.maxshape is not None:
            spec.set_max_shape(self.maxshape)
        if fill_value is not None:
            spec.set_fill_value(fill_value)
        return spec
