"""Datasets that are read in another form: converted, as text, or with only some fields."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ._convert import Array, convert
from ._dtypes import DType
from ._selection import Shape

if TYPE_CHECKING:
    from ._dataset import Dataset


class Wrapper:
    """Index it as the dataset itself."""

    def __init__(self, dataset: "Dataset", dtype: DType, read: Callable[[Any], Any]) -> None:
        self._dataset = dataset
        self._read = read
        self.dtype = dtype

    @property
    def shape(self) -> Shape:
        return self._dataset.shape

    @property
    def ndim(self) -> int:
        return self._dataset.ndim

    @property
    def size(self) -> int:
        return self._dataset.size

    def __len__(self) -> int:
        return len(self._dataset)

    def __getitem__(self, key: Any) -> Any:
        return self._read(key)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        if copy is False:
            raise ValueError("memory allocation cannot be avoided when a dataset is read")
        array = np.asarray(self[...])
        return array if dtype is None else convert(array, np.dtype(dtype))


def decoded(found: Any, encoding: str, errors: str) -> Any:
    """Bytes, or an array of them, as text."""
    if isinstance(found, bytes):
        return found.decode(encoding, errors)
    texts = np.empty(found.size, object)
    texts[:] = [it.decode(encoding, errors) for it in found.ravel().tolist()]
    return texts.reshape(found.shape)
