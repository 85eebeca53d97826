"""Files whose bytes come from a Python object. The native part calls these methods, from any thread."""

import io
import threading
from typing import Any, Protocol

ZEROS_AT_ONCE = 1 << 20


class Storage(Protocol):
    """What is needed to read. A remote one also has `prefetch` and `check`."""

    is_remote: bool

    def size(self) -> int: ...

    def read_at(self, offset: int, length: int) -> bytes:
        """Gives fewer bytes only at the end of the file."""


class FileObject:
    """A binary file object that can seek."""

    is_remote = False

    def __init__(self, stream: Any) -> None:
        if isinstance(stream, io.TextIOBase):
            raise TypeError("the file object must be open in binary mode")
        self.stream = stream
        self._lock = threading.RLock()

    def size(self) -> int:
        with self._lock:
            self.stream.seek(0, io.SEEK_END)
            return int(self.stream.tell())

    def read_at(self, offset: int, length: int) -> bytes:
        with self._lock:
            self.stream.seek(offset)
            pieces = []
            while length > 0 and (piece := self.stream.read(length)):
                pieces.append(piece)
                length -= len(piece)
        return b"".join(pieces)

    def write_at(self, offset: int, data: bytes) -> None:
        with self._lock:
            self.stream.seek(offset)
            while data:
                written = self.stream.write(data)
                if written == 0:
                    raise OSError("the file object takes no more bytes")
                data = b"" if written is None else data[written:]

    def set_size(self, size: int) -> None:
        with self._lock:
            end = self.size()
            if size < end:
                self.stream.truncate(size)
            # Not every file object grows when it is truncated.
            for start in range(end, size, ZEROS_AT_ONCE):
                self.write_at(start, bytes(min(size - start, ZEROS_AT_ONCE)))

    def sync(self) -> None:
        with self._lock:
            self.stream.flush()

    def expect_writable(self) -> None:
        if not hasattr(self.stream, "write") or not getattr(self.stream, "writable", lambda: True)():
            raise io.UnsupportedOperation("the file object is not open for writing")
        if "a" in str(getattr(self.stream, "mode", "")):
            raise ValueError("a file object that appends cannot be written in place; open it with 'r+b'")


class WriteOnlyFileObject(FileObject):
    """The writer reads what it has written, so a copy of that is kept in memory."""

    def __init__(self, stream: Any) -> None:
        super().__init__(stream)
        self._copy = FileObject(io.BytesIO())

    def read_at(self, offset: int, length: int) -> bytes:
        return self._copy.read_at(offset, length)

    def write_at(self, offset: int, data: bytes) -> None:
        super().write_at(offset, data)
        self._copy.write_at(offset, data)

    def set_size(self, size: int) -> None:
        super().set_size(size)
        self._copy.set_size(size)
