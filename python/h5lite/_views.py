"""The keys, values and items of groups and of attributes."""

from collections.abc import ItemsView, Iterator, KeysView, Mapping, ValuesView
from typing import Any


class Keys(KeysView[Any]):
    """Shows the names themselves."""

    def __reversed__(self) -> Iterator[Any]:
        return iter(list(self)[::-1])

    def __repr__(self) -> str:
        return f"<KeysViewHDF5 {list(self)}>"


class Items(ItemsView[Any, Any]):
    """A link that leads nowhere has the value `None`."""

    _mapping: Mapping[Any, Any]

    def __iter__(self) -> Iterator[tuple[Any, Any]]:
        get = self._mapping.get
        return ((name, get(name)) for name in self._mapping)

    def __reversed__(self) -> Iterator[tuple[Any, Any]]:
        return ((name, self._mapping.get(name)) for name in reversed(list(self._mapping)))

    def __contains__(self, item: Any) -> bool:
        name, value = item
        return name in self._mapping and bool(self._mapping.get(name) == value)


class Values(ValuesView[Any]):
    """A link that leads nowhere has the value `None`."""

    _mapping: Mapping[Any, Any]

    def __iter__(self) -> Iterator[Any]:
        return map(self._mapping.get, self._mapping)

    def __reversed__(self) -> Iterator[Any]:
        return map(self._mapping.get, reversed(list(self._mapping)))

    def __contains__(self, value: Any) -> bool:
        return any(own == value for own in self)


class MappingViews(Mapping[Any, Any]):
    """Gives a mapping these views."""

    def keys(self) -> Keys:
        return Keys(self)

    def items(self) -> Items:
        return Items(self)

    def values(self) -> Values:
        return Values(self)

    def _ipython_key_completions_(self) -> list[Any]:
        return sorted(self, key=str)
