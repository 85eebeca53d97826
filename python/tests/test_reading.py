"""Whatever h5py reads from a file, h5lite reads too, with the same types."""

import warnings
from fnmatch import fnmatch

import h5py
import hdf5plugin  # noqa: F401
import numpy as np
import pytest

import h5lite
from scripts import IS_QUICK, ROOT, plain

# h5py cannot open or list these.
LEFT_OUT = {"left_open.h5", "offsets_2_lengths_2_unlimited.h5", "offsets_4_lengths_4_unlimited.h5"}
# h5py does not swap the bytes of items, and takes short references for long ones.
MISREAD = ["composites_*.h5/sequences/*_be", "references_offsets_[24].h5/objects"]
ALL_FILES = [*ROOT.glob("conformance/fixtures/*.h5"), *ROOT.glob("samples/*/*.h5")]
FILES = sorted(path for path in ALL_FILES if path.name not in LEFT_OUT)
PROPERTIES = ["shape", "maxshape", "chunks", "compression", "compression_opts", "shuffle", "scaleoffset"]
USUAL_FLOATS = [
    h5py.h5t.py_create(np.dtype(code)) for code in ("<f2", "<f4", "<f8", ">f2", ">f4", ">f8", "g")
]
MAX_ELEMENTS = 1 << 20


def questions(name, found):
    """Each is asked of the same object in both libraries."""
    yield "attributes", lambda it: list(it.attrs)
    for key in found.attrs:
        yield f"{name}@{key!r}", lambda it, key=key: it.attrs[key]
    if isinstance(found, h5py.Group):
        yield "members", list
        yield "links", lambda it: [type(it.get(key, getlink=True)).__name__ for key in it]
    if isinstance(found, h5py.Dataset):
        for key in PROPERTIES:
            yield key, lambda it, key=key: getattr(it, key)
        datatype = found.id.get_type()
        if datatype.get_class() == h5py.h5t.FLOAT and datatype not in USUAL_FLOATS:
            # h5lite reads every unusual float as a `float64`.
            yield "values", lambda it: it[()].astype("f8").tolist()
        elif (found.size or 0) <= MAX_ELEMENTS:
            yield "values", lambda it: it[()]
            yield "every other", lambda it: it[1::2]
            yield "last", lambda it: it[..., -1]


def differences(path):
    with h5py.File(path) as theirs, h5lite.File(path) as ours:
        names, own_names = ["/"], ["/"]
        theirs.visit(names.append)
        ours.visit(own_names.append)
        assert own_names == names
        for name in names:
            if any(fnmatch(f"{path.name}/{name}", pattern) for pattern in MISREAD):
                continue
            for what, ask in questions(name, theirs[name]):
                try:
                    expected = plain(ask(theirs[name]))
                except (OSError, TypeError, ValueError, IndexError, KeyError):
                    continue
                if plain(ask(ours[name])) != expected:
                    yield name, what


@pytest.mark.parametrize("path", FILES[:: 3 if IS_QUICK else 1], ids=lambda path: path.name)
def test_all_is_as_in_h5py(path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        assert list(differences(path)) == []
