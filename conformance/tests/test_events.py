"""Neutron events and their histograms, against h5py and NumPy."""

import io
import json
import random
import shutil
import subprocess
import time

import h5py
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import neutrons
from neutrons import SAMPLES, assert_same_columns, read_events

GROUPS = neutrons.event_groups()
each_group = pytest.mark.parametrize(("path", "name"), GROUPS, ids=[f"{p.stem}-{n}" for p, n in GROUPS])


def exported(labarc, path, group, folder, *options):
    labarc.run("export", path, group, "-o", folder / "events.parquet", "--force", *options)
    table = pq.read_table(folder / "events.parquet")
    return {name: table[name].to_numpy() for name in table.column_names}, table.schema


def make_histogram(labarc, output, *arguments):
    report = json.loads(labarc.run("events", "histogram", *arguments, "-o", output, "--json", "--force"))
    assert labarc.verify(output)["findings"] == []
    with h5py.File(output) as file:
        return {name: dataset[:] for name, dataset in file["entry/histogram"].items()}, report


def write_table(path, **columns):
    with h5py.File(path, "w") as file:
        group = file.create_group("entry/hits")
        group.attrs.update(NX_class="NXdata", signal="tof", axes=["event"])
        for name, values in (columns | {"timestamp": columns["tof"]}).items():
            group[name] = values
            group[name].attrs["units"] = "pixel" if name in "xy" else "ns"
    return path


@each_group
def test_every_layout_exports_as_one_model(labarc, tmp_path, path, name):
    expected = read_events(path, name)
    found, schema = exported(labarc, path, f"/entry/{name}", tmp_path)
    assert_same_columns(found, expected)
    assert [schema.field(name).metadata[b"units"] for name in ("x", "tof")] == [b"pixel", b"ns"]
    found, _ = exported(labarc, path, f"/entry/{name}", tmp_path, "--slice=700:-3", "--columns=timestamp,y")
    assert_same_columns(found, {name: expected[name][700:-3] for name in ("timestamp", "y")})


@each_group
def test_histograms_equal_numpy(labarc, tmp_path, path, name):
    events, options = read_events(path, name), ["--bins=7", "--tof-range=500025:9000001", "--size=400x300"]
    expected = neutrons.histogram(events, 7, 500_025, 9_000_001, (400, 300))
    found, report = make_histogram(labarc, tmp_path / "out.h5", path, "--group", name, *options)
    assert_array_equal(found["counts"], expected[None], strict=True)
    assert (report["counted"], report["dropped"]) == (expected.sum(), len(events["x"]) - expected.sum())
    assert_allclose(found["energy_axis"], 500_025 + (np.arange(7) + 0.5) * 8_499_976 / 7, rtol=1e-15)


@pytest.mark.parametrize("memory", ["1GiB", "1MiB", "1"])
def test_passes_and_full_counters_change_no_count(labarc, tmp_path, memory):
    events = neutrons.acquired(900_000)
    for name, value in {"x": 513, "y": 400, "tof": 12_000_000}.items():
        events[name][::4] = value
    source = write_table(tmp_path / "in.h5", **events)
    options = ["--bins=19", "--tof-range=0:16000000", "--memory", memory]
    found, report = make_histogram(labarc, tmp_path / "out.h5", source, *options)
    assert_array_equal(found["counts"][0], neutrons.histogram(events, 19, 0, 16_000_000, (514, 514)))
    assert found["counts"].max() > 3 * 2**16
    assert (report["passes"] > 1) == (memory != "1GiB")
    assert report["counted"] == found["counts"].sum() == 900_000 - report["outside_range"]


