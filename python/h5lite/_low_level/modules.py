"""The modules `h5a` to `h5z`."""

import sys
from types import ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from h5lite import filters, version
from h5lite._config import get_config
from h5lite._create import Spec
from h5lite._dtypes import to_type
from h5lite._group import wrap
from h5lite._native import Reference, RegionReference
from h5lite._selection import UNLIMITED

from . import ids
from .ids import AttrID, ObjectID, PropertyList, SpaceID, TypeID, absent

__all__ = ["MODULES", "absent", "module"]


class H5pyWarning(UserWarning):
    """Programs name this in their filters for warnings. h5lite never gives it."""


class H5pyDeprecationWarning(H5pyWarning):
    """Programs name this in their filters for warnings. h5lite never gives it."""


def module(name: str, members: dict[str, Any]) -> ModuleType:
    """A module of h5py's that says why most of its names are missing."""

    def refuse(member: str) -> Any:
        raise absent(f"h5py.{name}.{member}")

    made = ModuleType(f"h5py.{name}")
    vars(made).update(members, __getattr__=refuse)
    return made


def _create_attribute(owner: ObjectID, name: bytes, datatype: TypeID, space: SpaceID) -> AttrID:
    attribute = AttrID(owner.owner._node, name, datatype.datatype, space.shape)
    attribute.write(np.zeros(space.shape, datatype.dtype))
    return attribute


def _create_dataset(
    group: ObjectID, name: bytes, datatype: TypeID, space: SpaceID, dcpl: PropertyList | None = None
) -> ObjectID:
    settings = dcpl or PropertyList()
    spec = Spec(datatype.datatype, space.shape, chunks=settings.chunks)
    if space.max_shape is not None:
        spec.set_max_shape(space.max_shape)
    if settings.fill_value is not None:
        spec.set_fill_value(settings.fill_value)
    parent: Any = group.owner
    return ObjectID(parent._create_dataset(name, spec))


def _dereference(reference: Reference, place: ObjectID) -> Any:
    return (
        wrap(place.owner._node.dereference(reference), place.owner._session, None).id if reference else None
    )


def _is_filter_available(number: int) -> bool:
    # Told no, hdf5plugin would load a plugin for libhdf5, fail, and print errors at each import.
    is_for_hdf5plugin = sys._getframe(1).f_globals.get("__name__") == "hdf5plugin._utils"
    return number in filters.AVAILABLE or is_for_hdf5plugin


_MEMBERS: dict[str, dict[str, Any]] = {
    "h5": {"get_libversion": lambda: version.hdf5_version_tuple, "get_config": get_config},
    "h5a": {
        "create": _create_attribute,
        "exists": lambda owner, name: name in owner.owner.attrs,
        "delete": lambda owner, name: owner.owner._node.remove_attribute(name),
    },
    "h5ac": {},
    "h5d": {"create": _create_dataset},
    "h5ds": {
        "attach_scale": lambda dataset, scale, axis: dataset.owner.dims[axis].attach_scale(scale.owner),
        "is_scale": lambda dataset: dataset.owner.is_scale,
        "set_label": lambda dataset, axis, label: dataset.owner._node.set_label(axis, label),
        "set_scale": lambda dataset, name=b"": dataset.owner.make_scale(name),
    },
    "h5f": {"UNLIMITED": UNLIMITED},
    "h5fd": {},
    "h5g": {},
    "h5i": {},
    "h5l": {},
    "h5o": {"get_info": lambda place: SimpleNamespace(addr=place.owner.ref._address())},
    "h5p": {
        "CRT_ORDER_INDEXED": ids.CRT_ORDER_INDEXED,
        "CRT_ORDER_TRACKED": ids.CRT_ORDER_TRACKED,
        "DATASET_CREATE": PropertyList,
        "create": lambda kind: kind(),
    },
    "h5pl": {},
    "h5py_warnings": {"H5pyWarning": H5pyWarning, "H5pyDeprecationWarning": H5pyDeprecationWarning},
    "h5r": {"Reference": Reference, "RegionReference": RegionReference, "dereference": _dereference},
    "h5s": {"ALL": None, "SCALAR": (), "UNLIMITED": UNLIMITED, "create": SpaceID, "create_simple": SpaceID},
    "h5t": {
        "C_S1": ids.StringTypeID(),
        "CSET_ASCII": ids.CSET_ASCII,
        "CSET_UTF8": ids.CSET_UTF8,
        "STR_NULLPAD": ids.STR_NULLPAD,
        "STR_NULLTERM": ids.STR_NULLTERM,
        "enum_create": ids.EnumTypeID,
        "py_create": lambda dtype: TypeID(to_type(np.dtype(dtype))),
    },
    "h5z": {"filter_avail": _is_filter_available},
}
MODULES = {name: module(name, members) for name, members in _MEMBERS.items()}
