"""Threads, other processes, Ctrl-C and kills."""

import multiprocessing
import pickle
import random
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import dask.array as da
import h5py
import numpy as np
import pytest

import h5lite
import labarc
from scripts import IS_QUICK, ROOT, run, start

FRAMES = np.arange(40 * 256 * 256, dtype="u4").reshape(40, 256, 256)
KILLS = 20 if IS_QUICK else 100


@pytest.fixture(scope="module")
def frames(tmp_path_factory):
    with h5py.File(path := tmp_path_factory.mktemp("frames") / "file.h5", "w") as file:
        file.create_dataset("frames", data=FRAMES, chunks=(1, 256, 256), compression=1, shuffle=True)
    with h5lite.File(path) as file:
        yield file["frames"]


def in_fork(work):
    context = multiprocessing.get_context("fork")
    answers = context.SimpleQueue()
    process = context.Process(target=lambda: answers.put(work()))
    process.start()
    process.join()
    assert process.exitcode == 0
    return answers.get()


@pytest.mark.parametrize("is_file_object", [False, True])
def test_threads_read_and_write_at_once(frames, tmp_path, is_file_object):
    path = tmp_path / "copy.h5"
    with path.open("w+b") as stream, h5lite.File(stream if is_file_object else path, "w") as file:
        copy = file.create_dataset("frames", FRAMES.shape, "u4", chunks=(2, 128, 256), compression=1)

        def move(index):
            copy[index] = frames[index]
            file.attrs[str(index)] = index
            file.flush()
            return np.array_equal(copy[index], FRAMES[index])

        with ThreadPoolExecutor(4) as pool:
            assert all(pool.map(move, range(len(FRAMES))))
    with h5py.File(path) as file:
        assert (np.array_equal(file["frames"], FRAMES), len(file.attrs)) == (True, len(FRAMES))


def test_threads_open_one_file_and_write_their_own_fields(tmp_path):
    names = [f"field {number}" for number in range(40)]
    with h5lite.File(path := tmp_path / "file.h5", "w") as file:
        file.create_dataset("table", (20_000,), [(name, "u1") for name in names])

    def fill(name):
        with h5lite.File(path, "a") as file:
            file["table"][name] = 1

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(fill, names))
    with h5py.File(path) as file:
        assert file["table"][()].view("u1").all()


def test_forks_that_have_ended_hold_no_space(tmp_path):
    with h5lite.File(tmp_path / "file.h5", "w") as file:
        dataset = file.create_dataset("d", (50_000,), "f8")
        for step in range(30):
            dataset[:] = step
            assert in_fork(lambda: dataset[-1]) == step
    assert (tmp_path / "file.h5").stat().st_size < 8 * 400_000


def test_a_fork_reads_while_threads_do(frames):
    hits = ROOT / "samples/events/rustpix_hits.h5"
    tally = labarc.histogram(hits, bins=2).tally

    def read():
        rows = [int(frames[index, 0, 1]) for index in range(len(FRAMES))]
        return np.array_equal(frames, FRAMES), rows, labarc.histogram(hits, bins=2).tally

    with ThreadPoolExecutor(2) as pool:
        readers = [pool.submit(lambda: [frames[index % 40].sum() for index in range(400)]) for _ in range(2)]
        for _ in range(5):
            assert in_fork(read) == (True, FRAMES[:, 0, 1].tolist(), tally)
        assert readers[0].result() == readers[1].result()


def test_a_fork_keeps_what_was_written_and_cannot_write(tmp_path):
    context = multiprocessing.get_context("fork")
    has_moved_on, answers = context.Event(), context.SimpleQueue()
    with h5lite.File(tmp_path / "file.h5", "w") as file:
        dataset = file.create_dataset("d", data=np.arange(50_000), chunks=(1000,))

        def child():
            has_moved_on.wait()
            with pytest.raises(OSError, match="forked"):
                dataset[0] = 1
            answers.put(np.array_equal(dataset, np.arange(50_000)))
            file.close()

        (process := context.Process(target=child)).start()
        for value in range(20):
            dataset[:] = value
            file.flush()
        dataset[:] = 77
        has_moved_on.set()
        process.join()
        assert (process.exitcode, answers.get()) == (0, True)
    with h5py.File(tmp_path / "file.h5") as file:
        assert set(file["d"]) == {77}


def test_only_what_is_read_pickles(frames, tmp_path):
    assert np.array_equal(pickle.loads(pickle.dumps(frames))[3], FRAMES[3])
    assert pickle.loads(pickle.dumps(frames.file)) == frames.file
    assert pickle.loads(pickle.dumps(frames.astype("f4")))[0, 0, 1].dtype == "f4"
    with h5lite.File(tmp_path / "file.h5", "w") as file, pytest.raises(TypeError, match="mode 'r'"):
        pickle.dumps(file)


