"""Sums that tell whether two libraries read the same. The driver's checksum.rs is the twin of this file."""

import zlib
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

WORD = 2**64


def of_array(array: NDArray[Any]) -> int:
    """Each word is weighted by its place, so that order counts. A float counts as its bits."""
    words = (array.view("u8") if array.dtype == "f8" else array.astype("u8", casting="safe")).ravel()
    return int(words @ np.arange(1, 2 * words.size, 2, dtype="u8"))


def of_text(text: str) -> int:
    return zlib.adler32(text.encode())


def of_texts(texts: Iterable[str]) -> int:
    return of_array(np.fromiter(map(of_text, texts), "u8"))


def of_columns(columns: dict[str, NDArray[Any]]) -> int:
    return of_array(np.fromiter(map(of_array, columns.values()), "u8"))


def of_tree(values: Iterable[tuple[str, str, Any]]) -> int:
    """Each value comes with its object's name and its own, which is empty for a dataset's elements."""
    total = 0
    for owner, name, value in values:
        weight = of_text(owner) * of_text(name) | 1
        total += weight * (of_text(value) if isinstance(value, str) else of_array(np.asarray(value)))
    return total % WORD
