"""Other programs read the tables that labarc exports."""

from collections.abc import Callable
from pathlib import Path

import h5py
import numpy as np
import pyarrow as pa
import pytest
from pyarrow import csv, ipc, parquet

from support import Labarc

READERS: dict[str, Callable[[Path], pa.Table]] = {
    "arrow": lambda path: ipc.open_file(path).read_all(),
    "csv": csv.read_csv,
    "parquet": parquet.read_table,
}
ROWS = np.array(
    [(-(2**62), 0.1, "plain"), (0, 0.0, "left out"), (7, -2.5e300, 'comma, "quote" and é')],
    [("id", ">i8"), ("value", "<f8"), ("label", h5py.string_dtype())],
)


@pytest.mark.parametrize("extension", READERS)
def test_a_compound_becomes_columns(labarc: Labarc, tmp_path: Path, extension: str) -> None:
    source, output = tmp_path / "table.h5", tmp_path / f"table.{extension}"
    with h5py.File(source, "w") as file:
        file["table"] = ROWS
    labarc.run("export", source, "/table", "-o", output, "--slice=::2")
    assert READERS[extension](output).to_pydict() == {
        name: ROWS[name][::2].tolist() for name in ROWS.dtype.names
    }
