"""What neutron files hold, worked out with h5py and NumPy from the formats' descriptions alone."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

SAMPLES = Path(__file__).parents[2] / "samples" / "events"
NANOSECONDS = {"ns": 1, "microsecond": 1000, "second": 10**9}

Columns = dict[str, NDArray[Any]]


def event_groups() -> list[tuple[Path, str]]:
    found = []
    for path in sorted(SAMPLES.glob("*.h5")):
        with h5py.File(path) as file:
            found += [
                (path, name) for name in ("hits", "neutrons", "bank100_events") if name in file["entry"]
            ]
    return found


def nanoseconds(dataset: Any) -> NDArray[np.uint64]:
    values, scale = dataset[:], NANOSECONDS[dataset.attrs["units"]]
    exact = values * scale if values.dtype.kind == "u" else np.rint(values.astype("f8") * scale)
    return np.asarray(exact, dtype="u8")


def read_events(path: Path, name: str) -> Columns:
    """The columns of labarc's model."""
    with h5py.File(path) as file:
        group = file["entry"][name]
        if "tof" in group:
            return {column: group[column][:] for column in group}
        ids, tof = group["event_id"][:], nanoseconds(group["event_time_offset"])
        lengths = np.diff(group["event_index"][:].astype("i8"), append=len(ids))
        y, x = np.divmod(ids, group.attrs["x_size"]) if "x" in group else np.divmod(ids - 1_000_000, 512)
        columns = {"x": x.astype("u2"), "y": y.astype("u2"), "tof": tof, "event_id": ids}
        columns["timestamp"] = np.repeat(nanoseconds(group["event_time_zero"]), lengths) + tof
        columns |= {name: group[name][:] for name in ("chip_id", "cluster_id", "n_hits") if name in group}
        if "time_over_threshold" in group:
            columns["tot"] = (group["time_over_threshold"][:] // 25).astype("u2")
        if factor := group.attrs.get("super_resolution_factor"):
            columns |= {f"{axis}_subpixel": group[axis][:] / factor for axis in "xy"}
        return columns


def histogram(events: Columns, bins: int, low: int, high: int, size: tuple[int, int]) -> NDArray[np.uint64]:
    """Counts by time of flight, y and x. The bins are found with Python's unbounded integers."""
    (width, height), x, y = size, events["x"].astype("i8"), events["y"].astype("i8")
    found = (events["tof"].astype(object) - low) * bins // (high - low)
    inside = (found >= 0) & (found < bins) & (x < width) & (y < height)
    index = (found[inside].astype("i8") * height + y[inside]) * width + x[inside]
    return np.bincount(index, minlength=bins * height * width).astype("u8").reshape(bins, height, width)


def acquired(count: int) -> Columns:
    """The first hits of `h5lite-driver acquire`."""
    rows = np.arange(count, dtype="u8")
    bits = rows * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ bits >> 29) * np.uint64(0xBF58476D1CE4E5B9)
    tof = (bits >> 40) % 666_667 * 25
    narrow = {"x": bits % 514, "y": (bits >> 16) % 514, "tot": (bits >> 32) % 60}
    wide = {"tof": tof, "timestamp": rows // 7500 * 16_666_675 + tof}
    return {name: column.astype("u2") for name, column in narrow.items()} | wide


def assert_same_columns(found: Columns, expected: Columns) -> None:
    assert sorted(found) == sorted(expected)
    for name, column in expected.items():
        np.testing.assert_array_equal(found[name], column, err_msg=name, strict=True)
