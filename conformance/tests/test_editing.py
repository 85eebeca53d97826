"""Editing and repacking files that other programs wrote changes what was asked for, and nothing else."""

import shutil
from pathlib import Path

import h5py
import hdf5plugin
import numpy as np
import pytest

import oracle
from make_fixtures import BEYOND_ORACLE, COMMITTED
from makers.content import custom_float, dataset_properties, store_converted
from makers.indexes import DONT_FILTER_PARTIAL_CHUNKS
from makers.libhdf5 import call
from operations import play_with_h5py
from support import assert_same_lines, fixture_names
from undigested import details

CORPUS = Path(__file__).resolve().parents[3] / "shared" / "corpus"
FIXTURES = [COMMITTED / name for name in fixture_names("*") if name not in BEYOND_ORACLE]
# The corpus is no part of the repository, and is used where it lies beside it.
FILES = FIXTURES + sorted(path for path in CORPUS.rglob("*") if path.is_file() and h5py.is_hdf5(path))
ADDED = "~added"
# A source of these is missing or too short.
WITH_GAPS = {"external_storage_newest.h5", "external_storage_oldest.h5", "virtual_missing.h5"}


def name_of(path):
    return f"{path.parent.name}/{path.name}"


def beside_its_neighbours(path, folder):
    """A copy that can be written, with links to the files that it may name."""
    for neighbour in path.parent.iterdir():
        (folder / neighbour.name).symlink_to(neighbour)
    (folder / path.name).unlink()
    return shutil.copyfile(path, folder / path.name)


def attribute(path):
    return {"op": "attr", "path": path, "name": ADDED, "datatype": "u16", "shape": [], "values": [7]}


def without_additions(lines):
    kept = [line for line in lines if ADDED not in line["path"]]
    return (
        kept,
        sum(line.get("attrs", {}).pop(ADDED, None) is not None for line in kept),
        len(lines) - len(kept),
    )


