"""What labarc seals, reads and exports of run bundles, judged by pyarrow, sqlite3 and sha256sum."""

import csv
import json
import math
import shutil
import sqlite3
from contextlib import closing

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

import bundles
from bundles import COMPLETE, SAMPLES, STREAM, assert_same_table, assert_sealed, database_rows

EXPECTED = json.loads((SAMPLES / "expected.json").read_text())


def exported(labarc, bundle, table, *options):
    output = bundle.parent / "exported.parquet"
    labarc.run("export", bundle, table, "-o", output, "--force", *options)
    return pq.read_table(output)


def findings(labarc, bundle, status):
    report = json.loads(labarc.run("verify", "--json", bundle, status=status))
    return {(finding["code"], finding["object"]) for finding in report["findings"]}


def finalized(labarc, tmp_path, batches):
    bundle = bundles.crashed_bundle(tmp_path / "run")
    bundles.write_stream(bundle / STREAM, batches)
    expected = bundles.salvage(bundle / STREAM)
    labarc.run("bundle", "finalize", bundle)
    assert_sealed(bundle)
    assert_same_table(pq.read_table(bundle / "scalars.parquet"), expected)
    return bundle, expected


@pytest.mark.parametrize("name", EXPECTED)
def test_a_sample_has_the_same_rows_before_and_after_recovery(labarc, tmp_path, name):
    bundle = shutil.copytree(SAMPLES / name, tmp_path / name)
    tables = {file: pq.read_table(file) for file in bundle.rglob("*.parquet")}
    for stream in bundle.rglob("*.in-flight.arrows"):
        if (table := bundles.salvage(stream)) is not None:
            tables[stream.with_name(stream.name.replace("in-flight.arrows", "parquet"))] = table
    journals = {table: database_rows(bundle, table) for table in ("events", "status")}

    def assert_labarc_reads_them():
        for file, table in tables.items():
            assert_same_table(exported(labarc, bundle, file.relative_to(bundle).as_posix()), table)
        for table, rows in journals.items():
            assert json.loads(labarc.run("cat", bundle, table, "--json")) == rows

    assert_labarc_reads_them()
    assert bundles.contents(bundle) == bundles.contents(SAMPLES / name)
    labarc.run("bundle", "finalize", bundle)
    assert_labarc_reads_them()
    assert_sealed(bundle)
    assert set(bundle.rglob("*.parquet")) == set(tables)
    for file, table in tables.items():
        assert_same_table(pq.read_table(file), table)
    assert {table: database_rows(bundle, table) for table in journals} == journals
    assert list(bundles.read_manifest(bundle)) == list(bundles.read_manifest(COMPLETE))


@pytest.mark.long(quick_cases=0)
def test_several_row_groups_have_capas_settings(labarc, tmp_path):
    bundle, expected = finalized(labarc, tmp_path, bundles.scalar_batches(600_000))
    footer = pq.read_metadata(bundle / "scalars.parquet")
    groups = [footer.row_group(index) for index in range(footer.num_row_groups)]
    assert [group.num_rows for group in groups] == [262_144, 262_144, 75_712]
    assert footer.schema.equals(pq.read_metadata(COMPLETE / "scalars.parquet").schema)
    for column in map(groups[0].column, range(footer.num_columns)):
        assert (column.compression, column.is_stats_set) == ("ZSTD", True)
        assert set(column.encodings) <= {"PLAIN", "RLE", "RLE_DICTIONARY"}

    time, channel = pc.field("t_mono_ns"), "rig.channel_7"
    wanted = expected.filter((time >= 140 * 10**9) & (time < 150 * 10**9) & (pc.field("channel") == channel))
    assert wanted.num_rows > 500
    assert_same_table(
        exported(labarc, bundle, "scalars", "--from=140", "--to=150", "--channel", channel), wanted
    )

    # With the last row group destroyed, earlier times can be read only if it is skipped.
    with (bundle / "scalars.parquet").open("r+b") as file:
        file.seek(groups[2].column(0).dictionary_page_offset)
        file.write(bytes(1000))
    assert_same_table(exported(labarc, bundle, "scalars", "--to=1"), expected.filter(time < 10**9))
    labarc.run("export", bundle, "scalars", "-o", tmp_path / "all.csv", status=2)
    assert not (tmp_path / "all.csv").exists()
    assert findings(labarc, bundle, 1) == {("changed", "scalars.parquet"), ("corrupt", "scalars.parquet")}


@pytest.mark.long(quick_cases=0)
def test_rows_in_random_order_are_sorted_stably_on_disk(labarc, tmp_path):
    """So many rows make more runs than one merge takes."""
    finalized(labarc, tmp_path, bundles.scalar_batches(4_000_000, is_shuffled=True))


