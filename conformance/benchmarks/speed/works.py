"""The rows of the benchmark."""

from dataclasses import dataclass
from pathlib import Path

import workloads
from speed.harness import WORKLOADS

# The driver's name for each floor, and the words for it in the tables.
FLOORS = {
    "read": "read the file",
    "read-pieces": "10,000 reads",
    "read-page": "read 4 KiB",
    "write": "write and sync",
    "inflate": "inflate",
    "deflate": "deflate 1",
    "recompress": "inflate, deflate 2",
}


@dataclass(frozen=True)
class Work:
    """A row."""

    name: str
    title: str
    workload: str
    floor: str
    read_back: str | None = None
    """For a work that writes a file, the one that reads it."""
    tool: str | None = None
    """For a whole command, the program of libhdf5 that is its peer."""

    @property
    def source(self) -> Path:
        return workloads.make(WORKLOADS, self.workload)


WORKS = {
    work.name: work
    for work in [
        Work("read-contiguous", "Read contiguous.h5 into fresh memory", "contiguous", "read"),
        Work("read-events", "Read all columns of events.h5", "events", "inflate"),
        Work("write-events", "Write them, shuffle and deflate 1", "events", "deflate", "read-events"),
        Work("read-strings", "Read strings.h5", "strings", "read"),
        Work("read-small-chunks", "Read small_chunks.h5", "small_chunks", "read"),
        Work("read-tree", "Read every attribute and dataset of tree.h5", "tree", "read"),
        Work("write-strings", "Write strings.h5", "strings", "write", "read-strings"),
        Work("write-tree", "Write tree.h5", "tree", "write", "read-tree"),
        Work("read-rows", "Read 10,000 scattered rows of small_chunks.h5", "small_chunks", "read-pieces"),
        Work("read-attribute", "Open tree.h5 and read one attribute", "tree", "read-page"),
        Work("ls", "`ls -r` on tree.h5", "tree", "read", tool="h5ls"),
        Work("repack", "`repack` events.h5 to gzip:2", "events", "recompress", "read-events", "h5repack"),
    ]
}
