"""What the digest leaves out, as h5py sees it."""

import h5py
import numpy as np


def details(path):
    """What a copy must keep."""
    found = {}

    def note(name, item):
        kind = item.id.get_type() if isinstance(item, h5py.Dataset) else item.id
        found[name] = [list(item.attrs), isinstance(item, h5py.Group) and list(item)]
        if isinstance(kind, h5py.h5t.TypeID):
            # In memory, the types that hold pointers have sizes and versions of their own.
            found[name] += [kind.committed(), kind.get_class() == h5py.h5t.ENUM and kind.dtype.metadata]
        if isinstance(item, h5py.Dataset) and kind.get_class() in (h5py.h5t.INTEGER, h5py.h5t.FLOAT):
            fill = np.zeros(1, "f8")
            if item.id.get_create_plist().fill_value_defined():
                item.id.get_create_plist().get_fill_value(fill)
            found[name] += [item.maxshape, fill.tobytes(), kind.get_order(), kind.get_size()]

    with h5py.File(path, locking=False) as file, path.open("rb") as raw:
        note("/", file["/"])
        file.visititems(note)
        return found, raw.read(file.userblock_size)


def storage_of(path):
    """What two writers must agree on, given the same operations."""
    found = {}

    def note(name, item):
        if isinstance(item, h5py.Dataset) and item.shape is not None:
            is_number = item.dtype.kind in "iuf"
            found[name] = (
                item.dtype,
                item.maxshape,
                item.chunks,
                item.fletcher32,
                is_number and item.fillvalue,
            )

    with h5py.File(path) as file:
        file.visititems(note)
    return found
