"""Files that name other files, and objects that only a reference leads to."""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest


def virtual(path, *sources):
    layout = h5py.VirtualLayout((len(sources), 3), "i8")
    for row, source in enumerate(sources):
        layout[row] = h5py.VirtualSource(*source, (3,))
    with h5py.File(path, "a") as file:
        file.create_virtual_dataset("v", layout)


def link(path, target):
    with h5py.File(path, "a") as file:
        file["v"] = h5py.ExternalLink(target, "/x")


def part(path, value, **storage):
    Path(path).parent.mkdir(exist_ok=True)
    with h5py.File(path, "w") as file:
        file.create_dataset("x", data=np.full(3, value), **storage)


def raw(path, target):
    with h5py.File(path, "a") as file:
        file.create_dataset("v", (3,), "i8", external=[(target, 0, 24)])


NAMERS = {"link": link, "virtual": lambda path, target: virtual(path, (target, "x"))}


@pytest.mark.parametrize("how", [*NAMERS, "raw"])
def test_a_namesake_is_read_only_where_the_named_file_is_gone(shell, how):
    for run in (1, 2):
        part(f"run{run}/data", run)
        if how == "raw":
            np.full(3, run).tofile(f"run{run}/data")
    NAMERS.get(how, raw)("run2/master.h5", str(Path("run1/data").absolute()))
    assert "--allow-folder" in shell.refuses("cat run2/master.h5 /v")
    assert np.unique(shell.values("run2/master.h5", "/v", "--allow-folder=run1")) == [1]
    shutil.rmtree("run1")
    assert np.unique(shell.values("run2/master.h5", "/v")) == [2]


def absent_file():
    virtual("m.h5", ("s0.h5", "x"), ("s1.h5", "x"))


def absent_dataset():
    virtual("m.h5", ("s0.h5", "x"), ("s0.h5", "y"))


def absent_below():
    virtual("inner.h5", ("s0.h5", "x"), ("s1.h5", "x"))
    layout = h5py.VirtualLayout((2, 3), "i8")
    layout[:] = h5py.VirtualSource("inner.h5", "v", (2, 3))
    with h5py.File("m.h5", "w") as file:
        file.create_virtual_dataset("v", layout)


def short_source():
    layout = h5py.VirtualLayout((6,), "i8")
    layout[:] = h5py.VirtualSource("s0.h5", "x", (9,))[:6]
    with h5py.File("m.h5", "w") as file:
        file.create_virtual_dataset("v", layout)


def short_raw_file():
    np.ones(3, "i8").tofile("raw")
    with h5py.File("m.h5", "w") as file:
        file.create_dataset("v", (6,), "i8", external=[("raw", 0, 48)])


@pytest.mark.parametrize("make", [absent_file, absent_dataset, absent_below, short_source, short_raw_file])
def test_values_that_are_not_there_are_a_loss(shell, make):
    part("s0.h5", 1)
    make()
    assert "--allow-loss" in shell.refuses("repack m.h5 m.h5 --force")
    assert "--allow-loss" in shell.refuses("copy m.h5 /v copy.h5")
    shell.ok("repack m.h5 allowed.h5 --allow-loss")
    shell.ends(1, "repack m.h5 saved.h5 --salvage")
    with h5py.File("allowed.h5") as allowed, h5py.File("saved.h5") as saved:
        assert np.ravel(allowed["v"]).tolist() == np.ravel(saved["v"]).tolist() == [1, 1, 1, 0, 0, 0]
        assert "lost" in saved["v"].attrs["labarc_lost"]


def test_the_advice_to_keep_the_mappings_loses_nothing(shell):
    part("s0.h5", 1)
    absent_file()
    assert "--keep-virtual" in shell.refuses("repack m.h5 m.h5 --force")
    shell.ok("repack m.h5 m.h5 --force --keep-virtual")
    part("s1.h5", 2)
    assert shell.values("m.h5", "/v") == [[1, 1, 1], [2, 2, 2]]


