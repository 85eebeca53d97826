"""libhdf5 reads each kind of object that h5lite creates, and then goes on writing to the file."""

import contextlib
import ctypes
import subprocess
import zlib

import h5py
import hdf5plugin
import netCDF4
import numpy as np
import pytest
from h5py import h5f, h5o, h5p, h5s, h5t

import oracle
from makers.libhdf5 import DEFAULT, call, predefined_type
from support import PATIENCE_SECONDS

COMMIT = {"op": "commit"}
GRID = np.arange(24, dtype="u2").reshape(4, 6)
DTYPES = {"i8": "i1", "u16": "<u2", "i32_be": ">i4", "u64": "<u8", "f32": "<f4", "f64": "<f8"}


@pytest.fixture
def path(tmp_path, monkeypatch):
    # libhdf5 looks for raw files in its working directory.
    monkeypatch.chdir(tmp_path)
    return tmp_path / "file.h5"


@pytest.fixture
def judged(labarc, path):
    """Opens the file for h5py to read and write. Before and after, it must be sound and read alike."""

    def check():
        assert labarc.verify(path)["findings"] == []
        for ours, theirs in zip(labarc.digest(path), oracle.digest(path), strict=True):
            # The oracle does not judge region references.
            assert ours == theirs or (ours["type"], theirs["type"]) == ("regionref", None)

    @contextlib.contextmanager
    def opened():
        check()
        with h5py.File(path, "r+") as file:
            yield file
            file.require_group("by_libhdf5").attrs["note"] = "written afterwards"
        check()

    return opened


def dataset(path, datatype, shape, **settings):
    return {"op": "dataset", "path": path, "datatype": datatype, "shape": list(shape), **settings}


def holding(path, datatype, values, **settings):
    return dataset(path, datatype, values.shape, values=values.ravel().tolist(), **settings)


def attribute(path, name, value=1):
    return {"op": "attr", "path": path, "name": name, "datatype": "u16", "shape": [], "values": [value]}


def filters_of(found):
    properties = found.id.get_create_plist()
    return [properties.get_filter(index)[:3] for index in range(properties.get_nfilters())]


def by_number(keywords):
    return {"filters": [[keywords["compression"], list(keywords["compression_opts"])]]}


def mixed_values(datatype):
    """Stretches that are smooth, constant, zero and noisy, as each takes another way through a codec."""
    dtype, random = np.dtype(DTYPES[datatype]), np.random.default_rng(1)
    values = np.cumsum(random.integers(-2, 3, (70, 90)), axis=1).clip(-40, 40) + 60
    values[10:24] = 7
    values[24:38, :80] = 0
    values = values.astype(dtype)
    if dtype.kind != "f":
        values[45:] = np.frombuffer(random.bytes(values[45:].nbytes), dtype).reshape(-1, 90)
    return values


PLUGINS = {
    "blosclz": hdf5plugin.Blosc("blosclz"),
    "blosc_zstd_bits": hdf5plugin.Blosc("zstd", 3, hdf5plugin.Blosc.BITSHUFFLE),
    "blosc_zlib_plain": hdf5plugin.Blosc("zlib", 9, hdf5plugin.Blosc.NOSHUFFLE),
    "bitshuffle_zstd": hdf5plugin.Bitshuffle(64, "zstd"),
    "bitshuffle_alone": hdf5plugin.Bitshuffle(cname="none"),
    "lz4": hdf5plugin.LZ4(512),
    "zstd": hdf5plugin.Zstd(5),
}
# The settings for h5lite, and the keywords with which h5py makes the same filters.
FILTERS = {
    "szip": ({"compression": "szip"}, {"compression": "szip"}),
    "szip_entropy": ({"filters": [[4, [4, 32]]]}, {"compression": "szip", "compression_opts": ("ec", 32)}),
    "blosc": ({"compression": "blosc"}, hdf5plugin.Blosc()),
    "bitshuffle": ({"compression": "bitshuffle"}, hdf5plugin.Bitshuffle()),
    "bzip2": (by_number(hdf5plugin.BZip2(2)), hdf5plugin.BZip2(2)),
    "scale_offset": ({"scale_offset": 0, "fill": 7}, {"scaleoffset": 0, "fillvalue": 7}),
    **{name: (by_number(keywords), keywords) for name, keywords in PLUGINS.items()},
}


