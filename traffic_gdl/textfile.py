"""Reads text as people save it, and writes it so that nothing is lost."""

import codecs
import re
import unicodedata
from pathlib import Path
from tempfile import TemporaryDirectory

from traffic_gdl.errors import InputError, writing_to

MAX_FILE_BYTES = 16 * 2**20

# UTF-32 comes first, since its little-endian mark begins like that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNDECODED = re.compile("[\udc80-\udcff]")


def read_text(path: Path, comment: str) -> str:
    """The file's text, with plain newlines.

    Bytes that are not UTF-8 are read as Windows-1252 after the `comment` sign, where a wrong guess
    changes nothing. Anywhere else they could change a name, so they are refused.
    """
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path}: is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB")
    text = _decode(data, path).lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise InputError(f"{path}: is not a text file")
    lines = re.split("\r\n|\r|\n", text)
    for index, line in enumerate(lines):
        if stray := _UNDECODED.search(line):
            if comment not in line[: stray.start()]:
                raise InputError(f"{path}:{index + 1}: this line is not UTF-8; save the file as UTF-8")
            lines[index] = line.encode("utf-8", "surrogateescape").decode("cp1252", "replace")
    return unicodedata.normalize("NFC", "\n".join(lines)).replace("\xa0", " ")


def write_whole(path: Path, data: bytes) -> None:
    """A file that is already there stays whole unless the new one is."""
    with writing_to(path):
        if path.exists() and not path.is_file():
            path.write_bytes(data)
            return
        (place := path.resolve()).parent.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(dir=place.parent) as folder:
            (draft := Path(folder, "draft")).write_bytes(data)
            draft.replace(place)


def _decode(data: bytes, path: Path) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and len(data) >= 2 and (data[0] == 0) != (data[1] == 0):
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    if encoding is None:
        return data.decode("utf-8", "surrogateescape")
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        raise InputError(f"{path}: begins like {encoding.upper()} text, but is not; save it as UTF-8") from None
