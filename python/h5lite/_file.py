"""Files."""

import io
import os
from collections.abc import Iterable
from types import TracebackType
from typing import Any

from ._config import CONFIG
from ._group import Group
from ._low_level.ids import ObjectID
from ._session import Session, Settings

MODES = {"r": "r", "r+": "r+", "w": "w", "w-": "x", "x": "x", "a": "a"}
DRIVERS = frozenset({"core", "fileobj", "sec2", "stdio", "windows"})
FORMATS = ("earliest", "v108", "v110", "v112", "v114", "v200", "latest")
DEFAULT_CACHE_SIZE = 64 << 20
MIN_USER_BLOCK_SIZE = 512
# These tune libhdf5, or store what h5lite does not.
IGNORED_KEYWORDS = {
    *("alignment_interval", "alignment_threshold", "block_size", "locking", "meta_block_size", "track_times"),
    *("fs_page_size", "fs_persist", "fs_strategy", "fs_threshold", "rdcc_nslots", "rdcc_w0"),
    *("min_meta_keep", "min_raw_keep", "page_buf_size"),
}

Path = str | bytes | os.PathLike[Any]


def registered_drivers() -> frozenset[str]:
    """What `File` takes as its `driver`."""
    return DRIVERS


def is_hdf5(fname: Path) -> bool:
    """Whether a file has the signature of HDF5."""
    if not os.path.isfile(fname):  # noqa: PTH113
        return False
    with open(fname, "rb") as stream:  # noqa: PTH123
        # A user block may come first, whose size is a power of two.
        offset = 0
        while found := stream.read(8):
            if found == b"\x89HDF\r\n\x1a\n":
                return True
            offset = max(2 * offset, MIN_USER_BLOCK_SIZE)
            stream.seek(offset)
    return False


def _formats(libver: Any) -> tuple[str, str]:
    low, high = (libver or "earliest", "latest") if isinstance(libver, str | None) else libver
    if low not in FORMATS or high not in FORMATS:
        raise ValueError(f"libver must be among {FORMATS}")
    return low.replace("latest", FORMATS[-2]), high.replace("latest", FORMATS[-2])


def _user_block_size(size: Any, mode: str) -> int:
    if size is None:
        return 0
    if mode in ("r", "r+"):
        raise ValueError("User block may only be specified when creating a file")
    try:
        count = int(size)
    except (TypeError, ValueError):
        raise ValueError("User block size must be an integer") from None
    if count and (count < MIN_USER_BLOCK_SIZE or count.bit_count() != 1):
        raise ValueError(f"User block size must be a power of two, and at least {MIN_USER_BLOCK_SIZE}")
    return count


def _session(name: Any, driver: str | None, settings: Settings, has_backing_store: bool) -> Session:
    if driver is not None and driver not in DRIVERS:
        raise ValueError(f"Unknown driver type {driver!r}: h5lite has {', '.join(sorted(DRIVERS))}")
    if hasattr(name, "read") and hasattr(name, "seek"):
        if driver not in (None, "fileobj"):
            raise ValueError("Driver must be 'fileobj' for file-like object if specified.")
        return Session.of_stream(name, settings)
    if driver == "fileobj":
        raise ValueError("Invalid value of 'fileobj' argument; must equal to file-like object if specified.")
    if driver == "core" and not has_backing_store:
        return Session.in_memory(os.fsdecode(name), settings)
    session = Session.of_name(os.fsdecode(name), settings)
    session.driver = driver or session.driver
    return session


