"""The `fixture` decorator, which turns a function that fills an open file into a named fixture."""

import enum
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import h5py
from h5py import h5f, h5p

from .libhdf5 import properties

# Values that the oracle cannot read: "/path" or "/path@attribute" to type name and digest encoding.
Written = dict[str, tuple[str, bytes]]
Fill = TypeVar("Fill", bound=Callable[[h5py.File], Written | None])


class Format(enum.Enum):
    """The oldest version of the file format that libhdf5 may use."""

    OLDEST = h5f.LIBVER_EARLIEST
    V18 = h5f.LIBVER_V18
    V110 = h5f.LIBVER_V110
    NEWEST = h5f.LIBVER_LATEST


BOTH = (Format.OLDEST, Format.NEWEST)


def create_file(
    path: Path | str,
    version: Format,
    creation: h5p.PropFCID | None = None,
    access: h5p.PropFAID | None = None,
) -> h5py.File:
    creation = creation or properties(h5p.FILE_CREATE)
    access = access or h5p.create(h5p.FILE_ACCESS)
    access.set_libver_bounds(version.value, h5f.LIBVER_LATEST)
    return h5py.File(h5f.create(bytes(Path(path)), h5f.ACC_TRUNC, fcpl=creation, fapl=access))


@dataclass(frozen=True)
class Fixture:
    """How to make one file.

    Attributes:
        creation: Gives the file creation properties.
        access: Gives the file access properties.
        finish: Works on the file once it is closed.
        contains: Patterns that the file's bytes must match, as proof that it has the intended structures.
        beyond_oracle: libhdf5 refuses or misreads it, so its digest is that of an ordinary twin.
        misread: Datasets on which the oracle is wrong, so that the values written count instead.
    """

    file_name: str
    version: Format
    fill: Callable[[h5py.File], Written | None]
    creation: Callable[[], h5p.PropFCID | None] = lambda: None
    access: Callable[[], h5p.PropFAID | None] = lambda: None
    finish: Callable[[Path], None] = lambda _: None
    contains: Sequence[bytes] = ()
    beyond_oracle: bool = False
    misread: Sequence[str] = ()

    def make(self) -> Written:
        """Write the file into the working directory."""
        path = Path(self.file_name)
        with create_file(path, self.version, self.creation(), self.access()) as file:
            written = self.fill(file)
        self.finish(path)
        content = path.read_bytes()
        for pattern in self.contains:
            assert re.search(pattern, content, re.DOTALL), f"{path} lacks {pattern!r}"
        return written or {}


FIXTURES: list[Fixture] = []


def fixture(*versions: Format, name: str | None = None, **options: Any) -> Callable[[Fill], Fill]:
    """Register NAME.h5, or with several versions NAME_oldest.h5 and so on. See `Fixture` for the options."""

    def register(fill: Fill) -> Fill:
        for version in versions:
            suffix = f"_{version.name.lower()}" if len(versions) > 1 else ""
            FIXTURES.append(Fixture(f"{name or fill.__name__}{suffix}.h5", version, fill, **options))
        return fill

    return register
