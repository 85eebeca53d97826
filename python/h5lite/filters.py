"""Filters by their numbers, and h5py's keywords for them."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

DEFLATE, SHUFFLE, FLETCHER32, SZIP, NBIT, SCALE_OFFSET, LZF = 1, 2, 3, 4, 5, 6, 32000
BZIP2, BLOSC, LZ4, BITSHUFFLE, ZSTD = 307, 32001, 32004, 32008, 32015
LZO, ZFP, VBZ, BLOSC2 = 305, 32013, 32020, 32026

DEFAULT_GZIP = 4
DEFAULT_SZIP = ("nn", 8)
SZIP_METHODS = {"ec": 4, "nn": 32}
NAMES = {DEFLATE: "gzip", SZIP: "szip", LZF: "lzf"}
NUMBERS = {name: number for number, name in NAMES.items()}
# These only prepare or check a chunk.
HELPERS = {SHUFFLE, FLETCHER32, SCALE_OFFSET}
READ_ONLY = {LZO: "LZO", ZFP: "ZFP", VBZ: "VBZ", BLOSC2: "Blosc2"}
AVAILABLE = {*NAMES, *HELPERS, *READ_ONLY, NBIT, BZIP2, BLOSC, LZ4, BITSHUFFLE, ZSTD}

encode = decode = ("gzip", "szip", "lzf", "shuffle", "fletcher32", "scaleoffset")


class FilterRefBase(Mapping[str, Any]):
    """A filter with its parameters. Pass it as `compression=filter`, or as `**filter`."""

    filter_id: int | None = None
    filter_options: tuple[int, ...] = ()

    def _keywords(self) -> dict[str, Any]:
        return {"compression": self.filter_id, "compression_opts": self.filter_options}

    def __getitem__(self, key: str) -> Any:
        return self._keywords()[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._keywords())

    def __len__(self) -> int:
        return len(self._keywords())

    def __hash__(self) -> int:
        return hash((self.filter_id, self.filter_options))


class Gzip(FilterRefBase):
    """Deflate, at a level from 0 to 9."""

    filter_id = DEFLATE

    def __init__(self, level: int = DEFAULT_GZIP) -> None:
        """Takes the level."""
        self.filter_options = (level,)


def _named_parameters(name: str, options: Any) -> list[int]:
    if name == "gzip":
        level = DEFAULT_GZIP if options is None else options
        if level not in range(10):
            raise ValueError(f"GZIP setting must be an integer from 0-9, not {options!r}")
        return [int(level)]
    if name == "lzf":
        if options is not None:
            raise ValueError("LZF compression filter accepts no options")
        return []
    advice = "SZIP options must be a 2-tuple ('ec'|'nn', even integer 0-32)"
    if options is not None and (not isinstance(options, tuple | list) or len(options) != 2):
        raise TypeError(advice)
    method, pixels = options or DEFAULT_SZIP
    if method not in SZIP_METHODS or pixels not in range(2, 33, 2):
        raise ValueError(advice)
    return [SZIP_METHODS[method], pixels]


def _from_keywords(compression: Any, options: Any, allows_unknown: bool) -> tuple[int, list[int]] | None:
    """The number and the parameters of the filter that `compression` and `compression_opts` stand for."""
    if compression is None or compression is False:
        if options is not None:
            raise TypeError("Compression method must be specified")
        return None
    if hasattr(compression, "filter_id"):
        number, options = compression.filter_id, compression.filter_options
    elif compression is True:
        return DEFLATE, _named_parameters("gzip", options)
    elif isinstance(compression, str) and compression in NUMBERS:
        return NUMBERS[compression], _named_parameters(compression, options)
    elif not isinstance(compression, int | np.integer):
        raise ValueError(f'Compression filter "{compression}" is unavailable')
    elif 0 <= compression <= 9:
        if options is not None:
            raise TypeError("Conflict in compression options")
        return DEFLATE, [int(compression)]
    else:
        number = int(compression)
    if number in READ_ONLY and not allows_unknown:
        raise ValueError(f"h5lite reads the filter {READ_ONLY[number]}, but cannot write it")
    if number not in AVAILABLE and not (allows_unknown and 0 < number < 1 << 16):
        raise ValueError(f"Unknown compression filter number: {number}")
    return number, [int(option) for option in options or ()]


def _name(number: int) -> str:
    others = {SHUFFLE: "shuffle", FLETCHER32: "fletcher32", SCALE_OFFSET: "scaleoffset"}
    return (NAMES | others).get(number, str(number))


def _options(number: int, parameters: list[int]) -> Any:
    """What `Dataset.compression_opts` tells of a filter."""
    if number == DEFLATE:
        return parameters[0]
    if number == SZIP:
        return ("nn" if parameters[0] & SZIP_METHODS["nn"] else "ec", parameters[1])
    return None if number in (LZF, SHUFFLE, FLETCHER32) else tuple(parameters) or None
