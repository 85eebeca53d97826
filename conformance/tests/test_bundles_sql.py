"""`labarc bundle query`, judged by SQLite."""

import json
import os
import random
import shutil
import sqlite3
import subprocess
from contextlib import closing

import pytest

import bundles
from support import PATIENCE_SECONDS

UTC = "2026-06-05T08:05:00+00:00"
DEVICES = [("watlow", "heater"), ("alicat", "mfc"), ("alicat", "MFC"), ("fuji", "gas"), ("sht4x", "air")]
VIEWS = {
    "errors": "SELECT * FROM events WHERE severity = 'error'",
    "latest": "SELECT kind, message, max(t_mono_ns) AS t FROM events GROUP BY kind",
}


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    """Times are out of order and often tied. Some JSON is null, and all of one device's is."""
    path = bundles.crashed_bundle(tmp_path_factory.mktemp("sql") / "run")
    chance = random.Random(7)
    with closing(sqlite3.connect(path / "status.sqlite")) as database, database:
        database.execute("DELETE FROM status")
        for _ in range(60):
            adapter, device = chance.choice(DEVICES)
            fields = json.dumps({"x": chance.choice([1, 2, 2.0, 2.5, "high", None])})
            has_fields = device != "air" and chance.random() < 0.7
            row = (adapter, device, chance.randrange(15), UTC, chance.choice(["ok", "degraded", "down"]))
            database.execute(
                "INSERT INTO status VALUES (NULL, ?, ?, ?, ?, ?, ?)", (*row, fields if has_fields else None)
            )
    with closing(sqlite3.connect(path / "events.sqlite")) as database, database:
        database.execute("DELETE FROM events")
        for index in range(40):
            labels = (
                chance.choice("abcd"),
                chance.choice(["info", "error"]),
                ":".join(chance.choice(DEVICES)),
            )
            row = (chance.randrange(12), UTC, *labels, f"message {index}")
            database.execute("INSERT INTO events VALUES (NULL, ?, ?, ?, ?, ?, ?, NULL)", row)
        database.execute("CREATE TABLE notes (text)")
    return path


@pytest.fixture(scope="module")
def with_views(bundle, tmp_path_factory):
    path = shutil.copytree(bundle, tmp_path_factory.mktemp("views") / "run")
    with closing(sqlite3.connect(path / "events.sqlite")) as database, database:
        for name, query in VIEWS.items():
            database.execute(f"CREATE VIEW {name} AS {query}")
    return path


def sqlite_answer(bundle, sql, main="events"):
    other = "status" if main == "events" else "events"
    with closing(sqlite3.connect(f"file:{bundle}/{main}.sqlite?immutable=1", uri=True)) as database:
        database.execute(f"ATTACH 'file:{bundle}/{other}.sqlite?immutable=1' AS other")
        cursor = database.execute(sql)
        return [column[0] for column in cursor.description], cursor.fetchall()


def query(labarc, bundle, sql):
    return json.loads(labarc.run("bundle", "query", bundle, sql, "--json"))


def assert_as_sqlite(labarc, bundle, sql, main="events"):
    names, expected = sqlite_answer(bundle, sql, main)
    found = query(labarc, bundle, sql)
    assert [tuple(row.values()) for row in found] == expected
    if found and len(set(names)) == len(names):
        assert list(found[0]) == names


