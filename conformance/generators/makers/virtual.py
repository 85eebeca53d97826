"""Virtual datasets. The encoding of their selections depends on the format version."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np
from h5py import h5d, h5s, h5t

from .content import Shape, dataset_properties, ramp
from .fixture import BOTH, Format, create_file, fixture

SOURCE = "virtual_source.h5"
SAME_FILE = "."
UNLIMITED = h5s.UNLIMITED
ENCODINGS = (Format.OLDEST, Format.V110, Format.NEWEST)


@dataclass(frozen=True)
class Slab:
    """A regular hyperslab: `count` blocks along each axis, `stride` apart."""

    start: Shape
    block: Shape
    count: Shape | None = None
    stride: Shape | None = None


class Mapping(NamedTuple):
    """Where in the virtual dataset a selection of a source appears. No slabs at all select everything."""

    into: list[Slab]
    dataset: str
    source: h5s.SpaceID
    file: str = SOURCE


def select(shape: Shape, *slabs: Slab, maxshape: Shape | None = None) -> h5s.SpaceID:
    space = h5s.create_simple(shape, maxshape)
    for index, slab in enumerate(slabs):
        operation = h5s.SELECT_OR if index else h5s.SELECT_SET
        space.select_hyperslab(
            slab.start, slab.count or (1,) * len(shape), slab.stride, slab.block, operation
        )
    return space


def add(
    file: h5py.File,
    name: str,
    shape: Shape,
    *mappings: Mapping,
    maxshape: Shape | None = None,
    datatype: h5t.TypeID = h5t.STD_I32LE,
) -> None:
    dcpl = dataset_properties(layout=h5d.VIRTUAL)
    if datatype.get_class() != h5t.STRING:
        dcpl.set_fill_value(np.array(-1))
    for mapping in mappings:
        into = select(shape, *mapping.into, maxshape=maxshape)
        dcpl.set_virtual(into, mapping.file.encode(), mapping.dataset.encode(), mapping.source)
    h5d.create(file.id, name.encode(), datatype, select(shape, maxshape=maxshape), dcpl=dcpl)


def line(*slabs: Slab) -> tuple[str, h5s.SpaceID]:
    return "line", select((24,), *slabs)


def grid(*slabs: Slab) -> tuple[str, h5s.SpaceID]:
    return "grid", select((6, 8), *slabs)


@fixture(Format.NEWEST)
def virtual_source(file: h5py.File) -> None:
    file["line"] = ramp(24) + 100
    file.create_dataset("grid", data=ramp(6, 8), chunks=(4, 3), compression="gzip")
    file["i16_be"] = ramp(6, dtype=">i2") - 3
    file["f64"] = np.array([-2.75, -0.5, 0.0, 1.5, 200.0, 1e6])
    file["strings"] = ["held", "in the heap", "of the source"]
    file["scalar"] = np.int32(42)
    file.create_dataset("sparse", (6,), "<i4", chunks=(2,), fillvalue=-9)[:2] = [1, 2]
    for name, rows in {"long": 7, "short": 3}.items():
        file.create_dataset(name, data=ramp(rows, 4) + 100 * rows, chunks=(2, 4), maxshape=(None, 4))
    # The series ends at its first gap.
    for number in (0, 1, 2, 4):
        file[f"frame_{number}"] = ramp(2, 4) + 10 * number
    file["100%"] = ramp(4)


@fixture(*ENCODINGS)
def virtual(file: h5py.File) -> None:
    add(file, "whole", (6, 8), Mapping([], *grid()))
    add(file, "no_mappings", (3, 2))
    add(file, "stacked", (3, 6, 8), *(Mapping([Slab((layer, 0, 0), (1, 6, 8))], *grid()) for layer in (0, 2)))
    add(
        file,
        "strided",
        (50,),
        Mapping([Slab((0,), (1,), (24,), (2,))], *line()),
        Mapping([Slab((1,), (1,), (8,), (6,))], *line(Slab((2,), (1,), (8,), (3,)))),
    )
    add(
        file,
        "blocks",
        (9, 12),
        Mapping([Slab((1, 1), (2, 3), (2, 2), (4, 5))], *grid(Slab((0, 0), (2, 2), (2, 3), (3, 3)))),
    )
    corner = [Slab((0, 0), (2, 5)), Slab((1, 3), (4, 2))]
    add(file, "irregular", (6, 6), Mapping(corner, *grid(Slab((0, 1), (1, 7)), Slab((3, 2), (3, 3)))))
    add(file, "reshaped_up", (2, 3, 4), Mapping([], *line()))
    add(file, "reshaped_down", (14,), Mapping([Slab((1,), (12,))], *grid(Slab((1, 2), (3, 4)))))
    add(
        file,
        "overlapping",
        (28,),  # no gap: once the mappings add up to its size, libhdf5 leaves gaps unfilled
        Mapping([Slab((0,), (24,))], *line()),
        Mapping([Slab((20,), (8,))], *grid(Slab((2, 0), (1, 8)))),
    )
    add(file, "scalar", (), Mapping([], "scalar", select(())))
    add(file, "source_fill", (8,), Mapping([Slab((1,), (6,))], "sparse", select((6,))))
    add(file, "escaped_percent", (4,), Mapping([], "100%%", select((4,))))
    file["local"] = ramp(5) * 3
    add(file, "same_file", (7,), Mapping([Slab((2,), (5,))], "/local", select((5,)), SAME_FILE))
    add(
        file, "nested", (2, 5), Mapping([], "strided", select((50,), Slab((3,), (2,), (5,), (9,))), SAME_FILE)
    )


@fixture(Format.NEWEST)
def virtual_conversion(file: h5py.File) -> None:
    """On the way to a narrower type libhdf5 truncates fractions and saturates."""
    sources = [
        Mapping([Slab((row, 0), (1, 6))], name, select((6,))) for row, name in enumerate(("i16_be", "f64"))
    ]
    for name, datatype in {
        "to_i64_be": h5t.STD_I64BE,
        "to_f32": h5t.IEEE_F32LE,
        "to_i8": h5t.STD_I8LE,
    }.items():
        add(file, name, (3, 6), *sources, datatype=datatype)


@fixture(Format.NEWEST)
def virtual_strings(file: h5py.File) -> None:
    datatype = h5t.py_create(h5py.string_dtype(), logical=True)
    add(file, "strings", (4,), Mapping([Slab((1,), (3,))], "strings", select((3,))), datatype=datatype)


@fixture(Format.NEWEST)
def virtual_missing(file: h5py.File) -> None:
    present, no_file, no_dataset = ([Slab((row, 0), (1, 24))] for row in range(3))
    add(
        file,
        "data",
        (3, 24),
        Mapping(present, *line()),
        Mapping(no_file, *line(), "absent.h5"),
        Mapping(no_dataset, "absent", select((24,))),
    )


def endless(first_row: int, rows: int, period: int, first_column: int = 0) -> Slab:
    return Slab((first_row, first_column), (rows, 4), (UNLIMITED, 1), (period, 1))


@fixture(*BOTH)
def virtual_unlimited(file: h5py.File) -> None:
    """The stored extent is stale: the true one follows from the present size of the sources."""

    def source(name: str, slab: Slab) -> tuple[str, h5s.SpaceID]:
        return name, select((1, 4), slab, maxshape=(UNLIMITED, 4))

    every_row, one_block = endless(0, 1, 1), Slab((0, 0), (UNLIMITED, 4))
    cases = {
        "unlimited_block": [Mapping([one_block], *source("long", one_block))],
        "interleaved": [
            Mapping([endless(0, 1, 2)], *source("long", every_row)),
            Mapping([endless(1, 1, 2)], *source("short", every_row)),
        ],
        "partial_last_block": [Mapping([endless(1, 3, 5)], *source("long", every_row))],
        "strided_source": [Mapping([every_row], *source("long", endless(0, 2, 3)))],
        "after_fixed_part": [
            Mapping([Slab((0, 0), (6, 4))], *line()),
            Mapping([endless(6, 1, 1)], *source("short", every_row)),
        ],
    }
    for name, mappings in cases.items():
        add(file, name, (6, 4), *mappings, maxshape=(UNLIMITED, 4))


@fixture(*BOTH)
def virtual_printf(file: h5py.File) -> None:
    for number in range(2):
        with create_file(f"virtual_part_{number}.h5", Format.NEWEST) as part:
            part["frame"] = ramp(2, 4) + 1000 * (number + 1)
    frame = select((2, 4))
    by_dataset = Mapping([endless(0, 2, 3)], "frame_%b", frame)
    by_file = Mapping([endless(0, 2, 2, first_column=4)], "frame", frame, "virtual_part_%b.h5")
    for name, mappings in {
        "by_dataset": [by_dataset],
        "by_file": [by_file],
        "both": [by_dataset, by_file],
    }.items():
        add(file, name, (0, 8), *mappings, maxshape=(UNLIMITED, 8))


def assert_names_are_shared(path: Path) -> None:
    assert path.read_bytes().count(SOURCE.encode()) == 1


@fixture(Format.NEWEST, finish=assert_names_are_shared)
def virtual_shared_names(file: h5py.File) -> None:
    """Since libhdf5 2.0 a mapping can point at the names of an earlier one, or flag its own file."""
    file["a_long_local_name"] = ramp(4) * 7
    remote = ("frame_0", select((2, 4), Slab((1, 0), (1, 4))), SOURCE)
    local = ("a_long_local_name", select((4,)), SAME_FILE)
    other = (*line(Slab((5,), (4,))), SOURCE)
    sources = [remote, local, other, remote, local, other]
    add(
        file,
        "data",
        (6, 4),
        *(Mapping([Slab((row, 0), (1, 4))], *source) for row, source in enumerate(sources)),
    )
