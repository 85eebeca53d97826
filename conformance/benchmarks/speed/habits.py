"""Everyday habits and each codec, beside h5py, the Rust peers that can do them, and the floors."""

import math
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

import workloads
from speed.contenders import LIBRARIES, OURS, RUST_PEERS, Sample, limited_to
from speed.contest import HOPELESS, Entry
from speed.harness import BENCHMARKS, BINARIES, TARGET, WORKLOADS, warm_memory
from speed.report import cell, duration, print_table

LARGEST_RESULT = 256 << 20
# A peer that needs longer is stopped, and shown as slower than this.
PATIENCE_SECONDS = 10
FLOORS = {"decode": "Floor: decoding", "memory": "Floor: fresh memory", "copy": "Floor: copying"}


@dataclass(frozen=True)
class Habit:
    """A row. One that has no workload writes a file."""

    title: str
    way: str
    workload: str | None = None
    dataset: str = "log"
    count: int = 0
    floors: tuple[str, ...] = ()


def codec(name: str, workload: str) -> Habit:
    return Habit(name, "whole", workload, name, floors=("decode", "memory"))


HABITS = {
    "row_loop": Habit("8,000 compressed rows, one by one", "rows", "habits", "rows", 8000),
    "plain_row_loop": Habit("200,000 contiguous rows, one by one", "rows", "tables", "plain_rows", 200_000),
    "pixel_spectra": Habit("1,600 spectra of a compressed cube", "spectra", "habits", "cube", 1600),
    "column": Habit("One column of a contiguous matrix", "column", "tables", "plain_rows", floors=("copy",)),
    "field": Habit("One field of 3 million records", "field", "tables", "table"),
    "ragged": Habit("200,000 sequences", "sequences", "tables", "ragged"),
    "big_endian": Habit("20 million big-endian floats, widened", "converted", "tables", "big_endian"),
    "append_rows": Habit("Append 20,000 rows, one by one", "append", count=20_000),
    "commit_rows": Habit("Append 2,000 rows, each with a sync", "commit", count=2000),
}
CODECS = {
    "frame_loop": Habit("bitshuffle, frame by frame", "frames", "frames", "bitshuffle", 60, ("decode",)),
    **{
        name: codec(name, "frames")
        for name in ("bitshuffle", "blosc", "zstd", "gzip", "lzf", "szip", "scaleoffset")
    },
    **{name: codec(name, "more_frames") for name in ("blosc2", "lz4", "vbz", "zfp")},
}


def command(contender: str, habit: Habit, path: Path) -> list[object]:
    if contender in FLOORS:
        return [BINARIES / "h5lite-driver", "codec-floor", contender, path, habit.dataset]
    programs: dict[str, list[object]] = {
        "h5py": [sys.executable, "-m", "speed.habits_with_h5py"],
        OURS: [BINARIES / "h5lite-driver", "habit"],
        **{peer: [TARGET / "peers/release/peers", peer, "habit"] for peer in RUST_PEERS},
    }
    return [*programs[contender], habit.way, path, habit.dataset, habit.count]


def play(contender: str, habit: Habit, folder: Path) -> tuple[Sample, float] | str:
    """The measurement and the sum of what was read, or else what the table says of a Rust peer."""
    path = workloads.make(WORKLOADS, habit.workload) if habit.workload else folder / "log.h5"
    if not habit.workload:
        path.unlink(missing_ok=True)
        os.sync()
    warm_memory(LARGEST_RESULT)
    words, is_peer = list(map(str, command(contender, habit, path))), contender in RUST_PEERS
    try:
        limit = PATIENCE_SECONDS if is_peer else None
        done = subprocess.run(words, capture_output=True, check=not is_peer, cwd=BENCHMARKS, timeout=limit)
    except subprocess.TimeoutExpired:
        return f"over {PATIENCE_SECONDS} s"
    if done.returncode:
        print(f"{habit.title}: {contender}: {done.stderr.decode().strip()}", file=sys.stderr)
        return "cannot"
    if not habit.workload:
        with h5py.File(path) as file:
            np.testing.assert_allclose(
                file["log"][:].ravel(), np.sin(np.arange(habit.count * 8.0)), atol=1e-12
            )
    seconds, peak, *total = done.stdout.split()
    return Sample(float(seconds), int(peak)), float(total[0]) if total else math.nan


def hold(habit: Habit, threads: int, rounds: int, folder: Path) -> dict[str, Entry | str]:
    entries: dict[str, Entry | str] = {
        name: Entry(name, threads) for name in (*LIBRARIES, OURS, *habit.floors)
    }
    right = None
    for _ in range(rounds):
        for name, entry in entries.items():
            if isinstance(entry, str) or entry.sits_out:
                continue
            outcome = play(name, habit, folder)
            if isinstance(outcome, str):
                entries[name] = outcome
                continue
            sample, total = outcome
            entry.samples.append(sample)
            right = total if right is None else right
            if name not in FLOORS and not math.isclose(total, right, abs_tol=1e-6):
                assert name in RUST_PEERS, f"{habit.title}: {name} reads {total}, and h5py {right}"
                entries[name] = "wrong values"
        for peer in peers_of(entries):
            peer.sits_out |= (
                len(peer.samples) == 1 < rounds and peer.seconds > HOPELESS * peers_of(entries)[0].seconds
            )
    return entries


def peers_of(entries: dict[str, Entry | str]) -> list[Entry]:
    """Those that can do it, with the fastest first."""
    peers = (entry for name in LIBRARIES if isinstance(entry := entries[name], Entry))
    return sorted(peers, key=lambda entry: entry.seconds)


def row(habit: Habit, entries: dict[str, Entry | str], floors: list[str]) -> list[str]:
    timed = {name: entry for name, entry in entries.items() if isinstance(entry, Entry)}
    return [
        habit.title,
        *(cell(timed[name]) if name in timed else str(entries[name]) for name in (*LIBRARIES, OURS)),
        *(duration(timed[name].seconds) if name in timed else "" for name in floors),
        f"{peers_of(entries)[0].seconds / timed[OURS].seconds:.2f}x",
    ]


def compare(title: str, habits: list[Habit], thread_counts: list[int], rounds: int) -> None:
    WORKLOADS.mkdir(parents=True, exist_ok=True)
    floors = [name for name in FLOORS if any(name in habit.floors for habit in habits)]
    header = ["Work", *LIBRARIES, OURS, *(FLOORS[name] for name in floors), "Ratio"]
    for threads in thread_counts:
        with tempfile.TemporaryDirectory(dir=WORKLOADS) as folder, limited_to(threads):
            rows = [row(habit, hold(habit, threads, rounds, Path(folder)), floors) for habit in habits]
        print_table(f"{title}, threads: {threads}", header, rows)
