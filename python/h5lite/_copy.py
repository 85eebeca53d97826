"""The options of `Group.copy`."""

from dataclasses import dataclass, field

from ._group import Group
from ._links import ExternalLink, HardLink, SoftLink
from ._object import HLObject


@dataclass
class Copier:
    """Copies whole where it can, and otherwise group by group."""

    is_shallow: bool
    expands_soft_links: bool
    expands_external_links: bool
    expands_references: bool
    drops_attributes: bool
    copies: dict[HLObject, HLObject] = field(default_factory=dict)

    def copy(self, original: HLObject, group: Group, path: str) -> None:
        if self.expands_references:
            raise NotImplementedError("h5lite cannot expand references; copy a group that holds their targets")
        is_selective = (
            self.is_shallow or self.expands_soft_links or self.expands_external_links or self.drops_attributes
        )
        if not is_selective:
            group._node.copy(original._node, path)
        elif path in group:
            raise RuntimeError(f"Unable to copy object (destination object already exists): {path}")
        else:
            self._copy(original, group, path, depth=0)

    def _copy(self, original: HLObject, group: Group, path: str, depth: int) -> None:
        if original in self.copies:
            group[path] = self.copies[original]
            return
        if not isinstance(original, Group):
            group._node.copy(original._node, path)
            self.copies[original] = group[path]
            if self.drops_attributes:
                group[path].attrs.clear()
            return
        # The names are taken first, as the copy may lie within the original.
        names = [] if self.is_shallow and depth > 0 else list(original)
        copy = self.copies[original] = group.create_group(path, original._node.tracks_order())
        for name in [] if self.drops_attributes else original.attrs:
            stored = original.attrs.get_id(name)
            copy.attrs._store(name, original.attrs[name], None, stored.datatype, None)
        for name in names:
            link = original.get(name, getlink=True)
            is_followed = (
                isinstance(link, HardLink)
                or (isinstance(link, SoftLink) and self.expands_soft_links)
                or (isinstance(link, ExternalLink) and self.expands_external_links)
            )
            member = original.get(name) if is_followed else None
            if member is None:
                copy[name] = link
            elif member not in self.copies.values():
                self._copy(member, copy, name, depth + 1)
