"""HDF5 files with h5py's API, and without libhdf5: `import h5lite as h5py`."""

import atexit
import os
from typing import TYPE_CHECKING, Any

from . import _native, filters, version
from ._attributes import AttributeManager
from ._config import get_config
from ._dataset import Dataset
from ._dtypes import (
    Empty,
    check_complex_dtype,
    check_dtype,
    check_enum_dtype,
    check_opaque_dtype,
    check_ref_dtype,
    check_string_dtype,
    check_vlen_dtype,
    complex_compat_dtype,
    enum_dtype,
    opaque_dtype,
    ref_dtype,
    regionref_dtype,
    special_dtype,
    string_dtype,
    vlen_dtype,
)
from ._file import File, is_hdf5, registered_drivers
from ._group import Group
from ._install import install
from ._links import ExternalLink, HardLink, SoftLink
from ._low_level.modules import MODULES as _LOW_LEVEL
from ._low_level.modules import absent as _absent
from ._native import H5liteWarning, Reference, RegionReference
from ._object import Datatype, HLObject
from ._selection import UNLIMITED, MultiBlockSlice
from ._virtual import VirtualLayout, VirtualSource

__all__ = [
    "UNLIMITED",
    "AttributeManager",
    "Dataset",
    "Datatype",
    "Empty",
    "ExternalLink",
    "File",
    "Group",
    "H5liteWarning",
    "HLObject",
    "HardLink",
    "MultiBlockSlice",
    "Reference",
    "RegionReference",
    "SoftLink",
    "VirtualLayout",
    "VirtualSource",
    "check_complex_dtype",
    "check_dtype",
    "check_enum_dtype",
    "check_opaque_dtype",
    "check_ref_dtype",
    "check_string_dtype",
    "check_vlen_dtype",
    "complex_compat_dtype",
    "enum_dtype",
    "filters",
    "get_config",
    "install",
    "is_hdf5",
    "opaque_dtype",
    "ref_dtype",
    "regionref_dtype",
    "registered_drivers",
    "special_dtype",
    "string_dtype",
    "version",
    "vlen_dtype",
]
__version__ = _native.VERSION

# Type checkers are not shown this, or they would accept any name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in _LOW_LEVEL:
            return _LOW_LEVEL[name]
        raise _absent(f"h5py.{name}")


atexit.register(_native.close_all)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_native.before_fork,
        after_in_parent=_native.after_fork_in_parent,
        after_in_child=_native.after_fork_in_child,
    )
