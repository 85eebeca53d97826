"""Runs programs on h5py or on h5lite, and compares what they give."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np

IS_QUICK = bool(os.environ.get("LABARC_QUICK"))
ROOT = Path(__file__).parents[2]
PYTHONS = {"h5py": [sys.executable], "h5lite": [sys.executable, "-m", "h5lite"]}


def start(library, folder, source, *arguments, **options):
    (folder / "program.py").write_text(source)
    command = [*PYTHONS[library], folder / "program.py", *map(str, arguments)]
    return subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True, **options)


def run(library, folder, source, *arguments, **options):
    """What a program prints. It must succeed."""
    with start(library, folder, source, *arguments, stderr=subprocess.PIPE, **options) as process:
        output, errors = process.communicate()
    assert process.returncode == 0, errors
    return output


def plain(value):
    """A value of either library, in a form that compares its types too, and in which NaN equals itself."""
    if isinstance(value, np.ndarray | np.generic):
        dtype = value.dtype
        if dtype.names:
            return value.shape, {name: plain(value[name]) for name in dtype.names}
        if dtype.kind == "O":
            return value.shape, [plain(item) for item in value.flat]
        # Long floats have padding that holds anything.
        contents = (
            repr(value.tolist())
            if dtype.char in "gG"
            else np.asarray(value, dtype.newbyteorder("<")).tobytes()
        )
        return isinstance(value, np.ndarray), value.shape, dtype.kind, dtype.itemsize, contents
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if type(value).__name__ == "Empty":
        return "Empty", value.dtype
    if type(value).__name__ in ("Reference", "RegionReference"):
        return type(value).__name__, bool(value)
    if type(value).__name__ in ("Dataset", "Group", "Datatype", "File"):
        return type(value).__name__, value.name
    return value if isinstance(value, str | bytes | int | None) else repr(value)
