"""Run bundles made and judged without labarc: by pyarrow, sqlite3 and sha256sum, with capa's settings."""

import json
import shutil
import sqlite3
import subprocess
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from numpy.typing import NDArray

SAMPLES = Path(__file__).parents[2] / "samples" / "bundles"
COMPLETE = SAMPLES / "2026-06-01_091500_PMMA-001"
SCALARS = pq.read_schema(COMPLETE / "scalars.parquet")
STREAM = "scalars.in-flight.arrows"
BATCH_ROWS = 1024
GROUP_ROWS = 262_144
CHANNELS, DEVICES, HERTZ = 30, 5, 60


def crashed_bundle(path: Path) -> Path:
    """An open bundle with sound databases and no other table."""
    left_out = shutil.ignore_patterns("*.parquet", "manifest.sha256")
    shutil.copytree(SAMPLES / "2026-06-05_080500_POM-005", path, ignore=left_out)
    manifest = read_manifest(path)
    manifest |= {"run_status": "running", "bundle_status": "open", "ended_utc": None}
    manifest |= {"data_shape": {}, "integrity": {}}
    (path / "manifest.json").write_text(json.dumps(manifest, indent=2))
    return path


def read_manifest(bundle: Path) -> dict[str, Any]:
    manifest: dict[str, Any] = json.loads((bundle / "manifest.json").read_bytes())
    return manifest


def rig_times(rows: NDArray[np.int64], random: np.random.Generator) -> NDArray[np.int64]:
    """Each device reports its channels at one time, up to 40 ms late: ties and disorder are normal."""
    poll = rows // (CHANNELS // DEVICES)
    lateness = random.integers(0, 40_000_000, len(rows))[poll - poll[0]]
    times: NDArray[np.int64] = poll // DEVICES * 1_000_000_000 // HERTZ + lateness
    return times


def scalar_batches(count: int, is_shuffled: bool = False) -> Iterator[pa.RecordBatch]:
    """A rig's readings, in batches that each build their own dictionaries."""
    random = np.random.default_rng(count)
    names = pa.array([f"rig.channel_{index}" for index in range(CHANNELS)])
    fields = pa.array([f"field_{index}" for index in range(CHANNELS)])
    devices = pa.array([f"adapter_{index}:device_{index}" for index in range(DEVICES)])
    for start in range(0, count, 64 * BATCH_ROWS):
        rows = np.arange(start, min(start + 64 * BATCH_ROWS, count))
        channel, size = rows % CHANNELS, len(rows)
        times = random.integers(0, count // 4, size) * 1000 if is_shuffled else rig_times(rows, random)
        values = np.round(300 + 10 * channel + 50 * np.sin(rows / 1e5) + random.normal(0, 0.5, size), 3)
        has_raw = channel % 3 == 0
        device = devices.take(channel // (CHANNELS // DEVICES))
        columns = {
            "t_mono_ns": times,
            "t_mono_s": times / 1e9,
            "channel": names.take(channel),
            "value": values,
            "value_kind": pa.repeat("float", size),
            "raw_value": pa.array(np.round(values / 41, 4), mask=~has_raw),
            "raw_text": pa.nulls(size, pa.string()),
            "raw_kind": pc.if_else(has_raw, "float", None),
            "unit": pa.array(["K", "g", "slpm"]).take(channel % 3),
            "uncertainty": pa.array(np.full(size, 0.5), mask=~has_raw),
            "status": pc.if_else(random.random(size) < 0.001, "settling", "ok"),
            "source_record_id": pc.binary_join_element_wise(device, pc.cast(rows // CHANNELS, "string"), ":"),
            "source_field": fields.take(channel),
        }
        for batch in pa.table(columns).to_batches(BATCH_ROWS):
            encoded = [
                column.dictionary_encode() if pa.types.is_dictionary(field.type) else column
                for column, field in zip(batch.columns, SCALARS, strict=True)
            ]
            yield pa.record_batch(encoded, schema=SCALARS)


def write_stream(path: Path, batches: Iterable[pa.RecordBatch]) -> None:
    options = pa.ipc.IpcWriteOptions(compression="zstd")
    with pa.ipc.new_stream(path, SCALARS, options=options) as writer:
        for batch in batches:
            writer.write_batch(batch)


def salvage(stream: Path) -> pa.Table | None:
    """The whole batches of a stream, in a stable order of time."""
    batches = []
    with suppress(pa.ArrowException, OSError, StopIteration), pa.OSFile(str(stream)) as file:
        reader = pa.ipc.open_stream(file)
        while True:
            batches.append(reader.read_next_batch())
    return pa.Table.from_batches(batches).sort_by("t_mono_ns") if batches else None


def write_parquet(table: pa.Table, path: Path) -> None:
    settings = {"compression": "zstd", "compression_level": 6, "data_page_version": "2.0"}
    pq.write_table(table, path, row_group_size=GROUP_ROWS, **settings)


def assert_same_table(found: pa.Table, expected: pa.Table) -> None:
    """Equal schemas and rows. Floats are compared by their bits, so that NaN equals NaN."""
    assert found.schema.equals(expected.schema), f"{found.schema}\n\n{expected.schema}"

    def comparable(column: pa.ChunkedArray) -> pa.Array:
        if pa.types.is_dictionary(column.type):
            column = column.cast(pa.string())
        whole = column.combine_chunks()
        return whole.view(pa.int64()) if whole.type == pa.float64() else whole

    for name in expected.column_names:
        assert comparable(found[name]).equals(comparable(expected[name])), name


@contextmanager
def database(bundle: Path, name: str) -> Iterator[sqlite3.Connection]:
    """SQLite on a copy, since it changes what it opens."""
    with tempfile.TemporaryDirectory() as folder:
        for file in bundle.glob(f"{name}.sqlite*"):
            if not file.name.endswith("-shm"):
                shutil.copy(file, folder)
        with closing(sqlite3.connect(Path(folder, f"{name}.sqlite"))) as connection:
            yield connection


def database_rows(bundle: Path, name: str) -> list[dict[str, Any]]:
    with database(bundle, name) as connection:
        assert connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        connection.row_factory = sqlite3.Row
        return [dict(row) for row in connection.execute(f"SELECT * FROM {name} ORDER BY t_mono_ns, id")]


def contents(bundle: Path) -> dict[str, bytes]:
    files = (file for file in bundle.rglob("*") if file.is_file())
    return {file.relative_to(bundle).as_posix(): file.read_bytes() for file in files}


def assert_sealed(bundle: Path) -> None:
    """sha256sum agrees with the list, which names every file once and in order."""
    subprocess.run(["sha256sum", "--check", "--strict", "--quiet", "manifest.sha256"], cwd=bundle, check=True)
    listed = [line[66:] for line in (bundle / "manifest.sha256").read_text().splitlines()]
    files = {file.relative_to(bundle).as_posix() for file in bundle.rglob("*") if file.is_file()}
    assert listed == sorted(files - {"manifest.sha256"})
    manifest = read_manifest(bundle)
    assert (manifest["bundle_status"], manifest["integrity"]["status"]) == ("sealed", "ok")
