"""The conventions that netCDF, xarray, h5py and PyTables rely on survive labarc's edits."""

import shutil

import h5py
import netCDF4
import numpy as np
import pytest
import tables
import xarray


def weather(path, times=(0, 1), units="days"):
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("time", None)
        file.createDimension("station", 3)
        time = file.createVariable("time", "f8", ("time",))
        time[:], time.units = times, units
        for name in ("temp", "rain"):
            variable = file.createVariable(name, "f4", ("time", "station"))
            variable[:] = np.arange(3 * len(times)).reshape(-1, 3)
            variable.units, variable.scale_factor = "K", 2.0


@pytest.fixture(autouse=True)
def inputs(shell):  # noqa: ARG001
    weather("a.nc")


def assert_attached_both_ways(path):
    """Every entry of either list leads to a linked dataset that has the matching entry."""
    uses, users = set(), set()

    def note(name, item):
        for axis, scales in enumerate(item.attrs.get("DIMENSION_LIST", [])):
            uses.update((f"/{name}", axis, file[scale].name) for scale in scales)
        users.update(
            (file[user].name, axis, f"/{name}") for user, axis in item.attrs.get("REFERENCE_LIST", [])
        )

    with h5py.File(path) as file:
        file.visititems(note)
    assert uses == users


def load(path, group=None):
    """What both of xarray's engines find, in a file that netCDF can also write to."""
    assert_attached_both_ways(path)
    with netCDF4.Dataset(shutil.copy(path, "writable.nc"), "a") as file:
        file.createDimension("added", 1)
        file.createVariable("added", "i4", ("added",))[:] = 1
    options = {"group": group, "decode_times": False, "decode_timedelta": False}
    first, second = (
        xarray.load_dataset(path, engine=engine, **options) for engine in ("netcdf4", "h5netcdf")
    )
    assert first.equals(second)
    return first


@pytest.mark.parametrize(("group", "name"), [(None, "/copy"), ("new", "/new/copy")])
def test_a_copy_within_the_file_shares_its_scales(shell, group, name):
    shell.ok(f"copy a.nc /temp a.nc {name}")
    assert load("a.nc", group)["copy"].dims == ("time", "station")
    assert list(load("a.nc", group).coords) == ([] if group else ["time"])


def test_copies_to_another_file_bring_their_scales_once(shell):
    shell.ok("copy a.nc /temp b.nc")
    shell.ok("copy a.nc /rain b.nc")
    assert load("b.nc").equals(load("a.nc"))


@pytest.mark.parametrize("other", [{"times": (5, 6)}, {"times": (0, 1, 2)}, {"units": "hours"}], ids=str)
def test_a_scale_that_differs_gets_another_name(shell, other):
    weather("b.nc", **other)
    before = load("b.nc")
    assert "time_1" in shell.ok("copy a.nc /temp b.nc /copy").stderr
    after = load("b.nc")
    assert after["copy"].dims == ("time_1", "station")
    assert (after.time_1.values.tolist(), after.time_1.units) == ([0, 1], "days")
    assert after.drop_vars(["copy", "time_1"]).identical(before)


def test_the_dimensions_of_a_copied_group_get_numbers_of_their_own(shell):
    weather("b.nc", times=(7, 8, 9))
    shell.ok("copy a.nc / b.nc /a")
    assert load("b.nc", "a").equals(load("a.nc"))
    assert load("b.nc").time.values.tolist() == [7, 8, 9]


def test_a_coordinate_with_two_axes_keeps_its_second_dimension(shell):
    with netCDF4.Dataset("a.nc", "a") as file:
        file.createDimension("letters", 2)
        file.createVariable("station", "S1", ("station", "letters"))[:] = np.full((3, 2), b"x")
    assert "/station needs" in shell.refuses("rm a.nc /letters")
    shell.ok("copy a.nc /temp b.nc")
    with netCDF4.Dataset("b.nc") as file:
        assert (file["station"].dimensions, file["station"].shape) == (("station", "letters"), (3, 2))


@pytest.mark.parametrize("removal", ["rm a.nc /rain", "copy a.nc /temp a.nc /rain --force"])
def test_a_removed_variable_is_detached(shell, removal):
    shell.ok(removal)
    shell.ok("repack a.nc b.nc")
    assert load("b.nc").equals(load("a.nc"))


def test_the_variables_of_a_removed_group_are_detached(shell):
    before = load("a.nc")
    shell.ok("copy a.nc /temp a.nc /deep/down/temp")
    shell.ok("rm a.nc /deep")
    assert load("a.nc").identical(before)


def test_a_dimension_outlives_its_coordinate_values(shell):
    assert "stays" in shell.ok("rm a.nc /time").stderr
    assert (load("a.nc").temp.dims, list(load("a.nc").coords)) == (("time", "station"), [])
    assert "remove its variables first" in shell.refuses("rm a.nc /time")


def test_a_replacement_takes_over_the_users_of_a_scale(shell):
    np.save("three.npy", [10, 20, 30])
    np.save("two.npy", [10, 20])
    assert "same shape" in shell.refuses("import two.npy a.nc /station --force")
    weather("b.nc", times=(5, 6))
    shell.ok("copy b.nc /time a.nc /time --force")
    shell.ok("import three.npy a.nc /station --force")
    temp = load("a.nc").temp
    assert (temp.time.values.tolist(), temp.station.values.tolist()) == ([5, 6], [10, 20, 30])


