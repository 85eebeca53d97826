"""`labarc bundle record`, to its end or to a real signal."""

import json
import math
import os
import pty
import random
import shutil
import signal
import subprocess
import threading
import time
import tomllib
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import count

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import bundles
from bundles import COMPLETE, SAMPLES, assert_sealed, database_rows
from support import PATIENCE_SECONDS

KILLS = 100
CAMERA = {"type": "camera", "name": "top"}
FLUSH = {"type": "flush"}


def encode(lines):
    return "".join(json.dumps(line) + "\n" for line in lines).encode()


def start(labarc, bundle, *options):
    command = [labarc.binary, "bundle", "record", bundle, *options]
    # The tests themselves may run under nohup.
    command = ["env", "--default-signal=HUP", *command]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)


def record(labarc, bundle, lines, *options, status=0):
    with start(labarc, bundle, *options) as process:
        process.communicate(encode(lines), timeout=PATIENCE_SECONDS)
    assert process.returncode == status
    assert_sealed(bundle)


def structure(bundle, name):
    with bundles.database(bundle, name) as database:
        objects = sorted(database.execute("SELECT type, name FROM sqlite_master"))
        details = [database.execute(f"PRAGMA {kind}_xinfo({item})").fetchall() for kind, item in objects]
        settings = ("journal_mode", "page_size", "encoding", "user_version", "application_id")
        return objects, details, [database.execute(f"PRAGMA {setting}").fetchone() for setting in settings]


def key_paths(value):
    """The keys of a manifest at every level that has fixed ones, in order."""
    if isinstance(value, list):
        return [key_paths(item) for item in value[:1] if isinstance(item, dict)]
    free = ("sample", "custom", "queue_health", "plugins", "recording")
    is_object = isinstance(value, dict)
    return [(key, key in free or key_paths(item)) for key, item in value.items()] if is_object else None


def test_a_recording_is_what_capa_would_have_written(labarc, tmp_path):
    bundle, text = tmp_path / "run", 'Zoë\'s "door"\n\U0001f525' * 900
    lines = [
        {"channel": "pv", "value": 21.5, "unit": "°C", "t_mono_s": 0.25, "raw": 512, "uncertainty": 0.1},
        {"channel": "on", "value": True, "t_mono_ns": 7, "source_record_id": "watlow:heater:1"},
        {"channel": "gas", "value": math.nan, "raw": "N2", "status": "settling", "t_mono_ns": 7},
        {"type": "record", "adapter": "watlow", "device": "heater", "t_mono_ns": 7, "fields": {"pv": 1.5}},
        {"type": "camera", "name": "heat", "kind": "ir"},
        {"type": "snapshot", "path": "video/heat.csq.meta.json", "text": '{"started_mono_ns_offset": 12}'},
        *({"type": "frame", "camera": "heat", "t_mono_s": index / 30} for index in range(600)),
        {"type": "event", "kind": "door", "message": text, "metadata": {"x": math.inf}, "t_mono_s": 2},
        {"type": "status", "adapter": "watlow", "device": "heater", "health": "degraded", "t_mono_ns": 5000},
    ]
    documents = {
        "config": "config.toml",
        "profile": "profiles/capa_pyrolysis.toml",
        "lockfile": "env/uv.lock",
    }
    record(labarc, bundle, lines, *(f"--{option}={COMPLETE / path}" for option, path in documents.items()))

    manifest, capas = bundles.read_manifest(bundle), bundles.read_manifest(COMPLETE)
    assert key_paths(manifest) == key_paths(capas)
    assert (bundle / "manifest.json").read_text() == json.dumps(manifest, indent=2) + "\n"
    assert [manifest[key] for key in ("lockfile", "domain_profile")] == [
        capas["lockfile"],
        capas["domain_profile"],
    ]
    assert (manifest["cameras"][0]["frame_count"], manifest["cameras"][0]["started_mono_ns_offset"]) == (
        600,
        12,
    )
    assert all((bundle / path).read_bytes() == (COMPLETE / path).read_bytes() for path in documents.values())
    assert tomllib.loads((bundle / "equipment.toml").read_text()) == {"devices": []}

    scalars = pq.read_table(bundle / "scalars.parquet")
    assert scalars.schema.equals(bundles.SCALARS)
    assert [str(list(row.values())) for row in scalars.to_pylist()] == [
        "[7, 7e-09, 'on', 1.0, 'bool', None, None, None, '', None, 'ok', 'watlow:heater:1', None]",
        "[7, 7e-09, 'gas', nan, 'float', None, 'N2', 'str', '', None, 'settling', None, None]",
        "[250000000, 0.25, 'pv', 21.5, 'float', 512.0, None, 'int', '°C', 0.1, 'ok', None, None]",
    ]
    frames = pq.read_table(bundle / "video/heat.frames.parquet")
    assert frames.schema.equals(pq.read_schema(COMPLETE / "video/webcam0.frames.parquet"))
    assert frames["frame_idx"].to_pylist() == list(range(600))
    started = datetime.fromisoformat(manifest["started_utc"])
    assert frames["t_utc"][30].as_py() == started + timedelta(seconds=1)
    assert pq.read_table(bundle / "device_records/watlow.parquet").to_pylist() == [
        {"record_id": "watlow:heater:1", "t_mono_ns": 7, "t_utc": started, "device": "heater", "pv": 1.5}
    ]

    assert all(structure(bundle, name) == structure(COMPLETE, name) for name in ("events", "status"))
    [event], [status] = database_rows(bundle, "events"), database_rows(bundle, "status")
    assert (event["message"], json.loads(event["metadata_json"])) == (text, {"x": math.inf})
    assert event["t_utc"] == (started + timedelta(seconds=2)).isoformat()
    assert (status["health"], status["t_mono_ns"], status["fields_json"]) == ("degraded", 5000, None)


