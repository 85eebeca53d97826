"""How each contender is made to do a work, always in a fresh process."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import h5py

from speed.harness import BENCHMARKS, BINARIES, EVENTS, TARGET, measured_command, output_of, warm_memory
from speed.works import Work

OURS, FLOOR, TOOLS = "h5lite", "floor", "hdf5-tools"
RUST_PEERS = ("rust-hdf5", "hdf5-pure")
LIBRARIES = ("h5py", *RUST_PEERS)
# The floor comes after h5lite, because it writes the bytes that h5lite wrote.
CONTENDERS = (*LIBRARIES, TOOLS, OURS, FLOOR)
SINGLE_THREADED = ("h5py", "hdf5-pure", TOOLS)
PEERS = BENCHMARKS / "peers"
UNABLE = {
    ("hdf5-pure", "write-events"): "libhdf5 2.0 refuses the way it stores a chunk length of 100,000",
}


@dataclass(frozen=True)
class Sample:
    """One measurement."""

    seconds: float
    peak: int
    checksum: int | None = None


def can_do(contender: str, work: Work) -> bool:
    if (contender, work.name) in UNABLE:
        return False
    return contender not in LIBRARIES if work.tool else contender != TOOLS


def build_peers() -> None:
    folders = ("--manifest-path", PEERS / "Cargo.toml", "--target-dir", TARGET / "peers")
    output_of("cargo", "build", "--release", "--locked", *folders)


@contextmanager
def limited_to(threads: int) -> Iterator[None]:
    """Gives the processes that start meanwhile so many cores, and as many threads."""
    cores, environment = os.sched_getaffinity(0), os.environ.copy()
    os.sched_setaffinity(0, sorted(cores)[-threads:])
    # rust-hdf5 has a pool of its own, which by default leaves half the cores idle.
    os.environ.update(RAYON_NUM_THREADS=str(threads), RUST_HDF5_IO_THREADS=str(threads))
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)
        os.environ.clear()
        os.environ.update(environment)


def command(contender: str, work: Work, output: Path) -> list[object]:
    """The command line of a work that is a whole command."""
    labarc = BINARIES / "labarc"
    commands: dict[tuple[str, str], list[object]] = {
        (OURS, "ls"): [labarc, "ls", "-r", work.source],
        (TOOLS, "ls"): ["h5ls", "-r", work.source],
        (OURS, "repack"): [labarc, "repack", "--compression", "gzip:2", work.source, output],
        (TOOLS, "repack"): [
            "sh",
            "-c",
            'h5repack -f SHUF -f GZIP=2 "$0" "$1" && sync "$1"',
            work.source,
            output,
        ],
    }
    return commands[contender, work.name]


def reported(*words: object) -> Sample:
    seconds, *rest = output_of(*words).split()
    return Sample(float(seconds), *map(int, rest))


def with_h5py(work: str, source: Path, output: Path = Path(os.devnull)) -> Sample:
    return reported(sys.executable, "-m", "speed.with_h5py", work, source, output)


def zlib_streams() -> Path:
    """A file of the stored chunks of events.h5, each after its length."""
    path = EVENTS.with_suffix(".streams")
    if not path.exists():
        with h5py.File(EVENTS) as file, path.with_suffix(".part").open("wb") as streams:
            for column in file["entry/hits"].values():
                for (rows,) in column.iter_chunks():
                    _, stream = column.id.read_direct_chunk((rows.start,))
                    streams.write(len(stream).to_bytes(4, "little") + stream)
        path.with_suffix(".part").rename(path)
    return path


def output_path(contender: str, folder: Path) -> Path:
    return folder / f"{contender}.h5"


def floor_source(work: Work, folder: Path) -> Path:
    source, ours = work.source, output_path(OURS, folder)
    if work.floor in {"inflate", "deflate", "recompress"}:
        return zlib_streams()
    return ours if work.floor == "write" and ours.exists() else source


def sample(contender: str, work: Work, folder: Path) -> Sample:
    output, driver = output_path(contender, folder), BINARIES / "h5lite-driver"
    output.unlink(missing_ok=True)
    if work.read_back:
        # Or a sync would pay for what the last contender left unwritten.
        os.sync()
    warm_memory(min(4 * work.source.stat().st_size, 700 << 20))
    if contender == FLOOR:
        return reported(driver, "floor", work.floor, floor_source(work, folder), output)
    if work.tool:
        return Sample(*measured_command(*command(contender, work, output)))
    if contender == OURS:
        return reported(driver, "work", work.name, work.source, output)
    if contender in RUST_PEERS:
        return reported(TARGET / "peers/release/peers", contender, work.name, work.source, output)
    return with_h5py(work.name, work.source, output)
