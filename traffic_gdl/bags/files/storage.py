"""Reads the raw records in one file of a bag, up to where the file is cut short or damaged.

rosbags and rosbag2 both refuse a file that lacks its end, which is just what a crash leaves behind.
"""

import shutil
import sqlite3
import struct
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

import lz4.frame  # type: ignore[import-untyped]

from traffic_gdl.errors import InputError

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

_MCAP, _SQLITE, _ZSTD, _ROS1 = b"\x89MCAP0\r\n", b"SQLite format 3\0", b"\x28\xb5\x2f\xfd", b"#ROSBAG V"
_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK = 2, 3, 4, 5, 6
_LARGEST = 2**31 - 1  # bytes in one chunk or message
_BLOCK = 2**16  # bytes
CUT_SHORT = "is truncated, and is replayed as far as it goes"
DAMAGED = "is damaged, and what cannot be read is left out"


@dataclass(frozen=True)
class Channel:
    topic: str
    type: str
    definition: str
    """Empty where the bag has none, as in Humble's SQLite."""


Record = tuple[Channel, int, bytes]
"""With the time of recording in nanoseconds, and the message in CDR."""
Complain = Callable[[str], None]


def records(path: Path, complain: Complain) -> Iterator[Record]:
    """Yields a file's messages in the file's own order. `complain` is told of each fault that the reading gets past."""
    try:
        yield from _records(path, path, complain)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from None


def packed(chunk: bytes) -> bytes:
    """Compresses a chunk with a checksum, so that a flipped bit shows as damage and not as another decision."""
    return zstd.compress(chunk, options={zstd.CompressionParameter.checksum_flag: 1})


def unpacked(message: bytes) -> bytes:
    """Decompresses a message if rosbag2 has compressed it by itself. Raises ValueError if it is damaged."""
    try:
        return zstd.ZstdDecompressor().decompress(message, _LARGEST) if message.startswith(_ZSTD) else message
    except zstd.ZstdError as error:
        raise ValueError(str(error)) from None


def _records(path: Path, name: Path, complain: Complain) -> Iterator[Record]:
    with path.open("rb") as file:
        start = file.read(len(_SQLITE))
        if start.startswith(_MCAP):
            file.seek(len(_MCAP))
            yield from _Mcap(complain).read(file, path.stat().st_size)
        elif start == _SQLITE:
            yield from _sqlite(path, name, complain)
        elif start.startswith(_ZSTD) and path == name:
            with tempfile.TemporaryDirectory() as folder:
                _decompress(path, Path(folder, "bag"), complain)
                yield from _records(Path(folder, "bag"), name, complain)
        elif _MCAP.startswith(start) or _SQLITE.startswith(start):
            complain(CUT_SHORT)
        elif start.startswith(_ROS1):
            raise InputError(f"{name}: is a ROS 1 bag; rosbags-convert makes a ROS 2 bag of it")
        else:
            raise InputError(f"{name}: is not a bag in MCAP or SQLite")


def _decompress(source: Path, target: Path, complain: Complain) -> None:
    with zstd.open(source) as compressed, target.open("wb") as plain:
        try:
            while block := compressed.read1(_BLOCK):
                plain.write(block)
        except (EOFError, zstd.ZstdError):
            complain(CUT_SHORT)


