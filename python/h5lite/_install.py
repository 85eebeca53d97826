"""Makes `import h5py` give h5lite."""

import sys
from pathlib import Path

# It holds a package `h5py`. Being on the path, it also reaches the processes that `multiprocessing` starts.
FOLDER = str(Path(__file__).parent / "_stand_in")


def install() -> None:
    """Makes `import h5py` give h5lite from now on, whether h5py is installed or not.

    Raises:
        RuntimeError: The real h5py has been imported already.
    """
    known = sys.modules.get("h5py")
    if known is not None and not getattr(known, "is_h5lite", False):
        raise RuntimeError("h5py has been imported already; call h5lite.install() before any other import")
    if FOLDER not in sys.path:
        sys.path.insert(0, FOLDER)
