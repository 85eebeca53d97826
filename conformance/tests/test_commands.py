"""libhdf5 reads what repack, copy, rm and attr wrote, and can go on editing it."""

from pathlib import Path

import h5py
import numpy as np
import pytest

from support import Labarc

FRAMES = np.arange(600, dtype=">u2").reshape(6, 10, 10)


@pytest.fixture(params=["earliest", "latest"])
def source(request: pytest.FixtureRequest, tmp_path: Path) -> Path:
    path = tmp_path / "source.h5"
    with h5py.File(path, "w", libver=request.param, userblock_size=512) as file:
        frames = file.create_dataset("run/frames", data=FRAMES, maxshape=(None, 10, 10), fillvalue=7)
        frames.attrs["units"] = "counts"
        file["run"].attrs["signal"] = frames.ref
        file["alias"] = frames
    with path.open("r+b") as raw:
        raw.write(b"user block")
    return path


@pytest.mark.parametrize(("option", "name"), [("none", None), ("gzip:4", "gzip"), ("lzf", "lzf")])
def test_repack(labarc: Labarc, source: Path, option: str, name: str | None) -> None:
    output = source.with_name("output.h5")
    labarc.run("repack", source, output, "--compression", option, "--chunk", "2,5,10")
    assert output.read_bytes().startswith(b"user block")
    with h5py.File(output) as file:
        frames = file[file["run"].attrs["signal"]]
        np.testing.assert_array_equal(frames[...], FRAMES, strict=True)
        assert (frames.compression, frames.chunks) == (name, (2, 5, 10))
        assert (frames.maxshape, frames.fillvalue) == ((None, 10, 10), 7)
        assert frames == file["alias"]


@pytest.mark.parametrize("name", ["source.h5", "other.h5"])
def test_copy(labarc: Labarc, source: Path, name: str) -> None:
    labarc.run("copy", source, "/run", source.with_name(name), "/a/b")
    with h5py.File(source.with_name(name), "r+") as file:
        assert file[file["a/b"].attrs["signal"]] == file["a/b/frames"]
        assert file["a/b/frames"].attrs["units"] == "counts"
        file["a/b/frames"].resize(7, axis=0)
        np.testing.assert_array_equal(file["a/b/frames"][:6], FRAMES)


def test_rm(labarc: Labarc, source: Path) -> None:
    labarc.run("rm", source, "/run")
    labarc.run("rm", source, "/alias@units")
    with h5py.File(source) as file:
        assert (list(file), list(file["alias"].attrs)) == (["alias"], [])
        np.testing.assert_array_equal(file["alias"], FRAMES)


def test_attr(labarc: Labarc, source: Path) -> None:
    labarc.run("attr", source, "/alias", "units", "µs")
    labarc.run("attr", source, "/alias", "offset", "--type", "f16", "-0.1", "2")
    labarc.run("attr", source, "/alias", "valid", "true", "--type", "bool")
    labarc.run("attr", source, "/run", "signal", "--delete")
    with h5py.File(source) as file:
        attrs = file["run/frames"].attrs
        np.testing.assert_array_equal(attrs["offset"], np.array([-0.1, 2], "f2"), strict=True)
        assert (attrs["units"], list(file["run"].attrs)) == ("µs", [])
        assert attrs["valid"] is np.True_
