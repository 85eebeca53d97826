"""Runs a program so that its `import h5py` gives h5lite."""

import runpy
import sys
from pathlib import Path

from . import install

USAGE = """\
usage: python -m h5lite SCRIPT [ARGUMENT ...]
       python -m h5lite -m MODULE [ARGUMENT ...]

Runs a program so that its `import h5py` gives h5lite."""


def main() -> int:
    arguments = sys.argv[1:]
    if arguments[:1] in (["-h"], ["--help"]):
        print(USAGE)
        return 0
    is_module = arguments[:1] == ["-m"]
    sys.argv = arguments[is_module:]
    if not sys.argv:
        print(USAGE, file=sys.stderr)
        return 2
    if is_module:
        install()
        runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
        return 0
    script = Path(sys.argv[0])
    if not script.exists():
        print(f"h5lite: there is no script {script}", file=sys.stderr)
        return 2
    # A script imports from its own folder, and not from the working directory.
    if not getattr(sys.flags, "safe_path", False):
        sys.path[0] = str(script.resolve().parent)
    install()
    runpy.run_path(sys.argv[0], run_name="__main__")
    return 0


if __name__ == "__main__":
    sys.exit(main())
