"""Reads a bag's messages in the order of their times, from any number of MCAP or SQLite files, whole or damaged."""

import re
import sqlite3
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml
from rosbags.serde import SerdeError

from traffic_gdl.bags import FOLDER
from traffic_gdl.bags.files import definitions, storage
from traffic_gdl.bags.files.storage import Channel
from traffic_gdl.errors import InputError
from traffic_gdl.textfile import read_text

_METADATA = "metadata.yaml"
_SET_BACK = 500_000_000  # ns
_SUFFIXES = (".mcap", ".db3", ".mcap.zstd", ".db3.zstd")


class Bag:
    """An open bag. The wanted messages are copied to a temporary database, which sorts them outside memory."""

    def __init__(self, path: Path, wanted: Callable[[Channel], bool], warn: Callable[[str], None]) -> None:
        self.path = path
        self.whole = True
        self.topics: dict[str, str] = {}
        """The type of each wanted topic that has a message."""
        self._warn = warn
        self._numbers: dict[Channel, int] = {}
        self._spool = sqlite3.connect("")
        try:
            self._spool.execute("CREATE TABLE messages (channel, time, data)")
            self._copy(wanted)
            self._undo_set_backs()
            self._spool.execute("CREATE INDEX by_channel ON messages (channel, time)")
        except sqlite3.Error as error:
            raise InputError(f"{path}: cannot be sorted in the folder for temporary files: {error}") from None

    def close(self) -> None:
        self._spool.close()

    def of_type(self, name: str) -> list[str]:
        return sorted(topic for topic, kind in self.topics.items() if kind == name)

    def first(self, topic: str) -> Any:
        """The topic's first message, or None."""
        return next((message for _, _, message in self.messages([topic])), None)

    def messages(self, topics: Collection[str]) -> Iterator[tuple[str, float, Any]]:
        """Yields the topic, the time of recording in seconds and the decoded message of all on these topics."""
        channels = {number: each for each, number in self._numbers.items() if each.topic in topics}
        query = f"SELECT rowid, channel, time FROM messages WHERE channel IN ({','.join(map(str, channels))})"
        for row, number, time in self._spool.execute(f"{query} ORDER BY time, rowid"):
            channel = channels[number]
            (data,) = self._spool.execute("SELECT data FROM messages WHERE rowid = ?", [row]).fetchone()
            try:
                message = definitions.decoder(channel.type, channel.definition)(storage.unpacked(data))
            except (SerdeError, ValueError, KeyError, IndexError, MemoryError):
                self.whole = False
                self._warn(f"{channel.topic} holds messages that cannot be read as {channel.type}; they are left out")
            else:
                yield channel.topic, time / 1e9, message

    def _copy(self, wanted: Callable[[Channel], bool]) -> None:
        folder = _folder(self.path)
        files = _files(folder) if folder else [self.path]
        counts = Counter[Channel]()
        for file in files:

            def complain(fault: str, file: Path = file) -> None:
                self.whole = False
                self._warn(f"{file} {fault}")

            for channel, time, data in storage.records(file, complain):
                if channel not in counts and wanted(channel):
                    self._numbers[channel] = len(self._numbers)
                    self.topics.setdefault(channel.topic, channel.type)
                counts[channel] += 1
                if channel in self._numbers and self.topics[channel.topic] == channel.type:
                    self._spool.execute("INSERT INTO messages VALUES (?, ?, ?)", (self._numbers[channel], time, data))
        if folder and self.whole and (listed := _listed(folder)) > counts.total():
            self.whole = False
            self._warn(f"{folder} has {counts.total()} of the {listed} messages that it lists; it {storage.CUT_SHORT}")

    def _undo_set_backs(self) -> None:
        """Where the recorder's clock was set back, what followed is put after what came before, as the file has it."""
        spool = self._spool
        busiest = "SELECT channel FROM messages GROUP BY channel ORDER BY count(*) DESC, channel LIMIT 1"
        rows = spool.execute(f"SELECT rowid, time FROM messages WHERE channel = ({busiest}) ORDER BY rowid").fetchall()
        # It takes two messages to either side, since one alone may be damaged. The last step is undone first.
        for n in reversed(range(len(rows) - 3)):
            (_, earlier), (last_row, last), (row, time), (_, later) = rows[n : n + 4]
            if max(time, later) + _SET_BACK < earlier <= last < time + 2**61:
                spool.execute(
                    "UPDATE messages SET time = time + ? WHERE rowid >= ? OR (rowid > ? AND time < ?)",
                    (last - time + last - earlier, row, last_row, last - _SET_BACK),
                )
                self._warn(f"the recorder's clock was set back by {(last - time) / 1e9:.1f} s; times run on instead")


def _folder(path: Path) -> Path | None:
    """The bag's folder, if that is what the path means."""
    try:
        if path.is_file():
            return path.parent if path.name == _METADATA else None
        if path.is_dir():
            return path / FOLDER if (path / FOLDER).is_dir() and not (path / _METADATA).exists() else path
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    raise InputError(f"there is no bag '{path}'")


def _files(folder: Path) -> list[Path]:
    """The bag's data files in order. They are found without the metadata, which a recorder writes last."""
    found = [file for file in folder.glob("[!.]*") if file.name.endswith(_SUFFIXES) and file.is_file()]
    # rosbag2 leaves a file beside its compressed form when it has played it, or was killed while compressing it.
    plain = [file for file in found if file.suffix != ".zstd" or file.with_suffix("") not in found]
    if not plain:
        raise InputError(f"{folder}: is not a bag, since it holds no .mcap or .db3 file")
    return sorted(plain, key=lambda file: re.sub(r"\d+", lambda number: number[0].zfill(20), file.name))


def _listed(folder: Path) -> int:
    """The number of messages that the metadata promises, which shows when a whole file is missing."""
    with suppress(InputError, yaml.YAMLError, KeyError, TypeError, ValueError, RecursionError):
        metadata = yaml.safe_load(read_text(folder / _METADATA, comment="#"))
        return int(metadata["rosbag2_bagfile_information"]["message_count"])
    return 0
