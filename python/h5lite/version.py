"""The releases of h5py and of libhdf5 whose behaviour h5lite follows, for programs that ask for them."""

from typing import NamedTuple

from . import _native


class Version(NamedTuple):
    """The parts of a version of h5py."""

    major: int
    minor: int
    bugfix: int
    pre: None = None
    post: None = None
    dev: None = None


version = "3.16.0"
version_tuple = Version(3, 16, 0)
hdf5_version = "2.0.0"
hdf5_version_tuple = hdf5_built_version_tuple = (2, 0, 0)
api_version = "1.8"
api_version_tuple = (1, 8)
info = f"h5lite {_native.VERSION}, with the API of h5py {version} and without libhdf5"
