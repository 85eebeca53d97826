"""Files that real programs write, though libhdf5's documentation does not lead one to expect them."""

import json
import subprocess
import sys
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest


def short_chunk(elements, compression):
    """Seven rows of two in chunks of four by three, whose last chunk ends after so many elements."""
    values = np.arange(1, 15, dtype="<i4").reshape(7, 2)
    last = np.pad(values[4:], [(0, 1), (0, 1)]).tobytes()[: 4 * elements]
    with h5py.File("a.h5", "w") as file:
        options = {"chunks": (4, 3), "maxshape": (None, 3), "compression": compression, "fillvalue": -1}
        dataset = file.create_dataset("x", (7, 2), "<i4", **options)
        dataset[:4] = values[:4]
        dataset.id.write_direct_chunk((4, 0), zlib.compress(last) if compression else last)
    return values.tolist()


@pytest.mark.parametrize("compression", ["gzip", None])
def test_a_last_chunk_may_end_with_the_dataset(shell, compression):
    """Nanopore's basecaller writes these."""
    expected = short_chunk(8, compression)
    assert shell.values("a.h5", "/x") == expected
    assert shell.codes("a.h5") == {}
    for options in ("", "--salvage", "--compression=lzf"):
        shell.ok(f"repack a.h5 b.h5 --force {options}")
        assert shell.values("b.h5", "/x") == expected


@pytest.mark.parametrize("compression", ["gzip", None])
def test_a_shorter_chunk_is_damage(shell, compression):
    short_chunk(7, compression)
    assert "28 bytes where 32 belong" in shell.refuses("cat a.h5 /x")
    assert shell.codes("a.h5") == {"corrupt": "error"}


@pytest.mark.parametrize(
    "operation", [{"op": "append", "values": [-1, -1]}, {"op": "resize", "shape": [8, 2]}]
)
def test_a_short_chunk_is_completed_when_the_dataset_grows(shell, driver, operation):
    expected = [*short_chunk(8, "gzip"), [-1, -1]]
    driver.play("a.h5", [{"path": "/x", **operation}])
    assert shell.values("a.h5", "/x") == expected
    with h5py.File("a.h5") as file:
        assert file["x"][:].tolist() == expected


def test_leftovers_among_unwritten_references_block_nothing(shell):
    with h5py.File("a.h5", "w") as file:
        file["scratch"] = np.random.default_rng(0).random(10_000)
        file["d"] = np.arange(5000)
        del file["scratch"]
        file.create_dataset("rois", (400,), h5py.regionref_dtype)[0] = file["d"].regionref[1:3]
    assert "never written" in shell.refuses("repack a.h5 b.h5")
    shell.ok("repack a.h5 b.h5 --allow-loss")
    shell.ok("attr a.h5 /d note moved")
    for path in ("a.h5", "b.h5"):
        with h5py.File(path) as file:
            region = file["rois"][0]
            assert (file[region].name, file["d"][region].tolist()) == ("/d", [1, 2])
    shell.ok("rm a.h5 /rois")


def test_names_that_are_not_utf8_are_told_apart_and_can_be_typed(shell):
    names = [b"temp\\xe4", b"temp\xe4", b"temp\xf6"]
    with h5py.File("n.h5", "w") as file:
        for number, name in enumerate(names):
            file[name] = [number]
            file.attrs[name] = number
    shown = [line.split()[0] for line in shell.ok("ls n.h5").stdout.splitlines()]
    assert [name.lstrip("/") for name in shown] == [r"temp\x5cxe4", r"temp\xe4", r"temp\xf6"]
    assert [shell.values("n.h5", name) for name in shown] == [[0], [1], [2]]
    assert [shell.values("n.h5", f"/@{name.lstrip('/')}") for name in shown] == [0, 1, 2]

    shell.ok(r"copy n.h5 /temp\xf6 copy.h5")
    shell.ok(r"attr n.h5 /temp\xf6 gr\xf6\xdfe 1")
    shell.ok(r"rm n.h5 /temp\xe4")
    shell.ok(r"rm n.h5 /@temp\xe4")
    with h5py.File("n.h5") as file, h5py.File("copy.h5") as copy:
        assert list(file) == list(file.attrs) == [r"temp\xe4", b"temp\xf6"]
        assert (list(file[b"temp\xf6"].attrs), list(copy)) == ([b"gr\xf6\xdfe"], [b"temp\xf6"])
    # Only the name with those very characters is left.
    assert shell.values("n.h5", r"/temp\xe4") == [0]


LEVELS = (np.arange(256) * 127.5 / 255.7 - 31.5)[np.random.default_rng(0).integers(0, 40, (459, 667))]
RAMP = np.arange(300_000).reshape(500, 600)


@pytest.mark.parametrize("command", ["repack a.h5 {}", "import a.npy {} /d"])
@pytest.mark.parametrize(("values", "helps"), [(LEVELS, False), (RAMP, True)], ids=["levels", "ramp"])
def test_a_sample_decides_on_shuffle_unless_the_user_does(shell, command, values, helps):
    np.save("a.npy", values)
    with h5py.File("a.h5", "w") as file:
        file["d"] = values
    for choice, shuffles in {"auto": helps, "on": True, "off": False}.items():
        shell.ok(command.format(f"{choice}.h5"), "--compression=gzip:4", f"--shuffle={choice}")
        with h5py.File(f"{choice}.h5") as file:
            assert file["d"].shuffle == shuffles
            np.testing.assert_array_equal(file["d"], values)
    assert Path("auto.h5").stat().st_size == min(
        Path(f"{choice}.h5").stat().st_size for choice in ("on", "off")
    )


KILLED_WRITER = """
import h5py, os, sys
file = h5py.File("a.h5", "w", libver="earliest")
# With a small cache, libhdf5 stores some metadata without being asked, as it does in any long run.
config = file.id.get_mdc_config()
config.set_initial_size = True
config.initial_size = config.min_size = config.max_size = 64 << 10
file.id.set_mdc_config(config)
if sys.argv[1] == "flushed once":
    file["early"] = [-1, -1]
    file.attrs["title"] = 7
    file.flush()
for number in range(2000):
    file[f"run{number // 500}/scan{number}"] = [number, number]
os._exit(0)
"""


@pytest.mark.parametrize("history", ["never flushed", "flushed once"])
def test_salvage_finds_old_style_objects_that_were_never_flushed(shell, history):
    subprocess.run([sys.executable, "-c", KILLED_WRITER, history], check=True)
    report = json.loads(shell.ends(1, "repack a.h5 saved.h5 --salvage --json").stdout)
    assert {"lost-root", "unflushed-objects"} & {finding["code"] for finding in report["findings"]}
    found = {}
    with h5py.File("saved.h5") as file:
        file.visititems(
            lambda name, item: found.update({name: item[:]} if isinstance(item, h5py.Dataset) else {})
        )
        if history == "flushed once":
            assert (found.pop("early").tolist(), file.attrs["title"]) == ([-1, -1], 7)
    assert len({first for first, _ in found.values()}) == len(found) > 1800
    for name, (first, second) in found.items():
        assert first == second
        assert name.rpartition("/")[2].startswith("found_") or name.endswith(f"scan{first}")
