"""The programs of neutron imaging load what labarc writes: NeuNorm, iBeatles, rustpix and scipp."""

import importlib.util
import json
import runpy
import struct
import warnings
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import rustpix
import scipp as sc
import scipp.constants
import scippnexus as snx
from neunorm.loaders.event_loader import load_event_nexus
from neunorm.loaders.metadata_loader import load_metadata, load_spectra_tof
from neunorm.loaders.tiff_loader import load_tiff_stack
from numpy.testing import assert_allclose, assert_array_equal

import facility
import neutrons

BINNING = "--bins 12 --tof-range 0:12000000 --size 40x30 --flight-path 25 --tof-offset 0"
EXPECTED = facility.counts(12, 12_000_000, (40, 30))


@pytest.fixture
def binned(shell):
    facility.make("run.nxs.h5")
    shell.ok(f"events histogram run.nxs.h5 -o binned.h5 {BINNING}")
    return shell


def test_neunorm_loads_frames(binned):
    binned.ok("events frames binned.h5 -o frames")
    assert_array_equal(load_tiff_stack(sorted(Path("frames").glob("*.tif"))).values, EXPECTED)
    assert_allclose(load_spectra_tof("frames").values, np.arange(12) * 1e-3, rtol=1e-15)


def test_ibeatles_loads_frames(binned):
    # The package itself imports Qt, which its loaders do not need.
    package = Path(importlib.util.find_spec("ibeatles").origin).parent
    ibeatles = runpy.run_path(package / "core/io/data_loading.py")
    binned.ok("events frames binned.h5 -o frames")
    loaded = ibeatles["load_data_from_folder"]("frames", file_extension=".tif")
    assert_array_equal(loaded["data"], EXPECTED)
    spectra = ibeatles["load_time_spectra"]("frames/binned_Spectra.txt", 25, 0)
    assert_array_equal(spectra["counts_array"], EXPECTED.sum(axis=(1, 2)))
    with h5py.File("binned.h5") as file:
        assert_allclose(
            spectra["lambda_array"] * 1e10, file["entry/histogram/wavelength_edges"][:-1], rtol=1e-5
        )


def test_frames_of_an_earlier_histogram_do_not_stay(binned):
    binned.ok("events frames binned.h5 -o frames --name run")
    binned.ok("events histogram run.nxs.h5 -o few.h5 --bins 3 --size 40x30")
    binned.refuses("events frames few.h5 -o frames --name run")
    binned.ok("events frames few.h5 -o frames --name run --force")
    assert len(list(Path("frames").glob("*.tif"))) == len(load_spectra_tof("frames")) == 3


def test_neunorm_finds_the_summed_exposure(binned):
    binned.ok("events sum binned.h5 binned.h5 binned.h5 -o sum.h5")
    metadata = load_metadata("sum.h5")
    assert (metadata["proton_charge"].value, metadata["duration"].value) == (3 * facility.CHARGE_PC, 3)


def test_a_part_of_a_run_gets_no_exposure(binned):
    assert (
        "proton_charge" in binned.ok(f"events histogram run.nxs.h5 -o part.h5 --rows 0:10 {BINNING}").stderr
    )
    with h5py.File("part.h5") as file:
        assert "proton_charge" not in file["entry"]


@pytest.mark.usefixtures("binned")
def test_scipp_rebins_a_histogram():
    with warnings.catch_warnings(action="ignore"), snx.File("binned.h5") as file:
        loaded = file["entry/histogram"][()].to(dtype="float64").rename_dims(energy_axis="tof_edges")
    coarse = loaded.rebin(tof_edges=sc.linspace("tof_edges", 0, 12e6, 4, unit="ns"))
    assert_array_equal(coarse.values[0], facility.counts(3, 12_000_000, (40, 30)))
    speed = sc.scalar(25.0, unit="m") / (loaded.coords["energy_axis"].to(unit="s"))
    wavelength = (scipp.constants.h / (scipp.constants.m_n * speed)).to(unit="angstrom")
    assert sc.allclose(loaded.coords["wavelength"], wavelength, rtol=sc.scalar(1e-8))


def test_an_open_beam_gets_the_bins_of_its_sample(binned):
    binned.ok("events histogram run.nxs.h5 -o sample.h5 --bins 7 --size 40x30")
    binned.ok("events histogram -o open.h5 --bins-like sample.h5", neutrons.SAMPLES / "spec_full.h5")
    with h5py.File("sample.h5") as sample, h5py.File("open.h5") as open_beam:
        for name in ("tof_edges", "energy_axis", "x", "y"):
            assert_array_equal(open_beam["entry/histogram"][name], sample["entry/histogram"][name])


