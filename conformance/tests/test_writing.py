"""h5lite and h5py take turns at editing one file, which must stay equal to one that only h5py edits."""

import os
import shutil
import subprocess

import h5py
import pytest

import oracle
from generator import Generator
from operations import play_with_h5py
from support import PATIENCE_SECONDS, assert_same_lines
from undigested import storage_of

SEEDS = range(int(os.environ.get("LABARC_SEEDS", "12")))
ORIGINS = {
    "h5lite": {},
    "h5lite_ordered": {"track_order": True},
    "oldest": {"libver": "earliest"},
    "v110": {"libver": ("v110", "v110")},
    "newest": {"libver": "latest", "track_order": True},
    "paged": {"libver": ("v110", "v110"), "fs_strategy": "page", "fs_persist": True},
}
# With more than 64 KiB in an attribute, libhdf5 needs a header of version 2.
ONLY_NEW_HEADERS = {"v110", "newest", "paged"}


def assert_h5dump_reads(path):
    done = subprocess.run(["h5dump", path], capture_output=True, timeout=PATIENCE_SECONDS, check=False)
    assert (done.returncode, done.stderr) == (0, b"")


@pytest.mark.long(quick_cases=6)
@pytest.mark.parametrize("origin", ORIGINS)
@pytest.mark.parametrize("seed", SEEDS)
def test_turns(labarc, driver, tmp_path, origin, seed):
    path, twin, options = tmp_path / "file.h5", tmp_path / "twin.h5", ORIGINS[origin]
    # The libhdf5 1.10 of Debian's h5dump cannot read the newest format.
    suits_h5dump = seed % 2 == 0 and origin != "newest"
    generator = Generator(
        f"{origin} {seed}", large_attributes=origin in ONLY_NEW_HEADERS, suits_h5dump=suits_h5dump
    )
    libver = options.get("libver")
    h5py.File(twin, "w", **options).close()
    if not origin.startswith("h5lite"):
        shutil.copy(twin, path)

    for turn in range(6):
        with h5py.File(twin, "r+", libver=libver) as file:
            batches = [generator.play(file, 8) for _ in range(3)]
        if turn % 2 == int(origin.startswith("h5lite")):
            with h5py.File(path, "r+", libver=libver) as file:
                for batch in batches:
                    play_with_h5py(file, batch)
        else:
            operations = [operation for batch in batches for operation in [*batch, {"op": "commit"}]]
            driver.play(path, operations, *(["--track-order"] if options.get("track_order") else []))
        expected = oracle.digest(twin)
        assert_same_lines(oracle.digest(path), expected)
        assert_same_lines(labarc.digest(path), expected)
    assert storage_of(path) == storage_of(twin)
    labarc.verify(path)
    if suits_h5dump:
        assert_h5dump_reads(path)
