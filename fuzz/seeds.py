#!/usr/bin/env python3
"""Fill a folder with the first inputs of each fuzz target, made from the project's own fixtures."""

import hashlib
import io
import random
import shutil
import struct
import sys
import zipfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

ROOT = Path(__file__).resolve().parent.parent
FIXTURES = ROOT / "conformance" / "fixtures"
BUNDLES = ROOT / "samples" / "bundles"


def files(folder: Path, pattern: str, max_size: int = 150_000) -> list[bytes]:
    return [path.read_bytes() for path in sorted(folder.glob(pattern)) if path.stat().st_size <= max_size]


def hdf5_files() -> list[bytes]:
    return (
        files(FIXTURES, "*.h5")
        + files(ROOT / "h5lite/tests/written", "*.h5")
        + files(ROOT / "examples", "*.h5")
    )


def datasets(pattern: str) -> Iterator[Any]:
    for path in sorted(FIXTURES.glob(pattern)):
        with h5py.File(path) as file:
            names: list[bytes] = []
            h5py.h5o.visit(file.id, names.append)
            objects = (h5py.h5o.open(file.id, name) for name in names)
            yield from (found for found in objects if isinstance(found, h5py.h5d.DatasetID))


def chunks() -> Iterator[bytes]:
    for dataset in datasets("filter_*.h5"):
        settings = dataset.get_create_plist()
        if settings.get_nfilters() == 0 or dataset.get_num_chunks() == 0:
            continue
        number, _, parameters, _ = settings.get_filter(settings.get_nfilters() - 1)
        size = int(np.prod(settings.get_chunk())) * dataset.get_type().get_size()
        _, stream = dataset.read_direct_chunk(dataset.get_chunk_info(0).chunk_offset)
        if size < 1 << 16:
            yield struct.pack(f"<HHB{len(parameters)}I", number, size, len(parameters), *parameters) + stream


def chunks_of(number: int) -> Iterator[bytes]:
    start = struct.pack("<H", number)
    return (chunk.removeprefix(start) for chunk in chunks() if chunk.startswith(start))


def zipped_bundles() -> Iterator[bytes]:
    run = BUNDLES / "2026-06-05_080500_POM-005"
    for method, folder in ((zipfile.ZIP_STORED, ""), (zipfile.ZIP_DEFLATED, "run/")):
        with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
            for name in ("manifest.json", "scalars.parquet"):
                archive.writestr(zipfile.ZipInfo(folder + name), (run / name).read_bytes(), method)
        yield out.getvalue()


def datatypes() -> Iterator[bytes]:
    for pattern in (
        "composites*.h5",
        "strings*.h5",
        "references*.h5",
        "integers*.h5",
        "floats*.h5",
        "*type*.h5",
    ):
        # libhdf5 puts two bytes before the message.
        yield from (dataset.get_type().encode()[2:] for dataset in datasets(pattern))


def selections() -> Iterator[bytes]:
    def encoded(*blocks: tuple[tuple[int, int], ...]) -> bytes:
        space = h5py.h5s.create_simple((6, 8), (h5py.h5s.UNLIMITED, 8))
        for index, block in enumerate(blocks):
            space.select_hyperslab(*block, op=h5py.h5s.SELECT_OR if index else h5py.h5s.SELECT_SET)
        whole: bytes = space.encode()
        return whole[7 + struct.unpack_from("<I", whole, 3)[0] :]

    forms = [
        encoded(),
        encoded(((0, 0), (3, 4))),
        encoded(((0, 1), (2, 3), (3, 2), (2, 1))),
        encoded(((0, 0), (2, 2)), ((3, 2), (2, 4))),
        encoded(((0, 0), (h5py.h5s.UNLIMITED, 1), (2, 1), (1, 4))),
        struct.pack("<IIBBI8H", 2, 3, 1, 2, 2, 1, 2, 2, 1, 0, 1, 1, 6),
        struct.pack("<IIBIH4H", 1, 2, 2, 2, 2, 1, 1, 5, 7),
        struct.pack("<IIQII2I", 1, 1, 0, 2, 1, 3, 3),
    ]
    return (source + target for source in forms for target in forms)