class _Mcap:
    """A reader of an MCAP file. It reads from the start, and so needs no index."""

    def __init__(self, complain: Complain) -> None:
        self._complain = complain
        self._schemas: dict[int, tuple[str, str]] = {}
        self._channels: dict[int, Channel] = {}

    def read(self, file: BinaryIO, size: int) -> Iterator[Record]:
        for code, body, whole in _framed(file, size):
            if code == _FOOTER and whole and file.read(len(_MCAP)) == _MCAP:
                return
            try:
                if code == _CHUNK:
                    yield from self._chunk(BytesIO(body), whole=whole)
                elif whole:
                    yield from self._record(code, BytesIO(body))
            except (struct.error, ValueError, RuntimeError, zstd.ZstdError):
                if whole:
                    self._complain(DAMAGED)
        self._complain(CUT_SHORT)

    def _chunk(self, body: BinaryIO, *, whole: bool) -> Iterator[Record]:
        size, checksum = struct.unpack("<16xQI", body.read(28))
        compression = _text(body)
        data = body.read(min(struct.unpack("<Q", body.read(8))[0], _LARGEST))
        if compression == "zstd":
            data = zstd.ZstdDecompressor().decompress(data, min(size + 1, _LARGEST))  # One more, to reach its checksum.
        elif compression == "lz4":
            data = lz4.frame.LZ4FrameDecompressor().decompress(data)
        elif compression:
            raise ValueError(compression)
        if whole and (len(data) != size or checksum not in (0, zlib.crc32(data))):
            raise ValueError("checksum")
        for code, record, complete in _framed(BytesIO(data), len(data)):
            if complete:
                yield from self._record(code, BytesIO(record))

    def _record(self, code: int, body: BinaryIO) -> Iterator[Record]:
        if code == _SCHEMA:
            (number,) = struct.unpack("<H", body.read(2))
            name, _, definition = _text(body), _text(body), _text(body)
            self._schemas[number] = name, definition
        elif code == _CHANNEL:
            number, schema = struct.unpack("<HH", body.read(4))
            topic, encoding = _text(body), _text(body)
            if encoding == "cdr" and schema in self._schemas:
                self._channels[number] = Channel(topic, *self._schemas[schema])
        elif code == _MESSAGE:
            number, time = struct.unpack("<H4xq8x", body.read(22))
            if number in self._channels:
                yield self._channels[number], time, body.read()


def _framed(file: BinaryIO, size: int) -> Iterator[tuple[int, bytes, bool]]:
    """Yields each MCAP record's code and body, and whether it is complete. No record has the code 0; padding may."""
    while len(head := file.read(9)) == 9 and head[0]:
        length = int.from_bytes(head[1:], "little")
        body = file.read(min(length, size, _LARGEST))
        yield head[0], body, len(body) == length


def _text(body: BinaryIO) -> str:
    return body.read(struct.unpack("<I", body.read(4))[0]).decode(errors="replace")


def _sqlite(path: Path, name: Path, complain: Complain) -> Iterator[Record]:
    """Reads an SQLite file. The log that a killed recorder leaves is applied to a copy, so the bag stays as it is."""
    logs = [suffix for suffix in ("-wal", "-journal") if Path(f"{path}{suffix}").is_file()]
    with tempfile.TemporaryDirectory() as folder:
        for suffix in ("", *logs) if logs else ():
            shutil.copyfile(f"{path}{suffix}", f"{folder}/bag{suffix}")
        address = Path(folder, "bag").as_uri() if logs else f"{path.resolve().as_uri()}?immutable=1"
        with closing(sqlite3.connect(address, uri=True)) as database:
            database.text_factory = lambda text: text.decode(errors="replace")
            try:
                yield from _rows(database, name)
            except (sqlite3.DatabaseError, UnicodeError, MemoryError):
                complain(CUT_SHORT)
                return
    with path.open("rb") as file:
        header = file.read(32)
    # The end of a file may hold nothing but the index, which is not read.
    if not logs and int.from_bytes(header[16:18], "big") * int.from_bytes(header[28:32], "big") > path.stat().st_size:
        complain(CUT_SHORT)


def _rows(database: sqlite3.Connection, name: Path) -> Iterator[Record]:
    database.execute("PRAGMA writable_schema = ON")  # SQLite then opens a file that is shorter than its header says.
    tables = {table for (table,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}
    if not {"topics", "messages"} <= tables:
        raise InputError(f"{name}: is a database, but not a bag")
    definitions: dict[str, str] = {}
    try:
        definitions.update(database.execute("SELECT topic_type, encoded_message_definition FROM message_definitions"))
    except sqlite3.DatabaseError:
        definitions.clear()  # There are none before Iron, and they may be in the part that is lost.
    topics = database.execute("SELECT id, name, type FROM topics WHERE serialization_format = 'cdr'").fetchall()
    channels = {row: Channel(str(topic), str(kind), str(definitions.get(kind) or "")) for row, topic, kind in topics}
    for number, time, data in database.execute("SELECT topic_id, timestamp, data FROM messages NOT INDEXED"):
        if number in channels and isinstance(time, int) and isinstance(data, bytes):
            yield channels[number], time, data
