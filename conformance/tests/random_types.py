"""Random datatypes, each with a way to draw values as the driver takes them and to pack them for libhdf5."""

import math
import random
import struct
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from h5py import h5t

from makers.content import ORDERS, compound, custom_float, narrowed
from makers.datatypes import string_type

ENDIAN = {"le": "little", "be": "big"}
PADDING = {h5t.STR_NULLTERM: b"\0", h5t.STR_NULLPAD: b"\0", h5t.STR_SPACEPAD: b" "}


@dataclass
class Source:
    """Where values come from."""

    random: random.Random
    # The address of each object that a reference may lead to.
    targets: dict[str, int] = field(default_factory=dict)
    # No NaN, no infinity and nothing huge.
    is_tame: bool = False
    # What packed values point into.
    buffers: list[np.ndarray] = field(default_factory=list)

    def pointer(self, raw):
        self.buffers.append(np.frombuffer(raw + b"\0", "u1"))
        return self.buffers[-1].ctypes.data


@dataclass(frozen=True)
class Type:
    id: h5t.TypeID
    draw: Callable[[], Any]
    pack: Callable[[Any], bytes]
    # Its elements hold addresses, which rules out most filters and any fill value.
    points: bool = False
    # An integer or an IEEE float that uses all its bits, as szip and scale-offset want.
    is_plain: bool = False


def integer(source, *, may_narrow=True):
    pick, number = source.random.choice, source.random.randint
    size, order, sign = pick([1, 2, 4, 8]), pick(list(ORDERS)), pick("IU")
    datatype, bits, offset = getattr(h5t, f"STD_{sign}{size * 8}{order.upper()}"), size * 8, 0
    is_plain = not may_narrow or source.random.random() < 0.8
    if not is_plain:
        size = number(1, size)
        bits = number(2, size * 8 - 1)
        # libhdf5 refuses one whose upper half is unused. It misreads a big-endian one that has no
        # offset, as docs/support.md tells.
        offset = number(max(order == "be", size * 4 - bits), size * 8 - bits)
        datatype = narrowed(datatype, bits, offset, size)
    low = -(2 ** (bits - 1)) if sign == "I" else 0
    high = low + 2**bits - 1
    # Small values let the codecs compress, and the extremes find the faults.
    low, high = pick([(low, high), (0, min(high, 9))])
    return Type(
        datatype,
        lambda: pick([low, high, number(low, high), number(low, high)]),
        lambda value: (value % 2**bits << offset).to_bytes(size, ENDIAN[order]),
        is_plain=is_plain,
    )


def floating(source):
    pick, number = source.random.choice, source.random.randint
    order, code = pick(list(ORDERS)), pick("effdd")
    form = struct.Struct({"le": "<", "be": ">"}[order] + code)

    def draw():
        if source.is_tame or number(0, 9):
            return number(-1000, 1000) / 8
        return pick([math.nan, -math.inf, -0.0, form.unpack(source.random.randbytes(form.size))[0]])

    return Type(h5t.py_create(np.dtype(form.format)), draw, form.pack, is_plain=code != "e")


def odd_float(source):
    number = source.random.randint
    exponent, mantissa, offset = number(5, 10), number(11, 40), number(0, 5)
    size = math.ceil((offset + 1 + exponent + mantissa) / 8)
    datatype = custom_float(size, exponent, mantissa, source.random.choice(list(ORDERS.values())), offset)

    def pack(value):
        buffer = np.array([value], "<f8")
        h5t.convert(h5t.IEEE_F64LE, datatype, 1, buffer)
        return buffer.tobytes()[:size]

    return Type(datatype, lambda: number(-1000, 1000) / 8, pack)


def bitfield(source):
    size, order = source.random.choice([1, 2, 4, 8]), source.random.choice(list(ORDERS))
    return Type(
        getattr(h5t, f"STD_B{size * 8}{order.upper()}"),
        lambda: source.random.getrandbits(size * 8),
        lambda value: value.to_bytes(size, ENDIAN[order]),
    )


