"""The package labarc, judged by h5py, NumPy, pyarrow and SQLite."""

import json
import shutil
import subprocess
import sys

import duckdb
import h5py
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import rustpix
import tifffile

import bundles
import facility
import labarc
import neutrons
from scripts import ROOT

FITS = sorted(ROOT.glob("samples/fit/*.h5"))
SEALED = bundles.SAMPLES / "2026-06-01_091500_PMMA-001"
COMBINED = neutrons.SAMPLES / "rustpix_combined.h5"


def command(*arguments, status=0):
    done = subprocess.run([sys.executable, "-m", "labarc", *arguments], capture_output=True, check=False)
    assert done.returncode == status, done.stderr
    return done.stdout


@pytest.mark.parametrize(
    "path",
    [*FITS, *sorted(neutrons.SAMPLES.glob("*.h5")), *sorted(bundles.SAMPLES.glob("2026*"))],
    ids=lambda path: path.name,
)
def test_each_sample_opens_and_shows_itself(path):
    kinds = {"fit": labarc.FitArchive, "events": labarc.NeutronFile, "bundles": labarc.Bundle}
    with labarc.open(path) as opened:
        assert type(opened) is kinds[path.parent.name]
        assert path.name in repr(opened).splitlines()[0]
        assert opened._repr_html_().count("<tr>") == len(repr(opened).splitlines()) - 1 > 0
    assert "(closed)" in repr(opened)


@pytest.mark.parametrize("path", FITS, ids=lambda path: path.name)
def test_fit_maps_are_the_stored_ones(path):
    archive = labarc.open(path)
    with h5py.File(path) as file:
        for fit, place in zip(archive, archive.fits["object"], strict=True):
            if fit.is_joint:
                continue
            maps, stored = fit.to_xarray(), file[place]
            for name in ("observed", "fit"):
                np.testing.assert_array_equal(maps[name], stored[name])
            assert maps.fit.dims == ("time", "energy")[-stored["fit"].ndim :]
            assert np.isin(maps.energy, stored.parent.parent["energy"]).all()
            assert archive[fit.id[:12]].id == fit.id
    assert pl.DataFrame(archive.params).height == len(json.loads(command("fit", "params", path, "--json")))


def test_units_come_from_the_labels_of_an_archive():
    data = labarc.open(ROOT / "samples/fit/v7-0.20.0-float32-unicode.fit.h5").files[0].to_xarray()
    assert (data.energy.units, data.dims, data.dtype) == ("eV", ("time", "energy"), "f4")


@pytest.mark.parametrize(("path", "name"), neutrons.event_groups())
def test_events_are_the_stored_ones(path, name):
    expected, events = neutrons.read_events(path, name), labarc.open(path).events[name]
    neutrons.assert_same_columns(events.to_dict(), expected)
    np.testing.assert_array_equal(events[2:7]["tof"], expected["tof"][2:7])
    assert events.units["tof"] == "ns"


def test_every_library_takes_a_table():
    scalars, expected = labarc.open(SEALED).scalars, pq.read_table(SEALED / "scalars.parquet")
    assert pa.table(scalars).to_pandas().astype(str).equals(expected.to_pandas().astype(str))
    assert pl.DataFrame(scalars)["channel"].to_list() == expected["channel"].to_pylist()
    assert duckdb.sql("SELECT max(t_mono_ns) FROM scalars").fetchall()[0] == (
        max(expected["t_mono_ns"].to_pylist()),
    )
    assert len(pd.DataFrame.from_arrow(scalars)) == len(scalars) == len(expected)
    frame = scalars.to_pandas()
    for name in ("channel", "value", "t_mono_ns", "raw_value"):
        np.testing.assert_array_equal(frame[name], expected[name].to_pandas().astype(frame[name].dtype))


def test_a_bundle_is_filtered_and_queried():
    bundle, rows = labarc.open(SEALED), pq.read_table(SEALED / "scalars.parquet").to_pandas()
    channel = bundle.channels["name"][0]
    chosen = rows[(rows.channel == channel) & (rows.t_mono_ns >= 10**9) & (rows.t_mono_ns < 5 * 10**9)]
    assert len(chosen) > 0
    np.testing.assert_array_equal(
        bundle.table(channels=channel, start=1, stop=5, wide=True)[channel], chosen.value
    )
    assert bundle.query("SELECT count(*) AS n FROM events")["n"][0] == len(
        bundles.database_rows(SEALED, "events")
    )
    assert str(bundle.table(bundle.tables[3]).to_pandas().t_utc.dt.tz) == "UTC"
    with pytest.raises(KeyError, match=channel):
        bundle.table(channels="mistyped")