@pytest.mark.parametrize("name", FILTERS)
def test_filters(driver, judged, exercised, path, name):
    settings, keywords = FILTERS[name]
    cases = {
        f"{datatype} {chunks}": (datatype, chunks)
        for datatype in DTYPES
        for chunks in [(7, 90), (16, 21), (33, 3)]
    }
    driver.play(
        path,
        [
            holding(key, kind, mixed_values(kind), chunks=chunks, **settings)
            for key, (kind, chunks) in cases.items()
        ],
    )
    exercised.created(path)
    with judged() as file:
        for key, (datatype, chunks) in cases.items():
            values = mixed_values(datatype)
            twin = file.create_dataset(f"twin {key}", data=values, chunks=chunks, **keywords)
            np.testing.assert_array_equal(file[key], values, err_msg=key, strict=True)
            assert filters_of(file[key]) == filters_of(twin)
            if "szip" in name or name == "scale_offset":
                assert file[key].id.get_storage_size() < 1.3 * twin.id.get_storage_size()
            file[key][5:9, 2] = 100
    write = {"op": "write", "slice": "6,1:3", "values": [90, 91]}
    driver.play(path, [{**write, "path": prefix + key} for key in cases for prefix in ("", "twin ")])
    with judged() as file:
        for key in cases:
            assert file[key][5:8, 2].tolist() == [100, 91, 100]
            assert file[f"twin {key}"][6, 1:3].tolist() == [90, 91]


@pytest.mark.parametrize("datatype", ["f32", "f64"])
def test_scale_offset_rounds_floats_only_once(driver, judged, path, datatype):
    # Fractions of a power of two pass through JSON exactly.
    values = (np.random.default_rng(1).integers(-50_000, 50_000, 100) / 1024).astype(DTYPES[datatype])
    values[60:62] = [2**47, 0]
    driver.play(path, [holding("rounded", datatype, values, chunks=[50], scale_offset=2, compression="gzip")])
    for lowest in (-51 - np.arange(1, 30, 6) / 128).tolist():
        driver.play(path, [{"op": "write", "path": "rounded", "slice": "0", "values": [lowest]}])
    with judged() as file:
        np.testing.assert_allclose(file["rounded"][1:50], values[1:50], rtol=0, atol=0.00502)
        np.testing.assert_array_equal(file["rounded"][50:], values[50:])
        file["rounded"][3] = 1.25


def test_raw_chunks(driver, judged, path):
    def chunk(path, start, stored, skipped=0):
        return {
            "op": "write_chunk",
            "path": path,
            "start": start,
            "bytes": list(stored),
            "skipped_filters": skipped,
        }

    with h5py.File(path, "w") as file:
        made = file.create_dataset("blosc2", data=GRID, chunks=(2, 6), **hdf5plugin.Blosc2())
        mask, stored = made.id.read_direct_chunk((2, 0))
        ((number, _, parameters),) = filters_of(made)
    driver.play(
        path,
        [
            dataset("new", "u16", (4, 6), chunks=[2, 6], filters=[[number, parameters]]),
            chunk("new", [0, 0], stored, mask),
            chunk("blosc2", [0, 0], stored, mask),
        ],
    )
    with h5py.File(path, "r+") as file:
        assert file["new"][:2].tolist() == file["blosc2"][:2].tolist() == GRID[2:].tolist()
        file["new"][1:3] = 5
        del file["new"], file["blosc2"]
    driver.play(
        path,
        [
            dataset("deflated", "u16", (4, 6), chunks=[2, 6], filters=[[1, [4]]]),
            chunk("deflated", [0, 0], zlib.compress(GRID[:2].tobytes())),
            chunk("deflated", [2, 0], GRID[2:].tobytes(), 0xFFFFFFFF),
        ],
    )
    with judged() as file:
        np.testing.assert_array_equal(file["deflated"], GRID)
        assert file["deflated"].id.read_direct_chunk((2, 0)) == (1, GRID[2:].tobytes())
        file["deflated"][1] = 9


@pytest.mark.parametrize(
    "storage",
    [{}, {"compact": True}, {"chunks": [3, 4], "compression": "gzip"}, {"external": [["raw", 0, None]]}],
    ids=lambda storage: next(iter(storage), "contiguous"),
)
def test_points(driver, judged, path, storage):
    expected, random = GRID.copy(), np.random.default_rng(1)
    operations = [holding("grid", "u16", GRID, **storage)]
    for points in [random.integers(0, (4, 6), (15, 2)), np.argwhere(GRID % 5 < 3), np.array([[3, 5]] * 12)]:
        values = random.integers(100, 200, len(points))
        for point, value in zip(points, values, strict=True):
            expected[tuple(point)] = value
        operations += [
            COMMIT,
            {"op": "write_points", "path": "grid", "points": points.tolist(), "values": values.tolist()},
        ]
    driver.play(path, operations)
    with judged() as file:
        np.testing.assert_array_equal(file["grid"], expected)
        file["grid"][0] = 1


