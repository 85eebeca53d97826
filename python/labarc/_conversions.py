"""Datasets and groups as tables, and tables from other programs as datasets."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from h5lite import _native

from ._table import Table

PathName = str | os.PathLike[str]


def read_table(
    path: PathName,
    name: str,
    *,
    columns: Iterable[str] | None = None,
    unpack: bool = False,
    text: bool = False,
) -> Table:
    """Reads a dataset, a group of columns or a NeXus log into memory, as `labarc export` would write it.

    Args:
        path: An HDF5 file.
        name: The path of the dataset or the group in it.
        columns: Only these datasets of a group, or these fields of a table.
        unpack: Applies `scale_factor` and `add_offset`, and gives NaN for `_FillValue`.
        text: Takes the last axis of an array of single characters as text.
    """
    return Table(_native.read_table(path, name, _words(columns or ()), unpack, text))


@dataclass(frozen=True)
class Settings:
    """How a table is imported. The native part reads these fields."""

    mode: str
    is_matrix: bool
    gzip: int | None
    delimiter: str | None
    decimal: str | None
    encoding: str | None
    header_line: int | None
    types: list[tuple[str | None, str]]
    missing: list[str]
    skip_lines: list[tuple[int, int]]


def import_table(
    table: PathName,
    path: PathName,
    name: str,
    mode: str = "x",
    *,
    matrix: bool = False,
    gzip: int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header_line: int | None = None,
    types: Mapping[str, DTypeLike] | DTypeLike | None = None,
    missing: Iterable[str] = (),
    skip_lines: Iterable[int] = (),
) -> None:
    """Stores a text table, or a Parquet, Arrow or `.npy` file, as `labarc import` does, in one commit.

    What is not given is told from the content. Whatever is assumed or left out gives an `H5liteWarning`.

    Args:
        table: The file to import.
        path: An HDF5 file, which is created if needed.
        name: The path of the dataset in it.
        mode: `x` to create the dataset, `w` to create or replace it, `a` to add rows to it.
        matrix: Stores a table of numbers as one array with two axes.
        gzip: The level at which a new dataset is compressed.
        delimiter: The character between cells. A space stands for any run of spaces and tabs.
        decimal: The decimal mark, `.` or `,`.
        encoding: Such as `windows-1252`.
        header_line: The line that names the columns, counted from 1, or 0 if there is none.
        types: The NumPy type, or `str`, of some columns by their names, or one type for all.
        missing: Further words that stand for no value.
        skip_lines: The lines to leave out, counted from 1.
    """
    if mode not in ("x", "w", "a"):
        raise ValueError("the mode is 'x', 'w' or 'a'")
    named: Mapping[Any, Any] = types if isinstance(types, Mapping) else {} if types is None else {None: types}
    settings = Settings(
        mode,
        matrix,
        gzip,
        delimiter,
        decimal,
        encoding,
        header_line,
        [(column, np.dtype(kind).str[1:]) for column, kind in named.items()],
        _words(missing),
        _runs(skip_lines),
    )
    _native.import_table(table, path, name, settings)


def _words(words: Iterable[str]) -> list[str]:
    return [words] if isinstance(words, str) else [str(word) for word in words]


def _runs(lines: Iterable[int]) -> list[tuple[int, int]]:
    """The first and the last of each run of consecutive lines."""
    runs: list[tuple[int, int]] = []
    for line in sorted(set(lines)):
        if line < 1:
            raise ValueError("lines are counted from 1")
        first = runs.pop()[0] if runs and runs[-1][1] == line - 1 else line
        runs.append((first, line))
    return runs
