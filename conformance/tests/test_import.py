"""libhdf5 finds in an imported dataset what NumPy or pyarrow put into the input."""

import datetime
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import h5py
import numpy as np
import pyarrow as pa
import pytest
from pyarrow import csv, feather, ipc, parquet

from makers.content import Array
from support import Labarc

PADDED = np.dtype([("a", "u1"), ("é'", ">f8", (2, 2)), ("c", [("d", "S3")])], align=True)
ARRAYS = {
    "big-endian": np.arange(-12, 12, dtype=">i2").reshape(2, 3, 4),
    "fortran": np.asfortranarray(np.arange(120.0).reshape(2, 3, 4, 5)),
    "fortran-in-blocks": np.arange(9_000_000, dtype="u4").reshape(3, -1).T,
    "half": np.array([0.1, np.nan], "f2"),
    "bool": np.array([True, False]),
    "complex": np.array([1 + 2j, -3j], ">c8"),
    "bytes": np.array([b"ab", b"\xff"]),
    "structured": np.array([(1, [[2, 3], [4, 5]], (b"abc",))], PADDED),
    "scalar": np.array(2**64 - 1, "u8"),
    "no-rows": np.zeros((0, 3)),
    "empty-rows": np.zeros((3, 0)),
}


def write_stream(table: pa.Table, path: Path) -> None:
    with ipc.new_stream(path, table.schema) as stream:
        stream.write_table(table, max_chunksize=1)


Write = Callable[[pa.Table, Path], None]
WRITERS: dict[str, Write] = {
    "snappy": parquet.write_table,
    "gzip": lambda table, path: parquet.write_table(table, path, compression="gzip"),
    "lz4": lambda table, path: parquet.write_table(table, path, compression="lz4"),
    "zstd": lambda table, path: parquet.write_table(table, path, compression="zstd"),
    "feather": feather.write_feather,
    "stream": write_stream,
}


@dataclass(frozen=True)
class Importer:
    """Imports from a file whose name does not tell its format."""

    labarc: Labarc
    input: Path
    file: Path

    def save(self, values: Array, version: tuple[int, int] | None = None) -> None:
        with self.input.open("wb") as out:
            np.lib.format.write_array(out, values, version)

    def run(self, *options: str) -> Array:
        self.labarc.run("import", self.input, self.file, "/group/data", *options)
        with h5py.File(self.file) as file:
            data = file["group/data"]
            assert data.maxshape[:1] in [(), (None,)]
            return data[...]

    def assert_append_is_refused(self) -> None:
        before = self.file.read_bytes() if self.file.exists() else None
        self.labarc.run("import", self.input, self.file, "/group/data", "--append", status=2)
        assert (self.file.read_bytes() if self.file.exists() else None) == before


@pytest.fixture
def importer(labarc: Labarc, tmp_path: Path) -> Importer:
    return Importer(labarc, tmp_path / "input", tmp_path / "file.h5")


@pytest.mark.parametrize("name", ARRAYS)
def test_npy(importer: Importer, name: str) -> None:
    importer.save(ARRAYS[name])
    np.testing.assert_array_equal(importer.run(), ARRAYS[name], strict=True)


@pytest.mark.parametrize("version", [(1, 0), (2, 0), (3, 0)])
def test_npy_with_unicode(importer: Importer, version: tuple[int, int]) -> None:
    values = np.array([("é😀", -2, [[1, 2]])], [("µ", ">U3"), ("n", ">i2"), ("m", "f4", (1, 2))])
    importer.save(values, version)
    (row,) = importer.run()
    assert (row["µ"].decode(), row["n"], row["m"].tolist()) == ("é😀", -2, [[1, 2]])


def test_npy_is_appended_exactly_or_not_at_all(importer: Importer) -> None:
    importer.save(np.array([[1, 2]], "i2"))
    importer.run("--append", "--compression", "gzip:1")
    importer.save(np.array([[3.0, -4.0]]))
    np.testing.assert_array_equal(importer.run("--append"), np.array([[1, 2], [3, -4]], "i2"), strict=True)
    for values in [[[1, 2**15]], [[0.5, 1]], [1, 2], 1, [[{}, None]]]:
        importer.save(np.array(values))
        importer.assert_append_is_refused()


@pytest.mark.parametrize("writer", WRITERS)
def test_typed_table(importer: Importer, writer: str) -> None:
    noon = datetime.datetime(2024, 1, 2, 12, tzinfo=datetime.UTC)
    columns = {
        "id": pa.array([2**64 - 1, 0], pa.uint64()),
        "gaps": pa.array([1, None], pa.int8()),
        "x": pa.array([0.5, None], pa.float32()),
        "ok": [True, False],
        "text": ["é", None],
        "kind": pa.array(["a", "b"]).dictionary_encode(),
        "when": pa.array([noon, None], pa.timestamp("ms", "Europe/Paris")),
        "price": [Decimal("1.10"), None],
        "pair": pa.array([[1, 2], [3, 4]], pa.list_(pa.int16(), 2)),
        "hits": [[1.5], None],
        "point": [{"u": 1}, {"u": 2}],
    }
    WRITERS[writer](pa.table(columns), importer.input)
    rows = importer.run()
    assert rows.dtype.names == tuple(columns)
    expected = {
        "id": np.array([2**64 - 1, 0], "u8"),
        "gaps": np.array([1, np.nan]),
        "x": np.array([0.5, np.nan], "f4"),
        "ok": np.array([True, False]),
        "text": np.array(["é".encode(), b""], object),
        "kind": np.array([b"a", b"b"], object),
        "when": np.array([b"2024-01-02T12:00:00Z", b""], object),
        "price": np.array([b"1.10", b""], object),
        "pair": np.array([[1, 2], [3, 4]], "i2"),
        "point": np.array([(1,), (2,)], [("u", "i8")]),
    }
    for name, values in expected.items():
        np.testing.assert_array_equal(rows[name], values, strict=True)
    assert [hits.tolist() for hits in rows["hits"]] == [[1.5], []]


def test_a_gap_never_rounds_an_integer(importer: Importer) -> None:
    parquet.write_table(pa.table({"id": [2**53 + 1, None]}), importer.input)
    importer.assert_append_is_refused()


@pytest.mark.parametrize("write", [csv.write_csv, parquet.write_table])
def test_append_to_a_table_from_h5py(importer: Importer, write: Write) -> None:
    state = h5py.enum_dtype({"off": 0, "on": 5}, "u1")
    dtype = np.dtype([("n", ">i2"), ("x", "f4"), ("tag", "S3"), ("ok", "?"), ("state", state)], align=True)
    expected = np.array([(1, 0.1, b"a", False, 0), (-2, 0.25, b"007", True, 5)], dtype)
    with h5py.File(importer.file, "w") as file:
        file.create_dataset("group/data", data=expected[:1], maxshape=(None,), compression="gzip")
    row = {"state": ["on"], "ok": [True], "tag": ["007"], "x": [0.25], "n": [-2]}
    write(pa.table(row), importer.input)
    np.testing.assert_array_equal(importer.run("--append"), expected)
    for unfit in [{"n": [2**15]}, {"tag": ["long"]}, {"ok": [2]}, {"state": ["idle"]}, {"x": [1e300]}]:
        write(pa.table(row | unfit), importer.input)
        importer.assert_append_is_refused()
