"""Neutron events and histograms."""

import json
import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from h5lite import _native

from ._display import Described, Facts, Opened, count
from ._run import Run
from ._table import Table

AXES = ("rot_angle", "tof", "y", "x")
UNITS = {"rot_angle": "deg", "tof": "ns", "y": "pixel", "x": "pixel"}


class Events(Table):
    """A group of events, as a table with times in nanoseconds. `events[a:b]` has only those rows.

    Attributes:
        path: Where the group is in its file.
        layout: `A`, `B`, `C` or `NXevent_data`.
        size: The width and the height of the detector, if the file tells them.
        flight_path: In metres, if the file tells it.
        tof_offset: In nanoseconds, if the file tells it.
    """

    def __init__(self, native: _native.Events) -> None:
        self._events = native
        self.path = native.path()
        self.layout = native.layout()
        self.size = native.size()
        self.flight_path, self.tof_offset = native.beamline()

    @cached_property
    def _table(self) -> _native.Table:  # type: ignore[override]
        return self._events.table()

    def __len__(self) -> int:
        return self._events.count()

    @overload
    def __getitem__(self, key: str) -> NDArray[Any]: ...
    @overload
    def __getitem__(self, key: slice | list[str]) -> "Events": ...
    def __getitem__(self, key: str | slice | list[str]) -> "NDArray[Any] | Events":
        if isinstance(key, str):
            return Table(self._events.select([key]).table())[key]
        if not isinstance(key, slice):
            return Events(self._events.select(key))
        start, stop, step = key.indices(len(self))
        if step != 1:
            raise ValueError("events are taken without a step")
        return Events(self._events.rows(start, max(start, stop)))

    def with_time_units(self, tof: str | None = None, pulses: str | None = None) -> "Events":
        """The same events, with their stored times taken to be in these units, such as `us`."""
        return Events(self._events.with_time_units(tof, pulses))

    def with_grid(self, first_id: int, size: tuple[int, int]) -> "Events":
        """The same events, with the pixels of a detector of `size` numbered row by row from `first_id`."""
        return Events(self._events.with_grid(first_id, size))

    def _title(self) -> str:
        return f"{self.path}: {count(len(self), 'event')}, layout {self.layout}"


@dataclass(frozen=True)
class Tally:
    """What became of the events of a histogram."""

    counted: int
    outside_range: int
    outside_detector: int
    masked: int = 0


def _array(numbers: list[float] | None) -> NDArray[np.float64] | None:
    return None if numbers is None else np.array(numbers)