def enumeration(source):
    base = integer(source, may_narrow=False)
    # Zero is what a never-written element holds, and h5py takes no member beyond an i64.
    members = sorted({0, *(value for value in (base.draw() for _ in range(5)) if value < 2**63)})
    datatype = h5t.enum_create(base.id)
    for value in source.random.sample(members, len(members)):
        datatype.enum_insert(f"is {value}".encode(), value)
    return Type(datatype, lambda: source.random.choice(members), base.pack)


def opaque(source):
    size = source.random.randint(1, 20)
    datatype = h5t.create(h5t.OPAQUE, size)
    datatype.set_tag(b"t" * source.random.randint(1, 17))
    return Type(datatype, lambda: list(source.random.randbytes(size)), bytes)


def words(source, charset, most_bytes):
    letters = "ab ,é€🦀" if charset == h5t.CSET_UTF8 else "abc ,"
    text = "".join(source.random.choices(letters, k=source.random.randint(0, most_bytes)))
    return text.encode()[:most_bytes].decode(errors="ignore").rstrip()


def fixed_string(source):
    size, padding = source.random.randint(1, 20), source.random.choice(list(PADDING))
    charset = source.random.choice([h5t.CSET_ASCII, h5t.CSET_UTF8])
    return Type(
        string_type(size, padding, charset),
        lambda: words(source, charset, size - (padding == h5t.STR_NULLTERM)),
        lambda value: value.encode().ljust(size, PADDING[padding]),
    )


def variable_string(source):
    charset = source.random.choice([h5t.CSET_ASCII, h5t.CSET_UTF8])
    return Type(
        string_type(h5t.VARIABLE, h5t.STR_NULLTERM, charset),
        # The long ones outgrow a heap collection.
        lambda: words(source, charset, 12) * (1 if source.random.random() < 0.99 else 900),
        lambda value: struct.pack("P", source.pointer(value.encode())),
        points=True,
    )


def reference(source):
    return Type(
        h5t.STD_REF_OBJ,
        lambda: source.random.choice([None, *({"to": path} for path in source.targets)]),
        lambda value: struct.pack("Q", source.targets[value["to"]] if value else 0),
        points=True,
    )


def array(source, depth):
    base = any_type(source, depth)
    shape = tuple(source.random.randint(1, 3) for _ in range(source.random.randint(1, 2)))

    def draw(axes=shape):
        return [draw(axes[1:]) for _ in range(axes[0])] if axes else base.draw()

    def pack(value, axes=shape):
        return b"".join(pack(item, axes[1:]) for item in value) if axes else base.pack(value)

    return Type(h5t.array_create(base.id, shape), draw, pack, base.points)


def sequence(source, depth):
    base = any_type(source, depth)
    return Type(
        h5t.vlen_create(base.id),
        lambda: [base.draw() for _ in range(source.random.randint(0, 3))],
        lambda value: struct.pack("NP", len(value), source.pointer(b"".join(map(base.pack, value)))),
        points=True,
    )


def record(source, depth):
    pick, fields, size = source.random.choice, {}, 0
    for number in range(source.random.randint(1, 4)):
        member, at = any_type(source, depth), size + pick([0, 0, 0, 1, 5])
        fields[f"{pick(['f', 'é ', 'a_longer_name'])}{number}"] = (at, member)
        size = at + member.id.get_size()
    size += pick([0, 0, 0, 3, 260])
    order = source.random.sample(list(fields), len(fields))

    def pack(value):
        raw = b""
        for name, (at, member) in fields.items():
            raw = raw.ljust(at, b"\0") + member.pack(value[name])
        return raw.ljust(size, b"\0")

    return Type(
        compound(size, **{name: (fields[name][0], fields[name][1].id) for name in order}),
        lambda: {name: member.draw() for name, (_, member) in fields.items()},
        pack,
        any(member.points for _, member in fields.values()),
    )


ATOMS = [integer] * 5 + [floating] * 3
ATOMS += [odd_float, bitfield, enumeration, opaque, fixed_string, variable_string, reference]


def any_type(source, depth=3):
    if depth and source.random.random() < 0.3:
        return source.random.choice([array, sequence, record, record])(source, depth - 1)
    return source.random.choice(ATOMS)(source)
