"""Damage that the decoders of Parquet, Arrow and SQLite pass over, or do not survive."""

import io
import shutil
import sqlite3
import struct
import subprocess
from pathlib import Path

import h5py
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

SEALED = Path(__file__).parents[2] / "samples/bundles/2026-06-02_100000_PS-002-b"
TABLE = pa.table({"value": [1.0, 2.0, 1234.5]})


def parquet(table=TABLE, **options):
    pq.write_table(table, out := io.BytesIO(), **options)
    return out.getvalue()


def stream():
    with pa.ipc.new_stream(out := io.BytesIO(), TABLE.schema) as writer:
        writer.write_table(TABLE)
    return out.getvalue()


def with_a_batch_of(length):
    with pa.ipc.new_file(out := io.BytesIO(), TABLE.schema) as writer:
        writer.write_table(TABLE)
    before, _, after = out.getvalue().rpartition(struct.pack("<q", TABLE.nbytes))
    return before + struct.pack("<q", length) + after


def with_a_flipped_bit():
    content = parquet(
        compression="none", use_dictionary=False, write_page_checksum=True, write_statistics=False
    )
    return content.replace(struct.pack("<d", 1234.5), struct.pack("<d", 617.25))


def with_deep_columns(depth=16_000):
    count = bytes([(depth + 2) & 0x7F | 0x80, (depth + 2) >> 7])
    groups = b"\x48\x01r\x15\x02\0" + b"\x35\0\x18\x01g\x15\x02\0" * depth
    footer = b"\x15\x02\x19\xfc" + count + groups + b"\x15\x04\x25\0\x18\x01v\0\x16\0\x19\x0c\0"
    return b"PAR1\x15" + footer + struct.pack("<I", len(footer)) + b"PAR1"


def errors_of(labarc, *arguments):
    done = subprocess.run([labarc.binary, *arguments], capture_output=True, text=True, check=False)
    assert done.returncode in (1, 2)
    assert "panicked" not in done.stderr
    return done.stdout + done.stderr


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: parquet().replace(b"\x16\x06\x19\x1c", b"\x16\x00\x19\x1c"), "its footer says 0"),
        (with_a_flipped_bit, "checksum"),
        (with_deep_columns, "type_nesting"),
        (lambda: with_a_batch_of(1 << 40), "more bytes than the file has"),
        (lambda: with_a_batch_of(-1), "more bytes than the file has"),
        (lambda: stream() * 2, "more follows"),
        (
            (Path(__file__).parents[2] / "fuzz/findings/table/negative-column-start").read_bytes,
            "decoder gave up",
        ),
    ],
)
def test_an_import_is_refused(labarc, tmp_path, make, words):
    (tmp_path / "table").write_bytes(make())
    assert words in errors_of(labarc, "import", tmp_path / "table", tmp_path / "out.h5", "table")
    assert not (tmp_path / "out.h5").exists()


@pytest.mark.parametrize("encoding", ["DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY", None])
@pytest.mark.parametrize("version", ["1.0", "2.0"])
def test_sound_pages_pass_the_checks(labarc, tmp_path, encoding, version):
    texts = [None if row % 7 == 0 else f"{row % 300:0{row % 40}}" for row in range(5000)] + [None] * 3000
    options = {"column_encoding": encoding, "use_dictionary": not encoding, "data_page_version": version}
    (tmp_path / "table").write_bytes(
        parquet(pa.table({"text": texts}), data_page_size=2000, row_group_size=2500, **options)
    )
    labarc.run("import", tmp_path / "table", tmp_path / "out.h5", "table")
    with h5py.File(tmp_path / "out.h5") as file:
        assert [text.decode() for text in file["table"]["text"]] == [text or "" for text in texts]


@pytest.fixture
def database(tmp_path):
    return shutil.copytree(SEALED, tmp_path / "run") / "events.sqlite"


def execute(database, script):
    connection = sqlite3.connect(database)
    connection.executescript(script)
    rows = connection.execute("SELECT count(*) FROM events").fetchone()[0]
    connection.close()
    return rows


def test_a_page_that_has_lost_a_row_is_not_read_as_a_shorter_one(labarc, database):
    content = bytearray(database.read_bytes())
    assert content[4096] == 13, "the events fill one leaf, on page 2"
    content[4096 + 4] -= 1
    database.write_bytes(content)
    assert "page 2 is damaged" in errors_of(labarc, "cat", database.parent, "events")


def test_what_sqlite_makes_of_a_database_passes_the_checks(labarc, database):
    rows = execute(
        database,
        """
        PRAGMA journal_mode = DELETE; PRAGMA page_size = 512; PRAGMA auto_vacuum = FULL; VACUUM;
        WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 900)
        INSERT INTO events(t_mono_ns, t_utc, kind, severity, source, message)
        SELECT i, '2026-06-02T10:00:00+00:00', printf('%.*c', i % 600, 'k'),
            'info', 's', printf('%.*c', 3 * i, 'm') FROM n;
        DELETE FROM events WHERE id % 3 = 0;
        UPDATE events SET message = 'short' WHERE id % 5 = 0;
        CREATE VIEW mine AS SELECT kind FROM events;
        """,
    )
    assert str(rows).encode() in labarc.run("bundle", "query", database.parent, "SELECT count(*) FROM events")
