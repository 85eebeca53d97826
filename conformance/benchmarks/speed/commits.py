"""What committing often costs in time and in file size."""

import tempfile
from pathlib import Path

import workloads
from speed import judge
from speed.contenders import OURS, with_h5py
from speed.harness import WORKLOADS, run
from speed.report import duration, print_table
from speed.works import WORKS

COMMITS = 2000
CHUNK_ROWS = workloads.EVENTS // COMMITS


def write(path: Path, commits: int) -> tuple[float, int]:
    """The seconds and the size of the file."""
    reading = WORKS["read-events"]
    seconds = float(run("h5lite-driver", "write-events", reading.source, path, CHUNK_ROWS, commits))
    judge.check_reading(OURS, reading, with_h5py(reading.name, path))
    return seconds, path.stat().st_size


def compare() -> None:
    WORKLOADS.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=WORKLOADS) as folder:
        results = {commits: write(Path(folder, f"{commits}.h5"), commits) for commits in (1, COMMITS)}
    rows = (
        [f"{commits:,}", duration(seconds / commits), f"{size / 1e6:.1f} MB", f"{size / results[1][1]:.3f}"]
        for commits, (seconds, size) in results.items()
    )
    header = ["Commits", "Time for each", "Size", "Against one commit"]
    print_table(f"The columns of events.h5 in chunks of {CHUNK_ROWS:,} rows", header, rows)
