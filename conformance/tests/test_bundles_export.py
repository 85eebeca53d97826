"""Bundles on their way to other programs: on a grid, in SQL and zipped. pandas and SQLite are the judges."""

import json
import shutil
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bundles

SEALED = bundles.SAMPLES / "2026-06-01_091500_PMMA-001"
STEP_NS = 700_000_000


def on_grid(readings, times, fill):
    if fill == "mean":
        return readings.groupby(readings.index // STEP_NS * STEP_NS).mean().reindex(times)
    if fill == "last":
        return readings.groupby(level=0).tail(1).reindex(times, method="ffill")
    return np.interp(times, readings.index, readings, left=np.nan, right=np.nan)


@pytest.mark.parametrize("fill", ["last", "mean", "linear"])
def test_channels_on_a_grid(shell, fill):
    shell.ok(f"export {SEALED} scalars -o grid.parquet --wide --every 0.7 --fill {fill}")
    grid, scalars = pd.read_parquet("grid.parquet"), pd.read_parquet(SEALED / "scalars.parquet")
    times = grid["t_mono_ns"].to_numpy()
    assert (set(np.diff(times)), times[0] % STEP_NS) == ({STEP_NS}, 0)
    channels = [name for name in scalars["channel"].unique() if grid[name].dtype == float]
    assert len(channels) > 3
    for name in channels:
        readings = scalars[scalars["channel"] == name].set_index("t_mono_ns")["value"]
        assert_allclose(grid[name], on_grid(readings, times, fill), rtol=1e-12, err_msg=name)


def test_sql_sees_the_readings_and_the_devices(shell):
    device = min((SEALED / "device_records").glob("*.parquet"))
    queries = [
        "SELECT channel, count(*) AS n, min(value) AS low FROM scalars GROUP BY channel ORDER BY channel",
        f"SELECT count(*) AS n, max(t_mono_ns) AS last FROM {device.stem}",
        "SELECT count(*) AS n FROM scalars WHERE t_mono_ns > (SELECT min(t_mono_ns) FROM events)",
    ]
    with closing(sqlite3.connect(":memory:")) as database:
        pd.read_parquet(SEALED / "scalars.parquet").to_sql("scalars", database)
        pd.read_parquet(device).to_sql(device.stem, database)
        pd.DataFrame(bundles.database_rows(SEALED, "events")).to_sql("events", database)
        for query in queries:
            found = json.loads(shell.ok(f"bundle query {SEALED} --json", query).stdout)
            assert [tuple(row.values()) for row in found] == database.execute(query).fetchall()


def zip_bundle(method, folder, changed=None):
    with zipfile.ZipFile("run.zip", "w", method) as archive:
        for name, content in bundles.contents(SEALED).items():
            archive.writestr(folder + name, content + b" " * (name == changed))


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
@pytest.mark.parametrize("folder", ["", "runs/one/"])
def test_a_zipped_bundle_is_its_folder(shell, method, folder):
    zip_bundle(method, folder)
    assert shell.codes("run.zip") == shell.codes(SEALED)
    for table in ("scalars", "events"):
        assert shell.ok(f"cat run.zip {table} --all").stdout == shell.ok(f"cat {SEALED} {table} --all").stdout
    assert "PMMA-001" in shell.ok("bundle ls .").stdout
    assert "unpack" in shell.refuses("bundle finalize run.zip")


def test_a_changed_file_is_found_in_a_zipped_bundle(shell):
    zip_bundle(zipfile.ZIP_DEFLATED, "", changed="run.log")
    assert "run.log" in shell.ends(1, "verify run.zip").stdout


def test_a_zipped_bundle_obeys_the_limits(shell):
    zip_bundle(zipfile.ZIP_DEFLATED, "")
    assert "manifest_bytes" in shell.refuses("show run.zip --limit manifest_bytes=100")
    with zipfile.ZipFile("run.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in bundles.contents(SEALED).items():
            archive.writestr(name, content + bytes(4 << 20) * (name == "events.sqlite"))
    assert "chunk_bytes" in shell.refuses("cat run.zip events --limit chunk_bytes=1M")


def test_a_damaged_archive_is_an_error(shell):
    zip_bundle(zipfile.ZIP_DEFLATED, "")
    whole = Path("run.zip").read_bytes()
    for at in range(100, len(whole) - 4000, len(whole) // 12):
        Path("run.zip").write_bytes(whole[:at] + bytes(200) + whole[at + 200 :])
        assert shell.run("verify run.zip").returncode in (1, 2)
    Path("run.zip").write_bytes(whole[: len(whole) // 2])
    shell.refuses("show run.zip")


def test_many_runs_are_finalized_although_one_has_an_empty_manifest(shell):
    crashed = bundles.SAMPLES / "2026-06-03_113000_PMMA-003"
    for name in ("one", "two"):
        shutil.copytree(crashed, name)
    Path("one/manifest.json").write_bytes(b"")
    shell.ok("bundle finalize one two")
    for name in ("one", "two"):
        bundles.assert_sealed(Path(name))
    assert pd.read_parquet("one/scalars.parquet").equals(pd.read_parquet("two/scalars.parquet"))


def test_a_recording_without_readings_warns(shell):
    assert "[no-readings]" in shell.ok("bundle record run", input="").stdout
