"""h5lite under the name of h5py. See `h5lite.install`."""

import sys
from types import ModuleType
from typing import Any

import h5lite
from h5lite import *  # noqa: F403
from h5lite._low_level import modules

__version__ = h5lite.version.version
is_h5lite = True

# Libraries import h5py's classes from their private modules, and know its objects by the names of those.
_PRIVATE_MODULES = {
    "attrs": ["AttributeManager"],
    "base": ["Empty", "HLObject"],
    "dataset": ["Dataset"],
    "datatype": ["Datatype"],
    "files": ["File"],
    "group": ["ExternalLink", "Group", "HardLink", "SoftLink"],
    "vds": ["VirtualLayout", "VirtualSource"],
}


def _add_module(parent: ModuleType, name: str, module: ModuleType) -> ModuleType:
    sys.modules[f"{parent.__name__}.{name}"] = module
    setattr(parent, name, module)
    return module


def _add_modules(package: ModuleType) -> None:
    for name, module in {**modules.MODULES, "filters": h5lite.filters, "version": h5lite.version}.items():
        _add_module(package, name, module)
    private = _add_module(package, "_hl", modules.module("_hl", {"__path__": []}))
    _add_module(private, "filters", h5lite.filters)
    for name, class_names in _PRIVATE_MODULES.items():
        classes = {class_name: getattr(h5lite, class_name) for class_name in class_names}
        module = _add_module(private, name, modules.module(f"_hl.{name}", classes))
        for each in classes.values():
            each.__module__ = module.__name__


def __getattr__(name: str) -> Any:
    raise modules.absent(f"h5py.{name}")


_add_modules(sys.modules[__name__])
