"""The same statements give the same values and raise the same exceptions, and h5py reads what they leave."""

import io
import os
import tempfile
import warnings

import h5py
import hdf5plugin
import numpy as np
import pytest

import h5lite
import oracle
from scripts import plain, run

SET_UP = """
d = f.create_dataset("d", data=np.arange(6).reshape(2, 3))
c = f.create_dataset("c", (4,), "i1", maxshape=(8,))
v = f.create_dataset("v", (2,), h5.string_dtype())
r = f.create_dataset("r", (3,), h5.vlen_dtype("i2"))
t = f.create_dataset("t", data=np.array([(1, 2.5, b"a"), (3, 4.5, b"b")], "i4,f4,S3"))
cube = np.arange(24).reshape(2, 3, 4)
g = f.create_group("g")
g.attrs["a"] = 1
f["s"], f["e"] = h5.SoftLink("/no"), h5.ExternalLink("no.h5", "/x")
"""
# Each line ends with the value to compare.
STATEMENTS = """
f.create_group("g")
f.create_group("d/x")
f.create_dataset("d", data=1)
f["d"] = 1; 0
f["d"] = g; 0
f["d"] = h5.SoftLink("/g"); 0
del f["no"]; 0
f.move("no", "x")
f.move("d", "g")
f.move("d", "g/moved"); d.name
del f["d"]; d.name, d[1]
f["twin"] = d; f["twin"].name, f["twin"] == d
f["d/x"]
f[""]
f[1]
f["s"]
f["e"]
[it in f for it in ("s", "e", "s/x", "d/x", "", "/", ".", "g/", "/g/.")]
list(f.items())
n = [len(g)]; g["a"] = 1; n += [len(g)]; f["g/b/c"] = 1; n += [len(g)]; del g["a"]; n + [len(g), len(f)]
n = [len(g)]; f.move("d", "g/d"); n += [len(g)]; g.create_group(None); n + [len(g), len(f)]
f.copy("d", "g")
f.copy("no", "y")
f.copy("g", "g/inner"); list(g), dict(g["inner"].attrs)["a"]
f.copy(d, g); g["d"][()]
f.require_dataset("d", (2, 3), "i2").dtype.str
f.create_dataset("a/b/c", data=[1.5]).parent.name
c.resize((9,))
c.resize(6, 0); c[()]
d.resize((3, 3))
d[5]
d[0, 0, 0]
d[::-1]
d[[1, 0]]
d[[0, 5]]
d[[0, 1], [0, 1]]
d[1.0]
d[None]
d["a"]
d[..., ...]
d[[]], d[[-1]], d[(0, 1), 0], d[np.array(1)], d[range(2)], d[np.int8(1), ::2], d[1, 1], d[5:], d[-9:9]
d[d[()] > 2], d[np.array([False, True])], d[:, np.array([True, False, True])]
d[d[()] > 2] = [7, 8, 9]; d[()]
d[:, [0, 2]] = [[7, 6], [8, 5]]; d[()]
d[0] = [1, 2]; 0
d[0] = "a"; 0
d[1] += 1; d[()]
d[...] = np.ones((1, 1, 3)); d[()]
d[d.regionref[0]], d[d.regionref[:, [0, 2]]], d[d.regionref[d[()] > 2]], f[d.ref].name
c[0] = 300; 0
c[:] = np.array([1e9, -1e9, 2.9, -2.9]); c[()]
c[:] = np.array([2**63, 5, 128, 127], "u8"); c[()]
d.astype("i1")[()], d.astype(">f4")[0], np.asarray(d, "f2")
a = np.zeros((3, 3)); d.read_direct(a, np.s_[1], np.s_[:, 1]); a
a = np.zeros((2, 3), "i8"); d.read_direct(a); a
z = f.create_dataset("z", (2, 3, 4), int); s = np.s_[0, :, [0, 1, 2]]; z.write_direct(cube, s, s); z[()]
f["z"] = cube; a = np.zeros_like(cube); s = np.s_[0, :, [0, 1, 2]]; f["z"].read_direct(a, s, s); a
a = np.full(2, 7, [("f0", "i8"), ("more", "i8")]); t.read_direct(a); a
f["z"] = np.ones(1, [("n", "i4,i4")]); f["z"][:] = np.zeros(1, [("n", [("f0", "i2")])]); f["z"][()]
f["z"] = np.array([(1, 2)], [("r", "f8"), ("i", "f8")]); f["z"][()]
f["z"] = [np.array(["a", "b"], object), np.array(["c", "d"], object)]; f["z"][()]
z = f.create_dataset("z", (2,), "S5"); z[0] = np.str_("ab"); z[()]
r[:2] = [range(3), range(2)]; r[()]
v[0] = 1; 0
v[0] = "a\\0b"; 0
v[:] = ["é", b"\\xff"]; v[()], v[0], v.asstr(errors="replace")[()], v.fillvalue
r[0] = [1, 2]; r[1:] = [np.arange(3), np.arange(1)]; r[()], r[0]
r[:2] = np.ones((2, 2)); r[()]
t["f0"], t[0], t["f1", 1], t["f2", "f0"], t.fields(["f1"])[:1]
t["f0"] = [7, 8]; t[()]
t[0] = (5, 6, "xy"); t[()]
t[:] = np.array([(9.5,), (8.5,)], [("f1", "f8")]); t[()]
g.attrs["no"]
del g.attrs["no"]; 0
g.attrs["n"] = np.array(["a"]); 0
g.attrs["n"] = None; 0
g.attrs["n"] = ["a", 1]; 0
g.attrs.update(a=[], b=b"x", c=["é", "b"], d=True, e=1j); list(g.attrs.items())
g.attrs.update(f=np.void(b"ab"), g=np.bytes_("a")); list(g.attrs.items())
g.attrs.create("n", [1, 2], dtype="u1"); g.attrs.modify("n", [3, 4]); g.attrs["n"]
f["z"] = np.datetime64("2020"); 0
f["z"] = np.array(["2020"], "M8[s]").astype(h5.opaque_dtype("M8[s]")); f["z"][()]
f["z"] = np.arange(3, dtype=np.longdouble) / 3; f["z"][()]
f["z"] = [True, False]; f["z"][0] = 0; f["z"][()]
f["z"] = "text"; f["z"][()], f["z"][...], f["z"].asstr()[()]
f.create_dataset("z", data=["abc", "de"], dtype="S2")[()]
f.create_dataset("z", (2,), "(2,)f4", fillvalue=None)[0]
f.create_dataset("z", data=[1, 2], dtype=h5.enum_dtype({"a": 1, "b": 2})).dtype.metadata
z = f.create_dataset("z", 2, [("s", v.dtype), ("n", "u1")]); z[1] = ("é", 2); z[()], z.dtype.itemsize
f["k"] = np.dtype("i2"); f.create_dataset("z", data=[1], dtype=f["k"])[()]
c.make_scale("x"); d.dims[1].attach_scale(c); d.dims[0].label = "y"; d.dims[1].items(), d.dims[0].label
f.close(); f["d"]
f.close(); len(f)
f.close(); d[0]
f.close(); g.attrs["a"]
f.close(); f.filename
f.close(); f.flush()
f.close(); "d" in f, d.name, bool(d), repr(f), repr(g), repr(d)
""".strip().splitlines()
CHANGES = [
    'f.create_group("x")',
    'f["x"] = 1; 0',
    'del f["d"]; 0',
    'f["d"][0] = 1; 0',
    'f["c"].resize((2,))',
    'f["g"].attrs["b"] = 1; 0',
    'del f["g"].attrs["a"]; 0',
]


