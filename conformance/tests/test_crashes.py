"""Whatever stops the writer, libhdf5 opens the file as it is and finds the last commit."""

import random
import shutil
import signal
import time

import h5py
import numpy as np
import pytest

import oracle
from generator import Generator
from operations import COMMIT, play_with_h5py
from support import assert_same_lines

COMMITS = 5
STARTS = {
    "create": None,
    "edit_own": "h5lite",
    "edit_oldest": {"libver": "earliest"},
    "edit_newest": {"libver": "latest"},
}
TABLE = [
    {"op": "dataset", "path": f"/{name}", "datatype": name, "shape": [0], "max_shape": [None], "chunks": [4]}
    for name in ("u64", "f32", "text")
]


def appends(generator):
    rows = generator.random.randint(1, 30)
    return [
        {"op": "append", "path": c["path"], "values": generator.values(c["datatype"], rows)} for c in TABLE
    ]


def check_images(folder, states, driver):
    """Every image is the state of the last commit that returned, or of the one that was under way."""
    outcomes = set()
    images = sorted(folder.iterdir())
    for number, image in enumerate(images):
        commits = int(image.name.partition("-")[0])
        if states[commits] is None and not h5py.is_hdf5(image):
            continue  # a new file on disk has no name yet
        found = oracle.digest(image)
        assert found in states[commits : commits + 2], image.name
        outcomes.add(states.index(found))
        if number % 10 == 0:
            go_on(image, found, driver, first="h5py" if number % 20 else "h5lite")
    assert outcomes == {index for index, state in enumerate(states) if state is not None}
    return len(images)


def go_on(image, before, driver, first):
    """Both libraries can edit what the crash left."""
    for name in sorted(["h5py", "h5lite"], key=lambda name: name != first):
        operations = [{"op": "dataset", "path": f"/~{name}", "datatype": "u64", "shape": [3]}]
        operations.append({"op": "write", "path": f"/~{name}", "slice": "1:2:1", "values": [7]})
        if name == "h5lite":
            driver.play(image, operations)
        else:
            with h5py.File(image, "r+") as file:
                play_with_h5py(file, operations)
    with h5py.File(image) as file:
        assert file["~h5py"][:].tolist() == file["~h5lite"][:].tolist() == [0, 7, 0]
    assert_same_lines([line for line in oracle.digest(image) if not line["path"].startswith("/~")], before)


@pytest.mark.long(quick_cases=1)
@pytest.mark.parametrize("work", ["append", "edit"])
@pytest.mark.parametrize("start", STARTS)
def test_power_cuts(driver, tmp_path, start, work, record_property):
    path, twin, folder, origin = (
        tmp_path / "file.h5",
        tmp_path / "twin.h5",
        tmp_path / "images",
        STARTS[start],
    )
    generator = Generator(f"{start} {work}")
    with h5py.File(twin, "w", **(origin if isinstance(origin, dict) else {})) as file:
        play_with_h5py(file, TABLE)
        batches = [[*TABLE, *generator.play(file, 15)]]
    states = [None, oracle.digest(twin)]
    if origin is not None:
        driver.play(path, batches[0]) if origin == "h5lite" else shutil.copy(twin, path)
        batches, states = [], states[1:]
    while len(batches) < COMMITS:
        with h5py.File(twin, "r+") as file:
            batch = generator.play(file, 8) if work == "edit" else []
            # It makes all states differ, and is large enough to start the reuse of space.
            count = {"op": "attr", "path": "/", "name": "#", "datatype": "u64", "shape": [1200]}
            more = [count | {"values": [len(batches)] * 1200}]
            if work == "append" and all(c["path"] in file for c in TABLE):
                more += appends(generator)
            play_with_h5py(file, more)
        batches.append(batch + more)
        states.append(oracle.digest(twin))

    folder.mkdir()
    operations = [op for batch in batches for op in [*batch, COMMIT]]
    reusing_writes = int(driver.run("cut-power", path, folder, 1, operations=operations))
    assert reusing_writes > 0
    images = check_images(folder, states, driver)
    record_property("images", images)
    assert images >= 40
    shutil.rmtree(folder)


def rows_in(file):
    """The length of the driver's stream, once it is shown to be whole."""
    table = file["table"]
    rows = int(table.attrs["rows"])
    np.testing.assert_array_equal(table["number"][:], np.arange(rows, dtype="u8"), strict=True)
    np.testing.assert_array_equal(table["half"][:], np.arange(rows) / 2, strict=True)
    assert table["text"].shape == (rows,)
    assert table["text"].asstr()[-300:].tolist() == [str(row) for row in range(rows)[-300:]]
    return rows


def test_kills(labarc, driver, tmp_path):
    path, pauses = tmp_path / "stream.h5", random.Random(1)
    for _ in range(100):
        with driver.start("stream", path, 100) as writer:
            reported = [writer.stdout.readline()]
            time.sleep(pauses.random() / 100)
            writer.send_signal(signal.SIGKILL)
            reported += writer.stdout.read().split()
        with h5py.File(path) as file:
            assert rows_in(file) - int(reported[-1]) in (0, 100)
    assert labarc.verify(path)["findings"] == []
    # Without reuse, each commit would add its unfinished chunks.
    labarc.run("repack", path, tmp_path / "repacked.h5")
    assert path.stat().st_size < 3 * (tmp_path / "repacked.h5").stat().st_size + (2 << 20)
    (tmp_path / "repacked.h5").unlink()
    assert [file.name for file in tmp_path.iterdir()] == [path.name]


def test_readers_see_commits_and_keep_them(driver, tmp_path):
    path = tmp_path / "stream.h5"
    with driver.start("stream", path, 10) as writer:
        try:
            writer.stdout.readline()
            with h5py.File(path) as early:
                seen = set()
                while len(seen) < 50:
                    # The writer goes on by itself until the pipe is full.
                    writer.stdout.readline()
                    # By its name, libhdf5 would hand out the file that it has open already.
                    with path.open("rb") as stream, h5py.File(stream) as file:
                        seen.add(rows_in(file))
                assert rows_in(early) <= min(seen)
        finally:
            writer.kill()


def test_a_second_writer_is_refused(labarc, driver, tmp_path):
    path = tmp_path / "file.h5"
    with driver.start("play", path) as writer:
        writer.stdin.write('{"op": "group", "path": "first"}\n{"op": "commit"}\n')
        writer.stdin.flush()
        writer.stdout.readline()
        before = path.read_bytes()
        with pytest.raises(BlockingIOError):
            h5py.File(path, "r+")
        labarc.run("rm", path, "first", status=2)
        with h5py.File(path) as file:
            assert list(file) == ["first"]
        assert path.read_bytes() == before
    with h5py.File(path, "r+"):
        labarc.run("rm", path, "first", status=2)
    labarc.run("rm", path, "first")
