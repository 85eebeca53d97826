"""A small file as the Spallation Neutron Source writes them, made with h5py."""

from pathlib import Path

import h5py
import numpy as np

START = "2026-03-01T10:00:00.25-05:00"
FIRST_ID = 1_000_000
WIDTH = 512
PULSES = 60
EVENTS = 3000
CHARGE_PC = 2.5e9

_random = np.random.default_rng(3)
X = _random.integers(0, 40, EVENTS)
Y = _random.integers(0, 30, EVENTS)
# Quarters of a microsecond are exact in the file's floats.
TOF_NS = _random.integers(1, 64_000, EVENTS) * 250
LOG_SECONDS = np.array([0.0, 0.5, 1.25, 60.0])
LOG_KELVIN = np.array([293.1, 293.4, 294.0, 300.5])


def _group(parent: h5py.Group, name: str, nx_class: str) -> h5py.Group:
    group = parent.create_group(name)
    group.attrs["NX_class"] = nx_class
    return group


def write(file: h5py.File) -> None:
    entry = _group(file, "entry", "NXentry")
    texts = {"definition": "NXsnsevent", "title": "Nickel powder", "start_time": START, "run_number": "4711"}
    for name, text in texts.items():
        entry[name] = [np.bytes_(text)]
    _group(entry, "instrument", "NXinstrument")["name"] = [np.bytes_("VENUS")]
    _group(entry, "sample", "NXsample")["name"] = [np.bytes_("Ni")]
    entry.create_dataset("proton_charge", data=[CHARGE_PC]).attrs["units"] = "picoCoulomb"
    entry.create_dataset("duration", data=[1.0], dtype="f4").attrs["units"] = "second"

    bank = _group(entry, "bank100_events", "NXevent_data")
    bank["event_id"] = (FIRST_ID + Y * WIDTH + X).astype("u4")
    bank.create_dataset("event_time_offset", data=TOF_NS / 1000, dtype="f4").attrs["units"] = "microsecond"
    bank["event_index"] = np.arange(PULSES, dtype="u8") * (EVENTS // PULSES)
    bank["event_time_zero"] = np.arange(PULSES) / 64
    bank["event_time_zero"].attrs.update(units="second", offset=START)

    logs = _group(entry, "DASlogs", "NXcollection")
    for name, values in {"temperature": LOG_KELVIN, "motor": LOG_KELVIN * 0}.items():
        log = _group(logs, name, "NXlog")
        log.create_dataset("time", data=LOG_SECONDS).attrs.update(units="second", start=START)
        log.create_dataset("value", data=values).attrs["units"] = "K"
        log["average_value"] = [values.mean()]


def make(path: Path | str) -> None:
    with h5py.File(path, "w") as file:
        write(file)


def counts(bins: int, high_ns: int, size: tuple[int, int]) -> np.typing.NDArray[np.float64]:
    """The events by time of flight, y and x."""
    edges = (np.linspace(0, high_ns, bins + 1), np.arange(size[1] + 1), np.arange(size[0] + 1))
    inside = high_ns > TOF_NS
    return np.histogramdd((TOF_NS[inside], Y[inside], X[inside]), edges)[0]
