"""Which runs count as crashed, and what recovery tells of them."""

import json
import os
import shutil
import sqlite3
import subprocess
import threading
import time
from contextlib import closing, contextmanager

import pyarrow.compute as pc
import pytest

import bundles
from bundles import SAMPLES, STREAM, assert_sealed, database_rows
from support import PATIENCE_SECONDS

# Linux gives out no such number.
DEAD_PID = 2**22 + 1
A_DAY = 86_400


@pytest.fixture
def crashed(tmp_path):
    """A run from another computer, whose files last changed a day ago."""
    bundle = shutil.copytree(SAMPLES / "2026-06-03_113000_PMMA-003", tmp_path / "run")
    for file in bundle.rglob("*"):
        make_old(file)
    return bundle


def make_old(file):
    os.utime(file, (time.time() - A_DAY,) * 2)


def mark(bundle, pid=DEAD_PID, text=None):
    marker = bundle.parent / ".runtime-active.json"
    marker.write_text(text or json.dumps({"pid": pid, "run_id": "run", "bundle_path": "D:\\runs\\run"}))
    make_old(marker)


def refusal(labarc, bundle, *options):
    command = [labarc.binary, "bundle", "finalize", bundle, *options]
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_SECONDS, check=False)
    assert done.returncode == 2, done.stdout
    assert bundles.read_manifest(bundle)["bundle_status"] == "open"
    assert not (bundle / "writer.in-flight.lock").exists()
    return done.stderr


def messages(labarc, *arguments, status=0):
    findings = json.loads(labarc.run(*arguments, "--json", status=status))["findings"]
    return {(finding["code"], finding["object"]): finding["message"] for finding in findings}


@contextmanager
def repeating(work):
    stop = threading.Event()

    def repeat():
        while not stop.wait(0.05):
            work()

    work()
    thread = threading.Thread(target=repeat)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


@pytest.mark.parametrize("marker", ["sound", "torn", "absent"])
def test_a_run_is_alive_while_its_log_wraps_round(labarc, crashed, marker):
    """SQLite reuses its log after 1,000 pages, and from then on no file need change its size."""
    if marker != "absent":
        mark(crashed, text='{"pid": 41' if marker == "torn" else None)
    path = crashed / "status.sqlite"
    with closing(sqlite3.connect(path, isolation_level=None, check_same_thread=False)) as database:
        database.execute("PRAGMA synchronous = OFF")

        def report():
            database.execute("INSERT INTO status VALUES (NULL, 'a', 'a', 1, '2026-06-03', 'ok', NULL)")

        for _ in range(400):
            report()
        with repeating(report):
            for options in ([], ["--dry-run"], ["--writer-is-dead"]):
                assert "is changing" in refusal(labarc, crashed, *options)
            assert json.loads(labarc.run("bundle", "ls", crashed.parent, "--json"))["state"] == "live"


def test_a_change_counts_though_the_drive_hides_its_time(labarc, crashed):
    mark(crashed)
    log = crashed / "status.sqlite-wal"
    times = (log.stat().st_atime_ns, log.stat().st_mtime_ns)

    def overwrite():
        new = crashed.parent / "new"
        shutil.copy(log, new)
        with new.open("r+b") as file:
            file.seek(100)
            file.write(os.urandom(16))
        os.utime(new, ns=times)
        new.replace(log)

    with repeating(overwrite):
        assert "status.sqlite-wal is changing" in refusal(labarc, crashed)


@pytest.mark.parametrize("doubt", ["a running process", "a short silence elsewhere"])
def test_a_doubt_is_refused_until_it_is_overruled(labarc, crashed, doubt):
    if doubt == "a running process":
        mark(crashed, os.getpid())
    else:
        mark(crashed)
        (crashed / "status.sqlite-wal").touch()
    assert "--writer-is-dead" in refusal(labarc, crashed)
    labarc.run("bundle", "finalize", crashed, "--writer-is-dead")
    assert_sealed(crashed)
    # The marker is still there, and says nothing against a seal.
    labarc.run("bundle", "finalize", crashed)


def test_a_marker_of_a_run_that_has_long_been_silent_raises_no_doubt(labarc, crashed):
    mark(crashed)
    labarc.run("bundle", "finalize", crashed)
    assert_sealed(crashed)


def test_a_lock_file_that_cannot_be_written_blocks_nothing(labarc, crashed):
    (crashed / "writer.in-flight.lock").touch(0o444)
    labarc.run("bundle", "finalize", crashed)
    assert_sealed(crashed)


def test_a_run_that_capa_marked_at_its_next_launch_has_no_duration(labarc, crashed):
    reason = "recovered after hard exit (pid 7 did not finalize)"
    marks = {"run_status": "crashed", "ended_utc": "2026-06-06T04:00:00Z", "exit_reason": reason}
    (crashed / "manifest.json").write_text(json.dumps(bundles.read_manifest(crashed) | marks))
    for _ in ("before recovery", "after it"):
        shown, listed = labarc.run("show", crashed), labarc.run("bundle", "ls", crashed)
        assert b"64:30:00" not in shown + listed
        assert b"recovered 2026-06-06 04:00:00" in b" ".join(shown.split())
        labarc.run("bundle", "finalize", crashed)