def tables() -> Iterator[bytes]:
    yield b"x,y,tof [us],timestamp\n1,2,0.5,100\n3,4,1.5,200\n"
    yield '# title\nname;T (°C);ok\n"a;b";1.234,5;true\nc;NA;false\n'.encode("utf-16")
    yield b"sep=\t\r\na\tb\r\n007\t1e3\r\n\xe9\t-inf\r\n"
    yield b"1.0  2.0\n3.0  4.0\n"
    records = np.zeros(3, [("a", ">i2"), ("b", "U3"), ("c", "f4", (2,)), ("d", [("e", "?"), ("f", "S2")])])
    for array in (np.arange(12.0).reshape(3, 4, order="F"), records, np.array(1j)):
        np.save(out := io.BytesIO(), array)
        yield out.getvalue()
    events = {name: pa.array([1, 2, 3], pa.uint16()) for name in ("x", "y", "tof", "timestamp")}
    mixed = {
        "text": pa.array(["a", None, "a"]).dictionary_encode(),
        "list": [[1.0], [], [2.0, 3.0]],
        "struct": [{"a": 1, "b": b"x"}] * 3,
        "time": pa.array([1, 2, 3], pa.timestamp("ms", "UTC")),
        "flag": [True, False, None],
    }
    for table in (pa.table(events), pa.table(mixed)):
        for compression in ("none", "zstd"):
            pq.write_table(table, out := io.BytesIO(), compression=compression)
            yield out.getvalue()
        for version in ("1.0", "2.0"):
            encodings = {
                "use_dictionary": False,
                "column_encoding": "DELTA_BYTE_ARRAY",
                "compression": "none",
            }
            pq.write_table(
                pa.table({"text": ["abc", None, "abd"]}),
                out := io.BytesIO(),
                data_page_version=version,
                **encodings,
            )
            yield out.getvalue()
        for start, codec in ((pa.ipc.new_file, "lz4"), (pa.ipc.new_stream, None)):
            with start(
                out := io.BytesIO(), table.schema, options=pa.ipc.IpcWriteOptions(compression=codec)
            ) as w:
                w.write_table(table)
            yield out.getvalue()


def of_bundles(names: Iterable[str], max_size: int = 20_000) -> Iterator[bytes]:
    """Each file after a byte that tells which of the names it has."""
    for number, name in enumerate(names):
        yield from (bytes([number]) + content[:max_size] for content in files(BUNDLES, f"*/{name}"))


def bundle_tables(ending: str, max_size: int) -> Iterator[bytes]:
    return of_bundles((f"{stem}.{ending}" for stem in ("scalars", "device_records/*", "video/*")), max_size)


def lines_to_record() -> list[bytes]:
    lines = [
        '{"channel": "pv", "value": 21.5, "unit": "degC", "t_mono_ns": 5, "raw": "on", "uncertainty": NaN}',
        '{"type": "record", "adapter": "watlow", "device": "a", "fields": {"p": 1, "m": "auto", "ok": true}}',
        '{"type": "record", "adapter": "watlow", "device": "a", "fields": {"p": 1.5, "new": null}}',
        '{"type": "event", "kind": "start", "message": "go", "severity": "warning", "metadata": {"a": [1]}}',
        '{"type": "status", "adapter": "watlow", "device": "a", "health": "ok", "fields": {"b": 2}}',
        '{"type": "camera", "name": "top", "kind": "ir"}\n{"type": "frame", "camera": "top", "frame_idx": 3}',
        '{"type": "log", "level": "info", "event": "note", "fields": {"c": 1e400}}',
        '{"type": "snapshot", "path": "config.toml", "text": "a = 1"}',
        '{"type": "flush"}\n{"type": "outcome", "run_status": "aborted", "exit_reason": "why"}',
    ]
    return [text.encode() for text in (*lines, "\n".join(lines))]


def written(pattern: str) -> list[bytes]:
    return files(ROOT / "schemas/tests/written", pattern)


SEEDS: dict[str, Callable[[], Iterable[bytes]]] = {
    "read": hdf5_files,
    "edit": hdf5_files,
    "command": hdf5_files,
    "model": lambda: (random.Random(seed).randbytes(320) for seed in range(20)),
    "codec": chunks,
    "blosc2": lambda: chunks_of(32026),
    "lzo": lambda: chunks_of(305),
    "vbz": lambda: chunks_of(32020),
    "zfp": lambda: chunks_of(32013),
    "datatype": datatypes,
    "selection": selections,
    "slice": lambda: (b"0:10,::2", b"-1", b"...,0", b"[3,1,0],::-1", b"[ 1:2 , -3: ]"),
    "table": tables,
    "fit": lambda: files(ROOT / "samples/fit", "*.h5", 240_000) + written("*.fit.h5"),
    "events": lambda: files(ROOT / "samples/events", "*.h5") + written("*neutrons*.h5"),
    "manifest": lambda: of_bundles(
        ("manifest.json", "manifest.sha256", "config.toml", "calibration.json", "run.log")
    ),
    "zip": zipped_bundles,
    "record": lines_to_record,
    "stream": lambda: bundle_tables("in-flight.arrows", 20_000),
    "parquet": lambda: bundle_tables("parquet", 60_000),
    "sqlite": lambda: files(BUNDLES, "*/events.sqlite") + files(BUNDLES, "*/events.sqlite-wal"),
}

if __name__ == "__main__":
    shutil.rmtree(sys.argv[1], ignore_errors=True)
    for target, make in SEEDS.items():
        folder = Path(sys.argv[1], target)
        folder.mkdir(parents=True)
        for seed in [*make(), *files(ROOT / "fuzz" / "findings", f"{target}/*", 1 << 20)]:
            (folder / hashlib.sha1(seed).hexdigest()).write_bytes(seed)