@pytest.mark.long(quick_cases=60)
@pytest.mark.parametrize("original", FILES, ids=name_of)
def test_additions_change_nothing_else(labarc, driver, exercised, tmp_path, original):
    path, allowed = beside_its_neighbours(original, tmp_path), f"--allow-folder={original.parent}"
    before, ours = oracle.digest(path), labarc.any_digest(path, allowed)
    # An attribute on an object moves it, so this tries every kind of pointer to it.
    objects = [line["path"] for line in before if "attrs" in line and "\ufffd" not in line["path"]]
    objects = objects[:: 1 + len(objects) // 50]
    values = {"op": "write", "path": f"/{ADDED}/data", "slice": "", "values": ["a", "b"]}
    dataset = {"op": "dataset", "path": values["path"], "datatype": "text", "shape": [2]}
    operations = [*map(attribute, objects), {"op": "group", "path": f"/{ADDED}"}, dataset, values]
    # Some of these files were copied while they were open.
    driver.play(path, operations, "--writer-is-dead")
    # The table of features must be the same without the corpus.
    if original in FIXTURES:
        exercised.edited(original, operations)

    assert without_additions(oracle.digest(path)) == (before, len(objects), 2)
    assert without_additions(labarc.any_digest(path, allowed)) == (ours, len(objects), 2)
    with h5py.File(path, "r+") as file:
        assert file[values["path"]].asstr()[:].tolist() == values["values"]
        del file[ADDED]
        for name in objects:
            del file[name].attrs[ADDED]
    assert_same_lines(oracle.digest(path), before)


def judged_only(found, expected):
    """Recompression makes readable what the oracle left unjudged, and so does storing a virtual dataset."""
    pairs = zip(found, expected, strict=True)
    return [line | {"blake3": None} if known.get("blake3", "") is None else line for line, known in pairs]


@pytest.mark.long(quick_cases=60)
@pytest.mark.parametrize("original", FILES, ids=name_of)
def test_repack_keeps_everything(labarc, exercised, tmp_path, original):
    expected, ours, kept = oracle.digest(original), labarc.any_digest(original), details(original)
    for number, options in enumerate([[], ["--compression=gzip:1"], ["--compression=none"]]):
        path = tmp_path / f"{number}.h5"
        labarc.run(
            "repack", original, path, *options, *(["--allow-loss"] if original.name in WITH_GAPS else [])
        )
        assert_same_lines(judged_only(oracle.digest(path), expected), expected)
        assert_same_lines(labarc.any_digest(path), ours)
        assert details(path) == kept
        if original in FIXTURES and not options:
            exercised.copied(path)
        path.unlink()


@pytest.mark.parametrize("libver", ["earliest", "latest"])
def test_dimension_scales_lead_to_the_live_objects(driver, tmp_path, libver):
    path = tmp_path / "file.h5"
    with h5py.File(path, "w", libver=libver) as file:
        time = file.create_dataset("axes/time", data=[0.0, 1.0], maxshape=(None,))
        time.make_scale("time")
        file.create_dataset("signal", data=[5.0, 6.0], maxshape=(None,)).dims[0].attach_scale(time)
        file["region"] = time.regionref[1:2]
    appends = [{"op": "append", "path": name, "values": [9]} for name in ("/axes/time", "/signal")]
    driver.play(
        path, [appends[0], {"op": "commit"}, appends[1], {"op": "rename", "path": "axes", "to": "moved"}]
    )
    with h5py.File(path, "r+") as file:
        signal, time = file["signal"], file["moved/time"]
        assert (signal.dims[0][0].name, signal.dims[0][0][:].tolist()) == ("/moved/time", [0, 1, 9])
        assert file[time.attrs["REFERENCE_LIST"][0][0]][:].tolist() == [5, 6, 9]
        assert (file[file["region"][()]], time[file["region"][()]].tolist()) == (time, [1])
        signal.dims[0].detach_scale(time)


def test_a_link_that_h5py_adds_is_noticed(driver, tmp_path):
    """Its new link takes the place of an old one, so the superblock stays the same."""
    path = tmp_path / "file.h5"
    link = {"op": "soft_link", "target": "/somewhere", "path": "/a/twin"}
    driver.play(path, [{"op": "group", "path": "/a/first"}, link, attribute("/a/first")])
    superblock = path.read_bytes()[:48]
    with h5py.File(path, "r+") as file:
        del file["a/twin"], file["a/first"].attrs[ADDED]
        file["a/twin"] = file["a/first"]
    assert path.read_bytes()[:48] == superblock
    driver.play(path, [attribute("/a/first")])
    with h5py.File(path) as file:
        assert file["a/twin"].attrs[ADDED] == 7


def test_space_that_h5py_takes_next_is_clean(driver, tmp_path):
    path = tmp_path / "file.h5"
    with h5py.File(path, "w") as file:
        file.create_dataset("later", (100,), "u1")
    driver.play(path, [attribute("/")])
    with h5py.File(path, "r+") as file:
        file["later"][99] = 1
        assert file["later"][:].sum() == 1


def test_a_float_of_another_layout_is_refused_for_what_it_is(driver, tmp_path):
    """The type holds the value exactly, so the refusal must not blame the value."""
    path = tmp_path / "file.h5"
    with h5py.File(path, "w") as file:
        store_converted(file, "odd", custom_float(3, 7, 16, h5py.h5t.ORDER_LE), np.ones(1))
    before = path.read_bytes()
    with pytest.raises(AssertionError, match="IEEE"):
        driver.play(path, [{"op": "write", "path": "odd", "slice": "", "values": [2.0]}])
    assert path.read_bytes() == before


def soft_links(names):
    return [{"op": "soft_link", "target": f"/{name}", "path": f"/crowd/{name}"} for name in names]


@pytest.mark.long(quick_cases=1)
@pytest.mark.parametrize("options", [[], ["--track-order"]])
@pytest.mark.parametrize("edits", [0, 2])
def test_h5py_grows_and_empties_a_large_group(labarc, driver, tmp_path, options, edits):
    """Written once, the group has a wide row of heap blocks; edited, a heap of huge objects."""
    path, names = tmp_path / "file.h5", [f"{number:x}" * 3 for number in range(30_000, 0, -1)]
    names = list(dict.fromkeys(names))
    driver.play(path, soft_links(names), *options)
    for edit in range(edits):
        more = [f"edit {edit} {number}" for number in range(500)]
        driver.play(path, soft_links(more))
        names += more
    with h5py.File(path, "r+") as file:
        crowd = file["crowd"]
        assert list(crowd) == (names if options else sorted(names))
        more = [f"h5py {number:0200}" for number in range(15_000)]
        for name in more:
            crowd[name] = h5py.SoftLink(f"/{name}")
        for name in names[1:]:
            del crowd[name]
        assert all(crowd.get(name, getlink=True).path == f"/{name}" for name in [names[0], *more])
    driver.play(path, soft_links(["last"]))
    assert len(labarc.digest(path)) == len(more) + 4
    with h5py.File(path, "r+") as file:
        del file["crowd"]
    labarc.verify(path)


@pytest.mark.long(quick_cases=1)
@pytest.mark.parametrize("origin", ["h5lite", "h5py"])
@pytest.mark.parametrize("columns", [1, 70])
def test_h5py_cuts_and_refills_a_deep_chunk_index(driver, tmp_path, origin, columns):
    path, model = tmp_path / "file.h5", np.arange(1, 8401).reshape(-1, columns)
    storage = {"shape": model.shape, "max_shape": [None, columns], "chunks": [1, 1]}
    operations = [{"op": "dataset", "path": "grid", "datatype": "u16", **storage}]
    operations.append({"op": "write", "path": "grid", "slice": "", "values": model.ravel().tolist()})
    if origin == "h5lite":
        driver.play(path, operations)
    else:
        with h5py.File(path, "w") as file:
            play_with_h5py(file, operations)
    random = np.random.default_rng(columns)
    for _ in range(4):
        row = int(random.integers(len(model)))
        model[row] = 9
        driver.play(path, [{"op": "write", "path": "grid", "slice": f"{row}", "values": [9] * columns}])
        kept = [int(random.integers(1, length + 1)) for length in model.shape]
        model[kept[0] :], model[:, kept[1] :] = 0, 0
        with h5py.File(path, "r+") as file:
            file["grid"].resize(kept)
            file["grid"].resize(model.shape)
            for place in zip(*(random.integers(length, size=1500) for length in model.shape), strict=True):
                file["grid"][place] = model[place] = 7
        with h5py.File(path) as file:
            np.testing.assert_array_equal(file["grid"][:], model)


FOREIGN_FILTERS = {
    "bitshuffle": lambda: hdf5plugin.Bitshuffle(cname="none"),
    "bitshuffle_lz4": lambda: hdf5plugin.Bitshuffle(cname="lz4"),
    "bitshuffle_zstd": lambda: hdf5plugin.Bitshuffle(cname="zstd"),
    "blosc": hdf5plugin.Blosc,
    "bzip2": hdf5plugin.BZip2,
    "lzf": lambda: {"compression": "lzf"},
    "unfiltered_edges": lambda: {"shuffle": True},
}


@pytest.mark.parametrize("repacks", [False, True])
@pytest.mark.parametrize("chunk", [13, 70_003])
@pytest.mark.parametrize("name", FOREIGN_FILTERS)
def test_h5py_rewrites_chunks_that_h5lite_encoded(labarc, driver, tmp_path, name, chunk, repacks):
    """Given a chunk of the same size again, libhdf5 keeps its mask of skipped filters."""
    path, model = tmp_path / "file.h5", np.arange(3 * chunk + 5, dtype="<i4")
    with h5py.File(path, "w", libver="latest") as file:
        dcpl = dataset_properties()
        dcpl.set_chunk((chunk,))
        call("H5Pset_chunk_opts", dcpl, DONT_FILTER_PARTIAL_CHUNKS * (name == "unfiltered_edges"))
        file.create_dataset("data", data=model, dcpl=dcpl, **FOREIGN_FILTERS[name]())
    if repacks:
        labarc.run("repack", path, path, "--force")
    model[: 3 * chunk : chunk] = -1
    driver.play(path, [{"op": "write", "path": "data", "slice": f":{3 * chunk}:{chunk}", "values": [-1] * 3}])
    with h5py.File(path, "r+") as file:
        np.testing.assert_array_equal(file["data"][:], model)
        file["data"][1::chunk] = model[1::chunk] = -2
    with h5py.File(path) as file:
        np.testing.assert_array_equal(file["data"][:], model)


@pytest.mark.parametrize("options", [{"shuffle": True, "compression": 4}, hdf5plugin.Bitshuffle()])
def test_strings_under_a_filter_that_libhdf5_left_without_an_element_size(labarc, tmp_path, options):
    source, repacked = tmp_path / "source.h5", tmp_path / "repacked.h5"
    with h5py.File(source, "w") as file:
        file.create_dataset("names", data=["a", "bc"] * 50, dtype=h5py.string_dtype(), **options)
    labarc.run("repack", source, repacked)
    with h5py.File(repacked, "r+") as file:
        file["names"][0] = "d"
    with h5py.File(repacked) as file:
        assert file["names"].asstr()[:].tolist() == ["d", "bc"] + ["a", "bc"] * 49