def outcome(statement, names):
    before, _, last = statement.rpartition("; ")
    try:
        exec(before, names)
        return plain(eval(last, names))
    except Exception as error:  # noqa: BLE001
        return type(error)


def set_up(library, path):
    names = {"h5": library, "np": np, "f": library.File(path, "w")}
    exec(SET_UP, names)
    return names


@pytest.mark.filterwarnings("ignore:.*clipped")
@pytest.mark.parametrize("statement", STATEMENTS)
def test_a_statement(tmp_path, statement):
    results = []
    for library in (h5py, h5lite):
        names = set_up(library, path := tmp_path / f"{library.__name__}.h5")
        found = outcome(statement, names)
        names["f"].close()
        results.append((found, oracle.digest(path)))
    assert results[1] == results[0]


@pytest.mark.parametrize("statement", CHANGES)
def test_a_change_to_a_file_that_is_only_read(tmp_path, statement):
    set_up(h5py, tmp_path / "file.h5")["f"].close()
    with h5py.File(tmp_path / "file.h5") as theirs, h5lite.File(tmp_path / "file.h5") as ours:
        assert outcome(statement, {"f": ours}) == outcome(statement, {"f": theirs}) != 0


@pytest.mark.parametrize(
    ("dtype", "value", "stored"),
    [
        ("u1", -1, 0),
        ("i8", 2.0**63, 2**63 - 1),
        ("i2", np.nan, 0),
        ("f4", 1e300, np.inf),
        ("S2", b"abc", b"ab"),
    ],
)
def test_clipping_warns(dtype, value, stored):
    dataset = h5lite.File.in_memory().create_dataset("d", (1,), dtype)
    with pytest.warns(h5lite.H5liteWarning, match="clipped") as caught:
        dataset[:] = np.array([value])
    assert (dataset[0], caught[0].filename) == (stored, __file__)


