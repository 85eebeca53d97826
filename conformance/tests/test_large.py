"""Files too large to commit: very many chunks, very many links, and data beyond 4 GiB."""

import random
from collections.abc import Sequence
from pathlib import Path

import h5py
import numpy as np
import pytest
from h5py import h5d

import oracle
from makers.content import dataset_properties, ramp
from makers.fixture import BOTH, Format, create_file
from makers.libhdf5 import ChunkIndex, chunk_index
from slicing import random_index
from support import Labarc, assert_same_lines

# 144,400 chunks: the data blocks of an extensible array are paged from chunk 131,060 on.
SHAPE, CHUNK = (380, 759), (1, 2)
FILL = -1
INDEXES = {
    ChunkIndex.BTREE_1: (Format.OLDEST, SHAPE),
    ChunkIndex.FIXED_ARRAY: (Format.V110, SHAPE),
    ChunkIndex.EXTENSIBLE_ARRAY: (Format.NEWEST, (None, SHAPE[1])),
    ChunkIndex.BTREE_2: (Format.NEWEST, (None, None)),
}
FOUR_GIB = 1 << 32


def assert_agrees_and_is_sound(labarc: Labarc, path: Path) -> None:
    assert_same_lines(labarc.digest(path), oracle.digest(path))
    labarc.verify(path)


@pytest.mark.long(quick_cases=2)
@pytest.mark.parametrize("rows", [range(SHAPE[0]), [0, 7, 200, 350, 379]], ids=["full", "sparse"])
@pytest.mark.parametrize("compression", [None, "gzip"], ids=["plain", "filtered"])
@pytest.mark.parametrize("index", INDEXES, ids=lambda index: index.name.lower())
def test_many_chunks(
    labarc: Labarc, tmp_path: Path, index: ChunkIndex, compression: str | None, rows: Sequence[int]
) -> None:
    path, (version, maxshape) = tmp_path / "chunks.h5", INDEXES[index]
    values = np.full(SHAPE, FILL, "<i4")
    values[rows] = ramp(*SHAPE)[rows]
    with create_file(path, version) as file:
        dataset = file.create_dataset(
            "data",
            SHAPE,
            values.dtype,
            chunks=CHUNK,
            maxshape=maxshape,
            fillvalue=FILL,
            compression=compression,
        )
        for row in rows:
            dataset[row] = values[row]
        assert chunk_index(dataset) == index

    assert_agrees_and_is_sound(labarc, path)
    rng = random.Random(f"{index.name} {compression} {len(rows)}")
    for selection in [np.s_[-1, -9:], *(random_index(rng, SHAPE) for _ in range(3))]:
        labarc.assert_reads(path, "/data", selection, values[selection])


@pytest.mark.long(quick_cases=0)
@pytest.mark.parametrize("version", BOTH, ids=lambda version: version.name.lower())
def test_many_links(labarc: Labarc, tmp_path: Path, version: Format) -> None:
    path, count = tmp_path / "links.h5", 100_000
    probes = [0, 9, 54_321, count - 1]
    with create_file(path, version) as file:
        group, common = file.create_group("group"), file.create_dataset("common", data=ramp(1))
        for number in range(count):
            group[f"link_{number}"] = np.array([number]) if number in probes else common

    assert_agrees_and_is_sound(labarc, path)
    for number in probes:
        labarc.assert_reads(path, f"/group/link_{number}", (...,), np.array([number]))


@pytest.mark.parametrize("chunks", [None, (1 << 20,)], ids=["contiguous", "chunked"])
@pytest.mark.parametrize("version", BOTH, ids=lambda version: version.name.lower())
def test_data_beyond_4_gib(
    labarc: Labarc, tmp_path: Path, version: Format, chunks: tuple[int] | None
) -> None:
    """Element numbers, offsets in a dataset and addresses all pass 2**32, in a file that is mostly a hole."""
    path, length, mark = tmp_path / "sparse.h5", FOUR_GIB + (1 << 22), ramp(100, dtype="u1")
    starts = [0, FOUR_GIB // 2 - 50, FOUR_GIB - 50, length - 100]
    with create_file(path, version) as file:
        early = dataset_properties(alloc_time=h5d.ALLOC_TIME_EARLY)
        big = file.create_dataset("big", (length,), "u1", chunks=chunks, fill_time="never", dcpl=early)
        for number, start in enumerate(starts):
            big[start : start + 100] = mark + number
        after = file.create_dataset("after", data=ramp(5000), chunks=(2000,), fletcher32=True)
        assert after.id.get_chunk_info(0).byte_offset > FOUR_GIB

    for number, start in enumerate(starts):
        labarc.assert_reads(path, "/big", np.s_[start : start + 100,], mark + number)
    with h5py.File(path) as file:
        far_apart = np.s_[7 :: FOUR_GIB // 4,]
        labarc.assert_reads(path, "/big", far_apart, file["big"][far_apart])
    labarc.assert_reads(path, "/after", np.s_[::-3,], ramp(5000)[::-3])