def test_repack_drops_what_h5py_left_in_the_lists_and_verify_warns_of_nulls(shell):
    with h5py.File("a.nc", "r+") as file:
        users = file["time"].attrs["REFERENCE_LIST"]
        users["dataset"][[file[user].name for user in users["dataset"]].index("/rain")] = h5py.Reference()
        file["time"].attrs["REFERENCE_LIST"] = users
        del file["rain"]
    assert shell.codes("a.nc")["null-scale-reference"] == "warning"
    shell.ok("repack a.nc b.nc")
    assert shell.codes("b.nc") == {}
    assert list(load("b.nc")) == ["temp"]


@pytest.mark.parametrize("libver", ["earliest", "latest"])
def test_h5py_finds_scales_that_lay_in_another_group(shell, libver):
    with h5py.File("a.h5", "w", libver=libver) as file:
        image = file.create_dataset("data/image", data=np.ones((2, 3)))
        image.dims[1].label = "across"
        for name, values in {"pixel": [0, 1, 2], "mm": [0.0, 0.5, 1.0]}.items():
            file.create_dataset(f"axes/{name}", data=values).make_scale(name)
            image.dims[1].attach_scale(file["axes"][name])
    shell.ok("copy a.h5 /data b.h5 /first")
    shell.ok("copy a.h5 /data/image b.h5 /second")
    assert "detached" in shell.ok("rm b.h5 /axes/pixel").stderr
    assert_attached_both_ways("b.h5")
    with h5py.File("b.h5", "r+") as file:
        for image in (file["first/image"], file["second"]):
            assert (len(image.dims[0]), image.dims[1].keys(), image.dims[1].label) == (0, ["mm"], "across")
            assert image.dims[1]["mm"].name == "/axes/mm"
            image.dims[1].detach_scale(file["axes/mm"])


@pytest.mark.parametrize("edit", ["import x.npy a.nc /extra/deep/x", "copy plain.h5 /extra a.nc"])
def test_a_new_group_leaves_it_writable(shell, edit):
    np.save("x.npy", np.ones(3))
    with h5py.File("plain.h5", "w") as file:
        file["extra/deep/x"] = np.ones(3)
    shell.ok(edit)
    assert list(load("a.nc")) == ["temp", "rain"]


@pytest.mark.parametrize(
    ("old", "typed", "expected", "is_told"),
    [
        (np.float32(2), "0.5", np.float32(0.5), False),
        (np.array([2], ">i2"), "-7", np.array([-7], ">i2"), False),
        (np.array([1, 2], "u1"), "3 4 5", np.array([3, 4, 5], "u1"), False),
        (np.eye(2), "1 2 3 4", np.array([[1.0, 2], [3, 4]]), False),
        (np.True_, "false", np.False_, False),
        (np.bytes_("K"), "degC", np.bytes_("degC"), False),
        ("text", "12", "12", False),
        (np.uint8(1), "300", np.int64(300), True),
        (np.int32(1), "0.5", np.float64(0.5), True),
        (np.float64(1), "unknown", "unknown", True),
        (np.complex64(1), "none", "none", True),
    ],
)
def test_an_attribute_keeps_its_type_if_the_value_fits(shell, old, typed, expected, is_told):
    with h5py.File("a.h5", "w") as file:
        file.attrs["a"] = old
    assert ("does not fit" in shell.ok(f"attr a.h5 / a {typed}").stderr) == is_told
    with h5py.File("a.h5") as file:
        assert type(file.attrs["a"]) is type(expected)
        np.testing.assert_array_equal(file.attrs["a"], expected, strict=True)


def test_netcdf_understands_the_attributes_that_were_set(shell):
    shell.ok("attr a.nc /temp scale_factor 0.5")
    shell.ok("attr a.nc /temp units degC")
    temp = load("a.nc").temp
    assert (temp.values[0].tolist(), temp.units) == ([0, 0.5, 1], "degC")


def test_libhdf5_knows_a_scale_by_a_fixed_string(shell):
    shell.ok("attr a.nc /temp CLASS DIMENSION_SCALE --type fixed-str")
    with h5py.File("a.nc") as file:
        assert file["temp"].is_scale


@pytest.mark.parametrize(
    ("edit", "is_stale"),
    [
        ("import rows.csv t.h5 /g/log --append", True),
        ("import rows.csv t.h5 /g/log --force", True),
        ("rm t.h5 /g/log", True),
        ("import rows.csv t.h5 /g/plain --append", False),
        ("attr t.h5 /g/log note hello", False),
        ("rm t.h5 /g", False),
    ],
)
def test_a_stale_pytables_index_is_told_of(shell, tmp_path, edit, is_stale):
    with tables.open_file("t.h5", "w") as file:
        rows = np.array([(number,) for number in range(100)], [("n", "i8")])
        file.create_table("/g", "log", rows, createparents=True).cols.n.create_index()
        file.create_table("/g", "plain", rows)
    (tmp_path / "rows.csv").write_text("n\n7\n")
    assert ("_i_log" in shell.ok(edit).stderr) == is_stale
    if edit == "import rows.csv t.h5 /g/log --append":
        # The warning's advice must work.
        with tables.open_file("t.h5", "a") as file:
            file.root.g.log.reindex()
            assert len(file.root.g.log.read_where("n == 7")) == 2
