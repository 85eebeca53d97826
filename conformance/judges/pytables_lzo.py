"""Has PyTables compress with LZO. Its wheels lack that codec, so Debian's build runs this file.

Usage: pytables_lzo.py VALUES.npy FILE.h5 CHUNK_ROWS [shuffle] [fletcher32]
"""

import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

DEBIAN_PYTHON = "/usr/bin/python3"


def write(path: Path, values: NDArray[Any], chunk_rows: int, filters: Sequence[str] = ()) -> None:
    """Makes a file with the dataset `data`: a table if the values are records, and else an array."""
    source = path.with_suffix(".npy")
    np.save(source, values)
    # Isolated, so that it takes no module from this environment.
    command = [DEBIAN_PYTHON, "-I", __file__, str(source), str(path), str(chunk_rows), *filters]
    subprocess.run(command, check=True)


def main() -> None:
    import tables  # noqa: PLC0415  (the callers of `write` need no second libhdf5)

    source, path, chunk_rows, *others = sys.argv[1:]
    # Without the codec, PyTables would only warn and take zlib.
    assert tables.which_lib_version("lzo"), "this PyTables lacks LZO"
    values = np.load(source)
    filters = tables.Filters(1, "lzo", shuffle="shuffle" in others, fletcher32="fletcher32" in others)
    with tables.open_file(path, "w") as file:
        create: Any = file.create_table if values.dtype.names else file.create_carray
        create("/", "data", obj=values, filters=filters, chunkshape=(int(chunk_rows), *values.shape[1:]))


if __name__ == "__main__":
    main()