def test_masked_pixels_get_no_counts(shell):
    source = neutrons.SAMPLES / "rustpix_combined.h5"
    with h5py.File(source) as file:
        masked = (file["entry/pixel_masks/dead"][()] | file["entry/pixel_masks/hot"][()]).astype(bool)
    size = masked.shape[::-1]
    expected = neutrons.histogram(neutrons.read_events(source, "hits"), 2, 0, 10**8, size)
    options = "--bins 2 --tof-range 0:1e8 --size {}x{} --apply-masks --json".format(*size)
    report = json.loads(shell.ok(f"events histogram -o masked.h5 {options}", source).stdout)
    assert report["masked"] == expected[:, masked].sum() > 0
    with h5py.File("masked.h5") as file:
        assert_array_equal(file["entry/histogram/counts"][0], expected * ~masked)


def test_layout_c_is_read_by_neunorm_and_rustpix(shell):
    facility.make("run.nxs.h5")
    shell.ok("events convert run.nxs.h5 -o a.h5 --to A --allow-loss")
    shell.ok("events convert a.h5 -o c.nxs.h5 --to C")
    loaded = load_event_nexus("c.nxs.h5", "bank100", event_id_offset=facility.FIRST_ID)
    ours, original = (rustpix.read_sns_events(path) for path in ("c.nxs.h5", "run.nxs.h5"))
    for name in ("event_id", "x", "y", "tof_ns", "pulse_time_ns"):
        assert_array_equal(ours[name], original[name])
    assert_array_equal([loaded.x, loaded.y, loaded.tof], [facility.X, facility.Y, facility.TOF_NS])
    assert load_metadata("c.nxs.h5")["proton_charge"].value == facility.CHARGE_PC
    shell.ok("verify c.nxs.h5")


def test_layout_c_refuses_to_lose_the_gap_unasked(shell):
    Path("t.csv").write_text("x,y,tof,timestamp\n255,0,1000,1000\n256,0,2000,2000\n258,513,3000,3000\n")
    assert "--allow-loss" in shell.refuses("events import t.csv -o c.h5 --layout C --size 514x514")
    assert "1 event" in shell.ok("events import t.csv -o c.h5 --layout C --size 514x514 --allow-loss").stderr
    events = rustpix.read_sns_events("c.h5")
    assert (events["x"].tolist(), events["y"].tolist()) == ([255, 256], [0, 511])


def write_tpx3(path):
    """Two pulses and four hits, of which the first two are neighbours."""

    def hit(ticks, address):
        return 0xB << 60 | address << 44 | (ticks & 0x3FFF) << 30 | 30 << 20 | ticks >> 14

    def pulse(ticks):
        return 0x6F << 56 | ticks << 12

    header = int.from_bytes(b"TPX3", "little") | 3 << 32
    packets = [header, pulse(1000), hit(1100, 0x1234), hit(1100, 0x1235), hit(6000, 0x4321)]
    packets += [pulse(667_667), hit(667_767, 77)]
    Path(path).write_bytes(struct.pack(f"<{len(packets)}Q", *packets))


def test_the_hits_of_rustpix_count_ticks(shell):
    write_tpx3("a.tpx3")
    hits = pd.DataFrame(rustpix.read_tpx3_hits("a.tpx3").to_numpy())
    hits.to_csv("hits.csv", index=False)
    assert "--rustpix" in shell.ok("events import hits.csv -o doubtful.h5").stderr
    assert shell.ok("events import hits.csv -o hits.h5 --rustpix").stderr == ""
    stored = neutrons.read_events(Path("hits.h5"), "hits")
    assert stored["tof"].tolist() == [2500, 2500, 125_000, 2500]
    assert_array_equal(stored["timestamp"], hits["timestamp"] * 25)


def test_the_neutrons_of_rustpix_lie_within_pixels(shell):
    write_tpx3("a.tpx3")
    found = pd.DataFrame(rustpix.process_tpx3_neutrons("a.tpx3", collect=True).to_numpy())
    found.to_parquet("neutrons.parquet")
    assert "--rustpix" in shell.refuses("events import neutrons.parquet -o n.h5")
    shell.ok("events import neutrons.parquet -o n.h5 --rustpix")
    stored = neutrons.read_events(Path("n.h5"), "neutrons")
    assert_array_equal(stored["tof"], found["tof"] * 25)
    assert np.abs(stored["x"] - found["x"] / 8).max() <= 0.5
