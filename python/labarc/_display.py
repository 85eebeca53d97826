"""How objects show themselves, on a terminal and in a notebook."""

import html
from collections.abc import Iterable, Sequence
from types import TracebackType
from typing import Any, Generic, TypeVar

Facts = Sequence[tuple[str, Sequence[str]]]
NativeT = TypeVar("NativeT")
OpenedT = TypeVar("OpenedT", bound="Opened[Any]")


def printable(text: str) -> str:
    """Text from a file, without what a terminal would act on."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def text_grid(rows: Sequence[Sequence[str]]) -> str:
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "".join("\n  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def html_row(tag: str, cells: Iterable[str]) -> str:
    return (
        "<tr>"
        + "".join(f'<{tag} style="text-align:left">{html.escape(it)}</{tag}>' for it in cells)
        + "</tr>"
    )


class Described:
    """Shows a title, and labels with their lines."""

    def _title(self) -> str:
        raise NotImplementedError

    def _facts(self) -> Facts:
        return []

    def _rows(self) -> list[tuple[str, str]]:
        return [
            ("" if at else label, line) for label, lines in self._facts() for at, line in enumerate(lines)
        ]

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {printable(self._title())}>{text_grid(self._rows())}"

    def _repr_html_(self) -> str:
        rows = "".join(html_row("td", row) for row in self._rows())
        return f"<p><b>{type(self).__name__}</b> {html.escape(self._title())}</p><table>{rows}</table>"


class Opened(Described, Generic[NativeT]):
    """Something that is read from a path, and can be closed."""

    path: str
    _opened: NativeT | None

    @property
    def _native(self) -> NativeT:
        if self._opened is None:
            raise ValueError(f"{self.path} is closed")
        return self._opened

    def close(self) -> None:
        """Lets go of the file. Tables and fits that were taken from it hold it until they are dropped."""
        self._opened = None

    def __enter__(self: OpenedT) -> OpenedT:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        self.close()

    def _title(self) -> str:
        return self.path if self._opened is not None else f"{self.path} (closed)"

    def _rows(self) -> list[tuple[str, str]]:
        return [] if self._opened is None else super()._rows()
