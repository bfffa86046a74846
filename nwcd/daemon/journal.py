"""The SQLite journal of files, slots, jobs and products still to be sent.

The daemon works from memory and reads the journal only at its start. Changes wait in a list until
they can be written, so a full disk loses none.
"""

from __future__ import annotations

import sqlite3
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from nwcd.daemon.log import Log
from nwcd.model.errors import NwcdError
from nwcd.model.events.daemon import JOURNAL_DAMAGED

JOURNAL_FILE = "journal.sqlite"
VERSION = 1
_SCHEMA = f"""
CREATE TABLE IF NOT EXISTS meta (key TEXT PRIMARY KEY, value TEXT);
CREATE TABLE IF NOT EXISTS files (
    path BLOB PRIMARY KEY, kind TEXT, size INTEGER, mtime_ns INTEGER, arrival TEXT, reason TEXT);
CREATE TABLE IF NOT EXISTS slots (
    stream TEXT, region TEXT, slot TEXT, state TEXT, fingerprint TEXT, changed REAL, summary TEXT,
    PRIMARY KEY (stream, region, slot));
CREATE TABLE IF NOT EXISTS jobs (
    stream TEXT, region TEXT, slot TEXT, name TEXT, state TEXT, attempts INTEGER, seconds REAL,
    report TEXT, PRIMARY KEY (stream, region, slot, name));
CREATE TABLE IF NOT EXISTS outbox (path TEXT PRIMARY KEY);
PRAGMA user_version = {VERSION};
"""
_DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)


class Journal:
    def __init__(self, path: Path, log: Log) -> None:
        self.path = path
        self._log = log
        self.damaged = path.exists() and not path.stat().st_size  # whether an older one was lost
        self.fresh = self.damaged or not path.exists()
        self._inode = 0
        self._pending: list[tuple[str, tuple[Any, ...]]] = []
        self._db: sqlite3.Connection | None = None
        try:
            self._open()
        except sqlite3.DatabaseError as error:
            if not self._recover(error) and not self.fresh:
                raise NwcdError(f"{path}: cannot be opened: {error}") from error

    def read(self, query: str, *values: Any) -> list[Any]:
        self.commit()
        try:
            return self._db.execute(query, values).fetchall() if self._db else []
        except sqlite3.DatabaseError as error:
            self._recover(error)
            return []

    def write(self, statement: str, *values: Any) -> None:
        self._pending.append((statement, values))

    def put(self, table: str, *values: Any) -> None:
        self.write(f"REPLACE INTO {table} VALUES ({', '.join('?' * len(values))})", *values)

    def commit(self) -> bool:
        """Write the changes, and say whether that could be done."""
        if self._db and not self._in_place():
            self._db.close()
            self._begin_anew(self.path, "it was deleted or replaced")
        if self._pending:
            try:
                with self._db or self._open() as db:
                    for statement, values in self._pending:
                        db.execute(statement, values)
                self._pending.clear()
            except sqlite3.DatabaseError as error:
                return self._recover(error)
        return True

    def close(self) -> None:
        self.commit()
        if self._db:
            self._db.close()

    def _open(self) -> sqlite3.Connection:
        db = sqlite3.connect(self.path, timeout=2)
        try:
            if (verdict := db.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
                raise sqlite3.DatabaseError(verdict)
            if (version := db.execute("PRAGMA user_version").fetchone()[0]) > VERSION:
                raise NwcdError(f"{self.path}: format version {version} is from a newer nwcd")
            # A journal that stays in place needs no new space, and works on network disks.
            db.execute("PRAGMA journal_mode = PERSIST")
            if version < VERSION:
                db.executescript(f"BEGIN; {_SCHEMA} COMMIT;")
        except BaseException:
            db.close()
            raise
        self._db = db
        self._inode = self.path.stat().st_ino
        return db

    def _in_place(self) -> bool:
        try:
            return self.path.stat().st_ino == self._inode
        except FileNotFoundError:
            return False
        except OSError:  # the disk's fault, which writing will show
            return True

    def _recover(self, error: sqlite3.DatabaseError) -> bool:
        """Begin a new journal if this one is damaged. Return False if the fault is the disk's."""
        if getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 255 not in _DAMAGE:
            return False
        if self._db:
            self._db.close()
        aside = self.path.with_name(
            f"{self.path.name}.damaged-{time.strftime('%Y%m%dT%H%M%SZ', time.gmtime())}"
        )
        with suppress(FileNotFoundError):
            self.path.replace(aside)
        return self._begin_anew(aside, str(error))

    def _begin_anew(self, lost: Path, reason: str) -> bool:
        with suppress(OSError):
            Path(f"{self.path}-journal").unlink()
        self._log(JOURNAL_DAMAGED(file=str(lost), reason=reason))
        self._db = None
        self.damaged = True
        with suppress(sqlite3.DatabaseError):
            self._open()
        return self._db is not None
