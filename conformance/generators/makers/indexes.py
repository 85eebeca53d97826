"""The six chunk indexes, each with plain chunks and, where it can have them, filtered ones."""

import zlib
from typing import Any

import h5py
from h5py import h5d, h5s, h5t

from .content import Shape, dataset_properties, ramp
from .fixture import Format, fixture
from .libhdf5 import ChunkIndex, call, chunk_index

# Filtered chunks get layout version 4 from libhdf5 1.10, and from 2.0 version 5 with its wider size field.
LAYOUTS_4_AND_5 = (Format.V110, Format.NEWEST)
PLAIN_AND_FILTERED: dict[str, dict[str, Any]] = {
    "plain": {},
    "filtered": {"shuffle": True, "fletcher32": True},
}
DONT_FILTER_PARTIAL_CHUNKS = 2


def add_pair(file: h5py.File, name: str, shape: Shape, *written: Any, **options: Any) -> None:
    """Add NAME_plain and NAME_filtered, with values only in the `written` selections if any are given."""
    values = ramp(*shape, dtype="<u2")
    for suffix, filters in PLAIN_AND_FILTERED.items():
        dataset = file.create_dataset(
            f"{name}_{suffix}", shape, values.dtype, fillvalue=65535, **options, **filters
        )
        for selection in written or [...]:
            dataset[selection] = values[selection]


def assert_index(file: h5py.File, index: ChunkIndex) -> None:
    for name, dataset in file.items():
        assert chunk_index(dataset) == index, name


@fixture(Format.OLDEST, contains=[b"TREE\1\1"])
def index_btree_1(file: h5py.File) -> None:
    add_pair(file, "many", (67, 65), chunks=(2, 2))
    add_pair(
        file, "sparse", (40, 50), (3, 4), (slice(20, 24), slice(30, 50)), chunks=(3, 4), maxshape=(None, None)
    )
    assert_index(file, ChunkIndex.BTREE_1)


@fixture(Format.V110, name="index_single_v110", contains=[b"\x08.\0.\4\2\2"])
@fixture(Format.NEWEST, name="index_single_newest", contains=[b"\x08.\0.\5\2\2"])
def index_single(file: h5py.File) -> None:
    add_pair(file, "exact", (5, 6), chunks=(5, 6))
    add_pair(file, "shrunk", (5, 6), chunks=(5, 6))
    for suffix in PLAIN_AND_FILTERED:
        file[f"shrunk_{suffix}"].resize((3, 4))
    file.create_dataset("absent", (5, 6), "<i2", chunks=(5, 6), fillvalue=3, compression="gzip")
    assert_index(file, ChunkIndex.SINGLE)


@fixture(Format.NEWEST)
def index_implicit(file: h5py.File) -> None:
    for name, shape, maxshape in [("many", (67, 65), None), ("room_to_grow", (5, 4, 3), (8, 9, 7))]:
        early = dataset_properties(alloc_time=h5d.ALLOC_TIME_EARLY)
        values = ramp(*shape, dtype="<u2")
        file.create_dataset(name, data=values, chunks=(2,) * len(shape), maxshape=maxshape, dcpl=early)
    assert_index(file, ChunkIndex.IMPLICIT)


@fixture(*LAYOUTS_4_AND_5, contains=[b"FAHD", b"FADB"])
def index_fixed_array(file: h5py.File) -> None:
    add_pair(file, "small", (7, 9), chunks=(2, 4))
    add_pair(file, "room_to_grow", (5, 4, 3), chunks=(2, 3, 2), maxshape=(8, 9, 7))
    add_pair(file, "paged", (67, 65), chunks=(2, 2))
    # A page holds 1,024 chunks, so the middle one of three is never written.
    add_pair(file, "untouched_page", (2100,), slice(5, 9), slice(2090, None), chunks=(1,))
    assert_index(file, ChunkIndex.FIXED_ARRAY)


@fixture(*LAYOUTS_4_AND_5, contains=[b"EAIB", b"EASB", b"EADB"])
def index_extensible_array(file: h5py.File) -> None:
    add_pair(file, "in_index_block", (7,), chunks=(2,), maxshape=(None,))
    add_pair(file, "many", (67, 65), chunks=(2, 2), maxshape=(None, 65))
    add_pair(file, "unlimited_middle", (5, 7, 4), chunks=(2, 2, 3), maxshape=(9, None, 8))
    add_pair(file, "unlimited_last", (5, 4, 7), chunks=(2, 3, 2), maxshape=(5, 4, None))
    # Data blocks are paged from chunk 131,060 on.
    add_pair(
        file,
        "sparse_and_paged",
        (133_000,),
        2,
        slice(300, 310),
        slice(132_990, None),
        chunks=(1,),
        maxshape=(None,),
    )
    assert_index(file, ChunkIndex.EXTENSIBLE_ARRAY)


@fixture(*LAYOUTS_4_AND_5, contains=[b"BTIN\0\x0a", b"BTIN\0\x0b"])
def index_btree_2(file: h5py.File) -> None:
    add_pair(file, "many", (67, 65), chunks=(2, 2), maxshape=(None, None))
    add_pair(
        file,
        "sparse",
        (20, 9, 30),
        (3, 4, 5),
        (slice(15, 18), 8),
        chunks=(3, 2, 4),
        maxshape=(None, 12, None),
    )
    assert_index(file, ChunkIndex.BTREE_2)


GROWTH: dict[str, tuple[int | None, ...]] = {
    "fixed": (10, 11),
    "one_unlimited": (None, 11),
    "two_unlimited": (None, None),
}


@fixture(Format.OLDEST, *LAYOUTS_4_AND_5)
def filter_masks(file: h5py.File) -> None:
    """Chunks that skipped the first filter, the second, or both."""
    chunk = ramp(4, 4, dtype="<u2")
    shuffled = chunk.view("u1").reshape(-1, 2).T.tobytes()
    stored = {0b01: zlib.compress(chunk.tobytes()), 0b10: shuffled, 0b11: chunk.tobytes()}
    filters = {"chunks": chunk.shape, "shuffle": True, "compression": "gzip"}
    for name, maxshape in GROWTH.items():
        dataset = file.create_dataset(name, (10, 11), chunk.dtype, maxshape=maxshape, **filters)
        dataset[4:] = ramp(6, 11)
        for position, (mask, raw) in enumerate(stored.items()):
            dataset.id.write_direct_chunk((0, 4 * position), raw, mask)
    single = file.create_dataset("single", chunk.shape, chunk.dtype, **filters)
    single.id.write_direct_chunk((0, 0), shuffled, 0b10)


@fixture(*LAYOUTS_4_AND_5)
def unfiltered_edges(file: h5py.File) -> None:
    cases = {name: ((10, 11), maxshape) for name, maxshape in GROWTH.items()} | {
        "only_an_edge": ((3, 3), (4, 4))
    }
    for name, (shape, maxshape) in cases.items():
        dcpl = dataset_properties(deflate=6)
        dcpl.set_chunk((4, 4))
        call("H5Pset_chunk_opts", dcpl, DONT_FILTER_PARTIAL_CHUNKS)
        space = h5s.create_simple(shape, tuple(limit or h5s.UNLIMITED for limit in maxshape))
        dataset = h5d.create(file.id, name.encode(), h5t.STD_I32LE, space, dcpl=dcpl)
        dataset.write(h5s.ALL, h5s.ALL, ramp(*shape))
        _, corner = dataset.read_direct_chunk(tuple(length // 4 * 4 for length in shape))
        assert len(corner) == 4 * 4 * 4, name
