"""Filters give the values of the programs that they come from, bit for bit, over many of their settings."""

import itertools
import json

import blosc2 as python_blosc2
import h5py
import hdf5plugin
import numpy as np
import pytest
import tables
from blake3 import blake3

import oracle
import pytables_lzo
from makers.content import noise
from makers.filters import add, signal
from makers.read_only_filters import ZFP_MODES, blosc2, vbz
from support import assert_same_lines

BLOSC2_CODECS = ["blosclz", "lz4", "lz4hc", "zlib", "zstd"]
RECORD = np.dtype([("time", "<i8"), ("value", "<f4"), ("flag", "u1")])


@pytest.fixture
def path(tmp_path):
    return tmp_path / "file.h5"


def assert_agrees(labarc, path):
    expected = oracle.digest(path)
    assert all(line["blake3"] for line in expected if line["kind"] == "dataset")
    assert_same_lines(labarc.digest(path), expected)


def hashes(labarc, path):
    return {line["path"]: line["blake3"] for line in labarc.digest(path) if line["kind"] == "dataset"}


def hash_of(values):
    return blake3(values.tobytes()).hexdigest()


def wave(shape, dtype):
    size = np.dtype(dtype).itemsize * int(np.prod(shape))
    values = signal(size, "u1").view(dtype) if dtype[0] == "V" else signal(int(np.prod(shape)), dtype)
    return values.reshape(shape)


