"""Torn streams and logs, recovered as pyarrow and SQLite read them."""

import json
import shutil
import sqlite3
from contextlib import closing

import pyarrow.parquet as pq
import pytest

import bundles
from bundles import SAMPLES, STREAM, assert_same_table, assert_sealed, database_rows

WAL_HEADER, FRAME = 32, 24 + 4096


def finalize(labarc, bundle, errors=frozenset()):
    """What came of each file, which a dry run must foretell without changing a byte."""
    before = bundles.contents(bundle)
    foretold = json.loads(labarc.run("bundle", "finalize", bundle, "--json", "--dry-run"))["salvaged"]
    assert bundles.contents(bundle) == before
    report = json.loads(labarc.run("bundle", "finalize", bundle, "--json", status=int(bool(errors))))
    assert {it["code"] for it in report["findings"] if it["severity"] == "error"} == errors
    salvaged = report["salvaged"]
    assert salvaged == foretold
    assert_sealed(bundle)
    for file in salvaged:
        assert bool(file["undecoded_bytes"]) <= bool(file["kept_as"])
        if file["kept_as"]:
            assert (bundle / file["kept_as"]).read_bytes() == before[file["path"]]
    return {file["path"]: file for file in salvaged}


@pytest.mark.long(quick_cases=0)
def test_a_stream_cut_at_every_byte(labarc, tmp_path):
    """Each cut is the frame index of another camera, so that one run recovers them all."""
    whole = (SAMPLES / "2026-06-04_134510_POM-004/video/webcam0.frames.in-flight.arrows").read_bytes()
    bundle = bundles.crashed_bundle(tmp_path / "run")
    (bundle / "video").mkdir()
    expected = {}
    for cut in range(len(whole) + 1):
        stream = bundle / f"video/{cut}.frames.in-flight.arrows"
        stream.write_bytes(whole[:cut])
        expected[cut] = bundles.salvage(stream)
    assert {table and table.num_rows for table in expected.values()} == {None, 256, 450}
    # The rows still name the camera that they are from.
    finalize(labarc, bundle, errors={"table-values"})
    for cut, table in expected.items():
        file = bundle / f"video/{cut}.frames.parquet"
        assert (pq.ParquetFile(file).read().to_pydict() == table.to_pydict()) if table else not file.exists()
    warnings = bundles.read_manifest(bundle)["custom"]["finalize_warnings"]
    assert len(warnings) == list(expected.values()).count(None)


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data[: len(data) // 2] + bytes(5000),
        lambda data: data[:-8] + bytes(4096),
        lambda data: data + b"more",
        lambda data: data[: len(data) // 2] + bytes(30_000) + data[len(data) // 2 + 30_000 :],
    ],
    ids=["torn and padded", "padded", "bytes after the end", "a hole"],
)
def test_a_damaged_stream_gives_its_first_batches_and_is_kept(labarc, tmp_path, damage):
    bundle = bundles.crashed_bundle(tmp_path / "run")
    bundles.write_stream(bundle / STREAM, bundles.scalar_batches(10_000))
    (bundle / STREAM).write_bytes(damage((bundle / STREAM).read_bytes()))
    expected = bundles.salvage(bundle / STREAM)
    assert finalize(labarc, bundle)[STREAM]["kept_as"] == "damaged/scalars.arrows"
    assert_same_table(pq.read_table(bundle / "scalars.parquet"), expected)


def killed_with_events(tmp_path, counts):
    """A bundle as a kill leaves it. The log is checkpointed, and so reused, between the counts."""
    bundle, live = bundles.crashed_bundle(tmp_path / "run"), tmp_path / "events.sqlite"
    shutil.copy(bundle / "events.sqlite", live)
    with closing(sqlite3.connect(live, isolation_level=None)) as database:
        for count in counts:
            database.execute("PRAGMA wal_checkpoint(RESTART)")
            for index in range(count):
                row = (index, "2026-06-05T08:05:00+00:00", "kind", "info", "engine", f"{count} {index} " * 40)
                database.execute("INSERT INTO events VALUES (NULL, ?, ?, ?, ?, ?, ?, NULL)", row)
        for file in tmp_path.glob("events.sqlite*"):
            shutil.copy(file, bundle)
    return bundle


def assert_recovers_as_sqlite_does(labarc, bundle):
    expected = database_rows(bundle, "events")
    assert json.loads(labarc.run("cat", bundle, "events", "--json")) == expected
    log = finalize(labarc, bundle)["events.sqlite-wal"]
    assert not list(bundle.glob("*.sqlite-*"))
    assert database_rows(bundle, "events") == expected
    assert log["rows"] == len(expected)
    return log


def test_a_reused_wal_is_not_mistaken_for_damage(labarc, tmp_path):
    bundle = killed_with_events(tmp_path, [60, 30, 5])
    assert (bundle / "events.sqlite-wal").stat().st_size > 60 * FRAME
    log = assert_recovers_as_sqlite_does(labarc, bundle)
    assert (log["rows"], log["kept_as"]) == (3 + 95, None)


@pytest.mark.parametrize(
    "cut", [5, WAL_HEADER + 10, *(WAL_HEADER + FRAME * n // 2 for n in range(15, 27)), -1]
)
def test_a_torn_wal_gives_its_commits(labarc, tmp_path, cut):
    bundle = killed_with_events(tmp_path, [20])
    wal = bundle / "events.sqlite-wal"
    wal.write_bytes(wal.read_bytes()[:cut])
    is_inside_frame = (wal.stat().st_size - WAL_HEADER) % FRAME != 0
    log = assert_recovers_as_sqlite_does(labarc, bundle)
    assert log["rows"] < 23
    assert log["kept_as"] or not is_inside_frame


@pytest.mark.parametrize("at", [0, 17, 30, *(WAL_HEADER + 9 * FRAME + at for at in (3, 7, 11, 15, 20, 2000))])
def test_a_flipped_bit_in_a_reused_wal_is_reported(labarc, tmp_path, at):
    bundle = killed_with_events(tmp_path, [40, 10])
    data = bytearray((bundle / "events.sqlite-wal").read_bytes())
    data[at] ^= 1
    (bundle / "events.sqlite-wal").write_bytes(data)
    log = assert_recovers_as_sqlite_does(labarc, bundle)
    assert 43 <= log["rows"] < 53
    assert log["kept_as"] == "damaged/events.sqlite-wal"