X = "json_extract(fields_json, '$.x')"
BARE_COLUMNS = [
    "SELECT device, health, max(t_mono_ns) FROM status GROUP BY device",
    "SELECT id, min(t_mono_ns) FROM status GROUP BY adapter, device",
    "SELECT device, max(t_mono_ns) FROM status GROUP BY device HAVING health = 'down'",
    "SELECT device, max(t_mono_ns) FROM status GROUP BY device ORDER BY health, id",
    "SELECT device, id FROM status GROUP BY device HAVING max(t_mono_ns) > 12",
    "SELECT device, id FROM status GROUP BY device ORDER BY min(t_mono_ns), 1",
    "SELECT *, MAX(id) FROM events",
    "SELECT *, max(t_mono_ns) FROM events",
    "SELECT *, min(t_mono_ns) FROM events",
    "SELECT id, max(t_mono_ns) FROM status",
    "SELECT id, max(t_mono_ns), count(*) FROM events",
    "SELECT id, max(kind) FROM events",
    "SELECT id, max(t_mono_ns) FROM events WHERE kind = 'b'",
    "SELECT id, max(t_mono_ns) FROM events WHERE severity = 'info'",
    "SELECT id, max(t_mono_ns) FROM status WHERE adapter = 'watlow' AND device = 'heater'",
    "SELECT s.*, max(t_mono_ns) FROM status s GROUP BY s.device",
    "SELECT *, max(t_mono_ns) FROM status GROUP BY 3",
    "SELECT rowid AS r, max(t_mono_ns) FROM status GROUP BY device",
    # Other aggregates still see the whole group.
    "SELECT id, max(t_mono_ns), count(*), sum(id), avg(id), total(id) FROM status GROUP BY device",
    "SELECT id, min(t_mono_ns), count(DISTINCT health), group_concat(id) FROM status GROUP BY device",
    "SELECT id, max(t_mono_ns), count(*) FILTER (WHERE health = 'ok') FROM status GROUP BY device",
    "SELECT id, max(t_mono_ns), json_object('all', json_group_array(id)) FROM status GROUP BY device",
    "SELECT id, max(t_mono_ns) FROM status GROUP BY device HAVING count(*) > 10 ORDER BY count(*), id",
    "SELECT id + max(t_mono_ns) * count(*), upper(health) FROM status GROUP BY device",
    # Several extremes.
    "SELECT id, min(t_mono_ns), max(t_mono_ns) FROM status GROUP BY device",
    "SELECT id, max(t_mono_ns), min(t_mono_ns) FROM status GROUP BY device ORDER BY MAX(t_mono_ns), 1",
    "SELECT id, max(t_mono_ns) - min(t_mono_ns) FROM status",
    "SELECT id, max(t_mono_ns) FROM status GROUP BY device HAVING min(id) > 0",
    # Nulls, mixed types and no rows.
    "SELECT id, max(fields_json) FROM status GROUP BY device",
    f"SELECT id, quote(min({X})) FROM status GROUP BY device",
    f"SELECT id, quote(max({X})) FROM status WHERE {X} IS NOT 'high' GROUP BY device",
    f"SELECT id, max(t_mono_ns) FROM status GROUP BY {X}",
    "SELECT id, max(t_mono_ns) FROM status GROUP BY fields_json",
    "SELECT id, max(metadata_json) FROM events",
    "SELECT id, min(NULL) FROM events GROUP BY kind",
    "SELECT id, max(t_mono_ns), count(*), total(id), json_group_array(id) FROM events WHERE id < 0",
    "SELECT id, max(t_mono_ns) FROM events WHERE id < 0 GROUP BY kind",
    "SELECT id, max(t_mono_ns) FILTER (WHERE health = 'ok') FROM status GROUP BY device",
    "SELECT id, max(t_mono_ns) FILTER (WHERE device = 'gas') FROM status GROUP BY device",
    "SELECT id, max(t_mono_ns) FILTER (WHERE health = 'ok') FROM status",
    # Aliases, collations and affinity.
    (
        "SELECT upper(device) AS d, id, max(t_mono_ns) AS t FROM status WHERE d != 'GAS' "
        "GROUP BY d ORDER BY t, d"
    ),
    "SELECT upper(device) AS device, id, max(t_mono_ns) FROM status GROUP BY device",
    "SELECT t_mono_ns / 5, health, max(id) FROM status GROUP BY 1",
    "SELECT id, -t_mono_ns AS early FROM status GROUP BY device HAVING max(early) < 1",
    "SELECT health AS h, max(t_mono_ns) AS t FROM status GROUP BY device HAVING h != 'ok' AND t > 0",
    "SELECT device, id, max(t_mono_ns) FROM status GROUP BY device COLLATE NOCASE",
    "SELECT id, max(id * 7 % 61) FROM (SELECT id, device COLLATE NOCASE AS d FROM status) GROUP BY d",
    "SELECT id, max(device COLLATE NOCASE) FROM status GROUP BY adapter",
    "SELECT id, max(t_mono_ns) FROM status GROUP BY device HAVING t_mono_ns > '12'",
    'SELECT "health", [id], "max"(`t_mono_ns`) FROM "status" GROUP BY "device"',
    "SELECT DISTINCT health, max(t_mono_ns) > 0 FROM status GROUP BY device ORDER BY 1",
    # Subqueries, joins and windows.
    "SELECT id FROM (SELECT id, max(t_mono_ns) FROM status GROUP BY device) WHERE id > '9' ORDER BY 1",
    "SELECT * FROM (SELECT id, max(t_mono_ns), count(*) FROM status GROUP BY device)",
    "SELECT *, max(n) FROM (SELECT device, count(*) AS n FROM status GROUP BY device)",
    "SELECT id, min(t) FROM (SELECT id, max(t_mono_ns) AS t FROM status GROUP BY device)",
    "SELECT id, max(fields_json) FROM (SELECT * FROM status WHERE id % 2) GROUP BY device",
    (
        "WITH bad AS (SELECT * FROM status WHERE health != 'ok') SELECT *, max(t_mono_ns) "
        "FROM bad GROUP BY device"
    ),
    "WITH last AS (SELECT id, health, max(t_mono_ns) FROM status GROUP BY device) SELECT * FROM last",
    "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 9) SELECT i, max(i % 5) FROM n",
    (
        "SELECT id FROM status WHERE id IN (SELECT id FROM status GROUP BY device HAVING "
        "max(t_mono_ns)) ORDER BY 1"
    ),
    "SELECT id, max(t_mono_ns) FROM status UNION ALL SELECT id, min(t_mono_ns) FROM events GROUP BY kind",
    "SELECT (SELECT count(*) FROM events e WHERE e.id < s.id), max(t_mono_ns) FROM status s GROUP BY device",
    (
        "SELECT device, max(t_mono_ns) FROM status s GROUP BY 1 HAVING EXISTS (SELECT 1 FROM "
        "events WHERE id = s.id)"
    ),
    "SELECT id, (SELECT s.id + 0 * max(t_mono_ns) FROM status s WHERE s.id < e.id) FROM events e ORDER BY 1",
    (
        "SELECT id, (SELECT h FROM (SELECT health h, max(id) FROM status WHERE id < e.id)) "
        "FROM events e ORDER BY 1"
    ),
    "SELECT e.id, s.health, max(s.id) FROM events e JOIN status s ON s.t_mono_ns < e.t_mono_ns GROUP BY e.id",
    "SELECT e.id, s.health, max(s.id) FROM events e LEFT JOIN status s ON s.id < e.id GROUP BY e.id",
    "SELECT *, max(s.id * 100 + e.id) FROM events e, status s WHERE e.t_mono_ns = s.t_mono_ns GROUP BY kind",
    "SELECT message, health, max(id) FROM events JOIN status USING (id) GROUP BY device",
    "SELECT s.id, j.key, max(s.t_mono_ns) FROM status s, json_each(s.fields_json) j GROUP BY device",
    "SELECT key, max(value) FROM json_each('[3, 9, 9, 1]')",
    "SELECT id, max(t_mono_ns), rank() OVER (ORDER BY id) FROM status GROUP BY device ORDER BY 1",
    "SELECT id, max(t_mono_ns), sum(count(*)) OVER () FROM status GROUP BY device ORDER BY 1",
    (
        "SELECT max(t_mono_ns) FROM status s GROUP BY device HAVING (SELECT count(*) FROM "
        "events WHERE id < s.id) > 30"
    ),
    (
        "SELECT device, max(t_mono_ns) FROM status s GROUP BY 1 ORDER BY (SELECT sum(id) FROM "
        "events WHERE id < s.id), 1"
    ),
    "SELECT device, max(t_mono_ns) FROM status GROUP BY 1 HAVING id IN (SELECT id FROM events)",
    "SELECT max(t_mono_ns) + (SELECT count(*) FROM events WHERE id < s.id) FROM status s GROUP BY device",
    "SELECT max(id), (SELECT sum(id) FROM events WHERE \"health\" = 'ok') FROM status GROUP BY device",
    *(f"SELECT max(id) FROM status HAVING health = '{health}'" for health in ("ok", "degraded", "down")),
    "SELECT id AS i, max(t_mono_ns) FROM status HAVING i = '18' AND count(*) > 9",
    "SELECT max(id) FROM status WHERE id < 0 HAVING fields_json IS NULL",
    # These have no bare column, or no extreme.
    "SELECT kind, min(id), max(id) AS id FROM events GROUP BY kind ORDER BY id",
    "SELECT min(id), max(id), (SELECT count(*) FROM status) FROM events",
    'SELECT count(*), (SELECT count(*) FROM events WHERE severity = "error") FROM status',
    "SELECT kind, max(DISTINCT id) FROM events GROUP BY kind",
    "SELECT id, max(id, 9), max(id) OVER () FROM events ORDER BY 1",
    "SELECT id, count(*) FROM status GROUP BY device",
    "SELECT health, count(*) FROM status HAVING count(*) > 9",
    "SELECT device, count(*) FROM status s GROUP BY 1 HAVING EXISTS (SELECT 1 FROM events WHERE id = s.id)",
    "SELECT device FROM status s GROUP BY 1 ORDER BY (SELECT sum(id) FROM events WHERE id < s.id), 1",
]


