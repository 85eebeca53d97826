"""The attributes of an object."""

import math
from collections.abc import Iterator, MutableMapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ._convert import convert, to_array
from ._dtypes import Empty, to_type
from ._low_level.ids import AttrID
from ._native import Reference, Type
from ._views import MappingViews

if TYPE_CHECKING:
    from ._object import HLObject, Name


class AttributeManager(MappingViews, MutableMapping[Any, Any]):
    """Small named values on a group or a dataset, which are read and written whole."""

    def __init__(self, parent: "HLObject") -> None:
        self._parent = parent
        self._node = parent._node

    @property
    def _id(self) -> Any:
        return self._parent.id

    def __getitem__(self, name: "Name") -> Any:
        return self._node.attribute(name)

    def __setitem__(self, name: "Name", value: Any) -> None:
        if not self._node.set_simple_attribute(name, value):
            self.create(name, value)

    def __delitem__(self, name: "Name") -> None:
        self._node.remove_attribute(name)

    def __iter__(self) -> Iterator[Any]:
        return iter(self._node.attribute_names())

    def __len__(self) -> int:
        return len(self._node.attribute_names())

    def __contains__(self, name: Any) -> bool:
        return self._node.describe_attribute(name) is not None

    def create(self, name: "Name", data: Any, shape: Any = None, dtype: Any = None) -> None:
        """Sets an attribute, in place of any of that name.

        Args:
            name: Its name.
            data: Anything that makes an array, or `Empty`.
            shape: Another shape with as many elements.
            dtype: Another dtype, or a committed `Datatype`.
        """
        committed = None
        if hasattr(dtype, "_node"):
            committed = dtype.ref if dtype.file == self._parent.file else None
            datatype = dtype._node.defined_type()
        elif dtype is not None:
            datatype = to_type(np.dtype(dtype))
        else:
            data = data if isinstance(data, Empty) else to_array(data)
            datatype = to_type(data.dtype)
        self._store(name, data, shape, datatype, committed)

    def _store(
        self, name: "Name", data: Any, shape: Any, datatype: Type, committed: Reference | None
    ) -> None:
        if isinstance(data, Empty):
            self._node.set_attribute(name, datatype, committed, None, None)
            return
        dtype = datatype.dtype
        array = convert(to_array(data, dtype), dtype.base)
        if shape is None:
            shape = array.shape
        shape = (shape,) if isinstance(shape, int | np.integer) else tuple(shape)
        if math.prod(shape) != array.size:
            raise ValueError("Shape of new attribute conflicts with shape of data")
        outer, inner = shape[: len(shape) - dtype.ndim], shape[len(shape) - dtype.ndim :]
        if inner != dtype.shape:
            raise ValueError(f"Array dtype shape {dtype.shape} is incompatible with data shape {shape}")
        self._node.set_attribute(name, datatype, committed, outer, array)

    def modify(self, name: "Name", value: Any) -> None:
        """Like `attrs[name] = value`, but an attribute that exists keeps its type and its shape."""
        if (found := self._node.describe_attribute(name)) is None:
            self[name] = value
            return
        datatype, shape = found
        if shape is None:
            raise OSError("Empty attributes can't be modified")
        array = to_array(value, datatype.dtype)
        whole = (*shape, *datatype.dtype.shape)
        if array.shape != whole and not array.size == math.prod(whole) == 1:
            raise TypeError("Shape of data is incompatible with existing attribute")
        self._store(name, array, whole, datatype, None)

    def get_id(self, name: "Name") -> AttrID:
        """The `name`, `dtype` and `shape` of an attribute, without its value."""
        if (found := self._node.describe_attribute(name)) is None:
            raise KeyError(f"there is no attribute {name!r}")
        datatype, shape = found
        return AttrID(self._node, name, datatype, None if shape is None else tuple(shape))

    def __repr__(self) -> str:
        if not self._parent:
            return "<Attributes of closed HDF5 object>"
        return f"<Attributes of HDF5 object at {id(self._parent)}>"
