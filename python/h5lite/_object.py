"""What groups, datasets and committed datatypes have in common."""

import posixpath
from typing import TYPE_CHECKING, Any

from ._attributes import AttributeManager
from ._dtypes import DType
from ._low_level.ids import ObjectID, TypeID
from ._native import Node, Reference, RegionReference
from ._selection import Shape, of_region, select
from ._session import Session, Settings

if TYPE_CHECKING:
    from ._file import File
    from ._group import Group

Name = str | bytes


def as_text(name: Name) -> str:
    """Bytes that are not UTF-8 become surrogates, which the native part turns back."""
    if isinstance(name, str):
        return name
    if isinstance(name, bytes):
        return name.decode("utf-8", "surrogateescape")
    raise TypeError(f"A name should be string or bytes, not {type(name)}")


def as_name(text: str) -> Name:
    """Text, or bytes where it is not UTF-8."""
    try:
        text.encode()
    except UnicodeEncodeError:
        return text.encode("utf-8", "surrogateescape")
    return text


def _reopen(location: str, settings: Settings, path: Name | None) -> "HLObject":
    from ._file import File  # noqa: PLC0415

    file = File._of(Session.of_name(location, settings))
    return file if path is None else file[path]


class HLObject:
    """A group, a dataset or a committed datatype. It is false once its file is closed."""

    _node: Node
    _session: Session
    # The path by which it was opened. It may have moved since.
    _path: str | None

    def __init__(self, bind: "ObjectID | TypeID") -> None:
        owner = getattr(bind, "owner", None)
        if not isinstance(owner, HLObject):
            raise ValueError(f"{bind!r} is not the id of an object")
        self._bind(owner._node, owner._session, owner._path)

    def _bind(self, node: Node, session: Session, path: str | None) -> None:
        self._node = node
        self._session = session
        self._path = path

    @property
    def name(self) -> Any:
        """A path that leads to it, or `None` if there is none."""
        if not self:
            return None
        if self._path is None or self._session.is_writable or self._session.is_shared:
            return self._node.path(self._path)
        return as_name(self._path)

    @property
    def file(self) -> "File":
        """The file that holds it."""
        from ._file import File  # noqa: PLC0415

        return File._of(self._session)

    @property
    def parent(self) -> "Group":
        """The group that its `name` lies in."""
        if (name := self.name) is None:
            raise ValueError("an object without a name has no parent")
        return self.file[posixpath.dirname(name)]  # type: ignore[no-any-return]

    @property
    def attrs(self) -> AttributeManager:
        """Its attributes."""
        return AttributeManager(self)

    @property
    def ref(self) -> Reference:
        """A reference to it."""
        # Finding the path of an object that was itself opened by a reference would take a walk.
        return self._node.reference(None if self._path is None else self.name)

    @property
    def regionref(self) -> "Regions":
        """Index this as the dataset itself, for a reference to that part of it."""
        return Regions(self)

    @property
    def id(self) -> Any:
        """Stands for it in the few low-level calls that h5lite has."""
        return ObjectID(self)

    @property
    def _id(self) -> Any:
        return self.id

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, HLObject):
            return NotImplemented
        return self._node == other._node or (
            self._session is not other._session and self._place() == other._place()
        )

    def _place(self) -> tuple[Any, ...]:
        """The same for an object in all openings of a file that is only read."""
        if self._session.is_writable or self._session.identity is None or not self:
            return (self._node,)
        return (self._session.identity, self.ref._address())

    def __hash__(self) -> int:
        if "_hash" not in vars(self):
            is_fixed = self and not (self._session.is_writable or self._session.is_shared)
            self._hash = hash(self.ref._address() if is_fixed else self._node)
        return self._hash

    def __bool__(self) -> bool:
        return self._node.is_open and self._session.opening.is_open

    def _pickled(self, path: Name | None) -> tuple[Any, ...]:
        session = self._session
        if session.is_writable or session.location is None or not self:
            raise TypeError("only objects of a file that was opened by name, with mode 'r', can be pickled")
        return _reopen, (session.location, session.settings, path)

    def __reduce__(self) -> tuple[Any, ...]:
        name = self.name
        if self and name is None:
            raise TypeError("an object without a name cannot be pickled")
        return self._pickled(name)


class Regions:
    """Makes and describes region references."""

    def __init__(self, owner: HLObject) -> None:
        self._owner = owner

    def __getitem__(self, key: Any) -> RegionReference:
        if self._owner._node.kind != Node.DATASET:
            raise TypeError("Region references can only be made to datasets")
        elements = self._owner._node.elements()
        parts = key if isinstance(key, tuple) else (key,)
        return elements.region(select(parts, elements.shape() or ()).native, self._owner.name)

    def shape(self, ref: RegionReference) -> Shape:
        """The shape of the dataset that it points into."""
        return self._owner._node.dereference(ref).elements().shape() or ()

    def selection(self, ref: RegionReference) -> Shape:
        """The shape of what it selects."""
        return of_region(ref, self.shape(ref)).shape


class Datatype(HLObject):
    """A datatype with a name of its own. Store one as `group[name] = dtype`."""

    @property
    def dtype(self) -> DType:
        """The dtype that it defines."""
        return self._node.defined_type().dtype

    @property
    def id(self) -> TypeID:
        return TypeID(self._node.defined_type(), self)

    def __repr__(self) -> str:
        if not self:
            return "<Closed HDF5 named type>"
        return f"<HDF5 named type {short_name(self)} (dtype {self.dtype.str})>"


def short_name(of: HLObject) -> str:
    """The last part of its path, in quotes."""
    name = of.name
    return "(anonymous)" if name is None else f'"{posixpath.basename(as_text(name)) or "/"}"'
