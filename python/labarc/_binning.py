"""Counting events into a histogram, in this process or on the workers of a Dask client."""

import contextlib
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from h5lite import _native

from ._event_writer import Settings
from ._neutrons import Histogram, NeutronFile, Tally

# As in rustpix.
DEFAULT_BINS = 200
# One damaged event must not ask for terabytes.
MAX_GUESSED_PIXELS = 4096

T = TypeVar("T")
Pair = tuple[int, int]
PathName = str | os.PathLike[str]


@dataclass(frozen=True)
class Source:
    """Some rows of one group of events. A worker opens them by these names."""

    path: str
    group: str
    rows: Pair
    angle: float
    grid: tuple[int, Pair] | None
    tof_unit: str | None

    def open(self) -> _native.Events:
        [events] = (it for it in _native.NeutronFile(self.path).events() if it.path() == self.group)
        events = events.with_time_units(self.tof_unit, None)
        return (events if self.grid is None else events.with_grid(*self.grid)).rows(*self.rows)


@dataclass(frozen=True)
class Binning:
    """What all parts of a histogram have in common."""

    angles: list[float]
    tof_range: Pair
    bins: int
    size: Pair
    settings: Settings
    mask_files: list[str]

    def masks(self) -> _native.Masks | None:
        """All pixels that any of the files flags, so that a pixel has the counts of all inputs or none."""
        return reduce(_native.Masks.union, map(_masks_of, self.mask_files)) if self.mask_files else None


def _masks_of(path: str) -> _native.Masks:
    masks = _native.NeutronFile(path).masks()
    if masks is None:
        raise ValueError(f"{path} has no pixel masks")
    return masks


def _choose(path: PathName, group: str | None) -> _native.Events:
    groups = NeutronFile(path).events
    if not groups:
        raise ValueError(f"{path} has no events")
    if group is None:
        with contextlib.suppress(ValueError):
            return _native.NeutronFile(path).main_events()
    for name, events in groups.items():
        if group in (name, events.path):
            return events._events
    raise ValueError(f"{path}: choose among {', '.join(groups)} with group=")


def _common(values: Sequence[T], what: str, advice: str) -> T:
    if len(set(values)) > 1:
        raise ValueError(f"the files differ in their {what}; choose with {advice}")
    return values[0]


