"""NeXus files as facilities write them, and netCDF's conventions, judged by scippnexus and xarray."""

import io
import json
import warnings

import h5py
import netCDF4
import numpy as np
import pandas as pd
import pytest
import scippnexus as snx
import xarray as xr
from numpy.testing import assert_array_equal

import facility


def exported(shell, line):
    shell.ok(f"export {line} -o out.parquet --force")
    return pd.read_parquet("out.parquet")


def image(shell, line):
    shell.ok(f"events histogram {line} -o out.h5 --bins 1 --force")
    with h5py.File("out.h5") as file:
        return file["entry/histogram/counts"][0, 0]


def write_events(group, ids, times, units="us"):
    group["event_id"] = ids
    group["event_time_offset"] = times
    if units:
        group["event_time_offset"].attrs["units"] = units
    group["event_index"] = [0, 2]
    group.create_dataset("event_time_zero", data=[0, 100_000_000]).attrs["units"] = "ns"


def new_group(parent, name, nx_class):
    group = parent.create_group(name)
    group.attrs["NX_class"] = nx_class
    return group


def test_show_tells_the_run(shell):
    facility.make("run.h5")
    shown = shell.ok("show run.h5").stdout
    for fact in (
        "Nickel powder",
        "VENUS",
        "Ni",
        facility.START,
        "2.5e9 pC",
        "bank100_events",
        "2 in /entry/DASlogs",
    ):
        assert fact in shown
    assert "layout C" not in shown
    assert json.loads(shell.ok("show run.h5 --json").stdout)["run"]["title"] == "Nickel powder"


def test_a_log_has_the_absolute_times_of_scippnexus(shell):
    facility.make("run.h5")
    with warnings.catch_warnings(action="ignore"), snx.File("run.h5") as file:
        expected = file["entry/DASlogs/temperature"][()]
    log = exported(shell, "run.h5 /entry/DASlogs/temperature")
    assert list(log) == ["time", "absolute_time", "value"]
    # scippnexus rounds the origin as a float.
    errors = log["absolute_time"].dt.tz_convert(None) - expected.coords["time"].values
    assert errors.abs().max() < pd.Timedelta(microseconds=1)
    assert log["absolute_time"][0] == pd.Timestamp(facility.START)
    assert_array_equal(log["value"], expected.values)


def test_values_of_a_pulse_reach_its_events_and_times_may_be_negative(shell):
    with h5py.File("a.h5", "w") as file:
        events = new_group(new_group(file, "entry", "NXentry"), "events", "NXevent_data")
        write_events(events, [1, 2, 3], [-1.5, 2, 3])
        events["veto"] = [7, 9]
    table = exported(shell, "a.h5 /entry/events")
    assert table["veto"].tolist() == [7, 7, 9]
    assert table["tof"].tolist() == [-1500, 2000, 3000]
    assert table["timestamp"].tolist() == [-1500, 2000, 100_003_000]


def test_times_without_units_need_the_option(shell):
    with h5py.File("a.h5", "w") as file:
        events = new_group(new_group(file, "entry", "NXentry"), "events", "NXevent_data")
        write_events(events, [1, 2, 3], [1, 2, 3], units=None)
    assert "--tof-unit" in shell.refuses("events spectrum a.h5")
    assert exported(shell, "a.h5 /entry/events --tof-unit ms")["tof"].tolist() == [1e6, 2e6, 3e6]


def test_pixels_come_from_detector_number_unless_overruled(shell):
    with h5py.File("a.h5", "w") as file:
        instrument = new_group(new_group(file, "entry", "NXentry"), "instrument", "NXinstrument")
        detector = new_group(instrument, "panel", "NXdetector")
        detector["detector_number"] = [[15, 14, 13], [10, 11, 12]]
        write_events(new_group(detector, "events", "NXevent_data"), [15, 11, 11], [1, 2, 3])
    with snx.File("a.h5") as file:
        expected = file["entry/instrument/panel"][()]["events"].bins.size().values
    assert_array_equal(image(shell, "a.h5"), expected)
    assert image(shell, "a.h5 --size 2x3 --first-id 10").tolist() == [[0, 2], [0, 0], [0, 1]]
    spectrum = shell.ok("events spectrum a.h5 --size 2x3 --first-id 10 --region 1:2,0:1 --bins 1").stdout
    assert pd.read_csv(io.StringIO(spectrum))["counts"].tolist() == [2]


@pytest.mark.parametrize("attribute_type", ["f4", "f8"])
def test_packed_values_are_unpacked_as_by_xarray(shell, attribute_type):
    number = np.dtype(attribute_type).type
    with netCDF4.Dataset("a.nc", "w") as file:
        file.createDimension("station", 4)
        file.createDimension("letter", 5)
        air = file.createVariable("air", "i2", ("station",), fill_value=-999)
        air[:] = [25820, -999, 0, -32768]
        air.setncatts({"scale_factor": number(0.01), "add_offset": number(1.5)})
        names = file.createVariable("name", "S1", ("station", "letter"))
        names[:] = np.array([b"Oslo", b"Paris", b"", b"Rio"], "S5").view("S1").reshape(4, 5)
    with xr.open_dataset("a.nc") as expected:
        table = exported(shell, "a.nc / --unpack --text")
        assert list(table) == ["air", "name"]
        assert_array_equal(table["air"], expected["air"].values, strict=True)
        assert table["name"].tolist() == expected["name"].values.astype(str).tolist()
    assert "--unpack" in shell.ok("cat a.nc /air").stderr
    assert "dimension" in shell.run("cat a.nc /station").stderr