def test_device_columns_are_typed_from_the_first_1024_records_however_they_are_flushed(labarc, tmp_path):
    def line(**fields):
        return {"type": "record", "adapter": "rig", "device": "a", "fields": fields}

    first = line(flag=True, whole=True, real=1, text=1, empty=None, t_utc="replaced")
    second = line(flag=False, whole=2, real=2.5, text="x", late=[1, 2])
    refused = [line(new=1), line(whole=0.5), line(real=2**53 + 1), line(flag=2)]
    lines = [first, FLUSH, second, FLUSH, *[line()] * 1022, *refused, line(whole=3.0, text=False, empty=1.5)]
    record(labarc, tmp_path / "run", lines, status=1)

    table = pq.read_table(tmp_path / "run/device_records/rig.parquet")
    assert table.schema.types[3:] == [pa.string(), pa.bool_(), pa.int64(), pa.float64(), *[pa.string()] * 3]
    assert table["record_id"].to_pylist() == [f"rig:a:{number}" for number in range(1, 1026)]
    assert [list(row.values())[4:] for row in table.take([0, 1, 1024]).to_pylist()] == [
        [True, 1, 1.0, "1", None, None],
        [False, 2, 2.5, "x", None, "[1,2]"],
        [None, 3, None, "False", "1.5", None],
    ]
    log = map(json.loads, (tmp_path / "run/run.log").read_text().splitlines())
    assert [json.loads(entry["text"]) for entry in log if entry["event"] == "record.bad_line"] == refused


def step(index):
    """One row for each table. The device's columns change twice, which rewrites its stream."""
    at, fields = (
        {"t_mono_ns": index},
        {"n": index if index < 9 else float(index)} | {f"x{min(index // 20, 1)}": 1},
    )
    return [
        {"channel": f"c{index % 7}", "value": index, **at},
        {"type": "record", "adapter": "rig", "device": "a", "fields": fields, **at},
        {"type": "frame", "camera": "top", **at},
        {"type": "event", "kind": "step", "message": str(index), **at},
        {"type": "status", "adapter": "rig", "device": "a", "health": "ok", **at},
    ]


def steps_in(bundle):
    """How many steps each table has, which must be the first ones, once each."""
    files = {"scalars": "value", "device_records/rig": "n", "video/top.frames": "frame_idx"}
    found = [[row["t_mono_ns"] for row in database_rows(bundle, name)] for name in ("events", "status")]
    for stem, column in files.items():
        file = bundle / f"{stem}.parquet"
        found.append(pq.ParquetFile(file).read()[column].to_pylist() if file.exists() else [])
    assert all(values == list(range(len(values))) for values in found)
    return [len(values) for values in found]


def feed(process, steps_per_flush, flushes):
    with suppress(BrokenPipeError):
        process.stdin.write(encode([CAMERA]))
        for first in range(0, flushes * steps_per_flush, steps_per_flush):
            lines = [line for index in range(first, first + steps_per_flush) for line in step(index)]
            process.stdin.write(encode([*lines, FLUSH]))
        process.stdin.close()