REGIONS = ["1:3,::2", "[0,1,3],[1,2,5]", "2", "", "0:0", [[3, 1], [0, 2]]]
SELECTED = [GRID[1:3, ::2], GRID[np.ix_([0, 1, 3], [1, 2, 5])], GRID[2], GRID, GRID[:0], GRID[[3, 0], [1, 2]]]


def regions(datatype):
    return [
        holding("grid", "u16", GRID),
        dataset("regions", datatype, [len(REGIONS)]),
        {"op": "write_regions", "path": "regions", "target": "grid", "regions": REGIONS},
        COMMIT,
        attribute("grid", "moved"),
    ]


def test_region_references(driver, judged, exercised, path):
    driver.play(path, regions("region"))
    exercised.created(path)
    with judged() as file:
        for reference, expected in zip(file["regions"], SELECTED, strict=True):
            assert file[reference][reference].ravel().tolist() == expected.ravel().tolist()
        file["regions"][0] = file["grid"].regionref[0]


def test_references_of_hdf5_1_12(labarc, driver, exercised, path):
    driver.play(
        path, [*regions("any_reference"), dataset("object", "any_reference", [], values=[{"to": "grid"}])]
    )
    exercised.created(path)
    assert labarc.verify(path)["findings"] == []
    library, size = ctypes.CDLL(h5p.__file__), 64
    library.H5Ropen_region.restype = ctypes.c_int64

    def read(found):
        buffer = ctypes.create_string_buffer(size * found.size)
        call("H5Dread", found.id, predefined_type("STD_REF"), DEFAULT, DEFAULT, DEFAULT, buffer)
        return [ctypes.byref(buffer, size * index) for index in range(found.size)]

    with h5py.File(path, "r+") as file:
        references = read(file["regions"])
        for reference, expected in zip(references, SELECTED, strict=True):
            space = h5s.SpaceID(library.H5Ropen_region(reference, DEFAULT, DEFAULT))
            values = np.zeros(expected.size, "u2")
            file["grid"].id.read(h5s.create_simple(values.shape), space, values)
            assert values.tolist() == expected.ravel().tolist()
        references += read(file["object"])
        name = ctypes.create_string_buffer(size)
        call("H5Rget_obj_name", references[-1], DEFAULT, name, ctypes.c_size_t(size))
        assert name.value == b"/grid"
        call(
            "H5Dwrite",
            file["object"].id,
            predefined_type("STD_REF"),
            DEFAULT,
            DEFAULT,
            DEFAULT,
            references[0],
        )
        for reference in references:
            call("H5Rdestroy", reference)
    assert labarc.verify(path)["findings"] == []


def test_references_that_were_read(driver, judged, path):
    with h5py.File(path, "w") as file:
        grid = file.create_dataset("group/grid", data=GRID)
        file.create_dataset(
            "objects", data=[grid.ref, file["group"].ref], maxshape=(None,), dtype=h5py.ref_dtype
        )
        file.create_dataset("regions", data=[grid.regionref[1]], maxshape=(None,), dtype=h5py.regionref_dtype)
    moves = [attribute("group/grid", "moved"), COMMIT, {"op": "rename", "path": "group", "to": "renamed"}]
    appends = [{"op": "append_old", "path": name, "source": name} for name in ("objects", "regions")]
    driver.play(path, moves + appends)
    with judged() as file:
        assert [file[reference].name for reference in file["objects"]] == ["/renamed/grid", "/renamed"] * 2
        assert file["renamed/grid"][file["regions"][1]].ravel().tolist() == GRID[1].tolist()


def attach(path, axis, scale, op="attach_scale"):
    return {"op": op, "path": path, "axis": axis, "scale": scale}


SCALES = [
    holding("grid", "u16", GRID),
    holding("y", "f64", np.arange(4.0)),
    holding("x", "f64", np.arange(6.0)),
    {"op": "make_scale", "path": "y", "name": "y"},
    {"op": "make_scale", "path": "x", "name": "x"},
    attach("grid", 0, "y"),
    attach("grid", 1, "x"),
]