class File(Group):
    """An HDF5 file, which stands for its root group too.

    Changes become visible to other programs, and safe from a crash, with `flush` and `close`.

    Args:
        name: A path, a URL that fsspec knows, or a binary file object.
        mode: `r` to read, `r+` to change, `w` to create or replace, `x` to create, `a` to change or create.
        driver: With `core` and `backing_store=False`, the file stays in memory.
        libver: Has no effect.
        userblock_size: How many bytes of a new file are left for other programs.
        swmr: Reads beside a writer. `Dataset.refresh` then shows what it has added.
        rdcc_nbytes: How much memory decoded chunks may take, if that is to be more than 64 MiB.
        track_order: Whether a new file lists its members and attributes in the order of their creation.
        backing_store: See `driver`.
        threads: How many threads decode and encode chunks. By default, one for each core.
        allow_folders: Where the files that this one names may lie, besides below its own folder.
        writer_is_dead: Says that the program which marked the file as open for writing has ended.
        storage_options: What fsspec needs for the URL, such as a key.
        **kwds: h5py's keywords that only tune libhdf5 are accepted, and have no effect.
    """

    def __init__(
        self,
        name: Any,
        mode: str = "r",
        driver: str | None = None,
        libver: Any = None,
        userblock_size: int | None = None,
        swmr: bool = False,
        *,
        rdcc_nbytes: int | None = None,
        track_order: bool | None = None,
        backing_store: bool = True,
        threads: int = 0,
        allow_folders: Iterable[Path] = (),
        writer_is_dead: bool = False,
        storage_options: dict[str, Any] | None = None,
        **kwds: Any,
    ) -> None:
        if isinstance(name, ObjectID):
            self._bind_root(name.owner._session)
            return
        if unknown := sorted(kwds.keys() - IGNORED_KEYWORDS):
            raise TypeError(f"h5lite's File() has no keyword argument {unknown[0]!r}")
        if mode not in MODES:
            raise ValueError("Invalid mode; must be one of r, r+, w, w-, x, a")
        if kwds.get("locking") not in (None, True, False, "true", "false", "best-effort"):
            raise ValueError(f"Unsupported locking value: {kwds['locking']}")
        if isinstance(allow_folders, str | bytes | os.PathLike):
            allow_folders = [allow_folders]
        from_environment = filter(None, os.environ.get("H5LITE_ALLOW_FOLDERS", "").split(os.pathsep))
        formats = _formats(libver)
        settings = Settings(
            mode=MODES[mode],
            follows=bool(swmr),
            tracks_order=bool(CONFIG.track_order if track_order is None else track_order),
            user_block_size=_user_block_size(userblock_size, mode),
            cache_size=max(int(rdcc_nbytes or 0), DEFAULT_CACHE_SIZE),
            threads=threads,
            allowed_folders=(*map(os.fsdecode, allow_folders), *from_environment),
            writer_is_dead=writer_is_dead,
            storage_options=storage_options or {},
        )
        session = _session(name, driver, settings, backing_store)
        session.libver, session.is_swmr = formats, bool(swmr) and mode == "r"
        self._bind_root(session)
        if userblock_size is not None and self.userblock_size != settings.user_block_size:
            found = self.userblock_size
            self.close()
            raise ValueError(
                f"Requested userblock size ({userblock_size}) does not match the file's ({found})"
            )

    def _bind_root(self, session: Session) -> None:
        self._bind(session.opening.root(), session, "/")

    @classmethod
    def _of(cls, session: Session) -> "File":
        file = cls.__new__(cls)
        file._bind_root(session)
        return file

    @classmethod
    def in_memory(cls, file_image: bytes | None = None, **kwargs: Any) -> "File":
        """A file in memory: a new one, or one that starts as these bytes. `id.get_file_image()` gives it."""
        file = cls(io.BytesIO(file_image or b""), "a", **kwargs)
        file._session.driver = "core"
        return file

    def _open_session(self) -> Session:
        if not self:
            raise ValueError("the file is closed")
        return self._session

    @property
    def filename(self) -> str:
        return self._open_session().filename

    @property
    def mode(self) -> str:
        """`r` or `r+`."""
        return "r+" if self._open_session().is_writable else "r"

    @property
    def driver(self) -> str:
        return self._open_session().driver

    @property
    def libver(self) -> tuple[str, str]:
        return self._open_session().libver

    @property
    def userblock_size(self) -> int:
        return self._session.opening.user_block_size()

    @property
    def swmr_mode(self) -> bool:
        """Setting it only commits, since a file can always be read while h5lite writes it."""
        return self._open_session().is_swmr

    @swmr_mode.setter
    def swmr_mode(self, is_on: bool) -> None:
        if not is_on:
            raise ValueError("It is not possible to forcibly switch SWMR mode off.")
        self.flush()
        self._session.is_swmr = True

    def flush(self) -> None:
        """Commits: all changes so far are then on the disk, and survive a kill or a power cut."""
        self._session.opening.commit()

    def close(self) -> None:
        """Commits, and ends all objects that were opened through this file."""
        self._session.close()

    def __enter__(self) -> "File":
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        self.close()

    def __reduce__(self) -> tuple[Any, ...]:
        return self._pickled(None)

    def __repr__(self) -> str:
        if not self:
            return "<Closed HDF5 file>"
        return f'<HDF5 file "{os.path.basename(self.filename)}" (mode {self.mode})>'  # noqa: PTH119