@pytest.mark.parametrize(
    "options",
    [
        {"compression": "gzip", "shuffle": True, "fletcher32": True},
        {"compression": "lzf"},
        {"compression": "szip", "compression_opts": ("ec", 16)},
        {"scaleoffset": 0},
        {"compression": hdf5plugin.Zstd(9)},
        hdf5plugin.Bitshuffle(),
        hdf5plugin.Bitshuffle(cname="zstd"),
        hdf5plugin.Blosc(cname="zstd", shuffle=hdf5plugin.Blosc.BITSHUFFLE),
        hdf5plugin.BZip2(),
        hdf5plugin.LZ4(),
    ],
    ids=str,
)
def test_libhdf5_reads_each_filter(tmp_path, options):
    values = np.arange(60_000, dtype="u4").reshape(200, 300) % 7
    for library in (h5py, h5lite):
        with library.File(tmp_path / f"{library.__name__}.h5", "w") as file:
            file.create_dataset("d", data=values, chunks=(64, 64), **options)
    with h5py.File(tmp_path / "h5lite.h5") as ours, h5py.File(tmp_path / "h5py.h5") as theirs:
        np.testing.assert_array_equal(ours["d"], values)
        assert ours["d"].filter_ids == theirs["d"].filter_ids
        assert ours["d"].compression_opts == theirs["d"].compression_opts
        assert ours["d"].id.get_storage_size() < values.nbytes / 2


def test_a_large_transfer_goes_in_steps(tmp_path):
    values = np.arange(3 * 3001 * 2000, dtype="f8").reshape(3, 3001, 2000)
    with h5lite.File(tmp_path / "file.h5", "w") as file:
        file.create_dataset("whole", data=values)
        file.create_dataset("part", (2, 6002, 6000), "f8", chunks=(1, 700, 6000))[1, ::2] = values.reshape(
            3001, -1
        )
    with h5py.File(tmp_path / "file.h5") as theirs, h5lite.File(tmp_path / "file.h5") as ours:
        for file in (theirs, ours):
            assert np.array_equal(file["whole"][()], values)
            assert np.array_equal(file["part"][1, ::2].ravel(), values.ravel())


def test_a_file_that_is_never_closed_is_saved(tmp_path):
    source = """import h5py
h5py.File("dropped.h5", "w")["d"] = 1
kept = h5py.File("kept.h5", "w").create_dataset("d", data=0)
kept[()] = 1
"""
    run("h5lite", tmp_path, source)
    for name in ("dropped.h5", "kept.h5"):
        with h5py.File(tmp_path / name) as file:
            assert file["d"][()] == 1


def test_openings_of_one_file_share_its_changes(tmp_path):
    with h5lite.File(tmp_path / "file.h5", "w") as first:
        first["d"] = [1]
        with h5lite.File(tmp_path / "file.h5", "a") as second, h5lite.File(tmp_path / "file.h5") as reader:
            second["d"][0] = 2
            assert (reader["d"][0], reader["d"]) == (2, first["d"])
        with pytest.raises(OSError, match="open already"):
            h5lite.File(tmp_path / "file.h5", "w")
        first["d"][0] += 1
    with h5py.File(tmp_path / "file.h5") as file:
        assert file["d"][0] == 3


def test_a_temporary_file_is_written_in_place():
    with tempfile.NamedTemporaryFile() as temporary:
        with h5lite.File(temporary.name, "w") as file:
            file["d"] = 5
        assert h5py.File(io.BytesIO(temporary.read()))["d"][()] == 5


def test_file_objects_in_turns():
    stream = io.BytesIO()
    for turn, library in enumerate([h5lite, h5py, h5lite]):
        with library.File(stream, "a" if turn else "w") as file:
            file.create_dataset(str(turn), data=np.arange(9000) + turn, chunks=(100,), compression="gzip")
    for library in (h5py, h5lite):
        assert [dataset[-1] for dataset in library.File(stream).values()] == [8999, 9000, 9001]