def test_dimension_scales(driver, judged, path):
    more = [
        COMMIT,
        holding("other", "f64", np.arange(6.0)),
        attach("grid", 1, "other"),
        attach("grid", 1, "other"),
        attach("grid", 0, "y", "detach_scale"),
        {"op": "label", "path": "grid", "axis": 1, "label": "across"},
    ]
    driver.play(path, SCALES + more)
    with judged() as file:
        rows, columns = file["grid"].dims
        assert (rows.label, len(rows)) == ("", 0)
        assert (columns.label, [scale.name for scale in columns.values()]) == ("across", ["/x", "/other"])
        assert columns["x"] == file["x"]
        assert file["y"].is_scale
        assert file["other"].is_scale
        assert h5py.h5ds.is_attached(file["grid"].id, file["other"].id, 1)
        columns.detach_scale(file["x"])
        rows.attach_scale(file["y"])
        rows.label = "down"
    driver.play(path, [attach("grid", 0, "x"), {"op": "label", "path": "grid", "axis": 1, "label": "ü"}])
    with judged() as file:
        assert [axis.label for axis in file["grid"].dims] == ["down", "ü"]
        assert file["grid"].dims[0].keys() == ["y", "x"]


def test_netcdf_takes_scales_for_dimensions(driver, judged, path):
    driver.play(path, SCALES, "--track-order")
    with netCDF4.Dataset(path, "a") as file:
        assert file["grid"].dimensions == ("y", "x")
        assert file["x"][:].tolist() == list(range(6))
        file.createVariable("added", "i4", ("x", "y"))[:] = GRID.T
    driver.play(path, [holding("profile", "u16", GRID[0]), attach("profile", 0, "x")])
    with netCDF4.Dataset(path, "a") as file:
        assert (file["added"].dimensions, file["profile"].dimensions) == (("x", "y"), ("x",))
        file["profile"][:] = 1
    with judged() as file:
        assert file["added"].dims[0][0] == file["x"]


def test_strings(driver, judged, path):
    kinds = {
        "fixed": (h5t.STR_NULLPAD, h5t.CSET_UTF8),
        "terminated": (h5t.STR_NULLTERM, h5t.CSET_ASCII),
        "spaced": (h5t.STR_SPACEPAD, h5t.CSET_UTF8),
        "ascii": (h5t.STR_NULLTERM, h5t.CSET_ASCII),
    }
    driver.play(path, [dataset(kind, kind, [2], values=["iron", ""]) for kind in kinds])
    with judged() as file:
        for kind, expected in kinds.items():
            stored = file[kind].id.get_type()
            assert (stored.get_strpad(), stored.get_cset()) == expected
            assert file[kind][:].tolist() == [b"iron", b""]
            file[kind][1] = b"nickel"


def test_committed_datatypes(driver, judged, exercised, path):
    use = {"op": "committed_attr", "path": "/", "name": "level", "datatype": "type", "values": ["high"]}
    first = dataset("first", "i8", [1], committed_type="type", values=["low"])
    driver.play(
        path,
        [
            {"op": "datatype", "path": "type", "datatype": "enum"},
            first,
            COMMIT,
            use,
            attribute("type", "note"),
        ],
    )
    exercised.created(path)
    driver.play(path, [{**first, "path": "second"}])
    with judged() as file:
        assert h5o.get_info(file["type"].id).rc == 4
        for user in (file["first"].id, file["second"].id, file.attrs.get_id("level")):
            assert h5o.get_info(user.get_type()).addr == h5o.get_info(file["type"].id).addr
        file.create_dataset("third", (1,), file["type"])
        del file["type"], file["first"], file["third"], file.attrs["level"]
    with judged() as file:
        assert file["second"][:].tolist() == [-1]


def test_virtual_datasets(driver, judged, exercised, path):
    def mapping(file, name, shape, target, source=None):
        return {"file": file, "dataset": name, "shape": shape, "source": source, "target": target}

    rows = [[0, 1, None, 1], [0, 1, 1, 6]]
    every_other = [[1, 2, None, 1], [0, 1, 1, 6]]
    growing = {"max_shape": [None, 6], "fill": 99}
    with h5py.File("other.h5", "w") as file:
        file["grid"] = GRID
    pieces = [mapping("other.h5", "grid", [4, 6], "0", "1:3,::2"), mapping(".", "row0", [6], "1:,[0,1,4]")]
    driver.play(
        path,
        [
            holding("log", "u16", GRID, max_shape=[None, 6]),
            holding("row0", "u16", GRID[0]),
            dataset("pieces", "u16", (3, 6), fill=99, mappings=pieces),
            dataset("nothing", "u16", [2], fill=99, mappings=[]),
            dataset(
                "spread", "u16", (0, 6), mappings=[mapping(".", "log", [4, 6], every_other, rows)], **growing
            ),
            dataset("series", "u16", (0, 6), mappings=[mapping(".", "row%b", [6], rows)], **growing),
            COMMIT,
            attribute("pieces", "moved"),
        ],
    )
    exercised.created(path)
    with judged() as file:
        assert file["pieces"][:].tolist() == [
            [6, 8, 10, 12, 14, 16],
            [0, 1, 99, 99, 2, 99],
            [3, 4, 99, 99, 5, 99],
        ]
        assert file["nothing"][:].tolist() == [99, 99]
        assert len(file["pieces"].virtual_sources()) == 2
        file["log"].resize(5, axis=0)
        file["row1"] = GRID[1]
        file["pieces"][2, 4] = 50
    with judged() as file:
        assert file["spread"][:, 1].tolist() == [99, 1, 99, 7, 99, 13, 99, 19, 99, 0]
        assert file["series"][:, 5].tolist() == [50, 11]
        del file["pieces"], file["series"]


