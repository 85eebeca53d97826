"""NumPy's dtypes for HDF5's datatypes, and back. What NumPy lacks is noted in a dtype's metadata."""

import codecs
import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from ._native import Reference, RegionReference, Type

DType = np.dtype[Any]

# The tag of an opaque type that holds one of NumPy's own starts with this.
NUMPY_TAG = b"NUMPY:"
BOOLEANS = [("FALSE", 0), ("TRUE", 1)]

ref_dtype = np.dtype(object, metadata={"ref": Reference})
regionref_dtype = np.dtype(object, metadata={"ref": RegionReference})


@dataclass(init=False)
class Empty:
    """The value of a dataset or an attribute that has a type, but no element."""

    dtype: DType
    shape = None
    size = None

    def __init__(self, dtype: DTypeLike) -> None:
        self.dtype = np.dtype(dtype)


class StringInfo(NamedTuple):
    """What `check_string_dtype` tells. A variable string has no length."""

    encoding: str
    length: int | None


def string_dtype(encoding: str = "utf-8", length: int | None = None) -> DType:
    """The dtype of strings in UTF-8 or ASCII: of any length, or of up to `length` bytes."""
    try:
        encoding = codecs.lookup(encoding).name
    except LookupError:
        encoding = ""
    if encoding not in ("ascii", "utf-8"):
        raise ValueError("the encoding must be 'utf-8' or 'ascii'")
    if length is None:
        return np.dtype(object, metadata={"vlen": str if encoding == "utf-8" else bytes})
    if not isinstance(length, int | np.integer):
        raise TypeError(f"the length must be an integer or None, not {length!r}")
    return np.dtype(f"S{length}", metadata={"h5py_encoding": encoding})


def vlen_dtype(basetype: Any) -> DType:
    """The dtype of elements that are each an array of `basetype`, of any length."""
    return np.dtype(object, metadata={"vlen": basetype})


def enum_dtype(values_dict: Mapping[str, int], basetype: DTypeLike = np.uint8) -> DType:
    """The dtype of integers that have names."""
    base = np.dtype(basetype)
    if base.kind not in "iu":
        raise TypeError("an enum is built on an integer type")
    return np.dtype(base, metadata={"enum": values_dict})


def opaque_dtype(np_dtype: DTypeLike) -> DType:
    """A dtype whose elements are stored as bytes with a tag, such as `datetime64`."""
    dtype = np.dtype(np_dtype)
    if dtype.hasobject or dtype.names is not None or dtype.subdtype or dtype.itemsize == 0:
        raise TypeError(f"{dtype} cannot be stored as opaque bytes")
    return np.dtype(dtype, metadata={"h5py_opaque": True})


def complex_compat_dtype(complex_dtype: DTypeLike, names: tuple[str, str] = ("r", "i")) -> DType:
    """The compound dtype that is laid out as a complex one."""
    dtype = np.dtype(complex_dtype)
    if dtype.kind != "c":
        raise TypeError(f"{dtype} is not complex")
    part = np.dtype(f"{dtype.str[0]}f{dtype.itemsize // 2}")
    return np.dtype([(name, part) for name in names])


def _noted(dtype: DType, key: str) -> Any:
    return (getattr(dtype, "metadata", None) or {}).get(key)


def check_vlen_dtype(dt: DType) -> Any:
    """The type of the items if the length is variable, which for strings is `str` or `bytes`. Else `None`."""
    return _noted(dt, "vlen")


def check_string_dtype(dt: DType) -> StringInfo | None:
    """The encoding and the length, if it is a dtype of strings."""
    items = check_vlen_dtype(dt)
    if items is str or dt.kind == "T":
        return StringInfo("utf-8", None)
    if items is bytes:
        return StringInfo("ascii", None)
    return StringInfo(_noted(dt, "h5py_encoding") or "ascii", dt.itemsize) if dt.kind == "S" else None


def check_enum_dtype(dt: DType) -> Any:
    """The names and their values, if it is an enum. Else `None`."""
    return _noted(dt, "enum")


def check_opaque_dtype(dt: DType) -> bool:
    """Whether it comes from `opaque_dtype`."""
    return bool(_noted(dt, "h5py_opaque"))


def check_ref_dtype(dt: DType) -> Any:
    """`Reference` or `RegionReference`, if it holds those. Else `None`."""
    return _noted(dt, "ref")


def check_complex_dtype(dt: DType, names: tuple[str, str] = ("r", "i")) -> DType | None:
    """The complex dtype that it is, or that it is laid out as."""
    if dt.kind == "c":
        return dt
    if dt.names != names or dt[0].kind != "f" or dt[0].itemsize < 4:
        return None
    candidate = np.dtype(f"{dt[0].str[0]}c{2 * dt[0].itemsize}")
    return candidate if complex_compat_dtype(candidate, names) == dt else None


def special_dtype(**kwds: Any) -> DType:
    """The older way to make a dtype, with one of `vlen`, `enum` and `ref`."""
    match list(kwds.items()):
        case [("vlen", items)]:
            return vlen_dtype(items)
        case [("enum", (base, values))]:
            return enum_dtype(values, base)
        case [("ref", kind)]:
            if kind not in (Reference, RegionReference):
                raise ValueError("ref must be Reference or RegionReference")
            return ref_dtype if kind is Reference else regionref_dtype
    raise TypeError("give exactly one of vlen=TYPE, enum=(TYPE, VALUES) and ref=CLASS")


