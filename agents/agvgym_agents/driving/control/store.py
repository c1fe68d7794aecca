"""What must outlast a crash, in SQLite. All that changes between two commits is written together, or not at all."""

import json
import sqlite3
from pathlib import Path
from typing import Any

from agvgym import migrations
from agvgym.errors import InputError

FILE = "drive.sqlite"
_FORMAT = 2
_TABLES = """
CREATE TABLE IF NOT EXISTS orders (
    id TEXT PRIMARY KEY, origin TEXT, destination TEXT, release REAL, due REAL, weight REAL,
    status TEXT, vehicle INTEGER, picked REAL, dropped REAL
);
CREATE INDEX IF NOT EXISTS by_status ON orders (status);
CREATE TABLE IF NOT EXISTS visits (vehicle INTEGER, node TEXT, time REAL);
CREATE TABLE IF NOT EXISTS outbox (id INTEGER PRIMARY KEY AUTOINCREMENT, topic TEXT, payload TEXT);
CREATE TABLE IF NOT EXISTS memory (key TEXT PRIMARY KEY, value);
"""


class Store:
    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.path = folder / FILE
        self._database = sqlite3.connect(self.path)
        self._database.row_factory = sqlite3.Row
        try:
            if (found := self.run("PRAGMA user_version").fetchone()[0]) > _FORMAT:
                raise sqlite3.DatabaseError(f"it was written by a newer agvgym, in format {found}")
            settings = f"PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA user_version = {_FORMAT};"
            self._database.executescript(settings + _TABLES)
            self.run("DELETE FROM memory WHERE key IN (?, ?, ?)", *migrations.FORMER_DRIVE_KEYS)
        except sqlite3.DatabaseError as error:
            self.close()
            raise InputError(f"{self.path}: {error}") from None

    def run(self, statement: str, *values: Any) -> sqlite3.Cursor:
        return self._database.execute(statement, values)

    def note(self, key: str, value: Any) -> None:
        """Bytes, or anything that JSON holds."""
        self.run("REPLACE INTO memory VALUES (?, ?)", key, value if isinstance(value, bytes) else json.dumps(value))

    def recall(self, key: str) -> Any:
        row = self.run("SELECT value FROM memory WHERE key = ?", key).fetchone()
        return row and (row[0] if isinstance(row[0], bytes) else json.loads(row[0]))

    def commit(self) -> None:
        self._database.commit()

    def rollback(self) -> None:
        self._database.rollback()

    def has_room(self) -> bool:
        """For a megabyte more."""
        try:
            self.note("probe", bytes(2**20))
            self.commit()
            self.run("DELETE FROM memory WHERE key = 'probe'")
            self.commit()
        except sqlite3.OperationalError:
            self.rollback()
            return False
        return True

    def close(self) -> None:
        self._database.close()
