"""On random files, h5lite and libhdf5 each read what the other wrote. A case's number is its seed."""

import json
import os
import shutil

import h5py
import pytest

import oracle
from generator import Generator
from random_file import LIBVERS, RandomFile
from support import assert_same_lines
from undigested import storage_of

CASES = int(os.environ.get("LABARC_CASES", "360"))
# libhdf5 has more ways to write a file than h5lite has, so it writes two of three.
BY_H5LITE = range(0, CASES, 3)
BY_LIBHDF5 = [seed for seed in range(CASES) if seed % 3]
COMPRESSIONS = [None, None, None, "none", "gzip:1", "lzf", "lz4", "zstd:1"]


def assert_repacks(labarc, path, expected, random, *, can_encode=True):
    repacked, compression = path.with_name("repacked.h5"), random.choice(COMPRESSIONS)
    options = [f"--compression={compression}"] if compression else []
    options += random.choice([[], [], ["--keep-virtual"], ["--chunk=7", "--chunk=3,2"]])
    findings = json.loads(labarc.run("repack", path, repacked, "--allow-loss", "--json", *options))[
        "findings"
    ]
    losses = {finding["code"] for finding in findings if finding["severity"] == "error"}
    assert losses <= (set() if can_encode or compression else {"filter-lost"})
    assert_same_lines(oracle.digest(repacked), expected)
    return repacked


@pytest.mark.long(quick_cases=60)
@pytest.mark.parametrize(
    ("seed", "libver"), [(seed, list(LIBVERS)[seed // 3 % len(LIBVERS)]) for seed in BY_LIBHDF5]
)
def test_written_by_libhdf5(labarc, driver, exercised, tmp_path, seed, libver):
    original, path, twin = (tmp_path / f"{name}.h5" for name in ("original", "edited", "twin"))
    file = RandomFile(seed, libver)
    file.write(original)
    expected = oracle.digest(original)
    assert_same_lines(labarc.digest(original), expected)
    labarc.verify(original)
    exercised.read(original)

    exercised.copied(assert_repacks(labarc, original, expected, file.random, can_encode=file.can_encode))

    operations = file.edit(shutil.copy(original, twin))
    driver.play(shutil.copy(original, path), operations)
    expected = oracle.digest(twin)
    assert_same_lines(oracle.digest(path), expected)
    assert_same_lines(labarc.digest(path), expected)
    exercised.edited(original, operations)


@pytest.mark.long(quick_cases=30)
@pytest.mark.parametrize("seed", BY_H5LITE)
def test_written_by_h5lite(labarc, driver, exercised, tmp_path, seed):
    path, twin = tmp_path / "file.h5", tmp_path / "twin.h5"
    generator = Generator(seed, large_attributes=True)
    with h5py.File(twin, "w", libver="latest") as file:
        operations = generator.play(file, 12)
    driver.play(path, operations, *generator.random.choice([[], ["--track-order"]]))
    expected = oracle.digest(twin)
    assert_same_lines(oracle.digest(path), expected)
    assert_same_lines(labarc.digest(path), expected)
    assert storage_of(path) == storage_of(twin)
    exercised.created(path)

    assert_repacks(labarc, path, expected, generator.random)