def test_external_storage(driver, judged, exercised, path):
    first, second = path.with_name("first.raw"), path.with_name("second.raw")
    first.write_bytes(b"head")
    files = [["first.raw", 4, 13], ["second.raw", 0, None]]
    driver.play(path, [holding("grid", "u16", GRID, external=files), COMMIT, attribute("grid", "moved")])
    exercised.created(path)
    assert first.read_bytes() + second.read_bytes() == b"head" + GRID.tobytes()
    with judged() as file:
        assert file["grid"].external == [("first.raw", 4, 13), ("second.raw", 0, h5f.UNLIMITED)]
        np.testing.assert_array_equal(file["grid"], GRID)
        file["grid"][0] = 50
        file.create_dataset("theirs", data=GRID, external="third.raw")
    write = {"op": "write", "slice": ":,0", "values": [300, 301, 302, 303]}
    driver.play(path, [{**write, "path": "grid"}, {**write, "path": "theirs"}])
    with judged() as file:
        assert file["grid"][:2, :2].tolist() == [[300, 50], [301, 7]]
        assert file["theirs"][:, 0].tolist() == write["values"]
        del file["grid"]


@pytest.mark.parametrize("tracks", [False, True])
def test_each_object_chooses_whether_it_tracks_order(driver, judged, path, tracks):
    names = list("zyxwvutsrq")
    operations = [
        {"op": "group", "path": "group", "track_order": tracks},
        dataset("data", "u16", [], track_order=tracks),
    ]
    for name in names:
        operations += [
            {"op": "group", "path": f"group/{name}"},
            attribute("group", name),
            attribute("data", name),
        ]
    driver.play(path, operations, *([] if tracks else ["--track-order"]))
    with judged() as file:
        file["group"].create_group("a")
        file["group"].attrs["a"] = file["data"].attrs["a"] = 1
        for listed in (file["group"], file["group"].attrs, file["data"].attrs):
            assert list(listed) == ([*names, "a"] if tracks else sorted([*names, "a"]))


@pytest.mark.parametrize("address_size", [4, 8])
def test_in_a_file_of_the_oldest_format(driver, judged, path, address_size):
    creation, access = h5p.create(h5p.FILE_CREATE), h5p.create(h5p.FILE_ACCESS)
    creation.set_sizes(address_size, 8)
    creation.set_userblock(512)
    access.set_libver_bounds(h5f.LIBVER_EARLIEST, h5f.LIBVER_V110)
    with h5py.File(h5f.create(bytes(path), fcpl=creation, fapl=access)) as file:
        file["type"] = np.dtype("u2")
    whole = {"file": ".", "dataset": "grid", "shape": [4, 6], "source": "::2", "target": ""}
    operations = [
        holding("grid", "u16", GRID, committed_type="type", compression="szip"),
        holding("raw", "u16", GRID, external=[["raw", 0, None]]),
        dataset("virtual", "u16", (2, 6), mappings=[whole]),
        {"op": "label", "path": "grid", "axis": 0, "label": "down"},
    ]
    driver.play(path, operations)
    # Debian's h5dump is libhdf5 1.10.
    done = subprocess.run(["h5dump", path], capture_output=True, timeout=PATIENCE_SECONDS, check=False)
    assert (done.returncode, done.stderr) == (0, b"")
    with judged() as file:
        assert file["virtual"][:].tolist() == file["raw"][::2].tolist() == GRID[::2].tolist()
        assert file["grid"].dims[0].label == "down"
        file["virtual"][0] = file["raw"][0] = 9
