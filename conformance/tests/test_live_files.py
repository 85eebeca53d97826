"""Reused space, large contiguous datasets and cut copies, as libhdf5 sees them."""

import subprocess

import h5py
import numpy as np
import pytest

from operations import COMMIT

LOG = {
    "op": "dataset",
    "path": "/log",
    "datatype": "u64",
    "shape": [0],
    "max_shape": [None],
    "chunks": [4096],
}


def log_commits(first, count):
    operations = []
    for row in range(first, first + count):
        operations += [{"op": "append", "path": "/log", "values": [row]}, COMMIT]
    return operations


def test_a_log_stays_small_and_libhdf5_goes_on_with_it(labarc, driver, tmp_path):
    path = tmp_path / "log.h5"
    driver.play(path, [LOG, *log_commits(0, 300)])
    assert path.stat().st_size < 5 * 4096 * 8
    with h5py.File(path, "r+") as file:
        file["log"].resize((301,))
        file["log"][300] = 300
    driver.play(path, log_commits(301, 100))
    assert path.stat().st_size < 10 * 4096 * 8
    with h5py.File(path) as file:
        assert file["log"][:].tolist() == list(range(401))
    assert labarc.verify(path)["findings"] == []


@pytest.mark.parametrize("locking", [True, False])
def test_a_reader_of_libhdf5_keeps_its_commit(driver, tmp_path, locking):
    path = tmp_path / "stream.h5"
    with driver.start("stream", path, 100) as writer:
        try:
            for _ in range(5):
                # These commits reuse space, as nobody has the file open.
                for _ in range(30):
                    writer.stdout.readline()
                with h5py.File(path, locking=locking) as file:
                    rows = int(file["table"].attrs["rows"])
                    while int(writer.stdout.readline()) < rows + 3000:
                        pass
                    np.testing.assert_array_equal(file["table/number"][:], np.arange(rows))
                    assert file["table/text"].asstr()[:].tolist() == [str(row) for row in range(rows)]
        finally:
            writer.kill()


def test_nothing_is_reused_without_locks(driver, tmp_path, monkeypatch):
    path = tmp_path / "log.h5"
    driver.play(path, [LOG, *log_commits(0, 20)])
    before = path.read_bytes()
    monkeypatch.setenv("HDF5_USE_FILE_LOCKING", "FALSE")
    driver.play(path, log_commits(20, 20))
    superblock_size = 48
    assert path.read_bytes()[superblock_size : len(before)] == before[superblock_size:]


@pytest.mark.long(quick_cases=1)
@pytest.mark.parametrize("libver", ["earliest", "latest"])
def test_rounds_of_the_command_stay_near_the_repacked_size(labarc, tmp_path, libver):
    path, rows, repacked = tmp_path / "file.h5", tmp_path / "rows.csv", tmp_path / "repacked.h5"
    with h5py.File(path, "w", libver=libver) as file:
        file["calibration"] = np.arange(2000.0)
    rows.write_text("step,name\n" + "".join(f"{step},sample {step}\n" for step in range(100)))
    labarc.run("import", rows, path, "/log")
    for number in range(25):
        labarc.run("import", rows, path, "/log", "--append")
        labarc.run("import", rows, path, "/latest", "--force")
        labarc.run("copy", path, "/latest", path, "/backup", "--force")
        labarc.run("attr", path, "/", "status", f"round {number}")
    labarc.run("repack", path, repacked)
    assert path.stat().st_size < 2 * repacked.stat().st_size
    with h5py.File(path) as file:
        assert (len(file["log"]), len(file["latest"]), file.attrs["status"]) == (2600, 100, "round 24")


@pytest.mark.long(quick_cases=3)
@pytest.mark.parametrize("libver", ["earliest", "latest"])
@pytest.mark.parametrize("shape", [(1_000_003,), (1009, 1000), (3, 333_337), (10, 100, 1000)])
def test_a_small_write_to_a_contiguous_dataset(labarc, driver, tmp_path, shape, libver):
    path, values = tmp_path / "file.h5", np.arange(np.prod(shape), dtype="u8").reshape(shape)
    with h5py.File(path, "w", libver=libver) as file:
        file["data"] = values
        file["neighbour"] = np.arange(1000)
    size = path.stat().st_size
    selection = ",".join(["1:2:1"] * len(shape))
    driver.play(path, [{"op": "write", "path": "/data", "slice": selection, "values": [7]}])
    values[(1,) * len(shape)] = 7
    assert path.stat().st_size - size < size / 40
    with h5py.File(path, "r+") as file:
        np.testing.assert_array_equal(file["data"][:], values)
        file["data"][:] = values + 1
    with h5py.File(path, "r+") as file:
        np.testing.assert_array_equal(file["data"][:], values + 1)
        assert file["neighbour"][:].tolist() == list(range(1000))
        del file["data"]
    assert labarc.verify(path)["findings"] == []


# The number of datasets, their length, and their chunks.
CUT_FILES = {
    "one contiguous": (1, 500_000, None),
    "one of large chunks": (1, 500_000, 10_000),
    "one of small chunks": (1, 500_000, 100),
    "one of very many chunks": (1, 340_000, 20),
    "some": (12, 40_000, 1000),
    "many contiguous": (500, 1000, None),
    "many small": (2000, 50, None),
    "many chunked": (200, 2000, 100),
}


@pytest.mark.long(quick_cases=3)
@pytest.mark.parametrize("tenths", [5, 9])
@pytest.mark.parametrize("kind", CUT_FILES)
def test_a_repacked_file_that_is_cut_loses_only_its_tail(labarc, tmp_path, kind, tenths, record_property):
    count, length, chunk = CUT_FILES[kind]
    original, path, saved = tmp_path / "original.h5", tmp_path / "cut.h5", tmp_path / "saved.h5"
    truth = {f"run_{n // 100}/scan_{n:04}": np.arange(length) + n + 1.0 for n in range(count)}
    with h5py.File(original, "w", libver="latest") as file:
        for name, values in truth.items():
            file.create_dataset(name, data=values, chunks=chunk and (chunk,)).attrs["units"] = np.bytes_("eV")
    labarc.run("repack", original, path)
    with path.open("r+b") as file:
        file.truncate(path.stat().st_size * tenths // 10)
    done = subprocess.run(
        [labarc.binary, "repack", "--salvage", path, saved], capture_output=True, check=False
    )
    assert done.returncode == 1, done.stderr
    with h5py.File(saved) as file:
        right = sum(int((file[name][:] == values).sum()) for name, values in truth.items() if name in file)
    share = right / (count * length)
    record_property("share", share)
    assert share > tenths / 10 - (0.08 if tenths == 9 else 0.2)
