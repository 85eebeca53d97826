"""labarc beside other programs that have the same file open, or that died with it open."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import h5py
import numpy as np
import pytest

NO_LOCKS = os.environ | {"HDF5_USE_FILE_LOCKING": "FALSE"}
EDITS = [
    "attr a.h5 /d note hello",
    "rm a.h5 /d",
    "import m.npy a.h5 /m",
    "copy a.h5 /d a.h5 /e",
    "repack a.h5 a.h5 --force",
    "repack other.h5 a.h5 --force",
]


@pytest.fixture(autouse=True)
def inputs(shell):  # noqa: ARG001
    np.save("m.npy", np.arange(3))
    h5py.File("other.h5", "w").close()


@contextmanager
def blocked_reader(shell, file, name):
    """A `cat` that has begun, and waits for its output to be taken."""
    with subprocess.Popen(
        [shell.binary, "cat", file, name, "--all", "--json"], stdout=subprocess.PIPE
    ) as reader:
        start = reader.stdout.read(100)
        yield
        assert set(json.loads(start + reader.stdout.read())) == {1}
    assert reader.returncode == 0


def write_ones(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("d", data=np.ones(300_000, "i8"), chunks=(10_000,))


@pytest.mark.parametrize("name", ["/d", "/linked", "/virtual"])
def test_a_reader_keeps_libhdf5s_writers_out_of_every_file_that_it_reads(shell, name):
    write_ones("a.h5")
    with h5py.File("master.h5", "w") as file:
        file["linked"] = h5py.ExternalLink("a.h5", "/d")
        layout = h5py.VirtualLayout((300_000,), "i8")
        layout[:] = h5py.VirtualSource("a.h5", "d", (300_000,))
        file.create_virtual_dataset("virtual", layout)
    with blocked_reader(shell, "a.h5" if name == "/d" else "master.h5", name):
        with pytest.raises(BlockingIOError):
            h5py.File("a.h5", "r+")
        h5py.File("a.h5").close()
    h5py.File("a.h5", "r+").close()


@pytest.mark.parametrize("edit", EDITS)
def test_a_reader_does_not_stop_our_writer(shell, edit):
    write_ones("a.h5")
    with blocked_reader(shell, "a.h5", "/d"):
        shell.ok(edit)


def test_two_writers_exclude_each_other_beside_a_reader(shell, driver):
    write_ones("a.h5")
    with blocked_reader(shell, "a.h5", "/d"), driver.start("play", "a.h5") as writer:
        print(
            json.dumps({"op": "group", "path": "/g"}),
            '{"op": "commit"}',
            sep="\n",
            file=writer.stdin,
            flush=True,
        )
        assert writer.stdout.readline() == "committed\n"
        assert "another program" in shell.refuses("attr a.h5 /d note hello")


def test_a_file_reads_with_a_warning_beside_a_libhdf5_writer(shell):
    with h5py.File("a.h5", "w") as file:
        file["d"] = [1, 2]
        file.flush()
        done = shell.ok("cat a.h5 /d --json")
    assert json.loads(done.stdout) == [1, 2]
    assert "open for writing" in done.stderr


@pytest.mark.parametrize("edit", EDITS)
@pytest.mark.parametrize("mode", ["earliest", "latest", "swmr"])
def test_a_writers_mark_stops_edits_until_the_writer_is_declared_dead(shell, mode, edit):
    libver = "earliest" if mode == "earliest" else "latest"
    with h5py.File("a.h5", "w", libver=libver, locking=False) as file:
        file.create_dataset("d", data=[1, 2], maxshape=(None,))
        if mode == "swmr":
            file.swmr_mode = True
        file.flush()
        assert "--writer-is-dead" in shell.refuses(edit)
        shutil.copy("a.h5", "as_if_killed.h5")
    Path("as_if_killed.h5").replace("a.h5")
    shell.ok(edit, "--writer-is-dead")
    h5py.File("a.h5", "r+").close()
    assert shell.codes("a.h5") == {}


def test_a_writer_that_holds_the_lock_is_not_dead(shell):
    with h5py.File("a.h5", "w") as file:
        file["d"] = [1]
        file.flush()
        assert "another program" in shell.refuses("attr a.h5 /d note hello --writer-is-dead")


def test_without_locks_a_change_by_another_writer_stops_the_commit(shell, driver, monkeypatch):
    write_ones("a.h5")
    monkeypatch.setenv("HDF5_USE_FILE_LOCKING", "FALSE")
    with driver.start("play", "a.h5") as writer:
        print('{"op": "commit"}', file=writer.stdin, flush=True)
        assert writer.stdout.readline() == "committed\n"
        shell.ok("import m.npy a.h5 /m")
        print(
            json.dumps({"op": "group", "path": "/g"}),
            '{"op": "commit"}',
            sep="\n",
            file=writer.stdin,
            flush=True,
        )
    assert writer.returncode != 0
    with h5py.File("a.h5") as file:
        assert (list(file), file["m"][:].tolist()) == (["d", "m"], [0, 1, 2])


SWMR_WRITER = """
import h5py, itertools, sys, time
file = h5py.File("a.h5", "w", libver="latest")
rows = file.create_dataset("d", (0, 16), "i8", chunks=(4, 16), **eval(sys.argv[1]))
file.swmr_mode = True
for row in itertools.count():
    rows.resize(row + 1, 0)
    rows[row] = row + 1
    rows.flush()
    if row == 100:
        print(flush=True)
    time.sleep(0.001)
