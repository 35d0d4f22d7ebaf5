"""The manager's books on disk, in SQLite: named records, each with a checksum, written together or not at all."""

import sqlite3
import zlib
from collections.abc import Mapping
from itertools import count
from pathlib import Path
from typing import Protocol

from traffic_gdl.errors import InputError, check_room

VERSION = 1
FILE = "journal.sqlite"
_APPLICATION = int.from_bytes(b"TGDL", "big")
_CHECKSUM = "checksum"
# Unlike REPLACE, this leaves the index alone, and so writes fewer pages.
_PUT = "INSERT INTO records VALUES (?, ?) ON CONFLICT (name) DO UPDATE SET value = excluded.value"


class DamagedError(Exception):
    """The journal cannot be trusted."""


class TakenError(Exception):
    """Another manager has the journal open."""


class Store(Protocol):
    """Where a manager keeps its books."""

    def open(self) -> dict[str, bytes]: ...

    def set_aside(self) -> str:
        """Begins anew, and says what became of the old records."""

    def write(self, records: Mapping[str, bytes]) -> None: ...


class Journal:
    def __init__(self, path: Path, *, durable: bool = True) -> None:
        """Without `durable` a write outlives the process, but not a loss of power."""
        self.path = path
        self._durable = durable
        self._database: sqlite3.Connection | None = None
        self._written: dict[str, bytes] = {}
        self._checksum = 0

    def open(self) -> dict[str, bytes]:
        """Takes the journal for this process alone, and returns its records. A new one has none."""
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            database = self._database = sqlite3.connect(self.path, timeout=0, isolation_level=None)
            database.execute("PRAGMA locking_mode = EXCLUSIVE")
            ((application,), (version,)) = (
                database.execute(f"PRAGMA {name}").fetchone() for name in ("application_id", "user_version")
            )
            if application == _APPLICATION and version > VERSION:
                raise InputError(f"{self.path}: is a journal of version {version}, and this release reads {VERSION}")
            if application != _APPLICATION and database.execute("SELECT 1 FROM sqlite_master").fetchone():
                raise DamagedError("it is some other database")
            database.executescript(f"""
                PRAGMA journal_mode = WAL; PRAGMA wal_autocheckpoint = 64;
                PRAGMA synchronous = {"FULL" if self._durable else "OFF"};
                BEGIN IMMEDIATE;
                PRAGMA application_id = {_APPLICATION}; PRAGMA user_version = {VERSION};
                CREATE TABLE IF NOT EXISTS records (name TEXT PRIMARY KEY, value BLOB NOT NULL);
                COMMIT;
            """)
            records = dict(database.execute("SELECT name, value FROM records").fetchall())
        except (sqlite3.Error, UnicodeError, MemoryError, OSError) as error:
            self.close()
            if "locked" in str(error):
                raise TakenError from None
            if isinstance(error, sqlite3.OperationalError):
                check_room(self.path.parent)  # A journal that only lacks room is whole, and must not be set aside.
            if isinstance(error, OSError) or not self.path.is_file():
                raise InputError(f"{self.path}: cannot be opened: {error}") from None
            raise DamagedError(str(error)) from None
        stored = records.pop(_CHECKSUM, None)
        is_whole = all(isinstance(name, str) and isinstance(value, bytes) for name, value in records.items())
        if (records or stored) and not (is_whole and stored == _stored(_checksum(records))):
            raise DamagedError("its checksum does not match")
        self._written, self._checksum = dict(records), _checksum(records)
        return records

    def set_aside(self) -> str:
        """Keeps the file under another name, and begins a new journal."""
        self.close()
        names = (self.path.with_name(f"{self.path.name}.unusable{number}") for number in count(1))
        kept = next(name for name in names if not name.exists())
        for suffix in ("", "-wal"):
            if (part := Path(f"{self.path}{suffix}")).exists():
                part.rename(f"{kept}{suffix}")
        self.open()
        return f"kept as {kept.name}"

    def write(self, records: Mapping[str, bytes]) -> None:
        """Makes these the journal's records. Raises OSError if they may not be on disk."""
        changed = {name: value for name, value in records.items() if self._written.get(name) != value}
        dropped = self._written.keys() - records.keys()
        if self._database is None:
            raise OSError("the journal is closed")
        if not changed and not dropped:
            return
        replaced = {name: self._written[name] for name in (*changed, *dropped) if name in self._written}
        checksum = self._checksum + _checksum(changed) - _checksum(replaced)
        rows = [*changed.items(), (_CHECKSUM, _stored(checksum))]
        try:
            with self._database as database:
                database.execute("BEGIN")
                for name in dropped:
                    database.execute("DELETE FROM records WHERE name = ?", (name,))
                database.executemany(_PUT, rows)
        except sqlite3.Error as error:
            raise OSError(str(error)) from None
        self._written, self._checksum = dict(records), checksum

    def close(self) -> None:
        if self._database:
            self._database.close()
        self._database, self._written, self._checksum = None, {}, 0


def discard(path: Path) -> None:
    for suffix in ("", "-wal"):
        Path(f"{path}{suffix}").unlink(missing_ok=True)


def _checksum(records: Mapping[str, bytes]) -> int:
    """A sum, so that a write need only count what it changes."""
    return sum(zlib.crc32(value, zlib.crc32(name.encode())) for name, value in records.items())


def _stored(checksum: int) -> bytes:
    return checksum.to_bytes(8, "big")