def _split(sources: list[Source], count: int) -> list[list[Source]]:
    """Up to `count` parts, with equally many events."""
    total = sum(source.rows[1] for source in sources)
    cuts = sorted({total * part // count for part in range(count + 1)})
    parts = []
    for start, end in pairwise(cuts):
        part, first = [], 0
        for source in sources:
            rows = (max(start - first, 0), min(end - first, source.rows[1]))
            if rows[0] < rows[1]:
                part.append(replace(source, rows=rows))
            first += source.rows[1]
        parts.append(part)
    return parts or [sources]


def _tof_ranges(part: list[Source]) -> list[Pair]:
    return [found for source in part if (found := source.open().tof_range()) is not None]


def _sizes(part: list[Source]) -> list[Pair]:
    return [source.open().size_or_extent() for source in part]


@contextlib.contextmanager
def _writing(settings: Settings) -> Iterator[_native.NeutronWriter]:
    writer = _native.NeutronWriter(settings)
    try:
        yield writer
        writer.close()
    finally:
        writer.discard()


def _count(part: list[Source], binning: Binning, writer: _native.NeutronWriter) -> list[int]:
    sources = [(source.angle, source.open()) for source in part]
    # Each part has all angles, in the same order, so that they can be added up.
    nothing = [(angle, sources[0][1].rows(0, 0)) for angle in binning.angles]
    return writer.bin_events(
        nothing + sources, binning.tof_range, binning.bins, binning.size, binning.masks()
    )


def _count_in_memory(part: list[Source], binning: Binning) -> tuple[bytes, list[int]]:
    """A compressed file, which is much less to send than the counts themselves."""
    with _writing(replace(binning.settings, path=None)) as writer:
        tally = _count(part, binning, writer)
    return writer.image(), tally


def _histogram_of(file: _native.NeutronFile) -> _native.Histogram:
    found = file.histogram()
    assert found is not None
    return found


def _spread(client: Any, work: Callable[..., T], parts: list[list[Source]], *arguments: Any) -> list[T]:
    if client is None:
        return [work(part, *arguments) for part in parts]
    # The files may change between calls, so Dask must not reuse an earlier result.
    futures = [client.submit(work, part, *arguments, pure=False) for part in parts]
    return [future.result() for future in futures]


def _whole(tof_range: tuple[float, float]) -> Pair:
    low, high = map(int, tof_range)
    if (low, high) != tuple(tof_range):
        raise ValueError("tof_range must be in whole nanoseconds")
    return low, high


def _bins_of(model: Histogram | PathName) -> tuple[Pair, int, Pair | None]:
    """The range and the number of its bins, and its size if it has whole pixels from the first on."""
    found = model if isinstance(model, Histogram) else NeutronFile(model).histogram
    if found is None:
        raise ValueError(f"{model} has no histogram")
    x, y = found.axes["x"], found.axes["y"]
    is_whole = all(np.array_equal(centres, np.arange(len(centres))) for centres in (x, y))
    return *found._histogram.tof_bins(), (len(x), len(y)) if is_whole else None


def _check_output(output: PathName | None, inputs: list[PathName], force: bool) -> None:
    if output is None or not Path(output).exists():
        return
    if not force:
        raise FileExistsError(f"{output} exists already; replace it with force=True")
    if any(Path(output).samefile(path) for path in inputs):
        raise ValueError(f"{output} is one of the inputs")


def _find_range(client: Any, parts: list[list[Source]]) -> Pair:
    ranges = [found for of_part in _spread(client, _tof_ranges, parts) for found in of_part]
    if not ranges:
        raise ValueError("there are no events to take a range from; give tof_range=")
    return min(low for low, _ in ranges), max(high for _, high in ranges)


def _find_size(client: Any, parts: list[list[Source]], groups: list[_native.Events]) -> Pair:
    told = [size for events in groups if (size := events.size()) is not None]
    bounds = _common(told, "detector", "size=") if told else (0, 0)
    sizes = [found for of_part in _spread(client, _sizes, parts) for found in of_part]
    size = max(width for width, _ in sizes), max(height for _, height in sizes)
    if size != bounds and max(size) > MAX_GUESSED_PIXELS:
        raise ValueError(f"the events span {size[0]}x{size[1]} pixels; give size= if that is right")
    return size


def histogram(
    paths: PathName | Sequence[PathName],
    output: PathName | None = None,
    *,
    group: str | None = None,
    bins: int = DEFAULT_BINS,
    tof_range: tuple[float, float] | None = None,
    bins_like: Histogram | PathName | None = None,
    size: tuple[int, int] | None = None,
    first_id: int | None = None,
    tof_unit: str | None = None,
    apply_masks: bool = False,
    masks_from: PathName | None = None,
    rot_angle: float | Sequence[float] = 0.0,
    flight_path: float | None = None,
    tof_offset: float | None = None,
    force: bool = False,
    client: Any = None,
    parts: int | None = None,
) -> Histogram:
    """Counts events by angle, time of flight and pixel, as `labarc events histogram` does.

    Args:
        paths: One file of events in any layout, or several.
        output: The new file. Without one, the histogram stays in memory, compressed.
        group: The name or the path of the events. By default `hits`, or else the only ones.
        bins: The number of equal bins of time of flight.
        tof_range: The nanoseconds that they cover, without the end. By default, those of all events.
        bins_like: A histogram or its file, whose bins, and by default whose size, are taken instead.
        size: The width and the height to count. By default the detector's, or else those of all events.
        first_id: The pixels are numbered row by row from this `event_id`, whatever the files say.
        tof_unit: That of the stored times of flight, such as `us`, where the files have none or a wrong one.
        apply_masks: Drops the events in the dead and hot pixels of the files' masks.
        masks_from: Drops those in the dead and hot pixels of this file's masks.
        rot_angle: In degrees, for each file or for all. Files at one angle are added up.
        flight_path: In metres, in place of the files'.
        tof_offset: In nanoseconds, in place of the files'.
        force: Replaces `output` if it exists.
        client: A `dask.distributed.Client`. Its workers must see the files under the same names.
        parts: Into how many tasks the events are cut for the client. By default, one for each worker.
    """
    paths = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    angles: list[float] = np.ravel(rot_angle).astype(float).tolist()
    if not paths or len(angles) not in (1, len(paths)):
        raise ValueError("give at least one file, and one angle for each or for all")
    if bins_like is not None:
        if tof_range is not None or bins != DEFAULT_BINS:
            raise ValueError("bins_like takes the place of bins and tof_range")
        tof_range, bins, its_size = _bins_of(bins_like)
        size = size or its_size
    if first_id is not None and size is None:
        raise ValueError("first_id needs a size")
    mask_files = (paths if apply_masks else []) + ([] if masks_from is None else [masks_from])
    model_files = [bins_like] if isinstance(bins_like, str | os.PathLike) else []
    _check_output(output, paths + mask_files + model_files, force)
    groups = [_choose(path, group) for path in paths]
    if group is None:
        _common([events.path().endswith("/hits") for events in groups], "kind of events", "group=")
    if flight_path is None:
        flight_path = _common([events.beamline()[0] for events in groups], "flight path", "flight_path=")
    if tof_offset is None:
        tof_offset = _common([events.beamline()[1] for events in groups], "offset", "tof_offset=")

    grid = None if first_id is None or size is None else (first_id, size)
    sources = [
        Source(str(Path(path).absolute()), events.path(), (0, events.count()), angle, grid, tof_unit)
        for path, events, angle in zip(paths, groups, angles * (len(paths) // len(angles)), strict=True)
    ]
    shares = [sources] if client is None else _split(sources, max(parts or len(client.nthreads()), 1))
    binning = Binning(
        angles,
        _find_range(client, shares) if tof_range is None else _whole(tof_range),
        bins,
        size or _find_size(client, shares, groups),
        Settings(output, "w" if force else "x", flight_path=flight_path, tof_offset=tof_offset),
        [str(Path(path).absolute()) for path in mask_files],
    )
    return _make(client, sources, shares, binning)


def _make(client: Any, sources: list[Source], parts: list[list[Source]], binning: Binning) -> Histogram:
    results = [] if client is None else _spread(client, _count_in_memory, parts, binning)
    with _writing(binning.settings) as writer:
        if client is None:
            tallies = [_count(parts[0], binning, writer)]
        else:
            tallies = [tally for _, tally in results]
            writer.sum_histograms(
                [_histogram_of(_native.NeutronFile.of_bytes(image)) for image, _ in results]
            )
        # A part of a run does not know its share of the proton charge.
        writer.write_exposure([(source.angle, source.open()) for source in sources])
        if (masks := binning.masks()) is not None:
            writer.write_masks(masks)
    output = binning.settings.path
    file = _native.NeutronFile.of_bytes(writer.image()) if output is None else _native.NeutronFile(output)
    return Histogram(_histogram_of(file), Tally(*map(sum, zip(*tallies, strict=True))))