def test_kills_while_recording_lose_and_double_no_flushed_row(labarc, tmp_path):
    """Each kill comes a random while after a random flush. After the last, the run is finalizing."""
    chance, states = random.Random(1), []
    for attempt in count():
        bundle, size, flushes = tmp_path / str(attempt), chance.choice([1, 5, 25]), chance.randint(1, 12)
        with start(labarc, bundle) as process:
            feeder = threading.Thread(target=feed, args=(process, size, flushes))
            feeder.start()
            answers = [process.stdout.readline() for _ in range(chance.randint(1, flushes))]
            # On a busy machine, it takes longer waits and more kills to meet a run that is finalizing.
            time.sleep(chance.uniform(0, 0.04) * (1 + len(states) // KILLS))
            process.kill()
            feeder.join()
            answers += process.stdout.readlines()
        if process.returncode != -signal.SIGKILL:
            continue
        states.append(bundles.read_manifest(bundle)["bundle_status"])
        labarc.run("bundle", "finalize", bundle)
        assert_sealed(bundle)
        assert min(steps_in(bundle)) >= size * sum(answer.startswith(b'{"flushed"') for answer in answers) > 0
        assert bundles.read_manifest(bundle)["run_status"] == (
            "crashed" if states[-1] == "open" else "completed"
        )
        shutil.rmtree(bundle)
        if len(states) >= KILLS and ("finalizing" in states or len(states) == 10 * KILLS):
            break
    print({state: states.count(state) for state in set(states)})
    assert {"open", "finalizing"} <= set(states)


@pytest.mark.long(quick_cases=0)
def test_kills_while_finalizing_change_no_byte_of_the_result(labarc, tmp_path):
    source = shutil.copytree(SAMPLES / "2026-06-03_113000_PMMA-003", tmp_path / "source")
    wal = source / "status.sqlite-wal"
    wal.write_bytes(wal.read_bytes()[:-100])
    # Otherwise the time of recovery would differ.
    manifest = bundles.read_manifest(source) | {"ended_utc": "2026-06-03T11:32:00Z"}
    (source / "manifest.json").write_text(json.dumps(manifest))
    reference, began = shutil.copytree(source, tmp_path / "reference"), time.perf_counter()
    labarc.run("bundle", "finalize", reference)
    seconds, chance, kills, states = time.perf_counter() - began, random.Random(2), 0, set()
    assert_sealed(reference)

    while kills < KILLS:
        bundle = shutil.copytree(source, tmp_path / "killed")
        # The second kill hits the recovery from the first.
        for _ in range(2):
            with subprocess.Popen(
                [labarc.binary, "bundle", "finalize", bundle], stdout=subprocess.DEVNULL
            ) as process:
                time.sleep(chance.uniform(0, seconds))
                process.kill()
            if process.returncode == -signal.SIGKILL:
                kills += 1
                states.add(frozenset(bundles.contents(bundle)))
        labarc.run("bundle", "finalize", bundle)
        assert bundles.contents(bundle) == bundles.contents(reference)
        shutil.rmtree(bundle)
    print(f"{kills} kills left {len(states)} different sets of files")
    assert len(states) > 3


def test_the_timer_flushes_and_a_live_run_is_read_but_not_finalized(labarc, tmp_path):
    bundle = tmp_path / "run"
    with start(labarc, bundle) as process:
        process.stdin.write(encode([CAMERA, FLUSH]))
        process.stdout.readline()
        process.stdin.write(encode(step(0)))
        deadline = time.monotonic() + PATIENCE_SECONDS
        while [table["rows"] for table in json.loads(labarc.run("show", bundle, "--json"))["tables"]] != [
            1
        ] * 5:
            assert time.monotonic() < deadline
        labarc.run("bundle", "finalize", bundle, status=2)
        assert json.loads(labarc.run("bundle", "ls", tmp_path, "--json"))["state"] == "live"
        process.kill()
    assert json.loads(labarc.run("bundle", "ls", tmp_path, "--json"))["state"] == "needs_recovery"
    assert bundles.salvage(bundle / bundles.STREAM)["channel"].to_pylist() == ["c0"]
    assert len(database_rows(bundle, "events")) == 1
    labarc.run("bundle", "finalize", bundle)
    assert steps_in(bundle) == [1] * 5


@pytest.mark.long(quick_cases=0)
def test_ctrl_c_seals_all_that_was_sent_as_aborted(labarc, tmp_path):
    for stop in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        bundle = tmp_path / stop.name
        with start(labarc, bundle) as process:
            process.stdin.write(encode([CAMERA, FLUSH]))
            process.stdout.readline()
            process.stdin.write(encode(line for index in range(50) for line in step(index)))
            process.send_signal(stop)
            assert process.wait(PATIENCE_SECONDS) == 0
        assert_sealed(bundle)
        assert steps_in(bundle) == [50] * 5
        assert bundles.read_manifest(bundle)["run_status"] == "aborted"


@pytest.mark.long(quick_cases=0)
def test_ctrl_c_keeps_all_lines_that_wait_in_the_pipe(labarc, tmp_path):
    lines = [line for step in range(3000) for line in ({"type": "event", "kind": str(step)}, FLUSH)]
    with start(labarc, tmp_path / "run") as process:
        listener = threading.Thread(target=process.stdout.read)
        process.stdin.write(encode([FLUSH]))
        process.stdout.readline()
        listener.start()
        process.stdin.writelines(encode([line]) for line in lines)
        process.send_signal(signal.SIGINT)
        listener.join(PATIENCE_SECONDS)
    assert process.returncode == 0
    assert len(database_rows(tmp_path / "run", "events")) == 3000


def test_a_terminal_that_closes_seals_what_was_typed(labarc, tmp_path):
    bundle, (keyboard, terminal) = tmp_path / "run", pty.openpty()
    command = ["setsid", "--ctty", "env", "--default-signal=HUP", labarc.binary, "bundle", "record", bundle]
    with subprocess.Popen(command, stdin=terminal, stdout=terminal, stderr=terminal) as process:
        os.close(terminal)
        os.write(keyboard, encode([{"type": "event", "kind": "typed"}, FLUSH]))
        screen = b""
        while b"flushed" not in screen:
            screen += os.read(keyboard, 4096)
        os.close(keyboard)
        # The shell passes the hangup on, so it comes twice.
        process.send_signal(signal.SIGHUP)
        assert process.wait(PATIENCE_SECONDS) == 0
    assert_sealed(bundle)
    assert bundles.read_manifest(bundle)["run_status"] == "aborted"
    assert [row["kind"] for row in database_rows(bundle, "events")] == ["typed"]


def test_under_nohup_a_hangup_ends_nothing(labarc, tmp_path):
    command = ["nohup", labarc.binary, "bundle", "record", tmp_path / "run"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as process:
        process.stdin.write(encode([FLUSH]))
        process.stdout.readline()
        process.send_signal(signal.SIGHUP)
        process.communicate(encode([FLUSH]), timeout=PATIENCE_SECONDS)
    assert bundles.read_manifest(tmp_path / "run")["run_status"] == "completed"


@pytest.mark.parametrize("errors", [subprocess.DEVNULL, subprocess.STDOUT])
def test_answers_that_nobody_reads_hold_nothing_up(labarc, tmp_path, errors):
    """There are several times more of them than a pipe holds."""
    lines = [*[FLUSH] * 20_000, {"type": "nonsense"}, {"type": "event", "kind": "last"}]
    (tmp_path / "lines").write_bytes(encode(lines))
    command = [labarc.binary, "bundle", "record", tmp_path / "run"]
    with (
        (tmp_path / "lines").open() as source,
        subprocess.Popen(command, stdin=source, stdout=subprocess.PIPE, stderr=errors) as process,
    ):
        assert process.wait(PATIENCE_SECONDS) == 1
    assert_sealed(tmp_path / "run")
    assert database_rows(tmp_path / "run", "events")[0]["kind"] == "last"


def test_answers_that_are_read_late_all_come_in_order(labarc, tmp_path):
    with start(labarc, tmp_path / "run", "--json") as process:
        process.stdin.writelines(encode([FLUSH]) for _ in range(20_000))
        *answers, result = map(json.loads, process.communicate(timeout=PATIENCE_SECONDS)[0].splitlines())
    assert answers == [{"flushed": line} for line in range(1, 20_001)]
    assert result["bundle_status"] == "sealed"


def test_an_outcome_survives_a_kill(labarc, tmp_path):
    with start(labarc, tmp_path / "run") as process:
        process.stdin.write(
            encode([{"type": "outcome", "run_status": "aborted", "exit_reason": "hot"}, FLUSH])
        )
        process.stdout.readline()
        process.kill()
    labarc.run("bundle", "finalize", tmp_path / "run")
    assert json.loads((tmp_path / "run" / "manifest.json").read_text())["exit_reason"] == "hot"


def test_nan_is_no_unit(labarc, tmp_path):
    lines = [{"channel": "pv", "value": 1, "unit": unit} for unit in (math.nan, "K")]
    record(labarc, tmp_path / "run", lines, status=1)
    assert pq.read_table(tmp_path / "run" / "scalars.parquet")["unit"].to_pylist() == ["K"]
