"""trspecfit's fit archives."""

import json
import os
import re
from collections.abc import Iterator, Sequence
from typing import Any

from numpy.typing import NDArray

from h5lite import _native

from ._display import Described, Facts, Opened
from ._table import Table

SHORTEST_ID = 4
SHOWN_FITS = 20
METRICS = ("chi2_raw", "chi2_red_raw", "chi2", "chi2_red", "r2", "aic", "bic")
# An archive has units only in the labels of its plots, as in "Energy (eV)".
LABEL_KEYS = {"energy": "x_label", "time": "y_label", "value": "z_label"}
UNITS_IN_LABEL = re.compile(r"(.*?)\s*[(\[]([^()\[\]]+)[)\]]\s*")


def _attributes(archive: _native.Archive, axis: str) -> dict[str, str]:
    label = json.loads(archive.plot_config() or "{}").get(LABEL_KEYS[axis])
    if not isinstance(label, str):
        return {}
    parts = UNITS_IN_LABEL.fullmatch(label)
    return {"long_name": parts[1], "units": parts[2]} if parts else {"long_name": label}


def _maps(points: Table, shape: Sequence[int]) -> dict[str, NDArray[Any]]:
    """The columns of a table that has a row for each point: the axes, and each of the others as a map."""
    maps = {name: column.reshape(shape) for name, column in points.to_dict().items()}
    if len(shape) == 2:
        maps |= {"time": maps["time"][:, :1].ravel(), "energy": maps["energy"][:1].ravel()}
    return maps


def _to_xarray(archive: _native.Archive, maps: dict[str, NDArray[Any]], attributes: dict[str, Any]) -> Any:
    import xarray as xr  # noqa: PLC0415

    axes = [name for name in ("time", "energy") if name in maps]
    units = {key: value for key, value in _attributes(archive, "value").items() if key == "units"}
    return xr.Dataset(
        {name: (axes, values, units) for name, values in maps.items() if name not in axes},
        {name: (name, maps[name], _attributes(archive, name)) for name in axes},
        attributes,
    )


class DataFile(Described):
    """One measurement.

    Attributes:
        name: What trspecfit calls it.
        shape: That of its data: by time and energy, or by energy alone.
    """

    def __init__(self, archive: _native.Archive, index: int) -> None:
        self._archive = archive
        self._index = index
        name, shape = archive.files()[index]
        self.name = name
        self.shape = tuple(shape)

    def to_dict(self) -> dict[str, NDArray[Any]]:
        """`data`, with its axes `energy` and, unless it is a single spectrum, `time`."""
        return _maps(Table(dict(self._archive.file_tables(self._index))["data"]), self.shape)

    def to_xarray(self) -> Any:
        """The data as an `xarray.DataArray`, with its axes and any units that the archive names."""
        return _to_xarray(self._archive, self.to_dict(), {})["data"].rename(self.name)

    def _title(self) -> str:
        return f"{self.name}: {self.shape}"


class Fit(Described):
    """One fit: of one measurement, or a joint one of several.

    Attributes:
        id: Its key in any archive.
        file: The name of its measurement. Several are joined by ` + `.
        model: The name of its model.
        fit_type: `baseline`, `spectrum`, `sbs` or `2d`.
        label: The name that its user gave it, or `None`.
        is_joint: Whether it is a joint fit. Its curves are those of its shares, which are fits of their own.
        metrics: The metrics of the whole fit, with NaN for those that are absent.
    """

    def __init__(self, archive: _native.Archive, index: int, row: dict[str, Any]) -> None:
        self._archive = archive
        self._index = index
        self.id: str = row["id"]
        self.file: str = row["file"]
        self.model: str = row["model"]
        self.fit_type: str = row["fit_type"]
        self.label: str | None = row["label"]
        self.is_joint = bool(row["is_joint"])
        self.metrics = {name: float(row[name]) for name in METRICS}

    @property
    def params(self) -> Table:
        """A row for each fitted value, with its errors and bounds."""
        return Table(self._archive.params(self._index))

    @property
    def tables(self) -> dict[str, Table]:
        """All its tables, under the names that `labarc fit export` gives them."""
        return {name: Table(table) for name, table in self._archive.fit_tables(self._index)}

    def to_dict(self) -> dict[str, NDArray[Any]]:
        """`observed`, `fit`, `residual` and any components, with their axes `energy` and perhaps `time`."""
        shape = self._archive.fit_shape(self._index)
        if shape is None:
            raise ValueError("a joint fit has no curves of its own; take those of its shares")
        return _maps(self.tables["curves"], shape)

    def to_xarray(self) -> Any:
        """The same as an `xarray.Dataset`, with any units that the archive names."""
        names = {"id": self.id, "file": self.file, "model": self.model, "fit_type": self.fit_type}
        return _to_xarray(self._archive, self.to_dict(), names)

    def _title(self) -> str:
        label = f", labelled {self.label}" if self.label else ""
        kind = f"joint {self.fit_type}" if self.is_joint else self.fit_type
        return f"{self.id[:8]}: {kind} of {self.file} with {self.model}{label}"


class FitArchive(Opened[_native.Archive]):
    """A fit archive of either schema. `archive[key]` is the fit with that label, or whose ID starts so."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = os.fspath(path)
        self._opened = _native.Archive(path)

    @property
    def schema(self) -> str:
        """Its `schema_version`."""
        return self._native.schema()

    @property
    def files(self) -> list[DataFile]:
        """The measurements."""
        return [DataFile(self._native, index) for index in range(len(self._native.files()))]

    @property
    def fits(self) -> Table:
        """A row for each fit, with its metrics. Iterate over the archive for the fits themselves."""
        return Table(self._native.listing())

    @property
    def params(self) -> Table:
        """A row for each fitted value of every fit."""
        return Table(self._native.params(None))

    def _all(self) -> list[Fit]:
        columns = self.fits.to_dict()
        rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
        return [Fit(self._native, index, row) for index, row in enumerate(rows)]

    def __iter__(self) -> Iterator[Fit]:
        return iter(self._all())

    def __len__(self) -> int:
        return len(self.fits)

    def __getitem__(self, key: int | str) -> Fit:
        fits = self._all()
        if not isinstance(key, str):
            return fits[key]
        found = [fit for fit in fits if fit.label == key]
        if not found and len(key) >= SHORTEST_ID:
            found = [fit for fit in fits if fit.id.startswith(key.lower())]
        if len(found) != 1:
            raise KeyError(f"{len(found) or 'no'} fits have the label or the ID {key!r}")
        return found[0]

    def _facts(self) -> Facts:
        fits = [fit._title() for fit in self._all()]
        return [*self._native.facts(), ("fits", fits[:SHOWN_FITS] + ["..."] * (len(fits) > SHOWN_FITS))]