@pytest.mark.parametrize("form", [dict, pd.DataFrame, pl.DataFrame, pa.table])
def test_the_event_writer(tmp_path, form):
    columns = neutrons.read_events(COMBINED, "hits")
    for mode in ("x", "a"):
        with labarc.EventWriter(tmp_path / "run.h5", mode, size=(514, 514)) as writer:
            writer.append(form(columns))
            with pytest.raises(ValueError, match="70000"):
                writer.append(form({**columns, "x": columns["x"].astype("i4") * 0 + 70_000}))
    twice = {name: np.tile(column, 2) for name, column in columns.items()}
    neutrons.assert_same_columns(neutrons.read_events(tmp_path / "run.h5", "hits"), twice)
    assert labarc.verify(tmp_path / "run.h5")


@pytest.mark.parametrize("parts", [None, 1, 5])
def test_histograms_alone_and_on_workers(request, tmp_path, parts):
    events, other = neutrons.read_events(COMBINED, "hits"), neutrons.SAMPLES / "rustpix_hits.h5"
    found = labarc.histogram(
        [COMBINED, other, COMBINED],
        tmp_path / "binned.h5" if parts != 1 else None,
        bins=3,
        tof_range=(1000, 9_000_000),
        size=(300, 200),
        rot_angle=[90, 0, 90],
        flight_path=25,
        tof_offset=0,
        client=parts and request.getfixturevalue("client"),
        parts=parts,
    )
    count = [
        neutrons.histogram(it, 3, 1000, 9_000_000, (300, 200))
        for it in (events, neutrons.read_events(other, "hits"))
    ]
    array = found.to_xarray()
    np.testing.assert_array_equal(array.sel(rot_angle=90), 2 * count[0].reshape(3, 200, 300))
    np.testing.assert_array_equal(array.sel(rot_angle=0), count[1].reshape(3, 200, 300))
    assert (found.tally.counted, array.tof.units, array.energy.units) == (array.sum(), "ns", "eV")
    np.testing.assert_array_equal(found[1, ::-2, 5:50:3], array[1, ::-2, 5:50:3])
    np.testing.assert_array_equal(found.image(), array.sum(["rot_angle", "tof"]))


def test_the_defaults_of_a_histogram_are_the_commands(tmp_path, client):
    command("events", "histogram", COMBINED, "-o", tmp_path / "theirs.h5", "--bins=4")
    labarc.histogram(COMBINED, tmp_path / "ours.h5", bins=4, client=client)
    assert command("digest", tmp_path / "ours.h5") == command("digest", tmp_path / "theirs.h5")
    with pytest.raises(FileExistsError):
        labarc.histogram(COMBINED, tmp_path / "ours.h5")


@pytest.mark.parametrize(
    ("error", "status"),
    [(SystemExit, "completed"), (KeyboardInterrupt, "aborted"), (ZeroDivisionError, "crashed")],
)
def test_the_recorder_seals_however_it_ends(tmp_path, error, status):
    def record():
        with labarc.Recorder(tmp_path / "run", sample="<b>\x1b") as run:
            for value in (np.float32(1.5), np.nan, True):
                run.scalar("pv", value, "degC")
            run.event("start", metadata={"step": np.int8(1)})
            run.record("mfc", "air", {"flow": 2})
            with pytest.raises(ValueError, match="mistyped"):
                run.scalar("pv", 1, mistyped=2)
            raise error

    with pytest.raises(error):
        record()
    bundles.assert_sealed(tmp_path / "run")
    assert bundles.read_manifest(tmp_path / "run")["run_status"] == status
    np.testing.assert_array_equal(pq.read_table(tmp_path / "run/scalars.parquet")["value"], [1.5, np.nan, 1])
    bundle = labarc.open(tmp_path / "run")
    assert ("\x1b" in repr(bundle), "&lt;b&gt;" in bundle._repr_html_()) == (False, True)


def test_verify_finds_damage(tmp_path):
    shutil.copytree(SEALED, tmp_path / "run")
    assert labarc.verify(tmp_path / "run").kind == "run-bundle"
    (tmp_path / "run/config.toml").write_text("")
    report = labarc.verify(tmp_path / "run")
    expected = json.loads(command("verify", "--json", tmp_path / "run", status=1))["findings"]
    assert (report.ok, [vars(finding) for finding in report.findings]) == (False, expected)
    with pytest.raises(FileNotFoundError):
        labarc.verify(tmp_path / "absent")


