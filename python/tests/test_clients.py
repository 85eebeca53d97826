"""Programs that are written for h5py run unchanged, and take turns with libhdf5 on one file."""

import os
import pickle
import subprocess

import numpy as np
import pytest

import labarc
import trspecfit_judge
from scripts import IS_QUICK, PYTHONS, ROOT, run

TURNS = [("h5lite", "h5py"), ("h5py", "h5lite")]


def trspecfit(library, folder, schema, *arguments):
    release = f"{os.environ['LABARC_TRSPECFIT']}/{trspecfit_judge.RELEASES[schema]}"
    path = os.pathsep.join([release, os.environ["PYTHONPATH"]])
    command = [*PYTHONS[library], trspecfit_judge.__file__, *map(str, arguments)]
    subprocess.run(
        command, cwd=folder, env=os.environ | {"PYTHONPATH": path, "MPLBACKEND": "Agg"}, check=True
    )
    return pickle.loads((folder / "result").read_bytes())


@pytest.mark.parametrize("schema", [7] if IS_QUICK else [2, 7])
def test_trspecfit(tmp_path, schema):
    paths = [tmp_path / f"{first}.fit.h5" for first, _ in TURNS]
    for path, turns in zip(paths, TURNS, strict=True):
        for library in turns:
            trspecfit(library, tmp_path, schema, "save", path, "project", f"by {library}", 1, "overwrite")
        assert (bool(labarc.verify(path)), len(labarc.open(path))) == (True, 6)
    paths += sorted(ROOT.glob(f"samples/fit/v{schema}-*.h5"))
    np.testing.assert_equal(*(trspecfit(library, tmp_path, schema, "load", *paths) for library in PYTHONS))


XARRAY = """
import sys, numpy as np, xarray as xr, h5netcdf
step, format = sys.argv[1:]
options = {"engine": "h5netcdf", "format": format}
made = xr.Dataset(
    {"counts": (("time", "x"), np.eye(2, 3), {"units": "K"}), "name": ("x", ["a", "bé", ""])},
    {"time": np.array(["2020-01-01", "2020-01-02"], "M8[ns]"), "x": np.array([1, 2, 3], "i4")},
    {"title": "run", "levels": [1.5, 2.5]},
)
if step == "write":
    encoding = {"counts": {"zlib": True, "_FillValue": -1.0}, "time": {"dtype": "i4"}}
    made.to_netcdf("file.nc", unlimited_dims=["time"], encoding=encoding, **options)
elif step == "append":
    xr.Dataset({"more": ("x", np.array([7, 8, 9], "i2"))}).to_netcdf("file.nc", "a", **options)
    with h5netcdf.File("file.nc", "a") as file:
        file.resize_dimension("time", 3)
        file["time"][2], file["counts"][2] = 2, [6, 7, 8]
        if format == "NETCDF4":
            group = file.create_group("inner")
            kind = group.create_enumtype("u1", "kind", {"off": 0, "on": 1})
            group.create_variable("state", ("x",), kind, fillvalue=0)[:] = np.array([1, 0, 1], "u1")
else:
    found = xr.load_dataset("file.nc", engine=step)
    xr.testing.assert_identical(found.drop_vars("more").isel(time=slice(2)), made)
    print(found.more.values, found.counts[2].values, found.time[2].dt.day.item())
    if format == "NETCDF4":
        print(xr.load_dataset("file.nc", engine=step, group="inner", mask_and_scale=False).state.values)
"""


@pytest.mark.parametrize("kind", ["NETCDF4"] if IS_QUICK else ["NETCDF4", "NETCDF4_CLASSIC"])
@pytest.mark.parametrize(("first", "second"), TURNS)
def test_xarray_through_h5netcdf(tmp_path, first, second, kind):
    run(first, tmp_path, XARRAY, "write", kind)
    run(second, tmp_path, XARRAY, "append", kind)
    expected = "[7 8 9] [6. 7. 8.] 3\n" + "[1 0 1]\n" * (kind == "NETCDF4")
    assert run(first, tmp_path, XARRAY, "h5netcdf", kind) == expected
    assert run("h5py", tmp_path, XARRAY, "netcdf4", kind) == expected


SCIPP = """
import sys, warnings, h5py, scipp as sc, scippnexus as snx
warnings.simplefilter("ignore")
library, *paths = sys.argv[1:]
with snx.File(f"{library}.nxs", "w") as file:
    data = file.create_class("entry", snx.NXentry).create_class("data", snx.NXdata)
    data.underlying.attrs.update(signal="counts", axes=["x"])
    data["counts"] = sc.array(dims=["x"], values=[1.0, 2.0], variances=[0.5, 0.5], unit="counts")
    data["x"] = sc.array(dims=["x"], values=[3, 4], unit="mm")
    file["entry"]["title"] = sc.scalar("é")
for number, path in enumerate(paths):
    snx.load(path).save_hdf5(f"{library}-{number}.h5")
"""


def test_scippnexus(tmp_path):
    import scipp as sc  # noqa: PLC0415

    paths = [
        ROOT / "samples/events" / name for name in ("rustpix_sns.nxs.h5", "spec_full.h5", "spec_minimal.h5")
    ]
    run("h5py", tmp_path, SCIPP, "h5py", *paths)
    run("h5lite", tmp_path, SCIPP, "h5lite", *paths, "h5py.nxs")
    run("h5py", tmp_path, SCIPP, "h5py", *paths, "h5lite.nxs")
    for number in range(len(paths) + 1):
        theirs, ours = (sc.io.load_hdf5(tmp_path / f"{library}-{number}.h5") for library in PYTHONS)
        assert sc.identical(ours["entry"], theirs["entry"]) or repr(ours) == repr(theirs)
    assert ours["entry"]["data"].values.tolist() == [1, 2]


def test_the_stand_in_reaches_plugins_metadata_and_new_processes(tmp_path):
    source = """
import importlib.metadata, logging, multiprocessing, sys
import h5py, h5py._hl.dataset
from h5py.h5p import CRT_ORDER_TRACKED

def library():
    return h5py.is_h5lite

if __name__ == "__main__":
    logging.basicConfig(stream=sys.stdout)
    import hdf5plugin
    h5py.File("file.h5", "w").create_dataset("d", data=range(99), **hdf5plugin.Blosc())
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        print(pool.apply(library), importlib.metadata.version("h5py"), sys.argv[1:])
"""
    assert run("h5lite", tmp_path, source, "-x", "y") == "True 3.16.0 ['-x', 'y']\n"


def test_install_is_one_call_that_must_come_first(tmp_path):
    early = "import h5lite; h5lite.install(); import h5py; print(h5py.File is h5lite.File)"
    assert run("h5py", tmp_path, early) == "True\n"
    with pytest.raises(AssertionError, match="imported already"):
        run("h5py", tmp_path, "import h5py, h5lite; h5lite.install()")
