"""`cat --follow` prints each row once, beside our writer and beside libhdf5's in SWMR mode."""

import fcntl
import json
import signal
import subprocess
import threading
from contextlib import contextmanager
from pathlib import Path

import h5py
import numpy as np
import pytest

from support import PATIENCE_SECONDS


@contextmanager
def following(shell, line):
    command = [shell.binary, "cat", "--follow", *line.split()]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as follower:
        watchdog = threading.Timer(PATIENCE_SECONDS, follower.kill)
        watchdog.start()
        try:
            yield follower
        finally:
            watchdog.cancel()
            follower.kill()


def rows(follower, count):
    return [json.loads(follower.stdout.readline()) for _ in range(count)]


def words(follower, count):
    return [follower.stdout.readline().split() for _ in range(count)]


def interrupt(follower):
    """What it said on standard error. It must have printed no more rows."""
    follower.send_signal(signal.SIGTERM)
    assert follower.stdout.read() == ""
    return follower.stderr.read()


def replace(values):
    with h5py.File("new.h5", "w") as file:
        file["d"] = values
    Path("new.h5").replace("a.h5")


def test_a_table_that_labarc_appends_to_and_repacks(shell):
    def append(number):
        Path("row.csv").write_text(f"n,name\n{number},s{number}\n")
        shell.ok("import row.csv a.h5 /log --append")

    append(0)
    with following(shell, "a.h5 /log") as follower:
        assert words(follower, 2) == [["n", "name"], ["0", "0", '"s0"']]
        for number in range(1, 6):
            append(number)
            assert words(follower, 1) == [[str(number), str(number), f'"s{number}"']]
            if number == 3:
                shell.ok("repack a.h5 a.h5 --force")
        assert interrupt(follower) == ""


def test_columns_that_a_swmr_writer_flushes_one_by_one(shell):
    with h5py.File("a.h5", "w", libver="latest") as file:
        storage = {"maxshape": (None,), "chunks": (64,), "compression": "gzip"}
        columns = [file.create_dataset(f"g/{name}", (0,), "i8", **storage) for name in "ab"]
        file.swmr_mode = True
        with following(shell, "a.h5 /g --json") as follower:
            for row in range(1500):
                for column in columns:
                    column.resize(row + 1, 0)
                    column[row] = row + 1
                    column.flush()
                if row == 0:
                    assert rows(follower, 1) == [{"a": 1, "b": 1}]
            assert rows(follower, 1499) == [{"a": row, "b": row} for row in range(2, 1501)]
            assert len(interrupt(follower).splitlines()) == 1


def test_neutron_events(shell, driver):
    driver.run("acquire", "a.h5", 10, 20)
    with following(shell, "a.h5 /entry/hits --json --columns x,tof") as follower:
        found = rows(follower, 20)
        driver.run("acquire", "a.h5", 10, 50, "--eager")
        assert found + rows(follower, 30) == shell.values("a.h5", "/entry/hits", "--columns=x,tof")


def test_a_dataset_that_shrinks_or_is_replaced(shell):
    replace([1, 2, 3, 4])
    with following(shell, "a.h5 /d --json") as follower:
        assert rows(follower, 4) == [1, 2, 3, 4]
        replace([1, 2])
        assert "going on at row 2" in follower.stderr.readline()
        replace([1, 2, 5])
        assert rows(follower, 1) == [5]
        Path("a.h5").unlink()
        assert "waiting" in follower.stderr.readline()
        replace([6, 7, 8, 9])
        assert rows(follower, 4) == [6, 7, 8, 9]
        replace([[0.5, 1.5]])
        assert rows(follower, 1) == [[0.5, 1.5]]
        assert "columns have changed" in interrupt(follower)


@pytest.mark.parametrize(
    ("part", "expected"), [("-1:", [[4, 5], [6, 7]]), (":,1", [1, 3, 5, 7]), ("3:", [[6, 7]])]
)
def test_a_slice_names_the_first_row_and_a_part_of_each(shell, part, expected):
    replace(np.arange(6).reshape(3, 2))
    with following(shell, f"a.h5 /d --json --slice={part}") as follower:
        found = rows(follower, len(expected) - 1)
        replace(np.arange(8).reshape(4, 2))
        assert found + rows(follower, 1) == expected


def test_the_file_is_closed_while_the_output_blocks(shell):
    replace(np.arange(300_000) * 10**12)
    with following(shell, "a.h5 /d --json") as follower:
        # The first batch is larger than a pipe holds, so the follower is still printing it.
        assert rows(follower, 1) == [0]
        with Path("a.h5").open() as file:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        assert rows(follower, 299_999) == [row * 10**12 for row in range(1, 300_000)]


def test_a_closed_pipe_ends_it_quietly_even_if_no_row_comes(shell):
    replace([[1, 2]])
    with following(shell, "a.h5 /d") as follower:
        assert words(follower, 2) == [["d"], ["0", "[1,", "2]"]]
        follower.stdout.close()
        assert follower.wait() == 0
        assert follower.stderr.read() == ""


def test_what_has_no_rows_is_refused(shell):
    replace(1.5)
    assert "no rows" in shell.refuses("cat --follow a.h5 /d")
    assert "did you mean" in shell.refuses("cat --follow a.h5 /e")
    assert "no end" in shell.refuses("cat --follow a.h5 /d --slice 0:5")
