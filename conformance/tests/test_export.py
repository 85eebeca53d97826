"""Other programs read what labarc exports, and find in it what libhdf5 finds in the source."""

import csv
import json
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pyarrow as pa
import pytest
from pyarrow import csv as arrow_csv
from pyarrow import ipc, parquet

from make_fixtures import COMMITTED
from makers.content import Array
from support import Labarc, expected_digest

ARROW_READERS: dict[str, Callable[[Path], pa.Table]] = {
    "arrow": lambda path: ipc.open_file(path).read_all(),
    "parquet": parquet.read_table,
}
TABLE_READERS = {**ARROW_READERS, "csv": arrow_csv.read_csv}
ROWS = np.array(
    [(-(2**62), 0.1, "plain"), (0, 0.0, "left out"), (7, -2.5e300, 'comma, "quote" and é')],
    [("id", ">i8"), ("value", "<f8"), ("label", h5py.string_dtype())],
)
# By fixture, the starts of the paths that h5py reads faithfully and that every format can hold.
SOURCES = {
    "bitfields": ("/bits8_le", "/bits16", "/bits32", "/bits64"),
    "complex_numbers": ("/as_compound", "/complex_f32_le", "/complex_f64"),
    "composites_newest": ("/arrays", "/compounds", "/enums", "/opaques/untagged", "/sequences/i16"),
    "dataspaces_newest": ("/empty", "/rank_32", "/scalar"),
    "floats": ("/f16", "/f32", "/f64"),
    "integers": tuple(f"/{sign}{bits}_" for sign in "iu" for bits in (8, 16, 32, 64)),
    "strings_newest": ("/compressed", "/longer", "/null_padded", "/partly", "/terminated"),
}
CASES = [
    (name, line["path"])
    for name, starts in SOURCES.items()
    for line in expected_digest(COMMITTED / f"{name}.h5")
    if line["kind"] == "dataset" and line["path"].startswith(starts)
]
every_case = pytest.mark.parametrize(("name", "path"), CASES)
Export = Callable[..., Path]


@pytest.fixture
def export(labarc: Labarc, tmp_path: Path) -> Export:
    def run(source: str | Path, path: str, extension: str, *options: str) -> Path:
        file = source if isinstance(source, Path) else COMMITTED / f"{source}.h5"
        output = tmp_path / f"out.{extension}"
        labarc.run("export", file, path, "-o", output, "--force", *options)
        return output

    return run


def stored(name: str, path: str) -> Array:
    with h5py.File(COMMITTED / f"{name}.h5") as file:
        return file[path][...]


def leaves(value: Any) -> Iterator[Any]:
    """Every number and text in order, with opaque bytes as bytes."""
    if isinstance(value, np.ndarray):
        value = list(value.flat)
    elif isinstance(value, np.void):
        value = list(value) if value.dtype.names else bytearray(value.tobytes())
    elif isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, dict):
        value = list(value.values())
    elif isinstance(value, complex):
        value = [value.real, value.imag]
    if isinstance(value, list):
        for item in value:
            yield from leaves(item)
    else:
        yield value.decode() if isinstance(value, bytes) else value


def assert_same(found: list[Any], expected: list[Any]) -> None:
    """By their representation, which tells -0.0 from 0.0, 1 from True, and takes NaN for NaN."""
    assert list(map(repr, found)) == list(map(repr, expected))


def assert_same_in_text(cells: list[Any], values: Array) -> None:
    """Text has the shortest digits that give the stored float, and the names of enums."""
    names = {} if values.dtype == bool else h5py.check_enum_dtype(values.dtype) or {}
    is_single = values.dtype.kind == "f" and values.dtype.itemsize < 8
    parsers: dict[type, Callable[[Any], Any]] = {
        bool: lambda cell: {"true": True, "false": False}[str(cell).lower()],
        bytearray: lambda cell: bytearray.fromhex(cell.removeprefix("0x")),
        float: lambda cell: float(np.float32(cell) if is_single else cell),
        int: lambda cell: names[cell] if names else int(str(cell)),
        str: str,
    }
    expected = list(leaves(values))
    assert_same([parsers[type(value)](cell) for cell, value in zip(cells, expected, strict=True)], expected)


def is_index(column: str) -> bool:
    return column.startswith("axis")


@every_case
def test_npy(labarc: Labarc, export: Export, tmp_path: Path, name: str, path: str) -> None:
    values = stored(name, path)
    if path.startswith("/sequences"):
        # Only a pickle could hold it.
        labarc.run("export", COMMITTED / f"{name}.h5", path, "-o", tmp_path / "out.npy", status=2)
        assert not any(tmp_path.iterdir())
        return
    found = np.load(export(name, path, "npy"))
    assert_same(list(leaves(found)), list(leaves(values)))
    assert found.shape == values.shape
    assert found.dtype.names == values.dtype.names
    if values.dtype.hasobject:
        return
    for field in values.dtype.names or []:
        assert found.dtype[field] == values.dtype[field]
    assert values.dtype.names or found.dtype == values.dtype


