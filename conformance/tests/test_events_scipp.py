"""scippnexus loads the neutron files that labarc writes."""

import warnings

import numpy as np
import pytest
import scipp as sc
import scippnexus as snx
from numpy.testing import assert_allclose, assert_array_equal

import neutrons
from neutrons import SAMPLES, read_events

SOURCE = SAMPLES / "rustpix_combined.h5"
both_unit_styles = pytest.mark.parametrize("style", [[], ["--scipp-units"]], ids=["specified", "scipp"])


def load(path, group, style):
    """The specification's own units bring a warning. Nothing else may."""
    with warnings.catch_warnings(record=True) as raised, snx.File(path) as file:
        warnings.simplefilter("always")
        loaded = file[group][()]
    assert [str(it.message) for it in raised if style or "Unrecognized unit" not in str(it.message)] == []
    assert isinstance(loaded, sc.DataArray)
    return loaded


@both_unit_styles
@pytest.mark.parametrize(
    ("bins", "size", "angles"), [(5, (300, 200), 1), (200, (200, 200), 1), (2, (90, 70), 2)]
)
def test_histograms(labarc, tmp_path, style, bins, size, angles):
    options = [f"--bins={bins}", "--tof-range=0:1e7", "--size={}x{}".format(*size), *style]
    options += ["--rot-angle", *["0", "45"][:angles]]
    labarc.run("events", "histogram", *[SOURCE] * angles, "-o", tmp_path / "out.h5", *options)
    loaded = load(tmp_path / "out.h5", "entry/histogram", style)
    assert (loaded.dims, loaded.unit) == (("rot_angle", "energy_axis", "y", "x"), sc.units.counts)
    assert_array_equal(
        loaded.values[-1], neutrons.histogram(read_events(SOURCE, "hits"), bins, 0, 10**7, size)
    )
    tof = sc.array(dims=["energy_axis"], values=(np.arange(bins) + 0.5) * 1e7 / bins, unit="ns")
    assert sc.identical(loaded.coords["energy_axis"], tof)
    assert sc.identical(
        loaded.coords["rot_angle"], sc.array(dims=["rot_angle"], values=[0.0, 45][:angles], unit="deg")
    )
    assert_array_equal(loaded.coords["x"].values, np.arange(size[0]))
    energy = loaded.coords["energy_axis_eV"]
    assert (energy.dims, energy.unit) == (("energy_axis",), sc.Unit("eV"))
    assert_allclose(energy.values, 5.227037589040261e-9 * (25e9 / (tof.values + 1500)) ** 2, rtol=1e-14)


@both_unit_styles
def test_events_of_layout_a(labarc, tmp_path, style):
    labarc.run("events", "convert", SOURCE, "-o", tmp_path / "out.h5", "--allow-loss", *style)
    loaded, expected = load(tmp_path / "out.h5", "entry/hits", style), read_events(SOURCE, "hits")
    assert (loaded.dims, loaded.unit, loaded.coords["timestamp"].unit) == (("event",), "ns", "ns")
    assert_array_equal(loaded.values, expected["tof"])
    for name in ("x", "y", "timestamp", "tot", "chip_id", "cluster_id"):
        assert_array_equal(loaded.coords[name].values, expected[name])
    if style:
        assert_allclose(loaded.coords["tot"].to(dtype="float64", unit="ns").values, expected["tot"] * 25.0)
        assert load(tmp_path / "out.h5", "entry/pixel_masks", style).coords["hot"].values[40, 17] == 1
    labarc.verify(tmp_path / "out.h5")


@both_unit_styles
def test_layout_b(labarc, tmp_path, style):
    source = SAMPLES / "spec_full.h5"
    labarc.run("events", "convert", source, "-o", tmp_path / "out.h5", "--size=514x514", *style)
    loaded, expected = load(tmp_path / "out.h5", "entry/hits", style), read_events(source, "hits")
    events = loaded.bins.constituents["data"].coords
    assert_array_equal(events["event_id"].values, expected["y"].astype(int) * 514 + expected["x"])
    assert_array_equal(events["event_time_offset"].values, expected["tof"])
    zeros = loaded.coords["event_time_zero"].values.astype("u8").repeat(loaded.bins.size().values)
    assert_array_equal(zeros + expected["tof"], expected["timestamp"])
    histogram = load(tmp_path / "out.h5", "entry/histogram", style)
    assert histogram.sizes == {"rot_angle": 3, "y": 12, "x": 16, "time_of_flight": 20}


def test_converting_mends_a_file_with_equal_dimensions(labarc, tmp_path):
    source, style = SAMPLES / "spec_histogram_equal_dims.h5", ["--scipp-units"]
    labarc.run("events", "convert", source, "-o", tmp_path / "out.h5", "--to=A", *style)
    assert load(tmp_path / "out.h5", "entry/histogram", style).coords["energy_axis_eV"].dims == (
        "energy_axis",
    )