@pytest.mark.parametrize("sql", BARE_COLUMNS)
def test_a_bare_column_comes_from_the_row_of_the_extreme(labarc, bundle, sql):
    assert_as_sqlite(labarc, bundle, sql)


def random_query(chance):
    """The extreme has no ties, so SQLite's answer does not depend on its plan."""
    source, ident = chance.choice(
        [
            ("status s", "s.id"),
            ("(SELECT * FROM status WHERE id % 3) s", "s.id"),
            ("named s", "s.id"),
            ("status s JOIN (SELECT id AS e, kind FROM events) ON e % 7 = s.t_mono_ns", "(s.id * 99 + e)"),
            ("status s LEFT JOIN (SELECT id AS e, kind FROM events) ON e = s.id", "s.id"),
        ]
    )
    extreme = f"{chance.choice(['min', 'max'])}({ident} * {chance.choice([1, 389, 5003])} % 10007)"
    subquery = "(SELECT count(*) FROM events x WHERE x.id < s.id)"
    bare = ["s.id", "health", "fields_json", "upper(device)", "t_mono_ns + 1", subquery, "1"]
    whole = ["count(*)", "sum(t_mono_ns)", "count(DISTINCT health)", "s.id + count(*)", "count(fields_json)"]
    results = [*chance.sample(bare, chance.randint(1, 3)), *chance.sample(whole, chance.randint(0, 2))]
    conditions = ["health != 'ok'", "s.id < 0", "fields_json IS NULL", "s.id IN (SELECT id FROM events)"]
    where = chance.choice(["", "", *(f"WHERE {condition}" for condition in conditions)])
    keys = chance.choice(["", "device", "adapter, health", "fields_json", "t_mono_ns / 4", "s.id"])
    having = chance.sample([*conditions, "count(*) > 2", f"{subquery} > 9"], chance.choice([0, 0, 1, 2]))
    if keys and chance.random() < 0.3:
        having.append(f"{extreme} > 0")
    else:
        results.append(extreme)
    named = ", ".join(f"{result} AS c{place}" for place, result in enumerate(results))
    sql = f"SELECT {chance.choice(['', '', 'DISTINCT'])} {named} FROM {source} {where}"
    sql += f" GROUP BY {keys}" if keys else ""
    sql += f" HAVING {' AND '.join(having)}" if having else ""
    sql = chance.choice(["{}", "{}", "SELECT * FROM ({})", "{0} UNION ALL {0}"]).format(sql)
    order = ", ".join(str(place + 1) for place in range(len(results)))
    return f"WITH named AS (SELECT * FROM status) {sql} ORDER BY {order}"


