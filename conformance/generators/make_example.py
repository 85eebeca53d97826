#!/usr/bin/env python3
"""Write examples/scan.h5: a made-up powder diffraction scan, laid out as NeXus does it."""

from pathlib import Path

import h5py
import numpy as np
import numpy.typing as npt

EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "scan.h5"
PEAKS = np.array(
    [("111", 28.44, 0.21, 9400), ("220", 47.30, 0.24, 5200), ("311", 56.12, 0.27, 2900)],
    [("reflection", "S3"), ("two_theta", "f8"), ("width", "f4"), ("height", "u4")],
)


def group(parent: h5py.Group, name: str, nexus_class: str) -> h5py.Group:
    made = parent.create_group(name)
    made.attrs["NX_class"] = nexus_class
    return made


def quantity(parent: h5py.Group, name: str, values: npt.ArrayLike, units: str, **storage: object) -> None:
    parent.create_dataset(name, data=values, **storage).attrs["units"] = units


def add_pattern(entry: h5py.Group, rng: np.random.Generator) -> None:
    angles = np.linspace(20, 60, 801).round(2)
    peaks = (height * np.exp(-(((angles - at) / width) ** 2)) for _, at, width, height in PEAKS)
    data = group(entry, "data", "NXdata")
    data.attrs.update(signal="counts", axes="two_theta")
    quantity(data, "two_theta", angles, "degree")
    quantity(data, "counts", rng.poisson(120 + sum(peaks), angles.shape).astype("u4"), "counts")
    entry["peaks"] = PEAKS


def add_instrument(entry: h5py.Group, rng: np.random.Generator) -> None:
    instrument = group(entry, "instrument", "NXinstrument")
    quantity(group(instrument, "monochromator", "NXmonochromator"), "wavelength", 1.5406, "angstrom")
    detector = group(instrument, "detector", "NXdetector")
    quantity(detector, "distance", 240.0, "mm")
    radius = np.hypot(*np.ogrid[-24:24, -32:32])
    frames = rng.poisson(2 + 60 * np.exp(-(((radius - 18) / 2) ** 2)), (4, 48, 64)).astype("u2")
    storage = {"chunks": (1, 48, 64), "maxshape": (None, 48, 64), "shuffle": True, "compression": "gzip"}
    quantity(detector, "frames", frames, "counts", **storage)


def main() -> None:
    rng = np.random.default_rng(1)
    with h5py.File(EXAMPLE, "w", libver=("v110", "v110")) as file:
        file.attrs.update(creator="make_example.py", default="entry")
        entry = group(file, "entry", "NXentry")
        entry["title"] = "Silicon powder (simulated)"
        entry["start_time"] = "2025-03-14T09:26:53Z"
        sample = group(entry, "sample", "NXsample")
        sample["name"] = "Si"
        quantity(sample, "temperature", 295.2, "K")
        add_pattern(entry, rng)
        add_instrument(entry, rng)
        entry["frames"] = h5py.SoftLink("/entry/instrument/detector/frames")


if __name__ == "__main__":
    main()
