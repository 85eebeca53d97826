"""What stands for libhdf5's identifiers."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from h5lite._convert import Array, convert, to_array
from h5lite._dtypes import DType
from h5lite._native import Node, Type

if TYPE_CHECKING:
    from h5lite._object import HLObject, Name

# libhdf5's numbers.
CLASSES = {
    "integer": 0,
    "float": 1,
    "string": 3,
    "bitfield": 4,
    "opaque": 5,
    "compound": 6,
    "reference": 7,
    "enum": 8,
    "sequence": 9,
    "array": 10,
    "complex": 11,
}
CSET_ASCII, CSET_UTF8 = 0, 1
STR_NULLTERM, STR_NULLPAD = 0, 1
CRT_ORDER_TRACKED, CRT_ORDER_INDEXED = 1, 2


def absent(name: str) -> AttributeError:
    """The error for a name that h5lite does not have."""
    return AttributeError(
        f"h5lite has no {name}: it offers h5py's high-level API, and only a few parts of its low-level layer"
    )


class Partial:
    """Says why most of its names are missing."""

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            raise absent(f"{type(self).__name__}.{name}")


@dataclass
class TypeID(Partial):
    """A datatype. Two are equal if they describe the same, committed or not."""

    datatype: Type
    owner: "HLObject | None" = field(default=None, compare=False)

    @property
    def dtype(self) -> DType:
        return self.datatype.dtype

    def get_class(self) -> int:
        return CLASSES[self.datatype.describe()[0]]

    def get_cset(self) -> int:
        kind, is_utf8, *_ = self.datatype.describe()
        if kind != "string":
            raise TypeError("only a string has a character set")
        return CSET_UTF8 if is_utf8 else CSET_ASCII

    def copy(self) -> "TypeID":
        return TypeID(self.datatype)

    def close(self) -> None:
        pass

    def commit(self, group: "ObjectID", name: bytes) -> None:
        group.owner._node.create_datatype(name, self.datatype)


class StringTypeID(TypeID):
    """A fixed string that is being described."""

    def __init__(self) -> None:
        self._change(size=1, cset=CSET_ASCII, padding=STR_NULLTERM)

    def _change(self, **settings: int) -> None:
        self._settings: dict[str, int] = vars(self).get("_settings", {}) | settings
        datatype = Type.string(self._settings["size"], self._settings["cset"] == CSET_UTF8)
        self.datatype = datatype.null_terminated() if self._settings["padding"] == STR_NULLTERM else datatype

    def copy(self) -> "StringTypeID":
        copy = StringTypeID()
        copy._change(**self._settings)
        return copy

    def set_size(self, size: int) -> None:
        self._change(size=size)

    def set_cset(self, cset: int) -> None:
        self._change(cset=cset)

    def set_strpad(self, padding: int) -> None:
        self._change(padding=padding)


class EnumTypeID(TypeID):
    """An enum that is being described."""

    def __init__(self, base: TypeID) -> None:
        super().__init__(base.datatype)
        self._base = base.datatype
        self._variants: list[tuple[str, int]] = []

    def enum_insert(self, name: bytes, value: int) -> None:
        self._variants.append((name.decode(), value))
        self.datatype = self._base.enumeration(self._variants)


@dataclass
class SpaceID(Partial):
    """A shape, and the one that it may grow to."""

    shape: tuple[int, ...] = ()
    max_shape: tuple[int, ...] | None = None


@dataclass
class PropertyList(Partial):
    """How an object is created."""

    tracks_order: bool = False
    chunks: tuple[int, ...] | None = None
    fill_value: Array | None = None

    def get_attr_creation_order(self) -> int:
        return CRT_ORDER_TRACKED | CRT_ORDER_INDEXED if self.tracks_order else 0

    def set_chunk(self, chunks: tuple[int, ...]) -> None:
        self.chunks = chunks

    def set_fill_value(self, value: Array) -> None:
        self.fill_value = value


@dataclass
class AttrID(Partial):
    """One attribute."""

    node: Node
    name: "Name"
    datatype: Type
    shape: tuple[int, ...] | None

    @property
    def dtype(self) -> DType:
        return self.datatype.dtype

    def get_type(self) -> TypeID:
        return TypeID(self.datatype)

    def write(self, value: Any, mtype: TypeID | None = None) -> None:  # noqa: ARG002
        array = convert(to_array(np.asarray(value), self.dtype), self.dtype.base)
        self.node.set_attribute(self.name, self.datatype, None, self.shape, array)


@dataclass(frozen=True)
class ObjectID(Partial):
    """A file, a group or a dataset."""

    owner: "HLObject"

    @property
    def valid(self) -> bool:
        return bool(self.owner)

    def __bool__(self) -> bool:
        return self.valid

    def get_type(self) -> TypeID:
        return TypeID(self.owner._node.elements().datatype)

    def get_create_plist(self) -> PropertyList:
        return PropertyList(self.owner._node.tracks_order())

    def write(self, memory_space: None, file_space: None, value: Array, mtype: TypeID | None = None) -> None:
        """Writes all elements. With `mtype`, the bytes of `value` count as having that type."""
        if memory_space is not None or file_space is not None:
            raise absent("selection in DatasetID.write")
        dataset: Any = self.owner
        if mtype is not None and value.dtype != mtype.dtype:
            value = np.frombuffer(value.tobytes(), mtype.dtype)
        dataset[...] = value.reshape(dataset.shape)

    def get_file_image(self) -> bytes:
        """The bytes of a file that is in memory."""
        session = self.owner._session
        if not hasattr(session.stream, "getvalue"):
            raise absent("get_file_image() for a file that is not in memory")
        session.opening.commit()
        return bytes(session.stream.getvalue())