def test_random_queries_are_answered_as_by_sqlite_or_refused(labarc, bundle):
    count, answered = int(os.environ.get("LABARC_CASES", "200")), 0
    for seed in range(count):
        sql = random_query(random.Random(seed))
        command = [labarc.binary, "bundle", "query", bundle, sql, "--json"]
        done = subprocess.run(command, capture_output=True, timeout=PATIENCE_SECONDS, check=False)
        assert done.returncode in (0, 2), sql
        if done.returncode == 0:
            assert [tuple(row.values()) for row in json.loads(done.stdout)] == sqlite_answer(bundle, sql)[
                1
            ], sql
            answered += 1
    assert answered > 0.85 * count


def test_a_view_can_be_queried(labarc, with_views):
    assert_as_sqlite(labarc, with_views, "SELECT message, max(id) FROM errors GROUP BY kind")


SCHEMA_QUESTIONS = [
    "SELECT * FROM sqlite_master WHERE tbl_name = '{table}'",
    "SELECT m.sql FROM main.sqlite_schema AS m WHERE m.name = '{index}'",
    "SELECT sqlite_master.name FROM sqlite_master WHERE type = 'index' AND name LIKE '%{table}%' ORDER BY 1",
    "SELECT count(*) FROM SQLITE_MASTER WHERE name IN ('{table}', 'sqlite_sequence')",
    "SELECT seq FROM sqlite_sequence WHERE name = '{table}'",
    "SELECT p.name FROM sqlite_master m JOIN pragma_table_info(m.name) p WHERE m.name = '{table}'",
    "SELECT l.name, i.name FROM pragma_index_list('{table}') l, pragma_index_info(l.name) i ORDER BY 1, 2",
    "SELECT name, max(cid) FROM pragma_table_info('{table}')",
    "SELECT name FROM pragma_table_info WHERE arg = '{table}'",
    "SELECT count(*) FROM main.{table}",
    "SELECT count(*) FROM '{table}'",
    "SELECT count(*) FROM {table} INDEXED BY {index}",
    "PRAGMA table_info = '{table}'",
    "PRAGMA main.TABLE_INFO({table})",
    "PRAGMA table_info(sqlite_sequence)",
    "PRAGMA table_info(sqlite_master)",
    "PRAGMA table_info(absent)",
    "SELECT * FROM pragma_table_info('{table}', 'main')",
    "PRAGMA foreign_keys",
    *(
        form.format(pragma, argument)
        for form in ("PRAGMA {}({})", "SELECT * FROM pragma_{}('{}')")
        for argument, pragmas in {
            "{table}": ("table_info", "table_xinfo", "table_list", "index_list", "foreign_key_list"),
            "{index}": ("index_info", "index_xinfo"),
        }.items()
        for pragma in pragmas
    ),
    *(
        f"PRAGMA {name}"
        for name in ("user_version", "application_id", "encoding", "page_size", "auto_vacuum")
    ),
    "PRAGMA integrity_check",
    "PRAGMA quick_check",
    "SELECT * FROM pragma_user_version",
]


