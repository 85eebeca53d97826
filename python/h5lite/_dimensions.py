"""The axes of a dataset, with their labels and their dimension scales."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from ._object import Name, as_text

if TYPE_CHECKING:
    from ._dataset import Dataset


def _text(value: Any) -> str:
    return as_text(value) if isinstance(value, str | bytes) else ""


class DimensionProxy:
    """One axis. Its scales go by their number or their name."""

    def __init__(self, dataset: "Dataset", axis: int) -> None:
        self._dataset = dataset
        self._axis = axis

    @property
    def label(self) -> str:
        labels = self._dataset.attrs.get("DIMENSION_LABELS")
        return "" if labels is None else _text(labels[self._axis])

    @label.setter
    def label(self, label: Name) -> None:
        self._dataset._node.set_label(self._axis, label)

    def attach_scale(self, dset: "Dataset") -> None:
        """Makes a dataset a scale of this axis."""
        self._dataset._node.attach_scale(self._axis, dset.ref)

    def detach_scale(self, dset: "Dataset") -> None:
        """Takes a scale away from this axis."""
        self._dataset._node.detach_scale(self._axis, dset.ref)

    def _references(self) -> Any:
        lists = self._dataset.attrs.get("DIMENSION_LIST")
        return () if lists is None else lists[self._axis]

    def values(self) -> list["Dataset"]:
        file = self._dataset.file
        return [file[reference] for reference in self._references()]

    def items(self) -> list[tuple[str, "Dataset"]]:
        return [(_text(scale.attrs.get("NAME")), scale) for scale in self.values()]

    def keys(self) -> list[str]:
        return [name for name, _ in self.items()]

    def __iter__(self) -> Iterator[str]:
        return iter(self.keys())

    def __len__(self) -> int:
        return len(self._references())

    def __getitem__(self, item: int | str) -> "Dataset":
        if isinstance(item, int):
            if not (scales := self.values()):
                raise RuntimeError("this axis has no dimension scale")
            return scales[item]
        for name, scale in self.items():
            if name == item:
                return scale
        raise KeyError(item)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, DimensionProxy) and (self._dataset, self._axis) == (
            other._dataset,
            other._axis,
        )

    def __hash__(self) -> int:
        return hash((self._dataset, self._axis))

    def __repr__(self) -> str:
        if not self._dataset:
            return "<Dimension of closed HDF5 dataset>"
        return f'<"{self.label}" dimension {self._axis} of HDF5 dataset at {id(self._dataset)}>'


class DimensionManager:
    """All axes of a dataset."""

    def __init__(self, dataset: "Dataset") -> None:
        self._dataset = dataset

    def __len__(self) -> int:
        return self._dataset.ndim

    def __getitem__(self, index: int) -> DimensionProxy:
        return DimensionProxy(self._dataset, range(len(self))[index])

    def __iter__(self) -> Iterator[DimensionProxy]:
        return (DimensionProxy(self._dataset, axis) for axis in range(len(self)))

    def __repr__(self) -> str:
        if not self._dataset:
            return "<Dimensions of closed HDF5 dataset>"
        return f"<Dimensions of HDF5 object at {id(self._dataset)}>"
