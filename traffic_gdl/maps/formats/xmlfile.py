"""Reads a map's XML as people have it: gzipped or not, and in any encoding that an editor gave it."""

import codecs
import gzip
import re
import zlib
from pathlib import Path
from xml.etree import ElementTree
from xml.parsers.expat import ErrorString

from traffic_gdl.errors import InputError

MAX_BYTES = 512 * 2**20

_GZIP = b"\x1f\x8b"
_SUFFIXES = (".osm", ".xodr", ".xml", ".gz")
_DECLARATION = re.compile(r"(\s*)<\?xml\b[^>]*\?>")


def is_xml(path: Path) -> bool:
    """Whether a file is XML, going by how it begins, or else by its name."""
    try:
        with path.open("rb") as file:
            head = file.read(256)
    except (OSError, ValueError):
        return False
    begins = head.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")
    return head.startswith(_GZIP) or re.match(rb"<[^<]", begins) is not None or path.suffix.lower() in _SUFFIXES


def read_xml(path: Path) -> ElementTree.Element:
    """The root element, with namespaces taken off the tags."""
    text = _decode(_read(path))
    # The declaration may stand too late, or name the encoding that the file had before it was last saved.
    if declaration := _DECLARATION.match(text):
        text = declaration[1] + text[declaration.end() :]
    if not text.strip():
        raise InputError(f"{path}: is empty")
    try:
        root = ElementTree.fromstring(text.rstrip("\x1a"))
    except ElementTree.ParseError as error:
        cause = ErrorString(error.code)
        hint = "; it looks cut short" if cause in ("no element found", "unclosed token") else ""
        raise InputError(f"{path}:{error.position[0]}: is not valid XML: {cause}{hint}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _read(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = (gzip.GzipFile(fileobj=file) if file.peek(2).startswith(_GZIP) else file).read(MAX_BYTES + 1)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path}: is a damaged gzip file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: is larger than the limit of {MAX_BYTES // 2**20} MiB")
    return data


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32", "replace")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace")
    if b"\0" in data[:2]:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le", "replace")
    try:
        return data.decode("utf-8").lstrip("\ufeff")
    except UnicodeDecodeError:
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
