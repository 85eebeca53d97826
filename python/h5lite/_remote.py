"""A file behind a URL, read through fsspec in few requests."""

import os
import threading
import weakref
from collections import OrderedDict
from collections.abc import Iterable
from typing import Any

# The file is fetched and kept in blocks of this size.
BLOCK_SIZE = 16 << 10
# Metadata is read in small pieces that mostly lie close together, so a miss fetches this many blocks.
BLOCKS_PER_MISS = 8
# Fetching so many blocks that nobody wants is faster than a request of its own.
MAX_GAP = 4
# A longer stretch is split, so that its parts arrive side by side.
MAX_BLOCKS_PER_REQUEST = 256
KEPT_BLOCKS = (128 << 20) // BLOCK_SIZE
# What fsspec's file systems call the facts that change with a file's contents.
VERSION_KEYS = (
    "size",
    "ETag",
    "etag",
    "Last-Modified",
    "LastModified",
    "last_modified",
    "mtime",
    "created",
    "generation",
    "VersionId",
    "Content-MD5",
    "Digest",
)


def _coalesced(numbers: Iterable[int]) -> list[range]:
    """Stretches that hold these blocks, with one request for each."""
    stretches: list[range] = []
    for number in sorted(numbers):
        last = stretches[-1] if stretches else None
        if last and number - last.stop <= MAX_GAP and number - last.start < MAX_BLOCKS_PER_REQUEST:
            stretches[-1] = range(last.start, number + 1)
        else:
            stretches.append(range(number, number + 1))
    return stretches


class RemoteFile:
    """No value that is read from it reaches the user before `check` has found the file unchanged."""

    is_remote = True

    def __init__(self, url: str, options: dict[str, Any]) -> None:
        self._url = url
        self._options = options
        self._connect()
        self._version = self._ask_version()
        if self._version.get("size") is None:
            raise OSError(f"{url}: the server does not tell the size of the file")
        self._blocks: OrderedDict[int, bytes] = OrderedDict()
        self._fetches = self._checked_fetches = 0
        self._has_changed = False

    def _connect(self) -> None:
        try:
            import fsspec  # noqa: PLC0415
        except ImportError:
            raise ImportError(f"reading {self._url} needs the package fsspec") from None
        self._connection, self._path = fsspec.core.url_to_fs(self._url, **self._options)
        self._process = os.getpid()
        self._lock = threading.Lock()
        self._turns: weakref.WeakValueDictionary[int, threading.Lock] = weakref.WeakValueDictionary()

    def _file_system(self) -> Any:
        # A connection does not survive `fork`.
        if self._process != os.getpid():
            self._connect()
        return self._connection

    def _ask_version(self) -> dict[str, Any]:
        file_system = self._file_system()
        file_system.invalidate_cache(self._path)
        info = file_system.info(self._path)
        return {key: info[key] for key in VERSION_KEYS if key in info}

    def size(self) -> int:
        return int(self._version["size"])

    def _fetch(self, numbers: Iterable[int]) -> dict[int, bytes]:
        stretches = _coalesced(numbers)
        if not stretches:
            return {}
        starts = [stretch.start * BLOCK_SIZE for stretch in stretches]
        ends = [min(stretch.stop * BLOCK_SIZE, self.size()) for stretch in stretches]
        try:
            answers = self._file_system().cat_ranges([self._path] * len(starts), starts, ends)
        finally:
            with self._lock:
                self._fetches += 1
        blocks = {}
        for start, end, answer in zip(starts, ends, answers, strict=True):
            if isinstance(answer, Exception):
                raise OSError(f"{self._url}: {answer}") from answer
            # A simple server ignores the range, and sends the whole file.
            first = 0 if len(answer) == self.size() else start
            if len(answer) not in (end - start, self.size()):
                raise OSError(f"{self._url}: {len(answer)} bytes came in place of {end - start}")
            for at in range(0, len(answer), BLOCK_SIZE):
                blocks[(first + at) // BLOCK_SIZE] = answer[at : at + BLOCK_SIZE]
        with self._lock:
            self._blocks.update(blocks)
            while len(self._blocks) > KEPT_BLOCKS:
                self._blocks.popitem(last=False)
        return blocks

    def _kept(self, numbers: Iterable[int]) -> dict[int, bytes]:
        with self._lock:
            blocks = {number: self._blocks[number] for number in numbers if number in self._blocks}
            for number in blocks:
                self._blocks.move_to_end(number)
        return blocks

    def _numbers(self, start: int, end: int) -> range:
        return range(start // BLOCK_SIZE, -(-min(end, self.size()) // BLOCK_SIZE))

    def prefetch(self, ranges: list[tuple[int, int]]) -> None:
        wanted: dict[int, None] = {}
        for start, end in ranges:
            # More would push the first blocks out before they are read.
            room = KEPT_BLOCKS * 3 // 4 - len(wanted)
            wanted.update(dict.fromkeys(self._numbers(start, end)[:room]))
        self._fetch(wanted.keys() - self._kept(wanted).keys())

    def _fetch_around(self, numbers: range) -> dict[int, bytes]:
        """These blocks and a few more. Threads that miss the same block share one request."""
        self._file_system()
        with self._lock:
            turn = self._turns.setdefault(numbers.start, threading.Lock())
        with turn:
            blocks = self._kept(numbers)
            if len(blocks) < len(numbers):
                start = numbers.start * BLOCK_SIZE
                wanted = self._numbers(start, start + max(len(numbers), BLOCKS_PER_MISS) * BLOCK_SIZE)
                blocks |= self._kept(wanted)
                blocks |= self._fetch(set(wanted) - blocks.keys())
        return blocks

    def read_at(self, offset: int, length: int) -> bytes:
        numbers = self._numbers(offset, offset + length)
        blocks = self._kept(numbers)
        if len(blocks) < len(numbers):
            blocks = self._fetch_around(numbers)
        start = offset % BLOCK_SIZE
        return b"".join(blocks[number] for number in numbers)[start : start + length]

    def check(self) -> None:
        """Fails if the file has changed. That is asked anew only if something was fetched since."""
        fetches = self._fetches
        if fetches > self._checked_fetches and not self._has_changed:
            if self._ask_version() == self._version:
                self._checked_fetches = max(self._checked_fetches, fetches)
            else:
                self._has_changed = True
        if self._has_changed:
            raise OSError(f"{self._url} has changed while it was read; open it again")
