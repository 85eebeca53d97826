"""How large a file gets that is changed again and again, against its size once repacked."""

import tempfile
from pathlib import Path

import h5py
import numpy as np

from speed.harness import WORKLOADS, run
from speed.report import print_table

EDIT_ROUNDS = 150
BATCHES = 10_000
BATCH_HITS = 100


def edit_rounds(path: Path) -> None:
    """Each round appends 10 rows to a table, replaces an array and sets an attribute, in three commands."""
    rows, array = path.with_name("rows.csv"), path.with_name("array.npy")
    with h5py.File(path, "w") as file:
        fields = [("time", "i8"), ("kelvin", "f8")]
        file.create_dataset("entry/log", (0,), fields, maxshape=(None,), chunks=(1024,))
        file["entry/dark"] = np.zeros((64, 64))
    for number in range(EDIT_ROUNDS):
        lines = [f"{time},{290 + time / 8}\n" for time in range(number * 10, number * 10 + 10)]
        rows.write_text("".join(["time,kelvin\n", *lines]))
        np.save(array, np.random.default_rng(number).normal(size=(64, 64)))
        run("labarc", "import", rows, path, "/entry/log", "--append")
        run("labarc", "import", array, path, "/entry/dark", "--force")
        run("labarc", "attr", path, "/entry", "round", "--type", "i64", number)
    with h5py.File(path) as file:
        assert file["entry/log"]["time"].tolist() == list(range(EDIT_ROUNDS * 10))
        assert np.array_equal(file["entry/dark"], np.load(array))
        assert file["entry"].attrs["round"] == EDIT_ROUNDS - 1


def slow_acquisition(path: Path) -> None:
    """A neutron acquisition that commits each small batch."""
    run("h5lite-driver", "acquire", path, BATCH_HITS, BATCHES * BATCH_HITS, "--eager")
    run("labarc", "verify", path)


GROWTHS = {growth.__name__: growth for growth in (edit_rounds, slow_acquisition)}


def measure(name: str) -> list[str]:
    WORKLOADS.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=WORKLOADS) as folder:
        grown, repacked = Path(folder, "grown.h5"), Path(folder, "repacked.h5")
        GROWTHS[name](grown)
        run("labarc", "repack", grown, repacked)
        size, least = grown.stat().st_size, repacked.stat().st_size
    return [name, f"{size / 1e3:,.0f} kB", f"{least / 1e3:,.0f} kB", f"{size / least:.2f}x"]


def compare(names: list[str]) -> None:
    rows = [measure(name) for name in names]
    print_table("Files that are changed again and again", ["Row", "Size", "Repacked", "Ratio"], rows)
