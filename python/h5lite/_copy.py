"""The options of `Group.copy`."""

import itertools
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ._convert import Array, warn
from ._dataset import Dataset
from ._dtypes import DType, check_ref_dtype, check_vlen_dtype, ref_dtype
from ._group import Group
from ._links import ExternalLink, HardLink, SoftLink
from ._native import Reference
from ._object import HLObject

OUTSIDE_REFERENCE = "outside-reference"
# The native copy brings dimension scales along.
SCALE_ATTRIBUTES = {"DIMENSION_LIST", "REFERENCE_LIST"}


def _pairs(original: HLObject, copy: HLObject) -> list[tuple[HLObject, HLObject]]:
    """Each object of a copy, after the one that it was made from."""
    pairs = [(original, copy)]
    if isinstance(original, Group) and isinstance(copy, Group):
        pairs += [
            (original[path], it) for path, _, _, it in copy._walk() if it is not None and path in original
        ]
    return pairs


def _has_come_along(original: HLObject, group: Group, path: str) -> bool:
    """Whether it is a dimension scale that has come with a dataset that was copied earlier."""
    if not (group._session.may_have_brought_scales and isinstance(original, Dataset) and original.is_scale):
        return False
    found = group.get(path)
    if not (isinstance(found, Dataset) and found.is_scale and found.dtype == original.dtype):
        return False
    return found != original and np.array_equal(found, original, equal_nan=found.dtype.kind == "f")


def _holds_references(dtype: DType) -> bool:
    if check_ref_dtype(dtype) is Reference:
        return True
    items = check_vlen_dtype(dtype)
    parts = [dtype[name].base for name in dtype.names or ()] + (
        [items] if isinstance(items, np.dtype) else []
    )
    if check_ref_dtype(dtype.base) is not None or any(map(_holds_references, parts)):
        raise NotImplementedError("h5lite expands only object references that are elements of their own")
    return False


@dataclass
class Copier:
    """Copies whole where it can, and otherwise group by group."""

    is_shallow: bool
    expands_soft_links: bool
    expands_external_links: bool
    expands_references: bool
    drops_attributes: bool
    copies: dict[HLObject, HLObject] = field(default_factory=dict)
    new_groups: set[HLObject] = field(default_factory=set)

    def copy(self, original: HLObject, group: Group, path: str) -> None:
        is_selective = (
            self.is_shallow or self.expands_soft_links or self.expands_external_links or self.drops_attributes
        )
        if not is_selective:
            self._copy_whole(original, group, path)
        elif path in group and not _has_come_along(original, group, path):
            raise RuntimeError(f"Unable to copy object (destination object already exists): {path}")
        else:
            self._copy(original, group, path, depth=0)
        if self.expands_references:
            self._expand_references(original, group[path])

    def _copy_whole(self, original: HLObject, group: Group, path: str) -> None:
        if _has_come_along(original, group, path):
            return
        if "DIMENSION_LIST" in original.attrs or isinstance(original, Group):
            group._session.may_have_brought_scales = True
        for code, message in group._node.copy(original._node, path):
            if not (self.expands_references and code == OUTSIDE_REFERENCE):
                warn(message)

    def _expand_references(self, original: HLObject, copy: HLObject) -> None:
        """Points each reference in the copy at a copy of its target, which is made if need be."""
        pairs = _pairs(original, copy)
        self.copies.update(pairs)
        for old, new in pairs:
            for name in set(new.attrs) - SCALE_ATTRIBUTES:
                if _holds_references(old.attrs.get_id(name).dtype):
                    new.attrs.modify(name, self._translated(old.attrs[name], old, new))
            if isinstance(old, Dataset) and isinstance(new, Dataset) and _holds_references(old.dtype):
                new[...] = self._translated(old[...], old, new)

    def _translated(self, references: Any, old: HLObject, new: HLObject) -> Array:
        translated = np.array(references, ref_dtype)
        for index, reference in np.ndenumerate(translated):
            if not reference:
                continue
            if (target := old.file[reference]) not in self.copies:
                # This is libhdf5's name for such a copy.
                names = (f"/~obj_pointed_by_{number}" for number in itertools.count())
                path = next(name for name in names if name not in new.file)
                self._copy_whole(target, new.file, path)
                self._expand_references(target, new.file[path])
            translated[index] = self.copies[target].ref
        return translated

    def _copy(self, original: HLObject, group: Group, path: str, depth: int) -> None:
        if original in self.copies:
            group[path] = self.copies[original]
            return
        if not isinstance(original, Group):
            self._copy_whole(original, group, path)
            self.copies[original] = group[path]
            if self.drops_attributes:
                group[path].attrs.clear()
            return
        # The names are taken first, as the copy may lie within the original.
        names = [] if self.is_shallow and depth > 0 else list(original)
        copy = self.copies[original] = group.create_group(path, original._node.tracks_order())
        self.new_groups.add(copy)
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
            elif member not in self.new_groups:
                self._copy(member, copy, name, depth + 1)