@every_case
def test_json(export: Export, name: str, path: str) -> None:
    found = json.loads(export(name, path, "json").read_text(), parse_constant=pytest.fail)
    values = stored(name, path)
    assert_same_in_text(list(leaves(found)), values)
    if values.size and values.dtype.kind in "biuf":
        assert np.array(found, object).shape == values.shape


@every_case
def test_csv(export: Export, name: str, path: str) -> None:
    with export(name, path, "csv", "--raw-text").open(newline="") as file:
        header, *rows = csv.reader(file)
    cells = [cell for row in rows for column, cell in zip(header, row, strict=True) if not is_index(column)]
    if path.startswith("/sequences"):
        cells = list(leaves([json.loads(cell) for cell in cells]))
    assert_same_in_text(cells, stored(name, path))


@every_case
@pytest.mark.parametrize("extension", ARROW_READERS)
def test_arrow(export: Export, extension: str, name: str, path: str) -> None:
    table, values = ARROW_READERS[extension](export(name, path, extension)), stored(name, path)
    table.validate(full=True)
    rows = table.drop_columns(list(filter(is_index, table.column_names))).to_pylist()
    if path.startswith("/opaques"):
        rows = [bytearray(row["untagged"]) for row in rows]
    assert_same(list(leaves(rows)), list(leaves(values)))
    if values.ndim == 1 and values.dtype.kind in "biuf":
        assert table.schema.types == [pa.from_numpy_dtype(values.dtype.newbyteorder("="))]


@pytest.mark.parametrize("extension", ARROW_READERS)
@pytest.mark.parametrize(
    ("name", "path"),
    [
        ("wide_integers", "/i128_be"),
        ("wide_integers", "/u128_le"),
        ("times", "/time64_be"),
        ("floats", "/bfloat16_be"),
        ("complex_numbers", "/complex_f16_be"),
        ("references_new_newest", "/regions"),
        ("composites_newest", "/sequences/of_sequences"),
        ("composites_newest", "/sequences/of_compounds"),
        ("composites_newest", "/sequences/in_array"),
    ],
)
def test_arrow_and_json_agree_beyond_h5py(export: Export, extension: str, name: str, path: str) -> None:
    found = leaves(ARROW_READERS[extension](export(name, path, extension)).to_pylist())
    for value, expected in zip(
        found, leaves(json.loads(export(name, path, "json").read_text())), strict=True
    ):
        if isinstance(value, float) and math.isnan(value):
            assert expected == "NaN"
        else:
            assert value == (float(expected) if isinstance(value, float) else expected)


@pytest.mark.parametrize("extension", TABLE_READERS)
@pytest.mark.parametrize("path", ["/compound", "/group"])
def test_fields_and_datasets_become_columns(
    export: Export, tmp_path: Path, path: str, extension: str
) -> None:
    with h5py.File(source := tmp_path / "table.h5", "w") as file:
        file["compound"] = ROWS
        file.create_group("group").update({name: ROWS[name] for name in ROWS.dtype.names})
    assert TABLE_READERS[extension](export(source, path, extension, "--slice=::2")).to_pydict() == {
        name: ROWS[name][::2].tolist() for name in ROWS.dtype.names
    }


@pytest.mark.parametrize("extension", ARROW_READERS)
def test_units_and_enum_names_become_metadata(export: Export, tmp_path: Path, extension: str) -> None:
    names = {"off": 0, "on": 5}
    with h5py.File(source := tmp_path / "table.h5", "w") as file:
        file.create_dataset("gap", data=[1.5, 2.5]).attrs["units"] = "µm"
        file["state"] = np.array([5, 3], h5py.enum_dtype(names, "u1"))
    table = ARROW_READERS[extension](export(source, "/", extension))
    assert table.field("gap").metadata == {b"units": "µm".encode()}
    assert json.loads(table.field("state").metadata[b"enum"]) == names
    assert table["state"].to_pylist() == [5, 3]


@pytest.mark.parametrize("extension", ARROW_READERS)
def test_many_batches_keep_their_order(export: Export, tmp_path: Path, extension: str) -> None:
    values = np.arange(30 * 70 * 700).reshape(30, 70, 700)
    with h5py.File(source := tmp_path / "cube.h5", "w") as file:
        file.create_dataset("cube", data=values, chunks=True)
    table = ARROW_READERS[extension](export(source, "/cube", extension))
    rows = np.stack(table["cube"].to_numpy())
    np.testing.assert_array_equal(rows, values[table["axis0"].to_numpy(), table["axis1"].to_numpy()])
    np.testing.assert_array_equal(rows.reshape(values.shape), values)