def records(count):
    return np.rec.fromarrays([np.arange(count), signal(count), noise(count) // 128], dtype=RECORD)


@pytest.mark.parametrize("shuffle", ["NOFILTER", "SHUFFLE", "BITSHUFFLE", "DELTA"])
@pytest.mark.parametrize("codec", BLOSC2_CODECS)
def test_blosc2(labarc, path, codec, shuffle):
    rng = np.random.default_rng(list(f"{codec}{shuffle}".encode()))
    dtypes = ["u1", "<i2", ">i4", "<f4", "<f8", "V3", "V16", "V24"]
    with h5py.File(path, "w") as file:
        for dtype, rank in [*itertools.product(dtypes, [1, 2, 3, 5]), ("V300", 1)]:
            longest = (100_000 / np.dtype(dtype).itemsize) ** (1 / rank)
            shape = tuple(rng.integers(1, longest + 2, rank))
            chunks = tuple(rng.integers((length + 1) // 2, length + 1) for length in shape)
            # The plugin cannot read what it writes with blocks that are not whole elements.
            level, block_size = rng.integers(10), rng.choice([0, 250, 2001]) * np.dtype(dtype).itemsize
            settings = blosc2(codec, level, getattr(hdf5plugin.Blosc2, shuffle), block_size)
            add(file, f"{dtype}_{rank}", wave(shape, dtype), chunks, **settings)
    assert_agrees(labarc, path)


@pytest.mark.parametrize("codec", BLOSC2_CODECS)
def test_blosc2_of_pytables(labarc, path, codec):
    expected = {}
    with tables.open_file(path, "w") as file:
        for name in ("plain", "shuffle", "bitshuffle"):
            shuffles = {"shuffle": name == "shuffle", "bitshuffle": name == "bitshuffle"}
            filters = tables.Filters(3, f"blosc2:{codec}", **shuffles)
            nodes = [
                file.create_table("/", f"{name}_table", obj=records(30_000), filters=filters),
                file.create_carray("/", f"{name}_cube", obj=wave((30, 50, 70), "<f4"), filters=filters),
                file.create_earray("/", f"{name}_list", obj=wave((100_000,), "<i2"), filters=filters),
            ]
            expected |= {f"/{node.name}": hash_of(node.read()) for node in nodes}
    assert hashes(labarc, path) == expected


def write_frames(path, arrays):
    """Stores each array of Python-Blosc2 as the one chunk of a dataset."""
    with h5py.File(path, "w") as file:
        for name, array in arrays.items():
            dataset = file.create_dataset(name, array.shape, array.dtype, chunks=array.shape, **blosc2())
            dataset.id.write_direct_chunk((0,) * array.ndim, array.to_cframe())


def frame_of(values, chunks=None, **settings):
    settings = python_blosc2.CParams(nthreads=1, **settings)
    return python_blosc2.asarray(values, chunks=chunks or values.shape, blocks=(7, 16), cparams=settings)


def test_blosc2_frames_that_were_written_directly(labarc, path):
    kinds, values = python_blosc2.Filter, wave((30, 50), "<f4") / 7
    shapes = {"shape": values.shape, "chunks": values.shape, "blocks": (7, 16)}
    arrays = {
        "truncated": frame_of(values, filters=[kinds.TRUNC_PREC, kinds.SHUFFLE], filters_meta=[10, 0]),
        "delta": frame_of(values, filters=[kinds.DELTA, kinds.SHUFFLE], filters_meta=[0, 0]),
        "two_shuffles": frame_of(values, filters=[kinds.SHUFFLE, kinds.BITSHUFFLE], filters_meta=[2, 0]),
        "zeros": python_blosc2.zeros(dtype="f4", **shapes),
        "short_nans": python_blosc2.nans(dtype="f4", **shapes),
        "long_nans": python_blosc2.nans(dtype="f8", **shapes),
        "value": python_blosc2.full(fill_value=2.5, dtype="f8", **shapes),
    }
    write_frames(path, arrays)
    assert_agrees(labarc, path)


def test_other_blosc2_frames_are_refused_and_salvaged_whole(labarc, path, tmp_path):
    values = wave((30, 50), "<f4")
    filters = [python_blosc2.Filter.SHUFFLE, python_blosc2.Filter.BYTEDELTA]
    arrays = {
        "plugin": frame_of(values, filters=filters, filters_meta=[0, 4]),
        "two_chunks": frame_of(values, chunks=(15, 50)),
    }
    write_frames(path, arrays)
    _, *lines = labarc.digest(path, status=1)
    assert ["is not supported" in line["error"] for line in lines] == [True, True]
    labarc.run("repack", "--salvage", path, tmp_path / "saved.h5")
    with h5py.File(tmp_path / "saved.h5") as file:
        for name, array in arrays.items():
            assert file[name].id.read_direct_chunk((0, 0)) == (0, array.to_cframe())


def zfp_values(shape, dtype):
    """Smooth stretches, zeros and noise of every magnitude, since each block is scaled on its own."""
    count = int(np.prod(shape))
    rough = noise(count, dtype)
    if dtype[0] == "f":
        rough = np.where(np.isfinite(rough), rough, 0)
        smooth = np.ldexp(signal(count) / 7 - 3, np.arange(count) // 40 * 9 % 250 - 150).astype(dtype)
    else:
        smooth = signal(count, dtype) * 1001 - 30_000
    return np.where(np.arange(count) < count // 5, rough, smooth).reshape(shape)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        *ZFP_MODES.values(),
        *({"rate": rate} for rate in (0.5, 3, 16, 40, 64)),
        *({"precision": precision} for precision in (1, 12, 64)),
        *({"accuracy": accuracy} for accuracy in (1e-30, 1e5)),
        {"minbits": 1, "maxbits": 19, "maxprec": 64, "minexp": -1074},
        {"minbits": 1, "maxbits": 300, "maxprec": 64, "minexp": -1075},
    ],
    ids=json.dumps,
)
def test_zfp(labarc, path, settings):
    chunks = [(333,), (9, 30), (1, 8, 1, 16), (5, 6, 7), (3, 4, 5, 6)]
    with h5py.File(path, "w") as file:
        for dtype, chunk in itertools.product(["i4", "u4", "i8", "f4", "f8"], chunks):
            values = zfp_values([length * 3 // 2 + 1 for length in chunk], dtype)
            add(file, f"{dtype}_{chunk}", values, chunk, **hdf5plugin.Zfp(**settings))
    assert_agrees(labarc, path)


@pytest.mark.parametrize("version", [0, 1])
def test_vbz(labarc, path, version):
    with h5py.File(path, "w") as file:
        for size, differences, level, count in itertools.product([1, 2, 4], [0, 1], [0, 1, 9], [1, 7, 5003]):
            dtype, settings = f"<i{size}", vbz(version, size, differences, level)
            for kind, values in {"wave": signal(count, dtype) - 20, "noise": noise(count, dtype)}.items():
                add(file, f"{kind}_{size}_{differences}_{level}_{count}", values, **settings)
    assert_agrees(labarc, path)


@pytest.mark.long(quick_cases=2)
@pytest.mark.parametrize("others", [(), ("shuffle",), ("shuffle", "fletcher32")], ids="+".join)
@pytest.mark.parametrize(
    "values",
    [records(50_000), wave((900, 300), "<f8"), np.tile(noise(20_000), 9)],
    ids=["table", "matrix", "far_matches"],
)
def test_lzo(labarc, path, values, others):
    pytables_lzo.write(path, values, len(values) * 2 // 5, others)
    assert hashes(labarc, path) == {"/data": hash_of(values)}


def test_scale_offset_of_every_width(labarc, path):
    with h5py.File(path, "w") as file:
        for size, fill in itertools.product([1, 2, 4, 8], [0, 1]):
            for width in range(1, 8 * size):
                values = noise(701, f"<u{size}") >> (8 * size - width)
                add(file, f"{size}_{width}_{fill}", values, scaleoffset=0, fillvalue=fill)
    assert_agrees(labarc, path)


@pytest.mark.parametrize("coding", ["ec", "nn"])
def test_szip_from_sparse_to_noisy(labarc, path, coding):
    rng = np.random.default_rng(0)
    with h5py.File(path, "w") as file:
        for dtype, block, mean in itertools.product(["u1", ">u2", "<u4"], [2, 8, 32], [0.01, 0.3, 2, 40]):
            # The rare outliers have unary codes that are longer than a word.
            values = (rng.poisson(mean, 5000) + 200 * (rng.random(5000) < 0.003)).astype(dtype)
            settings = {"compression": "szip", "compression_opts": (coding, block)}
            file.create_dataset(f"{dtype}_{block}_{mean}", data=values, chunks=(5000,), **settings)
    assert_agrees(labarc, path)


def test_a_filter_that_grows_its_chunk_may_come_before_another(labarc, path):
    with h5py.File(path, "w") as file:
        settings = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        settings.set_chunk((20_000,))
        settings.set_filter(hdf5plugin.ZFP_ID, 0, hdf5plugin.Zfp(rate=100).filter_options)
        settings.set_deflate(1)
        file.create_dataset("data", data=signal(20_000, "f4"), dcpl=settings)
    assert_agrees(labarc, path)


def test_large_chunks_whose_blocks_threads_share(labarc, path):
    filters = {
        "bitshuffle": hdf5plugin.Bitshuffle(),
        "bitshuffle_alone": hdf5plugin.Bitshuffle(cname="none"),
        "blosc": hdf5plugin.Blosc(),
        "blosc2": blosc2("lz4"),
        "blosc2_delta": blosc2("lz4", shuffle=hdf5plugin.Blosc2.DELTA),
        "lz4": hdf5plugin.LZ4(nbytes=50_000),
    }
    with h5py.File(path, "w") as file:
        for (name, settings), shape in itertools.product(filters.items(), [(700_001,), (1, 701, 999)]):
            add(file, f"{name}_{len(shape)}", wave(shape, "<u4"), **settings)
    assert_agrees(labarc, path)


@pytest.mark.parametrize("name", ["blosc2", "lzo", "vbz", "zfp"])
def test_a_copy_with_other_chunks_needs_another_compression(labarc, fresh, tmp_path, name):
    original, copy = fresh / f"filter_{name}.h5", tmp_path / "copy.h5"
    labarc.run("repack", original, copy, "--chunk=7", status=2)
    assert not copy.exists()
    labarc.run("repack", original, copy, "--chunk=7", "--compression=gzip:1")
    assert_same_lines(oracle.digest(copy), labarc.digest(original))