def test_recovery_tells_where_each_stream_ends_against_the_last_status_row(labarc, crashed):
    (crashed / "video/flir_ir.frames.in-flight.arrows").unlink()
    last = max(row["t_mono_ns"] for row in database_rows(crashed, "status")) / 1e9
    tables = {
        file.relative_to(crashed).as_posix(): bundles.salvage(file) for file in crashed.rglob("*.arrows")
    }
    foretold = messages(labarc, "bundle", "finalize", crashed, "--dry-run")
    assert b"the last status row" in labarc.run("bundle", "finalize", crashed, "--dry-run")
    told = messages(labarc, "bundle", "finalize", crashed)

    absent = {"device_records/watlow.in-flight.arrows", "video/flir_ir.frames.in-flight.arrows"}
    assert set(foretold) == {("absent-stream", path) for path in absent} | {
        ("unclosed-stream", path) for path in tables
    }
    assert foretold.items() <= told.items()
    assert all(f"{last:.3f} s" in message for message in foretold.values())
    for path, table in tables.items():
        end = table and pc.max(table["t_mono_ns"]).as_py() / 1e9
        assert (f"end at {end:.3f} s" if table else "no rows") in told["unclosed-stream", path]
        assert not table or end >= last or f"{last - end:.3f} s before" in told["unclosed-stream", path]


def test_recovery_tells_of_scalars_that_never_reached_the_disk(labarc, crashed):
    (crashed / STREAM).unlink()
    assert ("absent-stream", STREAM) in messages(labarc, "bundle", "finalize", crashed)


def test_streams_that_were_closed_earn_no_warning(labarc, tmp_path):
    bundle = shutil.copytree(SAMPLES / "2026-06-04_134510_POM-004", tmp_path / "run")
    assert messages(labarc, "bundle", "finalize", bundle) == {}


def test_a_log_that_was_left_out_of_a_copy_is_told_of(labarc, crashed):
    index = (crashed / "status.sqlite-shm").read_bytes()
    with closing(sqlite3.connect(crashed / "status.sqlite")) as database:
        database.execute("PRAGMA wal_checkpoint")
    (crashed / "status.sqlite-shm").write_bytes(index)
    warning = ("absent-wal", "status.sqlite-wal")
    assert warning in messages(labarc, "verify", crashed, status=1)
    assert warning in messages(labarc, "bundle", "finalize", crashed, "--dry-run")
    assert warning in messages(labarc, "bundle", "finalize", crashed)


@pytest.mark.parametrize("synchronous", ["OFF", "FULL"])
def test_a_transaction_in_a_rollback_journal_is_undone_as_sqlite_does(labarc, tmp_path, synchronous):
    """With a small cache, SQLite changes the database long before it commits."""
    bundle = bundles.crashed_bundle(tmp_path / "run")
    live = shutil.copy(bundle / "events.sqlite", tmp_path)
    insert = "INSERT INTO events VALUES (NULL, ?, '2026-06-05', 'kind', 'info', 'engine', ?, NULL)"
    with closing(sqlite3.connect(live)) as database:
        for setting in ("journal_mode = DELETE", "cache_size = 5", f"synchronous = {synchronous}"):
            database.execute(f"PRAGMA {setting}")
        database.executemany(insert, ((index, "kept " * 50) for index in range(500)))
        database.commit()
        database.execute("UPDATE events SET message = 'undone'")
        database.executemany(insert, ((index, "undone " * 50) for index in range(900)))
        for file in tmp_path.glob("events.sqlite*"):
            shutil.copy(file, bundle)
    before, expected = bundles.contents(bundle), database_rows(bundle, "events")
    assert b"undone" in before["events.sqlite"]
    assert len(expected) == 503

    assert json.loads(labarc.run("cat", bundle, "events", "--json")) == expected
    assert ("rollback-journal", "events.sqlite-journal") in messages(labarc, "bundle", "finalize", bundle)
    assert_sealed(bundle)
    assert not (bundle / "events.sqlite-journal").exists()
    assert database_rows(bundle, "events") == expected
    for name in ("events.sqlite", "events.sqlite-journal"):
        assert (bundle / "damaged" / name).read_bytes() == before[name]


def test_a_journal_with_no_transaction_is_told_of_and_left_alone(labarc, crashed):
    (crashed / "events.sqlite-journal").write_bytes(bytes(512))
    expected = database_rows(crashed, "events")
    assert ("rollback-journal", "events.sqlite-journal") in messages(labarc, "bundle", "finalize", crashed)
    assert (crashed / "events.sqlite-journal").read_bytes() == bytes(512)
    assert database_rows(crashed, "events") == expected
