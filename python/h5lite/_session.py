"""What all objects share that were reached through one call of `File`."""

import dataclasses
import functools
import io
import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ._native import Opening
from ._remote import RemoteFile
from ._storage import FileObject, WriteOnlyFileObject

URL = re.compile(r"[a-zA-Z][a-zA-Z0-9+]+(://|::.*://)")


@dataclass(frozen=True)
class Settings:
    """How a file is opened. The native part reads these fields."""

    mode: str = "r"
    follows: bool = False
    tracks_order: bool = False
    user_block_size: int = 0
    cache_size: int | None = None
    threads: int = 0
    allowed_folders: tuple[str, ...] = ()
    writer_is_dead: bool = False
    storage_options: dict[str, Any] = field(default_factory=dict)


@dataclass(eq=False)
class Session:
    """An open file.

    Attributes:
        opening: The native file.
        filename: As the user gave it.
        settings: How it was opened.
        location: Its absolute path or its URL, by which another process can open it.
        stream: Its file object, if it has one.
        driver: The name that h5py has for its kind of storage.
        libver: What the user asked for. It has no effect.
        is_swmr: What `File.swmr_mode` tells.
        identity: The same for all openings of one state of a file on disk.
        linked_here: The files that the user has made links to. Those may be opened wherever they lie.
        may_have_brought_scales: Whether anything has been copied into it that may have dimension scales.
    """

    opening: Opening
    filename: str
    settings: Settings
    location: str | None = None
    stream: Any = None
    driver: str = "sec2"
    libver: tuple[str, str] = ("earliest", "v200")
    is_swmr: bool = False
    identity: tuple[int, ...] | None = None
    linked_here: set[str] = field(default_factory=set)
    may_have_brought_scales: bool = False

    @classmethod
    def of_name(cls, name: str, settings: Settings) -> "Session":
        if URL.match(name):
            if settings.mode != "r":
                raise ValueError(f"{name}: a URL can only be read")
            remote = RemoteFile(name, settings.storage_options)
            return cls(Opening.of_storage(remote, settings), name, settings, name, driver="fileobj")
        session = cls(Opening.of_path(name, settings), name, settings, str(Path(name).absolute()))
        found = Path(name).stat()
        session.identity = (found.st_dev, found.st_ino, found.st_mtime_ns)
        return session

    @classmethod
    def of_stream(cls, stream: Any, settings: Settings) -> "Session":
        is_write_only = settings.mode in ("w", "x") and not getattr(stream, "readable", lambda: True)()
        storage = WriteOnlyFileObject(stream) if is_write_only else FileObject(stream)
        if settings.mode != "r":
            storage.expect_writable()
        if settings.mode == "x" and storage.size() > 0:
            raise FileExistsError("the file object is not empty")
        if settings.mode == "w":
            storage.set_size(0)
        return cls(Opening.of_storage(storage, settings), repr(stream), settings, None, stream, "fileobj")

    @classmethod
    def in_memory(cls, name: str, settings: Settings) -> "Session":
        """Starts from the file of that name if the mode reads it, and never writes to that."""
        is_read = settings.mode in ("r", "r+") or (settings.mode == "a" and Path(name).exists())
        session = cls.of_stream(io.BytesIO(Path(name).read_bytes() if is_read else b""), settings)
        session.filename, session.driver = name, "core"
        return session

    @property
    def is_writable(self) -> bool:
        return self.settings.mode != "r"

    @functools.cached_property
    def is_shared(self) -> bool:
        """Whether it sees the changes of a writer in this process, even if it is only read."""
        return self.opening.is_shared

    def linked(self, name: str, mode: str | None = None) -> "Session":
        """The file of an external link. By default it can be written if this one can."""
        is_allowed = name in self.linked_here and Path(name).is_absolute() and Path(name).exists()
        path = name if is_allowed else self.opening.linked_path(name)
        if mode is None:
            mode = "r+" if self.is_writable and os.access(path, os.W_OK) else "r"
        return Session.of_name(path, dataclasses.replace(self.settings, mode=mode, writer_is_dead=False))

    def close(self) -> None:
        self.opening.close()
