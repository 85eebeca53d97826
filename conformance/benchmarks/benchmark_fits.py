#!/usr/bin/env python3
"""Time loading 2,000 fits beside trspecfit, and measure what adding one more writes.

Usage: source conformance/env.sh && conformance/benchmarks/benchmark_fits.py
The first run has trspecfit make the archives, which takes a few minutes.
"""

import json
import math
import shutil
import tempfile
from pathlib import Path

import h5py

from speed.harness import EVENTS, build, race, run
from trspecfit_judge import RELEASES, ask

SLOTS = 2000
FILES = 40


def archive(schema: int) -> Path:
    path = EVENTS.with_name(f"fits-{schema}.h5")
    if not path.exists():
        path.parent.mkdir(exist_ok=True)
        path.with_suffix(".part").unlink(missing_ok=True)
        ask(schema, "save_many", path.with_suffix(".part"), FILES, SLOTS // FILES)
        path.with_suffix(".part").rename(path)
    return path


def compare_loading(schema: int) -> None:
    path, sums = archive(schema), []

    def seconds_of(seconds: float | str, total: float | str) -> float:
        sums.append(float(total))
        return float(seconds)

    runners = {
        f"trspecfit {RELEASES[schema]}": lambda: seconds_of(*ask(schema, "time_loading", path)),
        "labarc-schemas": lambda: seconds_of(*run("h5lite-driver", "load-fits", path).split()),
    }
    race(f"Load {SLOTS} slots of schema {schema} with all arrays and tables", runners, rounds=3)
    assert all(math.isclose(total, sums[0], rel_tol=1e-12) for total in sums)


def measure_adding(schema: int, folder: Path) -> None:
    """Takes the last slot out of a copy with h5py's help, so that labarc meets a file of libhdf5 alone."""
    target, one = folder / "target.h5", folder / "one.h5"
    *others, last = (
        fit["object"] for fit in json.loads(run("labarc", "fit", "ls", archive(schema), "--json"))
    )
    for path, unwanted in ((target, [last]), (one, others)):
        shutil.copyfile(archive(schema), path)
        with h5py.File(path, "r+") as file:
            for slot in unwanted:
                del file[slot]
    before = target.read_bytes()
    assert json.loads(run("labarc", "fit", "merge", one, "-o", target, "--append", "--json"))["added"] == 1
    after = target.read_bytes()
    changed = sum(a != b for a, b in zip(before, after, strict=False))
    run("labarc", "verify", target)
    print(
        f"  adding one slot to {len(before)} bytes appends {len(after) - len(before)} and changes {changed}"
    )


def main() -> None:
    build()
    for schema in RELEASES:
        compare_loading(schema)
        with tempfile.TemporaryDirectory(dir=EVENTS.parent) as folder:
            measure_adding(schema, Path(folder))


if __name__ == "__main__":
    main()
