"""Tables, which other libraries take through Arrow's PyCapsule interface."""

import html
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from h5lite import _native

from ._display import count, html_row, text_grid

SHOWN_ROWS = 5


class Table:
    """Rows that are read when they are needed.

    `polars.DataFrame(table)`, `pyarrow.table(table)`, `pandas.DataFrame.from_arrow(table)` and DuckDB take
    it as it is. `table[name]` is one column as a NumPy array.
    """

    def __init__(self, native: _native.Table) -> None:
        self._table = native

    @property
    def columns(self) -> list[str]:
        """The names of the columns."""
        return [name for name, _, _ in self._table.fields()]

    @property
    def units(self) -> dict[str, str]:
        """The units of each column that has any."""
        return {name: units for name, _, units in self._table.fields() if units is not None}

    def __arrow_c_schema__(self) -> object:
        return self._table.schema()

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._table.stream()

    def __len__(self) -> int:
        return self._table.count()

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self.columns:
            raise KeyError(f"there is no column {name!r}, only {', '.join(self.columns)}")
        return self._table.arrays([self.columns.index(name)], None)[0]

    def _arrays(self, limit: int | None) -> list[NDArray[Any]]:
        return self._table.arrays(list(range(len(self.columns))), limit)

    def to_dict(self) -> dict[str, NDArray[Any]]:
        """Each column as a NumPy array. A null is NaN among floats, NaT among times, and otherwise `None`."""
        return dict(zip(self.columns, self._arrays(None), strict=True))

    def to_pandas(self) -> Any:
        """A `pandas.DataFrame`, with the units in its `attrs`. This works without pyarrow too."""
        import pandas as pd  # noqa: PLC0415

        frame = pd.DataFrame(dict(enumerate(self._arrays(None))), copy=False)
        for index, (_, kind, _) in enumerate(self._table.fields()):
            if kind.startswith("Timestamp") and ("UTC" in kind or "+00:00" in kind):
                frame[index] = frame[index].dt.tz_localize("UTC")
        frame.columns = pd.Index(self.columns)
        frame.attrs["units"] = self.units
        return frame

    def _title(self) -> str:
        return count(len(self.columns), "column")

    def _first_rows(self) -> list[list[str]]:
        """The headings, and the first rows."""
        units = self.units
        headings = [f"{name} [{units[name]}]" if name in units else name for name in self.columns]
        arrays = self._arrays(SHOWN_ROWS + 1)
        rows = [[_cell(value) for value in row] for row in zip(*arrays, strict=True)]
        return [headings, *rows[:SHOWN_ROWS], *(["..."] * len(row) for row in rows[SHOWN_ROWS:])]

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self._title()}>{text_grid(self._first_rows())}"

    def _repr_html_(self) -> str:
        headings, *rows = self._first_rows()
        body = html_row("th", headings) + "".join(html_row("td", row) for row in rows)
        return f"<p><b>{type(self).__name__}</b> {html.escape(self._title())}</p><table>{body}</table>"


def _cell(value: Any) -> str:
    if isinstance(value, np.floating):
        return f"{value:.6g}"
    text = "" if value is None else str(value)
    return text if len(text) <= 32 else f"{text[:29]}..."
