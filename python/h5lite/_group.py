"""Groups."""

import contextlib
import posixpath
import uuid
from collections.abc import Callable, Iterator, MutableMapping
from typing import Any

import numpy as np

from . import _create, _transfer
from ._config import CONFIG
from ._dataset import Dataset
from ._dtypes import to_type
from ._links import ExternalLink, HardLink, SoftLink
from ._native import Node, Reference
from ._object import Datatype, HLObject, Name, as_name, as_text
from ._session import Session
from ._views import MappingViews
from ._virtual import VirtualLayout

# As in libhdf5.
MAX_LINK_HOPS = 16


def wrap(node: Node, session: Session, path: str | None) -> Any:
    """The Python object for a node."""
    kind = CLASSES[node.kind]
    wrapped = kind.__new__(kind)
    wrapped._bind(node, session, path)
    return wrapped


class Group(HLObject, MappingViews, MutableMapping[Any, Any]):
    """Objects by their names. A name may be a path, which starts at the root if it begins with a slash."""

    def _joined(self, path: str) -> str | None:
        base = "/" if path.startswith("/") else self._path
        if base is None:
            return None
        if "/" not in path and path != ".":
            return f"/{path}" if base == "/" else f"{base}/{path}"
        return "/" + "/".join([part for part in f"{base}/{path}".split("/") if part and part != "."])

    def __getitem__(self, name: Name | Reference) -> Any:
        if isinstance(name, Reference):
            if not name:
                raise ValueError("Invalid HDF5 object reference")
            return wrap(self._node.dereference(name), self._session, None)
        if not isinstance(name, str | bytes):
            raise TypeError(f"Accessing a group is done with bytes or str, not {type(name)}")
        path = as_text(name)
        if not path:
            raise KeyError("a name cannot be empty")
        try:
            node = self._node.member(path)
        except (KeyError, PermissionError):
            # It may lie in a file that has just been linked to, or whose changes are not committed yet.
            if not (self and self._session.is_writable):
                raise
            with contextlib.suppress(KeyError):
                return self._follow(path)
            raise
        return self._follow(path) if node.is_external else wrap(node, self._session, self._joined(path))

    def _follow(self, path: str, mode: str | None = None, hops: int = MAX_LINK_HOPS) -> Any:
        """Goes link by link, and opens the file of each external one."""
        if hops < 0:
            raise KeyError(f"{path}: the links form a cycle")
        found: Any = self.file["/"] if path.startswith("/") else self
        for name in path.split("/"):
            if name in ("", "."):
                continue
            link = found._link(name) if isinstance(found, Group) else None
            if isinstance(link, ExternalLink):
                session = found._session.linked(link.filename, mode)
                found = wrap(session.opening.root(), session, "/")._follow(link.path, mode, hops - 1)
            elif isinstance(link, SoftLink):
                found = found._follow(link.path, mode, hops - 1)
            else:
                found = wrap(found._node.member(name), found._session, found._joined(name) if link else None)
        return found

    def _link(self, name: str) -> HardLink | SoftLink | ExternalLink | None:
        match self._node.link(name):
            case None:
                return None
            case (str() as file, str() as path):
                return ExternalLink(file, path)
            case (_, str() as path):
                return SoftLink(path)
        return HardLink()

    def _link_at(self, name: Name) -> HardLink | SoftLink | ExternalLink | None:
        path = as_text(name)
        if not path or not self:
            return None
        folder, last = posixpath.split(path.rstrip("/") or "/")
        group = self.get(folder) if folder else self
        if not isinstance(group, Group):
            return None
        return HardLink() if last in ("", ".") else group._link(last)

    def _holder(self, name: Name) -> tuple["Group", str]:
        """The group to make a change in, and the path from there. It differs behind an external link."""
        path = as_text(name)
        folder, last = posixpath.split(path.rstrip("/"))
        while folder.strip("/") and self:
            if (group := self.get(folder)) is not None:
                is_elsewhere = isinstance(group, Group) and group._session is not self._session
                return (group, last) if is_elsewhere else (self, path)
            folder, missing = posixpath.split(folder)
            last = f"{missing}/{last}"
        return self, path

    def get(
        self,
        name: Any,
        default: Any = None,
        getclass: bool = False,
        getlink: bool = False,
        elink_mode: str | None = None,
        elink_locking: Any = None,  # noqa: ARG002
        elink_swmr: bool | None = None,  # noqa: ARG002
    ) -> Any:
        """The object of that name, or `default` if there is none.

        Args:
            name: A path or a reference.
            default: What stands for an absent object.
            getclass: Gives the class of the object or of the link, in its place.
            getlink: Gives the link, without following it.
            elink_mode: `r` or `r+`, for the file of an external link.
            elink_locking: Has no effect.
            elink_swmr: Has no effect.
        """
        if elink_mode not in (None, "r", "r+"):
            raise RuntimeError(f"Unsupported link access mode '{elink_mode}'")
        if elink_mode == "r+" and not self._session.is_writable:
            raise ValueError("an external link of a file that is only read cannot be opened for writing")
        try:
            if getlink:
                found = self._link_at(name)
            else:
                found = self[name] if elink_mode is None else self._follow(as_text(name), elink_mode)
        except KeyError:
            return default
        if found is None:
            return default
        return type(found) if getclass else found

    def __contains__(self, name: Any) -> bool:
        return self._link_at(name) is not None

    def __iter__(self) -> Iterator[Any]:
        return iter(self._node.names())

    def __reversed__(self) -> Iterator[Any]:
        return reversed(self._node.names())

    def __len__(self) -> int:
        return self._node.count()

    def __setitem__(self, name: Name, value: Any) -> None:
        if not isinstance(value, HLObject | SoftLink | ExternalLink | np.dtype):
            try:
                self.create_dataset(name, data=value)
            except ValueError as refusal:
                if name in self:
                    raise OSError(*refusal.args) from None
                raise
            return
        group, path = self._holder(name)
        if isinstance(value, HLObject):
            group._node.hard_link(path, value._node)
        elif isinstance(value, SoftLink):
            group._node.soft_link(path, value.path)
        elif isinstance(value, ExternalLink):
            group._node.external_link(path, value.filename, value.path)
            group._session.linked_here.add(value.filename)
        else:
            group._node.create_datatype(path, to_type(value))

    def __delitem__(self, name: Name) -> None:
        group, path = self._holder(name)
        group._node.unlink(path)

    def move(self, source: Name, dest: Name) -> None:
        """Gives a link another name, which may lie in another group."""
        if source != dest:
            self._node.rename(source, dest)

    def _create_member(self, name: Name | None, create: Callable[[Node, str], Node]) -> Any:
        if name is None:
            # An object needs a name to be made, and then lives without one for as long as it is open.
            path = f"/{uuid.uuid4()}"
            node = create(self._node, path)
            self._node.unlink(path)
            return wrap(node, self._session, None)
        group, path = self, as_text(name)
        try:
            node = create(self._node, path)
        except (OSError, ValueError):
            # The writer does not follow external links. They are rare, so they are looked for only now.
            group, path = self._holder(name)
            if group is self:
                raise
            node = create(group._node, path)
        return wrap(node, group._session, group._joined(path))

    def create_group(
        self, name: Name | None, track_order: bool | None = None, *, track_times: bool | None = False
    ) -> "Group":
        """Creates a group, and any that are missing on the way to it."""
        if track_times not in (None, True, False):
            raise TypeError("track_times must be either True, False, or None")
        tracks = bool(CONFIG.track_order if track_order is None else track_order)
        return self._create_member(name, lambda node, path: node.create_group(path, tracks))  # type: ignore[no-any-return]

    def require_group(self, name: Name) -> "Group":
        """Opens a group, which is created unless it exists."""
        if name not in self:
            return self.create_group(name)
        if not isinstance(found := self[name], Group):
            raise TypeError(f"Incompatible object ({type(found).__name__}) already exists")
        return found

    def _create_dataset(self, name: Name | None, spec: _create.Spec) -> Dataset:
        return self._create_member(name, lambda node, path: node.create_dataset(path, spec))  # type: ignore[no-any-return]

    def create_dataset(
        self, name: Name | None, shape: Any = None, dtype: Any = None, data: Any = None, **kwds: Any
    ) -> Dataset:
        """Creates a dataset, from a shape and a dtype or from data.

        The keywords are h5py's: `chunks`, `maxshape`, `compression`, `compression_opts`, `shuffle`,
        `fletcher32`, `scaleoffset`, `fillvalue`, `external`, `track_order` and `allow_unknown_filter`.
        """
        spec, array = _create.start(shape, dtype, data)
        spec.tracks_order = CONFIG.track_order
        if kwds:
            _create.apply_keywords(spec, **kwds)
        if isinstance(dtype, Datatype) and dtype.file == self.file:
            spec.committed_type = dtype.ref
        dataset = self._create_dataset(name, spec)
        if array is not None:
            try:
                _transfer.write_new(dataset, spec.shape or (), array)
            except BaseException:
                # A dataset without its values must not pass for the real one.
                if name is not None:
                    del self[name]
                raise
        return dataset

    def require_dataset(
        self, name: Name, shape: Any, dtype: Any, exact: bool = False, **kwds: Any
    ) -> Dataset:
        """Opens a dataset if it has that shape and can hold that dtype, or creates it if there is none."""
        if name not in self:
            return self.create_dataset(name, shape, dtype, **kwds)
        if not isinstance(found := self[name], Dataset):
            raise TypeError(f"Incompatible object ({type(found).__name__}) already exists")
        shape = None if shape is None else _create.as_shape(shape)
        if shape != found.shape:
            if "maxshape" not in kwds:
                raise TypeError(f"Shapes do not match (existing {found.shape} vs new {shape})")
            if _create.as_tuple(kwds["maxshape"]) != found.maxshape:
                raise TypeError(
                    f"Max shapes do not match (existing {found.maxshape} vs new {kwds['maxshape']})"
                )
        if not (np.dtype(dtype) == found.dtype if exact else np.can_cast(dtype, found.dtype)):
            raise TypeError(f"Datatypes do not match (existing {found.dtype} vs new {dtype})")
        return found

    def create_dataset_like(self, name: Name, other: Dataset, **kwupdate: Any) -> Dataset:
        """Creates a dataset with the shape, the dtype and the storage of another, but without its values."""
        names = ["shape", "dtype", "chunks", "shuffle", "fletcher32", "scaleoffset", "fillvalue"]
        keywords = {name: getattr(other, name) for name in names}
        keywords["track_order"] = other._node.tracks_order()
        if "compression" not in kwupdate:
            keywords |= {"compression": other.compression, "compression_opts": other.compression_opts}
        if other.maxshape != other.shape:
            keywords["maxshape"] = other.maxshape
        return self.create_dataset(name, **keywords | kwupdate)

    def create_virtual_dataset(self, name: Name, layout: VirtualLayout, fillvalue: Any = None) -> Dataset:
        """Creates a dataset that shows the elements of others."""
        return self._create_dataset(name, layout._spec(self._session.filename, fillvalue))

    @contextlib.contextmanager
    def build_virtual_dataset(
        self, name: Name, shape: Any, dtype: Any, maxshape: Any = None, fillvalue: Any = None
    ) -> Iterator[VirtualLayout]:
        """Gives a layout to fill, which becomes a virtual dataset at the end of the `with` block."""
        layout = VirtualLayout(shape, dtype, maxshape, self._session.filename)
        yield layout
        self.create_virtual_dataset(name, layout, fillvalue)

    def copy(
        self,
        source: "Name | HLObject",
        dest: "Name | Group",
        name: Name | None = None,
        shallow: bool = False,
        expand_soft: bool = False,
        expand_external: bool = False,
        expand_refs: bool = False,
        without_attrs: bool = False,
    ) -> None:
        """Copies an object, with all below it. If its file is being written, that is committed first.

        Args:
            source: The object, or its path.
            dest: The path of the copy, or the group that gets it. That may lie in another file.
            name: Its name in that group, if it is not to keep its own.
            shallow: Leaves the groups within it empty.
            expand_soft: Copies the targets of soft links in their place.
            expand_external: Copies the targets of external links in their place.
            expand_refs: Also copies what references lead to.
            without_attrs: Leaves out all attributes.
        """
        from ._copy import Copier  # noqa: PLC0415

        try:
            original = source if isinstance(source, HLObject) else self[source]
        except KeyError as missing:
            raise RuntimeError(*missing.args) from None
        if isinstance(dest, Group):
            own_name = original.name if isinstance(source, HLObject) else source
            group, path = dest._holder(posixpath.basename(own_name) if name is None else name)
        elif isinstance(dest, HLObject):
            raise TypeError("Destination must be path or Group object")
        else:
            group, path = self._holder(dest)
        Copier(shallow, expand_soft, expand_external, expand_refs, without_attrs).copy(original, group, path)

    def _walk(self) -> Iterator[tuple[Name, "Group", str, Any]]:
        """Each link below it, depth first: its path, its group, its name, and its object if that is new."""
        seen = {self._node}
        levels = [("", self, iter(self._node.members()))]
        while levels:
            prefix, group, members = levels[-1]
            for stored_name, node in members:
                name = as_text(stored_name)
                path = prefix + name
                found = None
                if node is not None and node not in seen:
                    seen.add(node)
                    found = wrap(node, group._session, group._joined(name))
                yield as_name(path), group, name, found
                if isinstance(found, Group):
                    levels.append((f"{path}/", found, iter(found._node.members())))
                    break
            else:
                levels.pop()

    def visititems(self, func: Callable[[Any, Any], Any]) -> Any:
        """Calls `func(path, object)` once for each object below it, until that returns something."""
        for path, _, _, found in self._walk():
            if found is not None and (answer := func(path, found)) is not None:
                return answer
        return None

    def visit(self, func: Callable[[Any], Any]) -> Any:
        """Like `visititems`, with only the path."""
        return self.visititems(lambda path, _: func(path))

    def visititems_links(self, func: Callable[[Any, Any], Any]) -> Any:
        """Calls `func(path, link)` for each link below it, until that returns something."""
        for path, group, name, _ in self._walk():
            if (answer := func(path, group._link(name))) is not None:
                return answer
        return None

    def visit_links(self, func: Callable[[Any], Any]) -> Any:
        """Like `visititems_links`, with only the path."""
        return self.visititems_links(lambda path, _: func(path))

    def __repr__(self) -> str:
        if not self:
            return "<Closed HDF5 group>"
        name = "(anonymous)" if self.name is None else f'"{self.name}"'
        return f"<HDF5 group {name} ({len(self)} members)>"


CLASSES: dict[int, type[HLObject]] = {Node.GROUP: Group, Node.DATASET: Dataset, Node.DATATYPE: Datatype}
