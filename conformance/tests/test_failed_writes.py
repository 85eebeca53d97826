"""A full disk or a read-only target ends a command with code 2 and the reason, and spoils nothing."""

import json
import re
import shlex
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import bundles
import oracle
from disk_faults import (
    Job,
    run_with_size_limit,
    runs_with_a_full_disk,
    set_modes,
    size_limits,
    snapshot,
    unprivileged,
)
from support import PATIENCE_SECONDS
from writing_commands import CREATING, EDITING, PRINTING, REPLACING, SEALING, copy_inputs, make_inputs

WRITING = CREATING + REPLACING + EDITING
# The SQLite engine has words of its own.
TOO_LARGE, FULL, DENIED = "[Ff]ile too large", "No space left on device|no storage space", "Permission denied"
FAULTS = {"size limit": TOO_LARGE, "full disk": FULL}
CRASHED = bundles.SAMPLES / "2026-06-03_113000_PMMA-003"
BATCHES, BATCH_ROWS = 3, 400


@pytest.fixture(scope="module")
def inputs(labarc, tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    make_inputs(labarc, folder)
    return folder


@pytest.fixture
def job(labarc, inputs, tmp_path, line):
    copy_inputs(line, inputs, tmp_path / "inputs")
    return Job(labarc.binary, shlex.split(line), tmp_path / "inputs", tmp_path / "work")


@pytest.fixture(scope="module")
def user(labarc):
    with unprivileged(labarc.binary) as parts:
        yield parts


def finished(job):
    """What the job leaves if nothing fails."""
    job.reset()
    done = job.run()
    assert done.returncode == 0, done.stderr
    return snapshot(job.folder)


def assert_told(job, done, reason, point):
    """The message has the system's reason, and names what could not be written."""
    message = done.stderr.decode()
    assert done.returncode == 2, f"{point}: {message}"
    errors = [line for line in message.splitlines() if re.match(f"error: .*({reason})", line)]
    assert any(name in error for name in targets(job) for error in errors), f"{point}: {message}"


def targets(job):
    arguments = job.arguments
    if "-o" in arguments:
        return [arguments[arguments.index("-o") + 1]]
    return [name for name in arguments if name.endswith(".h5") or name == "run"][-1:]


def assert_untouched(job, point):
    """An edit may leave bytes beyond the end that the superblock gives, and no reader looks there."""
    before, after = snapshot(job.inputs), snapshot(job.folder)
    assert list(after) == list(before), point
    for name, content in before.items():
        is_edited = shlex.join(job.arguments) in EDITING and name in targets(job)
        assert (after[name][: len(content)] if is_edited else after[name]) == content, f"{point}: {name}"


def is_finished(job, result):
    """By sizes and by reading, as the bytes of some outputs have the time in them."""

    def sizes(files):
        return {name: content and len(content) for name, content in files.items()}

    lines = (line for path in job.folder.glob("*.h5") for line in oracle.digest(path))
    return sizes(snapshot(job.folder)) == sizes(result) and all(line.get("blake3", True) for line in lines)


def assert_old_or_new(job, result, point):
    """Files that join a folder cannot all arrive at once. But none may be lost, or be there in part."""
    before, after = snapshot(job.inputs), snapshot(job.folder)
    assert before.keys() <= after.keys() <= before.keys() | result.keys(), point
    assert [name for name in after if after[name] not in (before.get(name), result.get(name))] == [], point


def test_every_command_is_tried(labarc):
    def commands(*path):
        listed = re.search(r"^Commands:\n((?:  .*\n)+)", labarc.run(*path, "--help").decode(), re.MULTILINE)
        names = set(re.findall(r"^  (\S+)", listed[1], re.MULTILINE)) - {"help"} if listed else []
        return [found for name in names for found in commands(*path, name)] or [" ".join(path)]

    lines = WRITING + SEALING + PRINTING
    assert [name for name in commands() if not any(f"{line} ".startswith(f"{name} ") for line in lines)] == []


@pytest.mark.parametrize("line", WRITING)
def test_a_file_that_cannot_grow(job):
    for limit in size_limits(snapshot(job.inputs), finished(job)):
        done = run_with_size_limit(job, limit)
        assert_untouched(job, limit)
        assert_told(job, done, TOO_LARGE, limit)
    assert job.run().returncode == 0


@pytest.mark.parametrize(
    "line", [CREATING[0], "repack scan.h5 new.h5", "fit export fits.h5 -o new", EDITING[0]]
)
def test_the_signal_of_a_size_limit_does_not_kill(job):
    """As under `ulimit -f`."""
    limit = size_limits(snapshot(job.inputs), finished(job))[-1]
    assert_told(job, run_with_size_limit(job, limit, ignores_signal=False), TOO_LARGE, limit)
    assert_untouched(job, limit)


@pytest.mark.parametrize("line", WRITING)
def test_a_full_disk(job):
    result = finished(job)
    for point, done in runs_with_a_full_disk(job):
        if point.startswith("linkat") and done.returncode == 0:
            # Not every file system has hard links, so renaming is tried next.
            assert is_finished(job, result)
            continue
        if point.startswith("rename") and targets(job) == ["old"]:
            assert_old_or_new(job, result, point)
        elif point == "pwrite64 last" and shlex.join(job.arguments) in EDITING:
            # This is the superblock. As it may have arrived all the same, reused space is not put back.
            [name] = targets(job)
            assert list(oracle.digest(job.folder / name)) == list(oracle.digest(job.inputs / name))
        # The last sync comes after the change, which is then whole but may not be durable.
        elif not ("sync" in point and is_finished(job, result)):
            assert_untouched(job, point)
        assert_told(job, done, FULL, point)


@pytest.mark.parametrize("line", [*PRINTING, "events spectrum hits.h5", "bundle query sealed 'SELECT 1'"])
def test_standard_output_on_a_full_disk(job):
    with Path("/dev/full").open("wb") as full:
        options = {"stdout": full, "stderr": subprocess.PIPE, "timeout": PATIENCE_SECONDS}
        done = subprocess.run([job.binary, *job.arguments], cwd=job.inputs, check=False, **options)
    assert done.returncode == 2, done.stderr
    assert re.search(FULL, done.stderr.decode())


def assert_refused_while_read_only(job, user, folder_mode):
    folder, binary, options = user
    job = replace(job, binary=binary, folder=folder / "work")
    job.reset()
    try:
        set_modes(job.folder, folders=folder_mode, files=0o444)
        done = job.run(**options)
    finally:
        set_modes(job.folder, folders=0o777, files=0o666)
    assert snapshot(job.folder) == snapshot(job.inputs)
    assert_told(job, done, DENIED, oct(folder_mode))
    # So nothing but the permissions stood in this user's way.
    assert job.run(**options).returncode == 0


@pytest.mark.parametrize("line", WRITING)
def test_a_read_only_folder(job, user):
    assert_refused_while_read_only(job, user, 0o555)


@pytest.mark.parametrize("line", EDITING)
def test_a_read_only_file(job, user):
    assert_refused_while_read_only(job, user, 0o777)


@pytest.fixture
def finalizing(labarc, tmp_path):
    shutil.copytree(CRASHED, tmp_path / "inputs" / "run")
    return Job(labarc.binary, ["bundle", "finalize", "run"], tmp_path / "inputs", tmp_path / "work")


@pytest.fixture
def recording(labarc, tmp_path):
    lines = []
    for batch in range(BATCHES):
        rows = range(batch * BATCH_ROWS, (batch + 1) * BATCH_ROWS)
        lines += [{"channel": "pv", "value": row, "t_mono_ns": row} for row in rows]
        lines += [{"type": "event", "kind": "batch", "message": "long " * 2000}, {"type": "flush"}]
    stdin = "".join(json.dumps(line) + "\n" for line in lines).encode()
    (tmp_path / "inputs").mkdir()
    return Job(labarc.binary, ["bundle", "record", "run"], tmp_path / "inputs", tmp_path / "work", stdin)


def failed_runs(job, fault, more_limits=()):
    if fault == FULL:
        return runs_with_a_full_disk(job)
    limits = [*size_limits(snapshot(job.inputs), finished(job)), *more_limits]
    return ((limit, run_with_size_limit(job, limit)) for limit in limits)


def assert_recovers(labarc, bundle, point):
    assert [path.name for path in bundle.rglob("*.tmp")] == [], point
    labarc.run("bundle", "finalize", bundle)
    bundles.assert_sealed(bundle)


@pytest.mark.long(quick_cases=1)
@pytest.mark.parametrize("fault", FAULTS.values(), ids=FAULTS)
def test_finalizing_can_be_repeated(labarc, finalizing, fault):
    def timeless(files):
        return {name: content for name, content in files.items() if not name.startswith("run/manifest.")}

    expected = timeless(finished(finalizing))
    for point, done in failed_runs(finalizing, fault):
        assert_recovers(labarc, finalizing.folder / "run", point)
        assert timeless(snapshot(finalizing.folder)) == expected, point
        assert_told(finalizing, done, fault, point)


@pytest.mark.parametrize("fault", FAULTS.values(), ids=FAULTS)
def test_a_recording_keeps_what_it_called_flushed(labarc, recording, fault):
    bundle = recording.folder / "run"
    # These stop the log of events in the middle of the run.
    for point, done in failed_runs(recording, fault, range(24_000, 56_000, 8000)):
        flushed = done.stdout.count(b'{"flushed":')
        if done.returncode == 0:
            # If closing a database fails, sealing folds its log in by other means.
            assert (fault, flushed) == (FULL, BATCHES), point
            bundles.assert_sealed(bundle)
        else:
            assert_told(recording, done, fault, point)
        if not (bundle / "manifest.json").exists():
            assert (flushed, list(snapshot(recording.folder))) == (0, []), point
            continue
        assert_recovers(labarc, bundle, point)
        scalars = bundle / "scalars.parquet"
        values = pq.read_table(scalars)["value"].to_pylist() if scalars.exists() else []
        assert values == list(range(max(len(values), flushed * BATCH_ROWS))), point
        if flushed:
            assert sum(row["kind"] == "batch" for row in bundles.database_rows(bundle, "events")) >= flushed


@pytest.mark.parametrize("name", ["finalizing", "recording"])
def test_a_read_only_place_for_a_bundle(request, user, name):
    assert_refused_while_read_only(request.getfixturevalue(name), user, 0o555)
