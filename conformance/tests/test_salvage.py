"""`repack --salvage` saves at least what libhdf5 can still read, and names all that it does not."""

import gzip
import json
import multiprocessing
import random
import re
import signal
import subprocess
import sys
from contextlib import suppress

import h5py
import numpy as np
import pytest

ROWS = 2000
both_formats = pytest.mark.parametrize("libver", ["earliest", "latest"])


def make(path, libver):
    """No value is zero or empty, so that a fill value cannot pass for one."""
    numbers = np.random.default_rng(0).integers(1, 1 << 30, (ROWS, 3))
    with h5py.File(path, "w", libver=libver) as file:
        for group in map(file.create_group, "abc"):
            group.attrs["note"] = "a run"
            group.create_dataset("packed", data=numbers, chunks=(20, 2), compression=1, fletcher32=True)
            group.create_dataset("names", data=[f"name {row}" for row in range(ROWS // 4)], chunks=(100,))
            group["plain"] = numbers
    with h5py.File(path) as file:
        return {dataset.name: dataset[()] for group in file.values() for dataset in group.values()}


def right_rows(dataset, values, start, end):
    try:
        found = dataset[start:end]
    except OSError:
        middle = start + (end - start) // 40 * 20
        halves = [(start, middle), (middle, end)] if middle > start else []
        return sum(right_rows(dataset, values, *half) for half in halves)
    is_right = found == values[start:end][: len(found)]
    return int(is_right.all(axis=tuple(range(1, values.ndim))).sum())


def count_rows(path, truth, count):
    # libhdf5 loops forever on a zeroed heap of strings, so those come last, and processor time is rationed.
    signal.setitimer(signal.ITIMER_VIRTUAL, 1)
    for name in sorted(truth, key=lambda name: name.endswith("names")):
        with suppress(OSError, KeyError, RuntimeError), h5py.File(path) as file:
            count.value += right_rows(file[name], truth[name], 0, len(truth[name]))


def rows_for_libhdf5(path, truth):
    """How many rows it reads rightly, down to twenty at a time, before it may hang or crash."""
    context = multiprocessing.get_context("fork")
    count = context.Value("q", lock=False)
    reader = context.Process(target=count_rows, args=(path, truth, count))
    reader.start()
    reader.join()
    return count.value


def salvage(labarc, damaged, truth, unchecked=()):
    """Holds each element of the result against the truth and the report, and returns the rows saved."""
    before, saved = damaged.read_bytes(), damaged.with_name("saved.h5")
    command = [labarc.binary, "repack", damaged, saved, "--salvage", "--force", "--json"]
    done = subprocess.run(command, capture_output=True, check=False, timeout=600)
    losses = [it for it in json.loads(done.stdout)["findings"] if it["severity"] == "error"]
    assert (done.returncode, damaged.read_bytes() == before) == (int(bool(losses)), True)
    labarc.verify(saved)
    with h5py.File(saved) as file:
        for name, values in truth.items():
            if name not in file:
                assert any(name.startswith(it["object"]) and it["code"] != "lost-elements" for it in losses)
                continue
            is_wrong = (file[name][()] != values).reshape(len(values), -1).any(axis=1)
            for first, last in re.findall(
                r"from \[(\d+).*? to \[(\d+)", file[name].attrs.get("labarc_lost", "")
            ):
                assert is_wrong[[int(first), int(last)]].all() or name.endswith(unchecked)
                is_wrong[int(first) : int(last) + 1] = False
            assert not is_wrong.any() or name.endswith(unchecked), name
    return rows_for_libhdf5(saved, truth)


@both_formats
def test_copies_cut_short(labarc, tmp_path, libver, record_property):
    truth, whole = make(tmp_path / "in.h5", libver), (tmp_path / "in.h5").read_bytes()
    saved, theirs = [], []
    for tenths in range(1, 11):
        (tmp_path / "in.h5").write_bytes(whole[: len(whole) * tenths // 10])
        saved.append(salvage(labarc, tmp_path / "in.h5", truth))
        theirs.append(rows_for_libhdf5(tmp_path / "in.h5", truth))
    record_property("rows", {"labarc": saved, "libhdf5": theirs})
    total = sum(map(len, truth.values()))
    assert saved == sorted(saved)
    assert (saved[4] > total // 3, saved[-1], theirs[-1]) == (True, total, total)


@pytest.mark.long(quick_cases=1)
@both_formats
def test_zeroed_blocks(labarc, tmp_path, libver, record_property):
    truth, whole = make(tmp_path / "in.h5", libver), (tmp_path / "in.h5").read_bytes()
    saved, theirs = [], []
    for start in random.Random(1).sample(range(4096, len(whole) - 512, 512), 15):
        (tmp_path / "in.h5").write_bytes(whole[:start] + bytes(512) + whole[start + 512 :])
        # Nothing tells zeros from values where there is no checksum.
        saved.append(salvage(labarc, tmp_path / "in.h5", truth, unchecked=("plain", "names")))
        theirs.append(rows_for_libhdf5(tmp_path / "in.h5", truth))
    record_property("rows", {"labarc": saved, "libhdf5": theirs})
    assert all(ours >= rows for ours, rows in zip(saved, theirs, strict=True))


WRITER = """
import sys, h5py, numpy as np
file = h5py.File(sys.argv[1], "w", libver=sys.argv[2])
rows = file.create_dataset("rows", (0,), "i8", maxshape=(None,), chunks=(100,), compression=1)
while True:
    start = len(rows)
    rows.resize((start + 100,))
    rows[start:] = np.arange(start, start + 100) + 1
    if start % 1000 == 0:
        file.flush()
        print(start + 100, flush=True)
"""


@both_formats
def test_a_killed_h5py_writer(labarc, tmp_path, libver, record_property):
    command = [sys.executable, "-c", WRITER, tmp_path / "in.h5", libver]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as writer:
        flushed = [int(writer.stdout.readline()) for _ in range(20)][-1]
        writer.send_signal(signal.SIGKILL)
    command = [labarc.binary, "repack", tmp_path / "in.h5", tmp_path / "saved.h5", "--salvage"]
    assert subprocess.run(command, check=False, timeout=600).returncode in (0, 1)
    truth = {"rows": np.arange(flushed) + 1}
    saved, theirs = (rows_for_libhdf5(tmp_path / name, truth) for name in ("saved.h5", "in.h5"))
    record_property("rows", {"labarc": saved, "libhdf5": theirs})
    assert saved == flushed


@pytest.mark.parametrize(
    ("spoil", "explanation"),
    [
        (lambda _: b"", "empty"),
        (gzip.compress, "gzip; unpack"),
        (lambda whole: whole.replace(b"\r\n", b"\n"), "text mode"),
        (lambda whole: whole.replace(b"\n", b"\r\n"), "text mode"),
        (lambda whole: whole.decode(errors="replace").encode(), "text mode"),
        (lambda whole: bytes(len(whole)), "zeros"),
        (lambda _: b"version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 1\n", "git lfs pull"),
        (lambda _: b"CDF\x01" + bytes(28), "classic netCDF"),
        (lambda _: b"\x0e\x03\x13\x01" + bytes(200), "HDF4"),
        (lambda _: b"PK\x05\x06" + bytes(18), "ZIP"),
    ],
)
def test_common_mistakes_are_explained(labarc, tmp_path, spoil, explanation):
    h5py.File(tmp_path / "in.h5", "w").close()
    (tmp_path / "in.h5").write_bytes(spoil((tmp_path / "in.h5").read_bytes()))
    report = json.loads(labarc.run("verify", "--json", tmp_path / "in.h5", status=2))
    assert explanation in report["findings"][0]["message"]


def test_an_edited_file_that_is_cut_keeps_its_earlier_commit(labarc, tmp_path):
    truth = make(tmp_path / "first.h5", "latest")
    # This makes the root too large for the spare room, so that the edit puts it at the end.
    with h5py.File(tmp_path / "first.h5", "a") as file:
        file.attrs.update({f"list {number}": np.arange(400) for number in range(7)})
    labarc.run("repack", tmp_path / "first.h5", path := tmp_path / "ours.h5")
    size = path.stat().st_size
    labarc.run("attr", path, "/b", "note", "edited")
    path.write_bytes(path.read_bytes()[: size + 1000])
    assert b"cut short" in labarc.run("verify", path, status=1)
    labarc.run("repack", "--salvage", path, tmp_path / "saved.h5", status=1)
    with h5py.File(tmp_path / "saved.h5") as file:
        for name, values in truth.items():
            np.testing.assert_array_equal(file[f"earlier_commit{name}"][()], values)


@pytest.mark.parametrize("is_edited", [False, True])
def test_a_file_of_ours_without_its_root(labarc, tmp_path, is_edited):
    truth = make(tmp_path / "first.h5", "latest")
    labarc.run("repack", tmp_path / "first.h5", path := tmp_path / "ours.h5")
    if is_edited:
        labarc.run("attr", path, "/b", "note", "edited")
    with h5py.File(path) as file:
        root = h5py.h5o.get_info(file["/"].id)
    with path.open("r+b") as stream:
        stream.seek(root.addr)
        stream.write(bytes(root.hdr.space.total))
    labarc.run("verify", path, status=1)
    labarc.run("repack", "--salvage", path, tmp_path / "saved.h5", status=1)
    with h5py.File(tmp_path / "saved.h5") as file:
        found = [group for name, group in file.items() if name.startswith("found_")]
        assert [group.attrs["note"] for group in found] == (["edited"] if is_edited else ["a run"] * 3)
        assert ("earlier_commit" in file) == is_edited
        for group in found + list(file.get("earlier_commit", {}).values()):
            for name in ("packed", "names", "plain"):
                np.testing.assert_array_equal(group[name][()], truth[f"/a/{name}"])
