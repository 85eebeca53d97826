#!/usr/bin/env python3
"""Print the content digest of an HDF5 file as libhdf5 sees it, one JSON line per object.

    oracle.py FILE

A type or a value that h5py cannot read comes out as null.
"""

import contextlib
import ctypes
import json
import struct
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import hdf5plugin  # noqa: F401  (registers the third-party filters)
import numpy as np
import vbz_h5py_plugin  # noqa: F401  (registers that filter)
from blake3 import blake3
from h5py import h5a, h5d, h5g, h5l, h5o, h5s, h5t

# deflate, shuffle, fletcher32, szip, nbit, scaleoffset, bzip2, lzf, blosc, lz4, bitshuffle, zfp, zstd, vbz,
# blosc2
JUDGED_FILTERS = {1, 2, 3, 4, 5, 6, 307, 32000, 32001, 32004, 32008, 32013, 32015, 32020, 32026}
MAX_BYTES = 1 << 30
IEEE = {2: (15, 10, 5, 0, 10), 4: (31, 23, 8, 0, 23), 8: (63, 52, 11, 0, 52)}
H5PY_ERRORS = (OSError, RuntimeError, TypeError, ValueError, KeyError)

Line = dict[str, Any]


class Codec(NamedTuple):
    """A type's name, the memory type to read it as, and how an element becomes canonical."""

    name: str
    memory: Any
    encode: Callable[[bytes], bytes] | None  # None: the memory form is canonical already


def counted(count: int, payload: bytes) -> bytes:
    return struct.pack("<Q", count) + payload


def text(raw: bytes) -> bytes:
    return counted(len(raw), raw)


def encode_all(codec: Codec, raw: bytes) -> bytes:
    if codec.encode is None:
        return raw
    size = codec.memory.get_size()
    return b"".join(codec.encode(raw[at : at + size]) for at in range(0, len(raw), size))


def integer(tid: Any) -> Codec:
    bits = next(b for b in (8, 16, 32, 64) if b >= tid.get_size() * 8)
    sign = "u" if tid.get_sign() == h5t.SGN_NONE else "i"
    return Codec(f"{sign}{bits}", getattr(h5t, f"STD_{sign.upper()}{bits}LE"), None)


def floating(tid: Any) -> Codec:
    size = tid.get_size()
    standard = tid.get_fields() == IEEE.get(size) and tid.get_order() in (h5t.ORDER_LE, h5t.ORDER_BE)
    if not standard:
        return Codec("float", h5t.IEEE_F64LE, None)
    memory = tid.copy()
    memory.set_order(h5t.ORDER_LE)
    return Codec(f"f{size * 8}", memory, None)


def string(tid: Any) -> Codec:
    if tid.is_variable_str():

        def follow(raw: bytes) -> bytes:
            (pointer,) = struct.unpack("P", raw)
            return text(ctypes.string_at(pointer) if pointer else b"")

        return Codec("str", tid.copy(), follow)
    trims: dict[int, Callable[[bytes], bytes]] = {
        h5t.STR_NULLTERM: lambda raw: raw.split(b"\0", 1)[0],
        h5t.STR_NULLPAD: lambda raw: raw.rstrip(b"\0"),
        h5t.STR_SPACEPAD: lambda raw: raw.rstrip(b" "),
    }
    trim = trims[tid.get_strpad()]
    return Codec("str", tid.copy(), lambda raw: text(trim(raw)))


def compound(tid: Any, paths: dict[int, bytes]) -> Codec:
    members = [
        (tid.get_member_offset(i), tid.get_member_name(i), tid.get_member_type(i))
        for i in range(tid.get_nmembers())
    ]
    fields = [(name, codec_of(member, paths)) for _, name, member in sorted(members, key=lambda m: m[0])]
    memory = h5t.create(h5t.COMPOUND, sum(c.memory.get_size() for _, c in fields))
    spans, at = [], 0
    for name, codec in fields:
        memory.insert(name, at, codec.memory)
        spans.append((codec, at, at + codec.memory.get_size()))
        at += codec.memory.get_size()

    def encode(raw: bytes) -> bytes:
        return b"".join(encode_all(c, raw[start:stop]) for c, start, stop in spans)

    name = "{" + ",".join(f"{lossy(n)}:{c.name}" for n, c in fields) + "}"
    return Codec(name, memory, encode if any(c.encode for _, c in fields) else None)


def array(tid: Any, paths: dict[int, bytes]) -> Codec:
    base, dims = codec_of(tid.get_super(), paths), tid.get_array_dims()
    encode = (lambda raw: encode_all(base, raw)) if base.encode else None
    return Codec(f"[{','.join(map(str, dims))}]{base.name}", h5t.array_create(base.memory, dims), encode)


def sequence(tid: Any, paths: dict[int, bytes]) -> Codec:
    base = codec_of(tid.get_super(), paths)

    def follow(raw: bytes) -> bytes:
        count, pointer = struct.unpack("NP", raw)
        items = ctypes.string_at(pointer, count * base.memory.get_size()) if count else b""
        return counted(count, encode_all(base, items))

    return Codec(f"vlen<{base.name}>", h5t.vlen_create(base.memory), follow)


