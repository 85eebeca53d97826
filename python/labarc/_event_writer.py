"""Writing neutron events."""

import os
import weakref
from collections.abc import Mapping
from dataclasses import dataclass
from types import TracebackType
from typing import Any

import numpy as np

from h5lite import _native

from ._json import to_json


@dataclass(frozen=True)
class Settings:
    """How a neutron file is written. The native part reads these fields."""

    path: str | os.PathLike[str] | None
    mode: str = "x"
    layout: str = "A"
    size: tuple[int, int] | None = None
    flight_path: float | None = None
    tof_offset: float | None = None
    commit_interval: float | None = None
    rustpix_factor: float | None = None
    allows_loss: bool = False


class EventWriter:
    """Writes events in rustpix's format, and can be killed at any moment.

    The file then holds the last commit, with columns of equal length. `flush`, `close` and the end of a
    `with` block commit.

    Args:
        path: The file.
        mode: `x` to create it, `w` to create or replace it, `a` to add to it.
        layout: `A`, `B` or `C`. B and C need `size`.
        size: The width and the height of the detector.
        flight_path: From the source to the detector, in metres.
        tof_offset: What is added to each time of flight for its energy, in nanoseconds.
        commit_interval: An `append` also commits once so many seconds have passed. `None` turns that off.
        rustpix: The events are rustpix's own tables: their times count ticks of 25 ns, and neutrons have
            positions within a pixel and no timestamp.
        super_resolution: What rustpix multiplied the positions of its neutrons by.
        allow_loss: Layout C drops the events in the gap between the chips, and does not refuse them.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        mode: str = "x",
        *,
        layout: str = "A",
        size: tuple[int, int] | None = None,
        flight_path: float | None = None,
        tof_offset: float | None = None,
        commit_interval: float | None = 1.0,
        rustpix: bool = False,
        super_resolution: float = 8.0,
        allow_loss: bool = False,
    ) -> None:
        if mode not in ("x", "w", "a"):
            raise ValueError("the mode is 'x', 'w' or 'a'")
        factor = super_resolution if rustpix else None
        settings = Settings(
            path, mode, layout, size, flight_path, tof_offset, commit_interval, factor, allow_loss
        )
        self._writer = _native.NeutronWriter(settings)
        # A writer that is forgotten keeps its events, as a file does.
        weakref.finalize(self, self._writer.close)

    def append(self, events: Any, group: str = "hits") -> None:
        """Adds events. The first call decides the columns of a group.

        Args:
            events: A dict of arrays, a structured array, a DataFrame or any Arrow table. It needs `x`, `y`,
                `tof` and `timestamp`, with times in nanoseconds. A value that does not fit is refused.
            group: `hits` or `neutrons`.
        """
        if isinstance(events, np.ndarray):
            events = {name: events[name] for name in events.dtype.names or ()}
        # pandas would make a column of its index, and needs pyarrow for a stream.
        if isinstance(events, Mapping) or hasattr(events, "iloc"):
            arrays = ((str(name), np.asarray(column)) for name, column in events.items())
            native = [(name, np.ascontiguousarray(it, it.dtype.newbyteorder("="))) for name, it in arrays]
            self._writer.append_arrays(group, native)
        elif hasattr(events, "__arrow_c_stream__"):
            self._writer.append_table(group, events)
        else:
            raise TypeError(f"events must be a table or a dict of arrays, not {type(events)}")

    def write_metadata(self, metadata: Any) -> None:
        """Stores anything that JSON can hold, in place of any earlier metadata."""
        self._writer.write_metadata(to_json(metadata))

    def flush(self) -> None:
        """Commits: all events so far are then on the disk."""
        self._writer.commit()

    def close(self) -> None:
        """Commits, and gives up the file."""
        self._writer.close()

    def __enter__(self) -> "EventWriter":
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        self.close()