def test_the_exception_of_a_file_object_passes_through():
    class Failing(io.BytesIO):
        def read(self, *_):
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        h5lite.File(Failing(bytes(100)))


def test_external_links_are_written_through_and_stay_within_bounds(tmp_path):
    (tmp_path / "inner").mkdir()
    with h5py.File(tmp_path / "data.h5", "w") as data, h5py.File(tmp_path / "inner/master.h5", "w") as master:
        data["g/d"] = [1]
        master["link"] = h5py.ExternalLink("../data.h5", "/g")
    with (
        h5lite.File(tmp_path / "inner/master.h5") as master,
        pytest.raises(PermissionError, match="allow_folders"),
    ):
        master["link"]
    with h5lite.File(tmp_path / "inner/master.h5", "a", allow_folders=[tmp_path]) as master:
        master["link/d"][0] = 2
        master["link/new"] = 3
        assert (master["link/d"].name, os.path.basename(master["link"].file.filename)) == ("/g/d", "data.h5")  # noqa: PTH119
    with h5py.File(tmp_path / "data.h5") as data:
        assert (data["g/d"][0], data["g/new"][()]) == (2, 3)


def test_a_reference_that_is_kept_never_leads_to_an_old_value(tmp_path):
    with h5lite.File(path := tmp_path / "file.h5", "w") as file:
        made = file.create_dataset("a", data=[1]).ref
        file.attrs["reference"] = made
    with h5lite.File(path) as file, h5lite.File(path) as twin:
        stored = file.attrs["reference"]
        assert twin[made][0] == twin[stored][0] == 1
    with h5lite.File(path, "a") as file:
        file[made][0] = 10
    with h5lite.File(path) as file:
        assert file[made][0] == file[file.attrs["reference"]][0] == 10
        with pytest.raises(ValueError, match="read it again"):
            file[stored]


def test_members_are_copied_one_by_one_with_their_scales(tmp_path):
    with h5lite.File.in_memory() as source, h5lite.File(tmp_path / "copy.h5", "w") as copy:
        source["d"], source["x"] = [1, 2], [3.0, np.nan]
        source["d"].dims[0].attach_scale(source["x"])
        for name in source:
            source.copy(name, copy)
    with h5py.File(tmp_path / "copy.h5") as copy:
        assert (list(copy), copy["d"].dims[0][0].name) == (["d", "x"], "/x")


def test_small_datasets_that_can_grow_stay_small(tmp_path):
    for library in (h5py, h5lite):
        with (tmp_path / library.__name__).open("wb") as stream, library.File(stream, "w") as file:
            for number in range(100):
                file.create_dataset(str(number), data=np.ones(10), maxshape=(None,))
    assert (tmp_path / "h5lite").stat().st_size < 2 * (tmp_path / "h5py").stat().st_size
    assert h5py.File(tmp_path / "h5lite")["99"][9] == 1


def test_the_output_of_a_killed_h5py_program_is_replaced(tmp_path):
    run("h5py", tmp_path, "import h5py, os; f = h5py.File('file.h5', 'w'); f.flush(); os._exit(0)")
    with pytest.raises(OSError, match="writer_is_dead"):
        h5lite.File(tmp_path / "file.h5", "a")
    h5lite.File(tmp_path / "file.h5", "w").close()
    assert len(h5py.File(tmp_path / "file.h5")) == 0


def test_damage_is_not_taken_for_an_absent_name(tmp_path):
    with h5py.File(path := tmp_path / "file.h5", "w", libver="latest") as file:
        address = h5py.h5o.get_info(file.create_dataset("d", data=1).id).addr
    with path.open("r+b") as stream:
        stream.seek(address + 20)
        stream.write(b"\xff\xff")
    with h5lite.File(path) as file, pytest.raises(OSError, match="checksum"):
        file.get("d")


def test_a_missing_virtual_source_warns():
    file = h5lite.File(io.BytesIO(), "w")
    with file.build_virtual_dataset("v", (2,), "i4", fillvalue=-1) as layout:
        layout[:] = h5lite.VirtualSource(".", "absent", (2,))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert file["v"][()].tolist() == [-1, -1]
    assert ["absent" in str(it.message) for it in caught] == [True]


@pytest.mark.parametrize("name", ["h5lite.h5f.open", "h5lite.run_tests", "file.id.get_vfd_handle"])
def test_what_is_missing_says_so(name):
    with pytest.raises(AttributeError, match=r"h5lite has no .* low-level"):
        eval(name, {"h5lite": h5lite, "file": h5lite.File.in_memory()})
