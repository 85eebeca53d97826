"""Reading capa's run bundles."""

import json
import os
from collections.abc import Iterable
from typing import Any

from h5lite import _native

from ._display import Facts, Opened
from ._table import Table


def _nanoseconds(seconds: float | None) -> int | None:
    return None if seconds is None else round(seconds * 1e9)


class Bundle(Opened[_native.Bundle]):
    """A run bundle, be it live, crashed, sealed or zipped. Reading it checks no hash: `verify` does."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = os.fspath(path)
        self._opened = _native.Bundle(path)

    @property
    def manifest(self) -> dict[str, Any]:
        """What the run was, and how it ended."""
        return json.loads(self._native.manifest_json())  # type: ignore[no-any-return]

    @property
    def tables(self) -> list[str]:
        """The names of its tables, for `table`."""
        return self._native.table_names()

    @property
    def scalars(self) -> Table:
        """A row for each reading of every channel."""
        return self.table("scalars")

    @property
    def events(self) -> Table:
        """What happened during the run."""
        return self.table("events")

    @property
    def status(self) -> Table:
        """How the devices were."""
        return self.table("status")

    @property
    def channels(self) -> Table:
        """A row for each channel, with its units and its range."""
        return Table(self._native.channels())

    @property
    def log(self) -> list[Any]:
        """The lines of `run.log`."""
        return json.loads(self._native.log_json())  # type: ignore[no-any-return]

    def table(
        self,
        name: str = "scalars",
        *,
        channels: str | Iterable[str] | None = None,
        start: float | None = None,
        stop: float | None = None,
        wide: bool = False,
        every: float | None = None,
        fill: str = "last",
    ) -> Table:
        """The rows of a table, in the order of their times.

        Args:
            name: One of `tables`.
            channels: Only these channels of the scalars.
            start: Only rows from this many seconds into the run.
            stop: Only rows before this many seconds into the run.
            wide: Gives the scalars a column for each channel, and a row for each time.
            every: As `wide`, but with a row every so many seconds, so that all channels share their times.
            fill: What a channel has at such a time: its `last` reading, the `mean` of those until the next
                time, or the `linear` interpolation between its readings.
        """
        if name != "scalars" and (wide or every is not None or channels is not None):
            raise ValueError("channels, wide and every are only for the scalars")
        if every is not None and not every >= 1e-9:
            raise ValueError("every must be at least a nanosecond")
        if every is None and fill != "last":
            raise ValueError("fill needs every")
        if channels is not None:
            channels = [channels] if isinstance(channels, str) else list(channels)
            self._expect_channels(channels)
        times = (_nanoseconds(start), _nanoseconds(stop))
        grid = None if every is None else (round(every * 1e9), fill)
        return Table(self._native.table(name, channels, times, wide, grid))

    def _expect_channels(self, names: list[str]) -> None:
        """A mistyped name must not pass for a channel without readings."""
        for name in names:
            [first] = self._native.table("scalars", [name], (None, None), False, None).arrays([0], 1)
            if not len(first):
                raise KeyError(f"there is no channel {name!r}, only {', '.join(self.channels['name'])}")

    def query(self, sql: str) -> Table:
        """Runs one SQL statement on `events`, `status`, `scalars` and the tables of the devices."""
        return Table(self._native.query(sql))

    def snapshot(self, path: str) -> Any:
        """A TOML or JSON file of the bundle, such as `config.toml`."""
        return json.loads(self._native.snapshot_json(path))

    def _facts(self) -> Facts:
        return [*self._native.facts(), ("tables", self.tables)]