def check_dtype(**kwds: DType) -> Any:
    """The older way to ask about a dtype, with one of `vlen`, `enum` and `ref`."""
    match list(kwds.items()):
        case [("vlen" | "enum" | "ref" as key, dtype)]:
            return _noted(dtype, key)
    raise TypeError("give exactly one of vlen, enum and ref")


def _moved(fields: list[tuple[int, int, int]], size: int) -> tuple[list[int], int]:
    """The offsets and the size of a record whose fields change their sizes, with the same gaps between them.

    Args:
        fields: The offset, the old size and the new size of each.
        size: The old size of the record.
    """
    offsets, growth = [0] * len(fields), 0
    for index in sorted(range(len(fields)), key=lambda index: fields[index][0]):
        offset, old_size, new_size = fields[index]
        offsets[index] = offset + growth
        growth += new_size - old_size
    return offsets, size + growth


def _compound_dtype(fields: list[tuple[str, int, Type]], size: int) -> DType:
    names = [name for name, _, _ in fields]
    formats = [datatype.dtype for _, _, datatype in fields]
    offsets, size = _moved([(offset, it.size, it.dtype.itemsize) for _, offset, it in fields], size)
    dtype = np.dtype({"names": names, "formats": formats, "offsets": offsets, "itemsize": size})
    is_plain = all(datatype.is_plain for _, _, datatype in fields)
    as_complex = check_complex_dtype(dtype) if is_plain else None
    return dtype if as_complex is None else as_complex


def _opaque_dtype(tag: bytes, size: int) -> DType:
    if tag.startswith(NUMPY_TAG):
        # The tag comes from the file, so it may name anything.
        try:
            dtype = opaque_dtype(tag.removeprefix(NUMPY_TAG).decode())
        except (TypeError, ValueError, SyntaxError):
            return np.dtype(f"V{size}")
        if dtype.itemsize == size:
            return dtype
    return np.dtype(f"V{size}")


def to_dtype(datatype: Type) -> DType:
    """Call this through `Type.dtype`, which remembers the answer."""
    match datatype.describe():
        case ("integer" | "bitfield" | "float", code):
            return np.dtype(str(code))
        case ("string", is_utf8, length):
            return string_dtype("utf-8" if is_utf8 else "ascii", length)
        case ("opaque", tag):
            return _opaque_dtype(tag, datatype.size)
        case ("reference", is_region):
            return regionref_dtype if is_region else ref_dtype
        case ("compound", fields):
            return _compound_dtype(fields, datatype.size)
        case ("enum", base, variants) if base.size == 1 and sorted(variants) == BOOLEANS:
            return np.dtype(bool)
        case ("enum", base, variants):
            return enum_dtype(dict(variants), base.dtype)
        case ("sequence", item):
            return vlen_dtype(item.dtype)
        case ("array", item, shape):
            return np.dtype((item.dtype, tuple(shape)))
        case ("complex", part):
            pair = np.dtype([("r", part.dtype), ("i", part.dtype)])
            as_complex = check_complex_dtype(pair)
            return pair if as_complex is None else as_complex
    raise TypeError("NumPy has no dtype for this datatype")


@functools.cache
def _plain_number_type(dtype: DType) -> Type:
    number = Type.number(dtype.kind, dtype.itemsize)
    return number.big_endian() if dtype.str[0] == ">" else number


def _number_type(dtype: DType) -> Type:
    number = _plain_number_type(dtype)
    names = check_enum_dtype(dtype)
    if names is None:
        return number
    decoded = {name.decode() if isinstance(name, bytes) else name: value for name, value in names.items()}
    return number.enumeration(sorted(decoded.items()))


def _compound_type(dtype: DType) -> Type:
    assert dtype.fields is not None
    assert dtype.names is not None
    types = [to_type(dtype[name]) for name in dtype.names]
    sizes = [
        (dtype.fields[name][1], dtype[name].itemsize, datatype.size)
        for name, datatype in zip(dtype.names, types, strict=True)
    ]
    offsets, size = _moved(sizes, dtype.itemsize)
    return Type.compound(size, list(zip(dtype.names, offsets, types, strict=True)))


def to_type(dtype: DType) -> Type:
    """The datatype that h5py stores this dtype as."""
    if dtype.metadata is None and dtype.kind in "iuf":
        return _plain_number_type(dtype)
    if check_opaque_dtype(dtype):
        return Type.opaque(dtype.itemsize, NUMPY_TAG.decode() + dtype.str)
    if dtype.kind in "iuf":
        return _number_type(dtype)
    if dtype.kind == "b":
        return Type.number("i", 1).enumeration(BOOLEANS)
    if dtype.kind == "c":
        return _compound_type(complex_compat_dtype(dtype))
    if (string := check_string_dtype(dtype)) is not None:
        return Type.string(string.length, string.encoding == "utf-8")
    if dtype.subdtype is not None:
        return to_type(dtype.subdtype[0]).array(dtype.subdtype[1])
    if dtype.kind == "V":
        return Type.opaque(dtype.itemsize, "") if dtype.names is None else _compound_type(dtype)
    if (items := check_vlen_dtype(dtype)) is not None:
        return to_type(np.dtype(items)).sequence()
    if (reference := check_ref_dtype(dtype)) is not None:
        return Type.reference(reference is RegionReference)
    advice = {"U": "h5lite.string_dtype()", "M": "h5lite.opaque_dtype()", "m": "h5lite.opaque_dtype()"}
    if dtype.kind in advice:
        raise TypeError(f"No conversion path for dtype: {dtype!r}; use {advice[dtype.kind]}")
    raise TypeError(f"Object dtype {dtype!r} has no native HDF5 equivalent")