@pytest.mark.long(quick_cases=0)
def test_one_very_late_batch_finds_its_place(labarc, tmp_path):
    batches = list(bundles.scalar_batches(700_000))
    batches.append(batches.pop(100))
    finalized(labarc, tmp_path, batches)


@pytest.mark.parametrize("name", ["2026-06-01_091500_PMMA-001", "2026-06-03_113000_PMMA-003"])
def test_wide_and_arrow_exports_hold_every_reading(labarc, tmp_path, name):
    bundle = shutil.copytree(SAMPLES / name, tmp_path / name)
    is_live = (bundle / STREAM).exists()
    table = bundles.salvage(bundle / STREAM) if is_live else pq.read_table(bundle / "scalars.parquet")
    labarc.run("export", bundle, "scalars", "--wide", "-o", tmp_path / "wide.csv")
    with (tmp_path / "wide.csv").open() as file:
        rows = list(csv.DictReader(file))
    cells = [(int(row["t_mono_ns"]), *cell) for row in rows for cell in list(row.items())[2:] if cell[1]]

    def spelled(row):
        return (row["raw_text"] or "NaN") if math.isnan(row["value"]) else repr(row["value"])

    assert sorted(cells) == sorted(
        (row["t_mono_ns"], row["channel"], spelled(row)) for row in table.to_pylist()
    )
    assert len(rows) == len(pc.unique(table["t_mono_ns"]))

    labarc.run("export", bundle, "scalars", "-o", tmp_path / "long.arrow")
    found = pa.ipc.open_file(tmp_path / "long.arrow").read_all()
    assert_same_table(found, table.cast(found.schema))


def swap_first_rows(table):
    return pa.concat_tables([table.slice(100, 1), table])


def loosen_a_column(table):
    return table.cast(table.schema.set(3, pa.field("value", pa.float32())), safe=False)


@pytest.mark.parametrize(
    ("change", "code"),
    [
        (swap_first_rows, "table-order"),
        (loosen_a_column, "table-schema"),
        (lambda table: table.drop_columns("unit"), "table-schema"),
    ],
)
def test_a_table_that_breaks_the_contract_fails_under_a_sound_seal(labarc, tmp_path, change, code):
    bundle = bundles.crashed_bundle(tmp_path / "run")
    bundles.write_parquet(change(pq.read_table(COMPLETE / "scalars.parquet")), bundle / "scalars.parquet")
    labarc.run("bundle", "finalize", bundle, status=1)
    assert_sealed(bundle)
    assert findings(labarc, bundle, 1) == {(code, "scalars.parquet")}


def test_what_sqlite_leaves_after_a_look_is_explained(labarc, tmp_path):
    bundle = shutil.copytree(COMPLETE, tmp_path / "run")
    with closing(sqlite3.connect(f"file:{bundle / 'events.sqlite'}?mode=ro", uri=True)) as database:
        database.execute("SELECT * FROM events").fetchall()
        report = json.loads(labarc.run("verify", "--json", bundle, status=1))
    assert [finding["object"] for finding in report["findings"]] == ["events.sqlite-shm", "events.sqlite-wal"]
    assert all("holds no data" in finding["message"] for finding in report["findings"])


@pytest.mark.parametrize(
    "sql",
    [
        "SELECT severity, count(*) AS n, avg(t_mono_ns) AS mean FROM events GROUP BY 1 ORDER BY 1",
        "SELECT id, json_extract(metadata_json, '$.attempt') AS attempt FROM events WHERE kind LIKE 'pump%'",
        "SELECT e.id, s.device FROM events e JOIN status s ON s.t_mono_ns < e.t_mono_ns ORDER BY e.id, s.id",
        "SELECT * FROM status WHERE id IN (SELECT max(id) FROM status GROUP BY device) ORDER BY 1",
        "SELECT kind, min(id) AS first, max(t_mono_ns) / 1e9 AS last FROM events GROUP BY kind ORDER BY 2",
        "SELECT id, id - lag(id) OVER (PARTITION BY device ORDER BY id) AS gap FROM status ORDER BY 1",
        "SELECT DISTINCT substr(t_utc, 1, 19) AS it FROM events UNION SELECT health FROM status ORDER BY 1",
        "WITH late AS (SELECT * FROM status WHERE t_mono_ns > 2e9) SELECT count(*) AS n FROM late",
    ],
)
def test_a_query_of_rows_in_the_wal_gives_what_sqlite_gives(labarc, sql):
    bundle = SAMPLES / "2026-06-03_113000_PMMA-003"
    with bundles.database(bundle, "events") as events, bundles.database(bundle, "status") as status:
        events.executescript("\n".join(line for line in status.iterdump() if "sqlite_sequence" not in line))
        events.row_factory = sqlite3.Row
        expected = [dict(row) for row in events.execute(sql)]
    assert expected
    assert json.loads(labarc.run("bundle", "query", bundle, sql, "--json")) == expected
