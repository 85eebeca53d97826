"""The three kinds of link."""

import os
from dataclasses import dataclass


@dataclass(frozen=True)
class HardLink:
    """A link that leads straight to its object."""


@dataclass(frozen=True, repr=False)
class SoftLink:
    """A link that holds a path. Store it as `group[name] = SoftLink(path)`."""

    path: str

    def __repr__(self) -> str:
        return f'<SoftLink to "{self.path}">'


@dataclass(frozen=True, init=False, repr=False)
class ExternalLink:
    """A link that holds a path in another file."""

    filename: str
    path: str

    def __init__(self, filename: "str | bytes | os.PathLike[str]", path: str) -> None:
        object.__setattr__(self, "filename", os.fsdecode(filename))
        object.__setattr__(self, "path", path)

    def __repr__(self) -> str:
        return f'<ExternalLink to "{self.path}" in file "{self.filename}">'