"""


@pytest.mark.parametrize(
    "storage",
    [
        {"maxshape": (None, 16), "compression": "gzip"},
        {"maxshape": (None, None), "fletcher32": True},
        {"maxshape": (10**6, 16)},
    ],
    ids=["extensible array", "version-2 B-tree", "fixed array"],
)
def test_a_file_reads_while_a_swmr_writer_makes_it_grow(shell, storage):
    with subprocess.Popen(
        [sys.executable, "-c", SWMR_WRITER, repr(storage)], stdout=subprocess.PIPE
    ) as writer:
        try:
            writer.stdout.readline()
            for _ in range(15):
                assert "cut short" not in shell.ok("export a.h5 /d -o rows.npy --force").stderr
                rows = np.load("rows.npy")
                assert rows[:-1].tolist() == [[number] * 16 for number in range(1, len(rows))]
                assert shell.codes("a.h5") == {"left-open": "warning"}
        finally:
            writer.kill()


def failing(call, how):
    return ["strace", "--follow-forks", "-qq", "--output=/dev/null", f"--inject={call}:{how}"]


@pytest.mark.parametrize("errno", ["ENOLCK", "524"])
def test_locking_can_be_turned_off_as_in_libhdf5(shell, errno):
    """NFS without a lock daemon gives the first, and Cray's DVS the second."""
    wrapper = failing("flock", f"error={errno}")
    assert "HDF5_USE_FILE_LOCKING" in shell.refuses("import m.npy a.h5 /x", wrapper=wrapper)
    shell.ok("import m.npy a.h5 /x", wrapper=wrapper, env=NO_LOCKS)
    assert json.loads(shell.ok("cat a.h5 /x --json", wrapper=wrapper).stdout) == [0, 1, 2]


@pytest.mark.parametrize("call", ["flock", "fdatasync", "linkat", "?unlink,unlinkat", "fsync"])
def test_a_kill_while_a_file_is_created_blocks_nothing(shell, call):
    assert shell.run("import m.npy a.h5 /x", wrapper=failing(call, "signal=KILL")).returncode == -9
    shell.ok("import m.npy a.h5 /y")
    shell.ok("repack a.h5 a.h5 --force")
    assert shell.values("a.h5", "/y") == [0, 1, 2]
    assert sorted(path.name for path in Path().iterdir()) == ["a.h5", "m.npy", "other.h5"]
