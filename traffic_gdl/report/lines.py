"""A file of lines that a full disk leaves readable."""

from contextlib import suppress
from pathlib import Path

from traffic_gdl.errors import writing_to


class LineFile:
    """Writes whole lines or none. After the first failure, which raises InputError, it writes nothing more."""

    def __init__(self, path: Path, buffered: int = 0) -> None:
        """It holds back up to so many characters."""
        self._path = path
        self._buffered = buffered
        self._pending: list[str] = []
        self._held = self._size = 0
        with writing_to(path):
            self._file = path.open("wb", buffering=0)

    def write(self, line: str) -> None:
        self._pending.append(line)
        self._held += len(line)
        if self._held > self._buffered:
            self.flush()

    def close(self) -> None:
        self.flush()
        with writing_to(self._path):
            self._file.close()

    def flush(self) -> None:
        data, self._pending, self._held = "".join(self._pending).encode(), [], 0
        if self._file.closed:
            return
        written = 0
        with writing_to(self._path):
            try:
                while written < len(data):
                    written += self._file.write(data[written:])
            except OSError:
                with self._file, suppress(OSError):
                    self._file.truncate(self._size + data.rfind(b"\n", 0, written) + 1)
                raise
        self._size += written