def test_salvage_keeps_the_neighbours_of_a_damaged_source(shell):
    part("s0.h5", 1)
    Path("s1.h5").write_bytes(b"no HDF5")
    absent_file()
    shell.ends(1, "repack m.h5 saved.h5 --salvage")
    with h5py.File("saved.h5") as file:
        assert file["v"][:].tolist() == [[1, 1, 1], [0, 0, 0]]
        assert "s1.h5" in file["v"].attrs["labarc_lost"]


@pytest.mark.parametrize("holder", ["attribute", "dataset"])
def test_an_object_that_only_a_reference_keeps_is_a_loss(shell, holder):
    with h5py.File("a.h5", "w") as file:
        file["mask"] = [1, 2, 3]
        if holder == "dataset":
            file["user"] = file["mask"].ref
        else:
            file.create_group("user").attrs["mask"] = file["mask"].ref
    shell.ok("rm a.h5 /mask")
    assert "--allow-loss" in shell.refuses("repack a.h5 a.h5 --force")
    shell.ok("repack a.h5 b.h5 --allow-loss")
    shell.ends(1, "repack a.h5 saved.h5 --salvage")
    with h5py.File("saved.h5") as file:
        assert "no link" in file["user"].attrs["labarc_lost"]


def test_repack_stores_a_source_that_is_behind_an_external_link(shell):
    part("run/d1.h5", 1)
    with h5py.File("run/master.h5", "w") as file:
        file["data_000001"] = h5py.ExternalLink("d1.h5", "/x")
    virtual("run/master.h5", (".", "/data_000001"))
    assert '"d1.h5"' in shell.ok("repack run/master.h5 copy.h5").stderr
    with h5py.File("copy.h5") as file:
        assert file["v"][:].tolist() == [[1, 1, 1]]


@pytest.mark.parametrize(
    ("shape", "max_shape", "grown"),
    [((4,), (None,), (7,)), ((4,), (7,), (7,)), ((2, 3), (None, 3), (5, 3)), ((2, 3), (None, None), (4, 5))],
)
def test_a_virtual_dataset_reads_after_its_source_grew(shell, shape, max_shape, grown):
    values = np.arange(1, 1 + np.prod(shape)).reshape(shape)
    with h5py.File("s.h5", "w") as source, h5py.File("v.h5", "w") as file:
        dataset = source.create_dataset("x", data=values, maxshape=max_shape)
        layout = h5py.VirtualLayout((1, *shape), "i8")
        layout[0] = h5py.VirtualSource(dataset)
        file.create_virtual_dataset("v", layout)
        dataset.resize(grown)
    assert shell.values("v.h5", "/v") == [values.tolist()]


@pytest.mark.parametrize("how", NAMERS)
@pytest.mark.parametrize("fault", ["no bytes", "no objects", "cut short"])
def test_verify_fails_a_master_whose_data_file_is_empty(shell, how, fault):
    part("d1.h5", 1)
    NAMERS[how]("master.h5", "d1.h5")
    if fault == "no objects":
        h5py.File("d1.h5", "w").close()
    else:
        Path("d1.h5").write_bytes(Path("d1.h5").read_bytes()[: 0 if fault == "no bytes" else -10])
    assert "d1.h5" in shell.ends(1, "verify master.h5").stdout


@pytest.mark.parametrize("how", NAMERS)
def test_verify_checks_linked_files_on_request_and_else_says_so(shell, how):
    part("d1.h5", 1)
    with h5py.File("d1.h5", "r+") as file:
        file["back"] = h5py.ExternalLink("master.h5", "/")
        chunk = file.create_dataset("other", data=np.arange(9), fletcher32=True).id.get_chunk_info(0)
    NAMERS[how]("master.h5", "d1.h5")
    assert "notes" not in json.loads(shell.ok("verify master.h5 --linked --json").stdout)

    with Path("d1.h5").open("r+b") as file:
        file.seek(chunk.byte_offset)
        file.write(b"\xff")
    done = shell.ok("verify master.h5")
    assert "1 linked file not checked: d1.h5" in done.stdout
    assert "--linked" in done.stderr
    assert shell.codes("master.h5", "--linked") == {"checksum": "error"}

    Path("d1.h5").unlink()
    shell.ok("verify master.h5")
    shell.ends(1, "verify master.h5 --linked")