class Histogram(Described):
    """Counts by rotation angle, time of flight, y and x. Index it as an array, to read only a part.

    Attributes:
        axes: The centres of the bins along each, in degrees, nanoseconds and pixels.
        energy: That of each bin of time of flight in eV, if the flight path and the offset are known.
        wavelength: Likewise, in ångströms.
        tof_edges: The edges of the bins of time of flight in nanoseconds, or `None` for a lone centre.
        proton_charge: That of all its events in picocoulombs, or `None`.
        duration: That of all its runs in seconds, or `None`.
        flight_path: In metres, or `None`.
        tof_offset: In nanoseconds, or `None`.
        tally: What became of the events, if it has just been made.
    """

    def __init__(self, native: _native.Histogram, tally: Tally | None = None) -> None:
        self._histogram = native
        self.axes = {name: np.array(centres) for name, centres in zip(AXES, native.axes(), strict=True)}
        self.energy = _array(native.energies())
        self.wavelength = _array(native.wavelengths())
        self.tof_edges = _array(native.tof_edges())
        self.proton_charge, self.duration = native.exposure()
        self.flight_path, self.tof_offset = native.beamline()
        self.tally = tally

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))

    @property
    def counts(self) -> NDArray[np.uint64]:
        """All counts. They are read anew each time, at eight bytes a bin."""
        return self[()]  # type: ignore[no-any-return]

    def __getitem__(self, key: int | slice | tuple[int | slice, ...]) -> Any:
        parts = key if isinstance(key, tuple) else (key,)
        if len(parts) > len(AXES):
            raise IndexError("a histogram has four axes")
        bounds, within = [], []
        for part, length in zip(parts + (slice(None),) * (len(AXES) - len(parts)), self.shape, strict=True):
            picked = range(length)[part]
            indices = range(picked, picked + 1) if isinstance(picked, int) else picked
            bounds.append((min(indices), max(indices) + 1) if indices else (0, 0))
            within.append(0 if isinstance(picked, int) else slice(None, None, indices.step))
        shape = [end - start for start, end in bounds]
        block = self._histogram.read(bounds) if all(shape) else np.zeros(shape, np.uint64)
        return block.reshape(shape)[tuple(within)]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self.counts, dtype)

    def spectrum(self) -> NDArray[np.uint64]:
        """The counts in each bin of time of flight, over all angles and pixels."""
        return self._histogram.spectrum()

    def image(self) -> NDArray[np.uint64]:
        """The counts in each pixel, over all angles and times."""
        return self._histogram.image().reshape(self.shape[2:])

    def write_frames(
        self, folder: str | os.PathLike[str], name: str = "frame", *, angle: int | None = None
    ) -> None:
        """Writes a TIFF image for each time bin and `NAME_Spectra.txt`, as iBeatles and NeuNorm load them.

        Args:
            folder: It is created, or must be empty, as those programs load all that it holds.
            name: How the names of the files start.
            angle: The index of the rotation angle, if there are several.
        """
        if angle is None and self.shape[0] != 1:
            raise ValueError(f"there are {self.shape[0]} angles; choose one with angle=")
        index = range(self.shape[0])[angle or 0]
        if not name or Path(name).name != name:
            raise ValueError("name must be a name, without a folder")
        Path(folder).mkdir(parents=True, exist_ok=True)
        if any(Path(folder).iterdir()):
            raise FileExistsError(f"{folder} is not empty")
        self._histogram.write_frames(index, folder, name)

    def to_xarray(self) -> Any:
        """All counts as an `xarray.DataArray`, with the axes, the energies and their units."""
        import xarray as xr  # noqa: PLC0415

        coordinates = {name: (name, centres, {"units": UNITS[name]}) for name, centres in self.axes.items()}
        if self.energy is not None:
            coordinates["energy"] = ("tof", self.energy, {"units": "eV"})
        if self.wavelength is not None:
            coordinates["wavelength"] = ("tof", self.wavelength, {"units": "angstrom"})
        known = {
            "units": "counts",
            "flight_path_m": self.flight_path,
            "tof_offset_ns": self.tof_offset,
            "proton_charge_pC": self.proton_charge,
            "duration_s": self.duration,
        }
        attributes = {name: value for name, value in known.items() if value is not None}
        return xr.DataArray(self.counts, coordinates, AXES, "counts", attributes)

    def _title(self) -> str:
        angles, bins, height, width = self.shape
        return f"{count(angles, 'angle')}, {count(bins, 'bin')}, {width}x{height} pixels"

    def _facts(self) -> Facts:
        axes = [(name, centres) for name, centres in self.axes.items() if len(centres)]
        facts = [(name, [f"{centres[0]:g} to {centres[-1]:g} {UNITS[name]}"]) for name, centres in axes]
        if self.tally is not None:
            dropped = self.tally.outside_range + self.tally.outside_detector + self.tally.masked
            facts.append(("events", [f"{self.tally.counted:,} counted, {dropped:,} dropped"]))
        return facts


class NeutronFile(Opened[_native.NeutronFile]):
    """The events, the histogram, the masks and the metadata of one file. Each is optional."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = os.fspath(path)
        self._opened = _native.NeutronFile(path)

    @property
    def events(self) -> dict[str, Events]:
        """Each group of events by its name, such as `hits`. Groups that share a name go by their paths."""
        groups = [Events(native) for native in self._native.events()]
        names = [group.path.rpartition("/")[2] for group in groups]
        return {
            name if names.count(name) == 1 else it.path: it for name, it in zip(names, groups, strict=True)
        }

    @property
    def histogram(self) -> Histogram | None:
        native = self._native.histogram()
        return None if native is None else Histogram(native)

    @property
    def masks(self) -> dict[str, NDArray[np.bool_]] | None:
        """The `dead` and the `hot` pixels, by y and x."""
        if (found := self._native.masks()) is None:
            return None
        (width, height), dead, hot = found.flags()
        return {"dead": np.reshape(dead, (height, width)), "hot": np.reshape(hot, (height, width))}

    @property
    def run(self) -> Run | None:
        """The title, the instrument, the sample, the times, the proton charge and the logs."""
        native = self._native.run()
        return None if native is None else Run(self._native, native)

    @property
    def metadata(self) -> Any:
        """What `metadata_json` holds, or `None`."""
        text = self._native.metadata_json()
        return None if text is None else json.loads(text)

    def _facts(self) -> Facts:
        facts = [(name, [it._title(), ", ".join(it.columns)]) for name, it in self.events.items()]
        if (histogram := self.histogram) is not None:
            facts.append(("histogram", [histogram._title()]))
        if (masks := self.masks) is not None:
            facts.append(("masks", [f"{masks['dead'].sum():,} dead, {masks['hot'].sum():,} hot"]))
        return facts
