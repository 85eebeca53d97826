#!/usr/bin/env python3
"""Write the files that the page is tested on into a folder, with h5py. The tests know their values."""

import shutil
import sys
from pathlib import Path

import h5py
import numpy as np

import bundles
import facility

MARKUP = '<img src=x onerror="document.title=1"><b>bold'
FRAME = 2048


def markup(file: h5py.File) -> None:
    group = file.create_group(MARKUP)
    group.attrs[MARKUP] = "</script><script>document.title=1</script>"
    group.attrs["NX_class"] = MARKUP
    group["text"] = [MARKUP, "=1+1", 'a,"b"', "\x1b[31m\u202eright"]
    group["line"] = np.arange(20.0)
    group["line"].attrs.update(units=MARKUP, long_name=MARKUP)
    group["records"] = np.array([(-1, b"@x")], [(MARKUP, "i4"), ("$array", "S2")])
    group.create_dataset("choice", data=[1, -2], dtype=h5py.enum_dtype({"=A1": 1}, "i1"))
    file[b"caf\xe9"] = 7


def values(file: h5py.File) -> None:
    file["unsigned"] = np.uint64(2**64 - 1) - np.arange(36, dtype="u8").reshape(6, 6)
    file["signed"] = np.array([-(2**63), 2**53 + 1])
    file["signed"].attrs["limit"] = 2**63 - 1
    file["cube"] = np.arange(6 * 50 * 70, dtype="i4").reshape(6, 50, 70)
    file["tenths"] = np.arange(10, dtype="f4") / 10
    file["odd"] = [np.nan, np.inf, -np.inf, 0, 0, 0, 0, 0, 0, 0]
    ramp = np.linspace(-1, 1, 100).reshape(10, 10)
    extremes = {"vast": ramp * 1.7e308, "tiny": ramp * 1e-320, "close": 1e18 + ramp * 300}
    file.update(extremes, same=np.ones((10, 10)), missing=ramp * np.nan)
    spike = np.zeros(3_000_000, "i2")
    spike[1_234_567] = 999
    file.create_dataset("spike", data=spike, compression="gzip")
    file["nested"] = np.array(
        [(2**63 + 1, (1.5, np.inf), True, 1 - 2j)], [("id", "u8"), ("at", "2f4"), ("ok", "?"), ("z", "c16")]
    )


def nexus(file: h5py.File) -> None:
    entry = file.create_group("entry")
    entry.attrs.update(NX_class="NXentry", default="map")
    data = entry.create_group("map")
    data.attrs.update(NX_class="NXdata", signal="counts", axes=["delay", "energy"])
    data["counts"] = np.arange(60).reshape(6, 10)
    data["errors"] = np.full((6, 10), 0.5)
    # Uneven edges, and centres that fall.
    data["delay"] = [0.0, 1, 2, 4, 8, 16, 32]
    data["energy"] = 90.0 - np.arange(10)
    data["delay"].attrs["units"] = "ps"
    data["energy"].attrs["units"] = "eV"


def many(file: h5py.File) -> None:
    file["first"] = 42
    group = file.create_group("links")
    for number in range(100_000):
        group[f"link{number:06}"] = file["first"]


def large(file: h5py.File) -> None:
    """Over 5 GiB, of which a file system stores only the last frame."""
    frames = file.create_dataset("frames", (330, FRAME, FRAME), "u4", fill_time="never")
    frames[-1] = np.arange(FRAME * FRAME).reshape(FRAME, FRAME)
    file["after"] = [4, 5, 6]
    assert file["after"].id.get_offset() > 5 << 30


def virtual(file: h5py.File) -> None:
    layout = h5py.VirtualLayout((2,), "i8")
    layout[:] = h5py.VirtualSource("values.h5", "signed", (2,))
    file.create_virtual_dataset("joined", layout)
    file["outside"] = h5py.ExternalLink("../values.h5", "/signed")


def facility_run(file: h5py.File) -> None:
    facility.write(file)


def conventions(file: h5py.File) -> None:
    file.create_dataset("packed", data=[3, -9]).attrs.update(scale_factor=0.5, _FillValue=-9)
    file["names"] = np.array([b"Oslo", b"Rio"]).view("S1").reshape(2, 4)
    dimension = file.create_dataset("station", (2,), "f4")
    dimension.make_scale("This is a netCDF dimension but not a netCDF variable.         2")


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    for make in (markup, values, nexus, many, large, virtual, facility_run, conventions):
        with h5py.File(folder / f"{make.__name__}.h5", "w") as out:
            make(out)
    shutil.make_archive(str(folder / "run"), "zip", bundles.SAMPLES, "2026-06-01_091500_PMMA-001")
