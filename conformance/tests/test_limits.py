"""A file past a limit is refused by its name, and what real users bring is not."""

import resource
import subprocess

import h5py
import hdf5plugin
import numpy as np
import pytest

import hostile
from support import PATIENCE_SECONDS


def refusal(labarc, *arguments):
    done = subprocess.run(
        [labarc.binary, *arguments],
        capture_output=True,
        timeout=PATIENCE_SECONDS,
        check=False,
        env={"RAYON_NUM_THREADS": "2"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30)),
    )
    assert done.returncode in (1, 2), done.stderr
    return (done.stdout + done.stderr).decode()


@pytest.mark.parametrize("maker", hostile.MAKERS, ids=lambda maker: maker.__name__)
def test_the_refusal_names_the_limit(labarc, tmp_path, maker):
    maker(path := tmp_path / "hostile")
    limit, command = hostile.MAKERS[maker]
    assert f"--limit {limit}=" in refusal(labarc, *hostile.arguments(maker, path))
    if command == "digest" and limit != "unwritten_bytes":
        assert f"limit {limit}" in refusal(labarc, "verify", path)
        assert f"limit {limit}" in refusal(labarc, "repack", path, tmp_path / "out.h5")


@pytest.mark.parametrize(
    ("maker", "raised"),
    [
        (hostile.nested_types, "type_nesting=50"),
        (hostile.deep_groups, "tree_depth=3000"),
        (hostile.nested_virtual_datasets, "virtual_nesting=10"),
    ],
)
def test_a_limit_can_be_raised(labarc, tmp_path, maker, raised):
    maker(path := tmp_path / "hostile")
    assert labarc.run(*hostile.arguments(maker, path), "--limit", raised)


def test_large_empty_chunks_and_repeated_fill_strings_pass(labarc, tmp_path):
    with h5py.File(tmp_path / "real.h5", "w") as file:
        frames = file.create_dataset("frames", (20, 8 << 20), "u8", chunks=(1, 8 << 20), **hdf5plugin.Zstd())
        frames[0] = np.zeros(8 << 20, "u8")
        file.flush()
        for index in range(1, 20):
            frames.id.write_direct_chunk((index, 0), frames.id.read_direct_chunk((0, 0))[1])
        file.create_dataset("labels", (2_000_000,), h5py.string_dtype(), fillvalue="not measured yet")
    assert len(labarc.digest(tmp_path / "real.h5")) == 3