def test_bins_are_exact_where_floats_are_not(labarc, tmp_path):
    low, high, bins = 2**62 + 1, 2**64 - 1, 1999
    edges = [low + -(-(high - low) * edge // bins) for edge in range(bins + 1)]
    tof = np.array([edge + step for edge in edges for step in (-1, 0)], dtype="u8")
    events = {"x": np.zeros(len(tof), "u2"), "y": np.zeros(len(tof), "u2"), "tof": tof}
    source = write_table(tmp_path / "in.h5", **events)
    found, _ = make_histogram(
        labarc, tmp_path / "out.h5", source, f"--bins={bins}", f"--tof-range={low}:{high}"
    )
    assert found["counts"].ravel().tolist() == [2] * bins


def test_inputs_become_angles_and_defaults_drop_nothing(labarc, tmp_path):
    paths = [SAMPLES / name for name in ("rustpix_hits.h5", "spec_minimal.h5", "rustpix_hits.h5")]
    options = ["--bins=3", "--rot-angle", "90", "-1.5", "90", "--flight-path=25", "--tof-offset=0"]
    found, report = make_histogram(labarc, tmp_path / "out.h5", *paths, *options)
    assert found["rot_angle"].tolist() == [90, -1.5]
    assert found["counts"].shape == tuple(report["shape"]) == (2, 3, 514, 514)
    assert found["counts"].sum(axis=(1, 2, 3)).tolist() == [2 * 7188, 1000]
    assert_allclose(found["energy_axis_eV"], 5.227037589040261e-9 * (25e9 / found["energy_axis"]) ** 2, 1e-14)


@pytest.mark.parametrize("name", ["rustpix_combined.h5", "spec_full.h5"])
def test_spectra_equal_numpy(labarc, name):
    def spectrum(*options):
        text = labarc.run("events", "spectrum", SAMPLES / name, *options)
        return np.genfromtxt(io.BytesIO(text), delimiter=",", names=True)

    found = spectrum("--group=neutrons", "--region=100:300,50:514", "--bins=11", "--tof-range=0:1e7")
    counts = neutrons.histogram(read_events(SAMPLES / name, "neutrons"), 11, 0, 10**7, (514, 514))
    assert_array_equal(found["counts"], counts[:, 50:, 100:300].sum(axis=(1, 2)))
    assert_allclose(found["energy_eV"], 5.227037589040261e-9 * (25e9 / (found["tof_ns"] + 1500)) ** 2, 1e-14)
    with h5py.File(SAMPLES / name) as file:
        counts = file["entry/histogram/counts"][:]
    counts = counts if name.startswith("spec") else counts.transpose(0, 3, 1, 2)
    found = spectrum("--group=histogram", "--region=3:200,5:190")
    assert_array_equal(found["counts"], counts[:, :, 5:190, 3:200].sum(axis=(0, 2, 3)))


def test_a_facility_file_is_read_in_its_own_units(labarc, tmp_path):
    with h5py.File(path := tmp_path / "facility.nxs", "w") as file:
        file.create_group("raw_data_1").attrs["NX_class"] = np.bytes_("NXentry")
        group = file.create_group("raw_data_1/detector_1_events")
        group.attrs["NX_class"] = np.array([b"NXevent_data"])
        group["event_id"] = np.array([11, 12, 14, 3], ">i8")
        group["event_time_offset"] = np.array([-2, 0, 7, 7], "i4")
        group["event_time_zero"] = [1.7e9, 1.7e9 + 0.125, 1.7e9 + 0.25]
        group["event_index"] = [0, 2, 2, 4]
        group["event_time_offset"].attrs["units"] = np.bytes_("us")
        group["event_time_zero"].attrs.update(units="s", offset_seconds=86400, offset_nanoseconds=5000)
    assert labarc.verify(path)["kind"] == "neutron-events"
    found, schema = exported(labarc, path, group_path := "/raw_data_1/detector_1_events", tmp_path)
    assert found["tof"].tolist() == [-2000, 0, 7000, 7000]
    assert (found["timestamp"] - 17 * 10**17).tolist() == [-2000, 0, 250_007_000, 250_007_000]
    assert schema.field("timestamp").metadata[b"origin"] == b"1990-01-02T00:00:00.000005Z"
    labarc.run("events", "histogram", path, "-o", tmp_path / "out.h5", status=2)
    found, report = make_histogram(
        labarc, tmp_path / "out.h5", path, "--size=2x2", "--first-id=11", "--bins=2"
    )
    assert (found["counts"].ravel().tolist(), report["outside_detector"]) == ([1, 1, 0, 0, 0, 0, 0, 1], 1)
    with h5py.File(path, "r+") as file:
        del file[group_path]["event_time_offset"].attrs["units"]
    labarc.run("events", "spectrum", path, status=2)
    assert [finding["severity"] for finding in labarc.verify(path)["findings"]] == ["warning"]


@pytest.mark.parametrize(
    "name", [path.name for path in sorted(SAMPLES.glob("*.h5")) if "sns" not in path.name]
)
def test_converting_there_and_back_keeps_all_but_the_named_losses(labarc, tmp_path, name):
    source, there, back = shutil.copy(SAMPLES / name, tmp_path), tmp_path / "there.h5", tmp_path / "back.h5"
    with h5py.File(source, "r+") as file:
        file["entry/sample/temperature"] = [4.2]
        for group in file["entry"].values():
            group.attrs["operator"] = "Ada"
    lost = json.loads(labarc.run("events", "convert", source, "-o", there, "--allow-loss", "--json"))["lost"]
    assert bool(lost) == (name in ("rustpix_combined.h5", "rustpix_neutrons.h5", "spec_flight_path_only.h5"))
    labarc.run("events", "convert", source, "-o", tmp_path / "asked.h5", status=2 if lost else 0)
    assert (tmp_path / "asked.h5").exists() != bool(lost)
    labarc.run("events", "convert", there, "-o", back)
    labarc.verify(there), labarc.verify(back)
    for group in (group for path, group in GROUPS if path.name == name):
        before, between = read_events(source, group), read_events(there, group)
        kept = set(before) - {"event", "event_id", "n_hits", "x_subpixel", "y_subpixel"}
        kept -= {"cluster_id"} if group == "neutrons" else set()
        for after in (between, read_events(back, group)):
            assert_same_columns({it: after[it] for it in kept}, {it: before[it] for it in kept})
    with h5py.File(source) as a, h5py.File(there) as b, h5py.File(back) as c:
        assert sorted(a["entry"]) == sorted(b["entry"]) == sorted(c["entry"])
        assert all(group.attrs["operator"] == "Ada" for group in c["entry"].values())
        for member, dataset in a["entry"].get("histogram", {}).items():
            assert_allclose(c["entry/histogram"][member], dataset, rtol=1e-14)
        if "histogram" in a["entry"]:
            order = (0, 2, 3, 1) if name.startswith("spec") else (0, 3, 1, 2)
            assert_array_equal(b["entry/histogram/counts"], a["entry/histogram/counts"][:].transpose(order))


def test_importing_what_rustpix_wrote_gives_its_datasets(labarc, tmp_path):
    source, copy = SAMPLES / "rustpix_hits.h5", tmp_path / "copy.h5"
    for rows in (":1000", "1000:"):
        labarc.run("export", source, "/entry/hits", "-o", tmp_path / "part.csv", "--force", "--slice", rows)
        labarc.run(
            "events", "import", tmp_path / "part.csv", "-o", copy, "--append", "--layout=B", "--size=514x514"
        )
    with h5py.File(source) as original, h5py.File(copy) as imported:
        theirs, ours = original["entry/hits"], imported["entry/hits"]
        assert_same_columns({it: ours[it][:] for it in ours}, {it: theirs[it][:] for it in theirs})
        assert all(dict(ours[name].attrs) == dict(theirs[name].attrs) for name in theirs)
        assert dict(ours.attrs).items() <= dict(theirs.attrs).items()


def test_import_honours_the_units_of_typed_tables(labarc, tmp_path):
    fields = [
        ("X", pa.int64()),
        ("y", pa.float64()),
        ("timestamp", pa.timestamp("ms")),
        ("weight", pa.float32()),
    ]
    schema = pa.schema([*fields, pa.field("tof", pa.float32(), metadata={"units": "us"})])
    pq.write_table(pa.table([[1], [2.0], [1_700_000_000_123], [0.5], [1234.525]], schema), tmp_path / "in")
    labarc.run("events", "import", tmp_path / "in", "-o", tmp_path / "out.h5", "--group=neutrons")
    found = {name: column.item() for name, column in read_events(tmp_path / "out.h5", "neutrons").items()}
    assert found == {"x": 1, "y": 2, "timestamp": 1_700_000_000_123_000_000, "weight": 0.5, "tof": 1_234_525}


@pytest.mark.parametrize("options", [[], ["--by-pulse"]])
def test_a_killed_acquisition_is_whole_and_goes_on(labarc, driver, tmp_path, options):
    path, pauses, rows = tmp_path / "run.h5", random.Random(1), 0
    for _ in range(15):
        command = [driver.binary, "acquire", path, "3001", str(10**9), "--eager", *options]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as writer:
            said = [writer.stdout.readline()]
            time.sleep(pauses.uniform(0, 0.03))
            writer.kill()
            said += writer.stdout.readlines()
        found = read_events(path, "hits")
        found.pop("event_id", None)
        assert len(found["x"]) >= int(said[-1]) > rows
        rows = len(found["x"])
        assert_same_columns(found, neutrons.acquired(rows))
        assert labarc.verify(path)["findings"] == []
    with h5py.File(path) as file:
        assert not options or file["entry/hits/event_index"][:].tolist() == list(range(0, rows, 7500))


def changed(name, folder):
    return h5py.File(shutil.copyfile(SAMPLES / name, folder / "in.h5"), "r+")


def test_banks_in_other_files_are_all_found(labarc, tmp_path):
    with h5py.File(tmp_path / "run.h5", "w") as file:
        file.create_group("entry").attrs["NX_class"] = "NXentry"
        for bank in ("bank1", "bank2"):
            shutil.copyfile(SAMPLES / "rustpix_hits.h5", tmp_path / bank)
            file[f"entry/{bank}_events"] = h5py.ExternalLink(bank, "/entry/hits")
        file["entry/data"] = h5py.SoftLink("/entry/bank2_events")
    shown = json.loads(labarc.run("show", tmp_path / "run.h5", "--json"))
    assert [it["object"] for it in shown["events"]] == ["/entry/bank1_events", "/entry/bank2_events"]


def test_converting_keeps_links_and_the_time_of_day(labarc, tmp_path):
    with changed("rustpix_hits.h5", tmp_path) as file:
        file["entry/data"], file["entry/alias"] = file["entry/hits"], h5py.SoftLink("/entry/hits")
        file["entry/hits/event_time_zero"].attrs["offset"] = "2026-01-01T00:00:00Z"
        file["entry/hits/total_counts"], file["entry/hits/timestamp"] = [7188], np.arange(7188)
    labarc.verify(tmp_path / "in.h5")
    labarc.run("events", "convert", tmp_path / "in.h5", "-o", tmp_path / "out.h5")
    labarc.run("export", tmp_path / "out.h5", "/entry/hits", "-o", tmp_path / "hits.arrow")
    labarc.run("events", "import", tmp_path / "hits.arrow", "-o", tmp_path / "again.h5")
    with h5py.File(tmp_path / "out.h5") as file, h5py.File(tmp_path / "again.h5") as again:
        assert file["entry/data"] == file["entry/alias"] == file["entry/hits"]
        assert (file["entry/hits/total_counts"][0], file["entry/hits/timestamp_stored"][9]) == (7188, 9)
        assert again["entry/hits/timestamp"].attrs["offset"] == "2026-01-01T00:00:00Z"


def test_errors_are_not_left_on_the_wrong_bins(labarc, tmp_path):
    with changed("spec_histogram_equal_dims.h5", tmp_path) as file:
        file["entry/histogram/errors"] = np.sqrt(file["entry/histogram/counts"])
    labarc.run("events", "convert", tmp_path / "in.h5", "-o", tmp_path / "out.h5", status=2)


def test_a_region_of_a_cropped_histogram_is_in_pixels(labarc, tmp_path):
    with changed("spec_histogram_no_conversion.h5", tmp_path) as file:
        file["entry/histogram/x"][:] = np.arange(4, 20, 2)
        expected = file["entry/histogram/counts"][..., 1:3].sum(axis=(0, 2, 3))
    found = json.loads(labarc.run("events", "spectrum", tmp_path / "in.h5", "--region=5:9,0:99", "--json"))
    assert [row["counts"] for row in found] == expected.tolist()


def test_odd_events_are_dropped_or_refused(labarc, tmp_path):
    with changed("rustpix_sns.nxs.h5", tmp_path) as file:
        file["entry/bank100_events/event_time_offset"][5] = -0.5
    _, report = make_histogram(
        labarc, tmp_path / "out.h5", tmp_path / "in.h5", "--tof-range=0:2e7", "--bins=1"
    )
    assert (report["counted"], report["outside_range"]) == (2455, 1)
    with changed("spec_minimal.h5", tmp_path) as file:
        file["entry/hits/x"][0] = 65534
    labarc.run("events", "histogram", tmp_path / "in.h5", "-o", tmp_path / "no.h5", status=2)
