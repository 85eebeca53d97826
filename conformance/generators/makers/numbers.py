"""Integers, floats, bitfields, times and complex numbers, in both byte orders."""

import h5py
import numpy as np
from h5py import h5t

from .content import ORDERS, Array, attach_raw, custom_float, narrowed, noise, store_converted, store_raw
from .fixture import Format, Written, fixture
from .libhdf5 import predefined_type

FINITE = np.array([0.0, 1.0, -1.0, 0.375, -2.5, 3.0, 96.0, np.pi, -1 / 3])
SPECIAL = np.array([-0.0, np.inf, -np.inf])


def extremes(bits: int, signed: bool) -> list[int]:
    low = -(1 << (bits - 1)) if signed else 0
    high = low + (1 << bits) - 1
    return [low, low + 1, -1 if signed else 1, 0, high // 3, high]


def pack(values: list[int], size: int, order: str = "le") -> bytes:
    return b"".join(
        value.to_bytes(size, "little" if order == "le" else "big", signed=value < 0) for value in values
    )


def integer_type(signed: bool, bits: int, order: str) -> h5t.TypeIntegerID:
    return getattr(h5t, f"STD_{'I' if signed else 'U'}{bits}{order.upper()}")


# To make a big-endian integer little-endian, libhdf5 2.0 swaps its bytes and keeps the padding bits.
@fixture(Format.OLDEST, misread=["/i12_at_0_be", "/u12_at_0_be"])
def integers(file: h5py.File) -> Written:
    for order in ORDERS:
        for signed, letter in ((True, "i"), (False, "u")):
            for bits in (8, 16, 32, 64):
                raw = pack(extremes(bits, signed), bits // 8, order)
                store_raw(file, f"{letter}{bits}_{order}", integer_type(signed, bits, order), raw)
            for size, precision, offset in (
                (1, 3, 2),
                (2, 12, 0),
                (3, 24, 0),
                (4, 17, 9),
                (6, 41, 5),
                (8, 63, 1),
            ):
                datatype = narrowed(integer_type(signed, 64, order), precision, offset, size)
                datatype.set_pad(h5t.PAD_ONE, h5t.PAD_ONE)
                values = np.array(extremes(precision, signed), f"{letter}8")
                store_converted(file, f"{letter}{precision}_at_{offset}_{order}", datatype, values)
    return {
        "/i12_at_0_be": ("i16", pack(extremes(12, signed=True), 2)),
        "/u12_at_0_be": ("u16", pack(extremes(12, signed=False), 2)),
    }


@fixture(Format.OLDEST)
def wide_integers(file: h5py.File) -> Written:
    written: Written = {}
    for order in ORDERS:
        for signed, letter in ((True, "i"), (False, "u")):
            for bits in (96, 128):
                path, values = f"/{letter}{bits}_{order}", extremes(bits, signed)
                datatype = narrowed(integer_type(signed, 64, order), bits, 0, bits // 8)
                store_raw(file, path, datatype, pack(values, bits // 8, order))
                written[path] = (f"{letter}128", pack(values, 16))
    return written


def ieee_values(dtype: str) -> Array:
    limits = np.finfo(np.dtype(dtype).newbyteorder("="))
    return np.array([*FINITE, *SPECIAL, np.nan, limits.max, limits.tiny, limits.smallest_subnormal], dtype)


def x87_float(size: int, order: int) -> h5t.TypeFloatID:
    """The 80-bit float, whose mantissa has an explicit leading one."""
    datatype = custom_float(size, 15, 64, order)
    datatype.set_norm(h5t.NORM_NONE)
    return datatype


@fixture(Format.OLDEST)
def floats(file: h5py.File) -> None:
    for order, code in ORDERS.items():
        for size in (2, 4, 8):
            file[f"f{size * 8}_{order}"] = ieee_values(f"{'<' if order == 'le' else '>'}f{size}")
        others = {
            "bfloat16": predefined_type(f"FLOAT_BFLOAT16{order.upper()}"),
            "x87_in_10_bytes": x87_float(10, code),
            "x87_in_16_bytes": x87_float(16, code),
            "binary128": custom_float(16, 15, 112, code),
            "e7m16": custom_float(3, 7, 16, code),
            "e6m13_at_7": custom_float(4, 6, 13, code, offset=7),
        }
        for name, datatype in others.items():
            store_converted(file, f"{name}_{order}", datatype, np.concatenate([FINITE, SPECIAL]))
    # Every value but the NaNs, whose payload after conversion is anyone's choice.
    e5m2 = bytes(bits for bits in range(256) if bits & 0x7F <= 0x7C)
    store_raw(file, "e5m2", predefined_type("FLOAT_F8E5M2"), e5m2)


@fixture(Format.V18)
def vax_floats(file: h5py.File) -> None:
    """Encoded here, because libhdf5 2.0 reads the VAX word order but forgets it when it writes."""
    for bits in (32, 64):
        name, values = f"vax_f{bits}", FINITE.astype(f"<f{bits // 8}")
        # The exponent's bias is 2 more than IEEE's, and the most significant 16-bit word comes first.
        words = (values * 4).view("<u2").reshape(len(values), -1)[:, ::-1]
        store_raw(file, name, predefined_type(name.upper()), words.tobytes())
        read_back = np.empty_like(values)
        file[name].read_direct(read_back)
        assert np.array_equal(read_back, values)


@fixture(Format.OLDEST)
def bitfields(file: h5py.File) -> None:
    for order in ORDERS:
        for bits in (8, 16, 32, 64):
            store_raw(
                file, f"bits{bits}_{order}", getattr(h5t, f"STD_B{bits}{order.upper()}"), noise(32).tobytes()
            )
        datatype = narrowed(getattr(h5t, f"STD_B16{order.upper()}"), 9, 3)
        store_raw(file, f"bits9_at_3_{order}", datatype, noise(32).tobytes())


@fixture(Format.OLDEST)
def times(file: h5py.File) -> Written:
    written: Written = {}
    for order in ORDERS:
        for bits in (32, 64):
            path, seconds = f"/time{bits}_{order}", [*extremes(bits, signed=True), 1_700_000_000]
            store_raw(
                file, path, getattr(h5t, f"UNIX_D{bits}{order.upper()}"), pack(seconds, bits // 8, order)
            )
            written[path] = (f"time{bits}", pack(seconds, bits // 8))
    return written


@fixture(Format.NEWEST)
def complex_numbers(file: h5py.File) -> Written:
    written: Written = {}
    parts = np.concatenate([FINITE, SPECIAL])
    for order in ORDERS:
        for bits in (16, 32, 64):
            path, little = f"/complex_f{bits}_{order}", parts.astype(f"<f{bits // 8}")
            datatype = predefined_type(f"COMPLEX_IEEE_F{bits}{order.upper()}")
            raw = (little if order == "le" else little.byteswap()).tobytes()
            store_raw(file, path, datatype, raw)
            attach_raw(file[path], "copy", datatype, raw)
            written[path] = written[f"{path}@copy"] = (f"complex<f{bits}>", little.tobytes())
    file["as_compound"] = np.array([(1.0, -2.0), (0.5, 3.0)], [("r", "<f4"), ("i", "<f4")])
    return written