def codec_of(tid: Any, paths: dict[int, bytes]) -> Codec:
    kind = tid.get_class()
    if kind == h5t.INTEGER and tid.get_size() <= 8:
        return integer(tid)
    if kind == h5t.FLOAT:
        return floating(tid)
    if kind == h5t.STRING:
        return string(tid)
    if kind == h5t.COMPOUND:
        return compound(tid, paths)
    if kind == h5t.BITFIELD and tid.get_size() in (1, 2, 4, 8):
        bits = tid.get_size() * 8
        return Codec(f"bits{bits}", getattr(h5t, f"STD_B{bits}LE"), None)
    if kind == h5t.OPAQUE:
        return Codec(f"opaque{tid.get_size()}", tid.copy(), None)
    # Within a committed type, it does not compare equal. The bytes left out hold versions.
    if kind == h5t.REFERENCE and tid.encode()[3:] == h5t.STD_REF_OBJ.encode()[3:]:
        return Codec("ref", h5t.STD_REF_OBJ, lambda raw: text(paths.get(struct.unpack("<Q", raw)[0], b"")))
    if kind == h5t.ENUM:
        base = codec_of(tid.get_super(), paths)
        return base._replace(name=f"enum<{base.name}>")
    if kind == h5t.ARRAY:
        return array(tid, paths)
    if kind == h5t.VLEN:
        return sequence(tid, paths)
    raise TypeError(f"no canonical form through h5py for datatype class {kind}")


def lossy(name: bytes) -> str:
    return name.decode("utf-8", "replace")


def values(oid: Any, paths: dict[int, bytes]) -> dict[str, Any]:
    """Shape, type and hash of a dataset or an attribute."""
    space = oid.get_space()
    shape = None if space.get_simple_extent_type() == h5s.NULL else list(space.shape)
    entry: dict[str, Any] = {"shape": shape, "type": None, "blake3": None}
    try:
        codec = codec_of(oid.get_type(), paths)
        entry["type"] = codec.name
        count = space.get_simple_extent_npoints()
        if count * codec.memory.get_size() > MAX_BYTES:
            return entry
        buffer = np.zeros(space.shape if count else 0, f"V{codec.memory.get_size()}")
        if count and isinstance(oid, h5d.DatasetID):
            plist = oid.get_create_plist()
            if any(plist.get_filter(i)[0] not in JUDGED_FILTERS for i in range(plist.get_nfilters())):
                return entry
            oid.read(h5s.ALL, h5s.ALL, buffer, codec.memory)
        elif count:
            oid.read(buffer, codec.memory)
        entry["blake3"] = blake3(encode_all(codec, buffer.tobytes())).hexdigest()
    except H5PY_ERRORS:
        pass
    return entry


def walk(root: Any) -> tuple[list[tuple[Line, Any]], dict[int, bytes]]:
    """Every link depth first in name order, and the first path of each object address."""
    found: list[tuple[Line, Any]] = []
    paths: dict[int, bytes] = {}

    def visit(oid: Any, path: bytes) -> None:
        address = h5o.get_info(oid).addr
        if address in paths:
            found.append(({"path": lossy(path), "kind": "hardlink", "target": lossy(paths[address])}, None))
            return
        paths[address] = path
        is_group = isinstance(oid, h5g.GroupID)
        kind = "group" if is_group else "dataset" if isinstance(oid, h5d.DatasetID) else "datatype"
        found.append(({"path": lossy(path), "kind": kind}, oid))
        names: list[bytes] = []
        if is_group:
            oid.links.iterate(names.append)
        for name in sorted(names):
            child = path.rstrip(b"/") + b"/" + name
            link, line = oid.links.get_info(name).type, {"path": lossy(child)}
            if link == h5l.TYPE_HARD:
                visit(h5o.open(oid, name), child)
            elif link == h5l.TYPE_SOFT:
                found.append(({**line, "kind": "softlink", "target": lossy(oid.links.get_val(name))}, None))
            elif link == h5l.TYPE_EXTERNAL:
                file, target = oid.links.get_val(name)
                found.append(
                    ({**line, "kind": "external", "file": lossy(file), "target": lossy(target)}, None)
                )
            else:
                found.append(({**line, "kind": "userlink"}, None))

    visit(root, b"/")
    return found, paths


def digest(path: Path) -> list[Line]:
    path = path.resolve()
    # libhdf5 looks for external storage in the working directory.
    with contextlib.chdir(path.parent), h5py.File(path, "r", locking=False) as file:
        found, paths = walk(h5g.open(file.id, b"/"))
        for line, oid in found:
            if oid is None:
                continue
            if line["kind"] == "dataset":
                line.update(values(oid, paths))
            names: list[bytes] = []
            h5a.iterate(oid, names.append)
            line["attrs"] = {lossy(n): values(h5a.open(oid, n), paths) for n in sorted(names)}
        return [line for line, _ in found]


def json_lines(lines: list[Line]) -> str:
    return "".join(json.dumps(line, ensure_ascii=False, separators=(",", ":")) + "\n" for line in lines)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    sys.stdout.write(json_lines(digest(Path(sys.argv[1]))))
