"""Every supported filter with its variants, and one that nobody knows."""

from typing import Any

import h5py
import hdf5plugin
import numpy as np
from h5py import h5p, h5t, h5z

from .content import (
    ORDERS,
    Array,
    compound,
    custom_float,
    dataset_properties,
    narrowed,
    noise,
    ramp,
    store_converted,
    store_raw,
)
from .fixture import BOTH, Format, Written, fixture

UNKNOWN_FILTER = 40000


def signal(count: int, dtype: str = "<i4") -> Array:
    """A slow wave with a little noise and a run of zeros, which sends a codec down several paths."""
    wave = np.abs(np.arange(count) // 4 % 200 - 100) + noise(count) // 64 * (np.arange(count) % 256 < 128)
    wave[count // 2 : count * 3 // 4] = 0
    return np.asarray(wave, dtype)


def repetitive(count: int) -> Array:
    """Large enough for a codec to split it into blocks, yet small once compressed."""
    return (np.arange(count) % 48 + np.arange(count) // 20_000).astype("<i4")


def assert_filtered(dataset: h5py.Dataset) -> None:
    """An optional filter that fails is silently skipped, and the fixture would then prove nothing."""
    assert dataset.id.get_create_plist().get_nfilters(), dataset.name
    assert dataset.id.get_chunk_info(0).filter_mask == 0, dataset.name


def add(
    file: h5py.File, name: str, values: Array, chunks: tuple[int, ...] | None = None, **options: Any
) -> None:
    assert_filtered(file.create_dataset(name, data=values, chunks=chunks or values.shape, **options))


def add_incompressible(file: h5py.File, **options: Any) -> None:
    values = np.concatenate([signal(512, "u1"), noise(512)])
    file.create_dataset("incompressible", data=values, chunks=(512,), **options)


def chunked(length: int, **settings: Any) -> h5p.PropDCID:
    """Filters run in the order in which they are named."""
    dcpl = dataset_properties(**settings)
    dcpl.set_chunk((length,))
    return dcpl


@fixture(*BOTH)
def filter_deflate(file: h5py.File) -> None:
    for level in (0, 1, 9):
        add(
            file,
            f"level_{level}",
            signal(600).reshape(20, 30),
            (8, 16),
            compression="gzip",
            compression_opts=level,
        )
    add_incompressible(file, compression="gzip")
    add(
        file,
        "shuffled_and_checked",
        signal(600, ">f8"),
        (256,),
        shuffle=True,
        compression="gzip",
        fletcher32=True,
    )
    # The checksum makes the length that is shuffled no multiple of the element size.
    backwards = chunked(256, fletcher32=(), shuffle=(), deflate=6)
    store_converted(file, "checked_first", h5t.IEEE_F64LE, signal(600), backwards)
    store_converted(file, "shuffled_last", h5t.STD_I64LE, signal(600), chunked(256, deflate=6, shuffle=()))


@fixture(Format.NEWEST)
def filter_shuffle(file: h5py.File) -> None:
    for dtype in ("u1", "u2", "u4", "u8", "V3", "V16"):
        add(file, dtype, noise(150, dtype), (67,), shuffle=True)


@fixture(Format.NEWEST)
def filter_fletcher32(file: h5py.File) -> None:
    add(file, "odd_length", noise(99), (33,), fletcher32=True)
    add(file, "long", noise(1000, "<u4"), fletcher32=True)
    # The sums are in ones' complement, which has two zeros.
    add(file, "all_ones", np.full(1000, 0xFFFF, "<u2"), fletcher32=True)
    add(file, "all_zeros", np.zeros(10, "<u2"), fletcher32=True)


@fixture(Format.NEWEST)
def filter_szip(file: h5py.File) -> None:
    for coding in ("ec", "nn"):
        for dtype in ("u1", "<i2", ">i2", "<u4", ">i4", "<f4", ">f8"):
            name = f"{coding}_{dtype.replace('<', 'le_').replace('>', 'be_')}"
            add(file, name, signal(700, dtype), compression="szip", compression_opts=(coding, 16))
        bits = (noise(2000) > 230).astype("u1")
        add(file, f"{coding}_low_entropy", bits, compression="szip", compression_opts=(coding, 8))
    for block in (2, 8, 10, 32):
        # A scan line of 45 pixels is padded to whole blocks.
        image = signal(900, "<u2").reshape(20, 45)
        add(file, f"block_{block}", image, (12, 45), compression="szip", compression_opts=("nn", block))
    add(file, "negative", signal(700, "<i2") - 50, compression="szip")
    add(file, "long_zero_run", np.pad(signal(64, "u1"), 5000), compression="szip")
    add(file, "noisy_blocks", np.pad(noise(128, "<u2"), 500), compression="szip")
    add_incompressible(file, compression="szip")
    for name, datatype in {
        "12_bits": narrowed(h5t.STD_U16LE, 12, 0),
        "24_bits": narrowed(h5t.STD_U32BE, 24, 0),
    }.items():
        store_converted(file, name, datatype, signal(700), chunked(700, szip=(h5z.SZIP_NN_OPTION_MASK, 8)))
        assert_filtered(file[name])


@fixture(Format.NEWEST, misread=["/i43_be"])  # see numbers.integers
def filter_nbit(file: h5py.File) -> Written:
    for order, code in ORDERS.items():
        datatypes = {
            "u7": narrowed(getattr(h5t, f"STD_U8{order.upper()}"), 7, 1),
            "i11": narrowed(getattr(h5t, f"STD_I32{order.upper()}"), 11, 6),
            "i43": narrowed(getattr(h5t, f"STD_I64{order.upper()}"), 43, 0),
            "full_width": getattr(h5t, f"STD_I16{order.upper()}"),
            "float": custom_float(4, 6, 13, code, offset=7),
        }
        for name, datatype in datatypes.items():
            store_converted(file, f"{name}_{order}", datatype, signal(150) - 20, chunked(67, nbit=()))
    small = narrowed(h5t.STD_I16BE, 9, 2)
    array = h5t.array_create(small, (3,))
    inner = compound(4, count=(1, narrowed(h5t.STD_U16LE, 5, 8)))
    record = compound(
        20, small=(0, small), bytes=(2, h5t.create(h5t.OPAQUE, 3)), array=(6, array), inner=(14, inner)
    )
    for name, datatype in {
        "array": array,
        "compound": record,
        "array_of_compounds": h5t.array_create(inner, (2,)),
    }.items():
        store_raw(file, name, datatype, noise(30 * datatype.get_size()).tobytes(), chunked(13, nbit=()))
    for dataset in file.values():
        assert_filtered(dataset)
    return {"/i43_be": ("i64", (signal(150) - 20).astype("<i8").tobytes())}


@fixture(Format.NEWEST)
def filter_scale_offset(file: h5py.File) -> None:
    for dtype in ("i1", "u1", "<i2", ">u2", ">i4", "<u4", "<i8", ">u8"):
        values = signal(150) + (20 if "u" in dtype else -20)
        add(file, dtype.replace("<", "le_").replace(">", "be_"), values.astype(dtype), (67,), scaleoffset=0)
    add(file, "fixed_bits", signal(150) + 1000, scaleoffset=9)
    add(file, "all_bits", signal(150, "<i2"), scaleoffset=16)
    add(file, "full_range", noise(150, "<i4"), scaleoffset=0)
    add(file, "constant", np.full(50, 42, "<i4"), scaleoffset=0)
    add(
        file, "with_fill", np.where(noise(150) > 200, -999, signal(150)), (67,), scaleoffset=0, fillvalue=-999
    )
    undefined = {"fill_value": (h5t.STD_I32LE, None), "scaleoffset": (h5z.SO_INT, 0)}
    store_converted(file, "undefined_fill", h5t.STD_I32LE, signal(150), chunked(67, **undefined))
    store_converted(file, "constant_undefined_fill", h5t.STD_I32LE, np.full(50, 42), chunked(50, **undefined))
    for name, dtype in {"f32_le": "<f4", "f32_be": ">f4", "f64_le": "<f8", "f64_be": ">f8"}.items():
        values = (signal(150) / 7 - 3).astype(dtype)
        add(file, name, values, (67,), scaleoffset=3)
        add(file, f"{name}_with_fill", values, (67,), scaleoffset=2, fillvalue=-3.0)
    add(file, "f32_full_range", np.array([-1e30, 1.5, 1e30], "<f4"), scaleoffset=3)
    add(file, "then_deflate", signal(600), (256,), scaleoffset=0, compression="gzip")


@fixture(*BOTH)
def filter_lzf(file: h5py.File) -> None:
    add(file, "plain", signal(600), (256,), compression="lzf")
    add(file, "shuffled", signal(600, "<f8"), (256,), compression="lzf", shuffle=True)
    add(file, "long_matches", repetitive(10_000), compression="lzf")
    add_incompressible(file, compression="lzf")


@fixture(Format.NEWEST)
def filter_lz4(file: h5py.File) -> None:
    add(file, "one_block", signal(600), (256,), **hdf5plugin.LZ4())
    add(file, "many_blocks", signal(600), **hdf5plugin.LZ4(nbytes=500))
    add_incompressible(file, **hdf5plugin.LZ4(nbytes=200))


@fixture(Format.NEWEST)
def filter_zstd(file: h5py.File) -> None:
    for level in (1, 19):
        add(file, f"level_{level}", signal(600), (256,), **hdf5plugin.Zstd(level))
    add(file, "many_blocks", repetitive(70_000), **hdf5plugin.Zstd())
    add_incompressible(file, **hdf5plugin.Zstd())


@fixture(Format.NEWEST)
def filter_bzip2(file: h5py.File) -> None:
    add(file, "one_block", signal(600), (256,), **hdf5plugin.BZip2())
    add(file, "many_blocks", repetitive(70_000), **hdf5plugin.BZip2(blocksize=1))
    add_incompressible(file, **hdf5plugin.BZip2())


@fixture(Format.NEWEST)
def filter_bitshuffle(file: h5py.File) -> None:
    codecs: list[Any] = ["none", "lz4", "zstd"]
    for codec in codecs:
        # 203 elements are three blocks of 64, one of 8, and 3 elements that are copied as they are.
        for dtype in ("u1", "i2", "f8"):
            add(file, f"{codec}_{dtype}", signal(300, dtype), (203,), **hdf5plugin.Bitshuffle(64, codec))
        add(file, f"{codec}_default_block", signal(2500), **hdf5plugin.Bitshuffle(cname=codec))
        add(file, f"{codec}_three_bytes", noise(45, "V3"), **hdf5plugin.Bitshuffle(cname=codec))
        add(file, f"{codec}_under_eight", ramp(5), **hdf5plugin.Bitshuffle(cname=codec))


@fixture(Format.NEWEST)
def filter_blosc(file: h5py.File) -> None:
    codecs: list[Any] = ["blosclz", "lz4", "lz4hc", "snappy", "zlib", "zstd"]
    for codec in codecs:
        for shuffle, name in enumerate(("plain", "shuffle", "bitshuffle")):
            add(file, f"{codec}_{name}", signal(1000), **hdf5plugin.Blosc(codec, 5, shuffle))
        add(file, f"{codec}_many_blocks", repetitive(70_001), **hdf5plugin.Blosc(codec, 1))
    add(file, "bitshuffle_odd_count", signal(1003), **hdf5plugin.Blosc("lz4", 5, hdf5plugin.Blosc.BITSHUFFLE))
    add(file, "wide_elements", signal(1200).view("V24"), **hdf5plugin.Blosc())
    add(file, "one_stream_stored", noise(1000).astype("<u4"), **hdf5plugin.Blosc())
    # BloscLZ spells a distance of over 8,191 bytes differently.
    far = np.tile(np.concatenate([noise(300), np.resize(ramp(50, dtype="u1"), 9000)]), 3)
    add(file, "blosclz_far_matches", far, **hdf5plugin.Blosc("blosclz", 9, hdf5plugin.Blosc.NOSHUFFLE))
    add_incompressible(file, **hdf5plugin.Blosc())


@fixture(Format.NEWEST)
def unknown_filter(file: h5py.File) -> None:
    values = np.arange(100, dtype="<i4")
    unknown = file.create_dataset(
        "unknown",
        values.shape,
        values.dtype,
        chunks=values.shape,
        compression=UNKNOWN_FILTER,
        allow_unknown_filter=True,
    )
    unknown.id.write_direct_chunk((0,), (values.view("u1") ^ 0x5A).tobytes())
    file["plain"] = values