def test_a_facility_run_and_its_logs(tmp_path):
    facility.make(tmp_path / "run.h5")
    run = labarc.open(tmp_path / "run.h5").run
    assert (run.title, run.instrument, run.proton_charge) == ("Nickel powder", "VENUS", facility.CHARGE_PC)
    assert sorted(run.logs) == ["/entry/DASlogs/motor", "/entry/DASlogs/temperature"]
    log = run.logs["temperature"].to_pandas()
    assert log["value"].tolist() == facility.LOG_KELVIN.tolist()
    assert log["absolute_time"][2] == pd.Timestamp(facility.START) + pd.Timedelta(seconds=1.25)


def test_a_histogram_keeps_its_exposure_and_lends_its_bins(tmp_path):
    facility.make(run := tmp_path / "run.h5")
    sample = labarc.histogram([run, run], bins=4, tof_range=(0, 8e6), size=(40, 30))
    assert (sample.proton_charge, sample.tof_edges.tolist()) == (
        2 * facility.CHARGE_PC,
        [0, 2e6, 4e6, 6e6, 8e6],
    )
    open_beam = labarc.histogram(run, bins_like=sample)
    np.testing.assert_array_equal(open_beam[0], facility.counts(4, 8_000_000, (40, 30)))
    open_beam.write_frames(tmp_path / "frames")
    frames = [tifffile.imread(path) for path in sorted(tmp_path.glob("frames/*.tif"))]
    np.testing.assert_array_equal(frames, open_beam[0])
    with pytest.raises(FileExistsError):
        open_beam.write_frames(tmp_path / "frames")


def test_masks_are_applied_as_by_the_command(tmp_path):
    ours = labarc.histogram(COMBINED, bins=2, apply_masks=True)
    command("events", "histogram", COMBINED, "-o", tmp_path / "out.h5", "--bins=2", "--apply-masks")
    with h5py.File(tmp_path / "out.h5") as file:
        np.testing.assert_array_equal(ours.counts, file["entry/histogram/counts"])
    assert ours.tally.masked > 0


def test_rustpix_reads_its_own_table_back_from_layout_c(tmp_path):
    hits = {"x": [1, 300], "y": [2, 3], "tof": [40, 80], "timestamp": [1040, 1080]}
    with labarc.EventWriter(tmp_path / "c.h5", layout="C", size=(512, 512), rustpix=True) as writer:
        writer.append(hits)
    events = rustpix.read_sns_events(tmp_path / "c.h5")
    assert (events["x"].tolist(), events["tof_ns"].tolist()) == ([1, 300], [1000, 2000])


def test_tables_go_in_and_out(tmp_path):
    text, path = tmp_path / "scan.txt", tmp_path / "scan.h5"
    text.write_text("Scan 7\nt  level\ns  mV\n0,5  3\n1,5  -999\n")
    with pytest.warns(UserWarning, match="line 1"):
        labarc.import_table(text, path, "scan", missing="-999", types={"t": "f4"})
    with pytest.raises(ValueError, match="mode='a'"):
        labarc.import_table(text, path, "scan")
    with h5py.File(path, "a") as file:
        assert (file["scan"].dtype["t"], file["scan"]["t"].tolist()) == ("f4", [0.5, 1.5])
        file.create_dataset("packed", data=[3, 4]).attrs["scale_factor"] = 0.5
    table = labarc.read_table(path, "scan", columns="level")
    np.testing.assert_array_equal(table["level"], [3, np.nan])
    assert table.units == {"level": "mV"}
    with pytest.warns(UserWarning, match="unpack=True"):
        labarc.read_table(path, "packed")
    assert labarc.read_table(path, "packed", unpack=True)["packed"].tolist() == [1.5, 2]


def test_a_zipped_bundle_on_a_grid(tmp_path):
    zipped = shutil.make_archive(tmp_path / "run", "zip", SEALED)
    assert labarc.verify(zipped).ok
    command("export", SEALED, "scalars", "-o", tmp_path / "grid.parquet", "--every=2", "--fill=mean")
    grid = pa.table(labarc.open(zipped).table(every=2, fill="mean")).to_pandas()
    pd.testing.assert_frame_equal(grid, pd.read_parquet(tmp_path / "grid.parquet"))