@pytest.mark.parametrize(("table", "index"), [("events", "idx_events_kind"), ("status", "idx_status_device")])
@pytest.mark.parametrize("sql", SCHEMA_QUESTIONS)
def test_a_question_about_the_schema_is_answered_for_either_table(labarc, bundle, sql, table, index):
    assert_as_sqlite(labarc, bundle, sql.format(table=table, index=index), main=table)


def test_the_schema_lists_what_both_databases_have_once(labarc, bundle):
    sql = "SELECT type, name FROM sqlite_master"
    expected = {row for main in ("events", "status") for row in sqlite_answer(bundle, sql, main)[1]}
    assert sorted(tuple(row.values()) for row in query(labarc, bundle, sql)) == sorted(expected)


@pytest.mark.parametrize("table", ["events", "status"])
@pytest.mark.parametrize(
    "sql",
    [
        "PRAGMA {}.page_count",
        "PRAGMA {}.schema_version",
        "PRAGMA {}.freelist_count",
        "SELECT * FROM {}.sqlite_master",
    ],
)
def test_one_database_can_be_asked_by_its_name(labarc, bundle, sql, table):
    found = [tuple(row.values()) for row in query(labarc, bundle, sql.format(table))]
    assert found == sqlite_answer(bundle, sql.format("main"), table)[1]


@pytest.mark.parametrize(
    ("sql", "reason"),
    [
        ("SELECT id, max(DISTINCT t_mono_ns) FROM status", "DISTINCT"),
        ("SELECT id, max(random()) FROM status", "random()"),
        ("SELECT id, min(id), max(id) FILTER (WHERE id < 9) FROM status", "FILTER"),
        ("SELECT *, max(id) FROM events JOIN status USING (id)", "such a join"),
        ("SELECT * FROM latest", "view latest"),
        ("PRAGMA table_info(latest)", "view latest"),
        ("SELECT max(t_mono_ns) + (SELECT count(*) FROM events WHERE id < s.id) FROM status s", "subquery"),
        ("SELECT id, max(id), (SELECT count(s.id)) FROM status s GROUP BY device", "outer query"),
        ("SELECT id, (SELECT max(s.t_mono_ns)) FROM status s", "outer query"),
        ("SELECT id, (SELECT max(s.t_mono_ns) FROM events) FROM status s GROUP BY device", "outer query"),
        ("SELECT id, (SELECT max(health) FROM events) FROM status GROUP BY device", "outer query"),
        ("PRAGMA schema_version", "PRAGMA status.schema_version"),
        ("SELECT * FROM pragma_schema_version", "PRAGMA status.schema_version"),
        ("PRAGMA database_list", "as by SQLite"),
        ("SELECT * FROM pragma_function_list", "as by SQLite"),
        ("PRAGMA user_version = 3", "read-only"),
        ("DELETE FROM events RETURNING id", "read-only"),
    ],
)
def test_what_cannot_be_answered_as_by_sqlite_is_refused(labarc, with_views, sql, reason):
    command = [labarc.binary, "bundle", "query", with_views, sql]
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_SECONDS, check=False)
    assert (done.returncode, done.stdout) == (2, "")
    assert reason in done.stderr