def test_dask_arrays_on_workers(frames, client):
    array = da.from_array(frames, chunks=(7, 256, 100))
    assert np.array_equal(client.compute(array.sum(axis=0)).result(), FRAMES.sum(axis=0))


def test_a_reader_follows_a_writer(tmp_path):
    source = """import h5py, sys
with h5py.File("file.h5", "w", libver="latest") as file:
    rows = file.create_dataset("rows", (0,), "i4", maxshape=(None,))
    file.swmr_mode = True
    while print(flush=True) or sys.stdin.readline():
        rows.resize(len(rows) + 1, 0)
        rows[-1] = len(rows)
        rows.flush()
"""
    for library in ("h5py", "h5lite"):
        with start(library, tmp_path, source, stdin=-1) as writer:
            writer.stdout.readline()
            with h5lite.File(tmp_path / "file.h5", swmr=True) as file:
                rows = file["rows"]
                for count in (1, 2, 3):
                    print(file=writer.stdin, flush=True)
                    writer.stdout.readline()
                    rows.refresh()
                    assert rows[()].tolist() == [1, 2, 3][:count]


def test_ctrl_c_ends_a_long_read(tmp_path):
    """The read would fill all of the array, so what is left unfilled shows that it was cut short."""
    with h5lite.File(tmp_path / "file.h5", "w") as file:
        file.create_dataset("d", (2000, 1 << 20), "u1", chunks=(1, 1 << 20), fillvalue=1)
    source = """import h5py, numpy as np, os, signal, threading
dataset = h5py.File("file.h5")["d"]
array = np.zeros((1000, 1 << 20), "u1")
def interrupt():
    while not array[0, 0]:
        pass
    os.kill(os.getpid(), signal.SIGINT)
threading.Thread(target=interrupt).start()
try:
    dataset.read_direct(array, np.s_[:1000])
except KeyboardInterrupt:
    print(array[-1, -1], dataset[5, 5])
"""
    with start("h5lite", tmp_path, source) as process:
        assert process.communicate()[0] == "0 1\n"


def log_rows(path, flushed):
    with h5lite.File(path, "a") as file:
        rows = file.require_dataset(
            "rows", (0, 4), "i8", maxshape=(None, 4), chunks=(64, 4), compression="gzip"
        )
        names = file.require_dataset("names", (0,), h5lite.string_dtype(), maxshape=(None,), chunks=(64,))
        while True:
            count = len(rows) + 1
            for dataset, value in ((rows, count), (names, str(count))):
                dataset.resize(count, 0)
                dataset[-1] = value
            if count % 3 == 0:
                file.flush()
                flushed.value = count


def test_a_killed_script_keeps_every_flushed_row(tmp_path):
    context, chance = multiprocessing.get_context("fork"), random.Random(0)
    for number in range(KILLS):
        path, flushed = tmp_path / f"{number // 5}.h5", context.Value("q", lock=False)
        (process := context.Process(target=log_rows, args=(path, flushed))).start()
        while not flushed.value:
            assert process.is_alive()
            time.sleep(0.001)
        time.sleep(chance.uniform(0, 0.05))
        process.kill()
        process.join()
        assert process.exitcode == -signal.SIGKILL
        with h5py.File(path) as file:
            expected = np.arange(len(file["rows"])) + 1
            assert len(expected) in (flushed.value, flushed.value + 3)
            assert np.array_equal(file["rows"], np.repeat(expected, 4).reshape(-1, 4))
            assert file["names"].asstr()[()].tolist() == list(map(str, expected))


def test_a_fork_leaves_the_writers_of_the_formats_alone(tmp_path):
    source = """import labarc, numpy as np, os, sys
events = dict.fromkeys(["x", "y", "tof", "timestamp"], np.random.default_rng(0).integers(0, 999, 3_000_000))
with labarc.EventWriter("run.h5", commit_interval=None) as writer:
    writer.append(events)
    if os.fork() == 0:
        sys.exit()
    assert os.wait()[1] == 0
"""
    run("h5py", tmp_path, source)
    with h5py.File(tmp_path / "run.h5") as file:
        assert np.array_equal(file["entry/hits/x"], np.random.default_rng(0).integers(0, 999, 3_000_000))


def test_a_cut_copy_loses_only_its_tail(tmp_path):
    with h5lite.File(path := tmp_path / "file.h5", "w") as file:
        for number in range(20):
            file[f"run/{number}"] = FRAMES[number]
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 9 // 10])
    with pytest.warns(h5lite.H5liteWarning, match="cut short"), h5lite.File(path) as file:
        assert np.array_equal(file["run/15"], FRAMES[15])
