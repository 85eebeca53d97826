#!/usr/bin/env python3
"""Have SQLite make the two empty databases that labarc starts every run bundle from."""

import sqlite3
from contextlib import closing
from pathlib import Path

FOLDER = Path(__file__).parents[2] / "schemas/src/bundle/write/empty"

KEY = "id INTEGER PRIMARY KEY AUTOINCREMENT"
TIMES = "t_mono_ns INTEGER NOT NULL, t_utc TEXT NOT NULL"


def texts(*names: str) -> str:
    return ", ".join(f"{name} TEXT NOT NULL" for name in names)


EVENTS = f"{KEY}, {TIMES}, {texts('kind', 'severity', 'source', 'message')}, metadata_json TEXT"
STATUS = f"{KEY}, {texts('adapter', 'device')}, {TIMES}, {texts('health')}, fields_json TEXT"
STATEMENTS = {
    "events": [
        f"CREATE TABLE events ({EVENTS})",
        "CREATE INDEX idx_events_t_mono_ns ON events (t_mono_ns)",
        "CREATE INDEX idx_events_kind ON events (kind)",
    ],
    "status": [
        f"CREATE TABLE status ({STATUS})",
        "CREATE INDEX idx_status_device ON status (adapter, device, t_mono_ns)",
    ],
}


def main() -> None:
    for name, statements in STATEMENTS.items():
        path = FOLDER / f"{name}.sqlite"
        path.unlink(missing_ok=True)
        with closing(sqlite3.connect(path, isolation_level=None)) as database:
            for statement in ["PRAGMA journal_mode = WAL", *statements]:
                database.execute(statement)


if __name__ == "__main__":
    main()
