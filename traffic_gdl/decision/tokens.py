"""What plan files and property files share: comments, `:key: value` headers, and the words after those."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from traffic_gdl.errors import InputError, suggestion
from traffic_gdl.textfile import read_text

VERSION = 1

_HEADER = re.compile(r"\s*:([^:]*):(.*)")
_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
_TOKEN = re.compile(rf"{_NAME.pattern}|\+!|<->|<-|->|\S")
_LONGEST = 100  # characters in a name


@dataclass(frozen=True)
class Token:
    text: str
    line: int


class Tokens:
    def __init__(self, path: Path, keys: Collection[str] = ()) -> None:
        """`keys` are the headers that the file may have, besides its version."""
        self.path = path
        self.headers: dict[str, Token] = {}
        self._tokens: list[Token] = []
        self.position = 0
        for number, line in enumerate(read_text(path, comment="//").split("\n"), 1):
            line = line.partition("//")[0]
            if not self._tokens and (header := _HEADER.match(line)):
                self._add_header(header[1].strip().lower(), Token(header[2].strip(), number), ["version", *keys])
            else:
                self._tokens += [Token(text, number) for text in _TOKEN.findall(line)]
        if "version" not in self.headers:
            raise self.error(1, f"the file has to begin with ':version: {VERSION}'")
        self._tokens.append(Token("", self._tokens[-1].line if self._tokens else 1))

    @property
    def next(self) -> Token:
        """Its text is empty at the end of the file."""
        return self._tokens[self.position]

    def skip(self, text: str) -> bool:
        """Takes the next token if it is this one."""
        found = self.next.text == text
        self.position += found
        return found

    def expect(self, text: str, wanted: str = "") -> None:
        if not self.skip(text):
            raise self.unexpected(wanted or f"'{text}'")

    def name(self, wanted: str) -> Token:
        token = self.next
        if not _NAME.fullmatch(token.text):
            raise self.unexpected(wanted)
        if len(token.text) > _LONGEST:
            raise self.error(token.line, f"a name is longer than the limit of {_LONGEST} characters")
        self.position += 1
        return token

    def check_known(self, token: Token, kind: str, known: Collection[str]) -> None:
        if token.text not in known:
            raise self.error(token.line, f"there is no {kind} {token.text[:_LONGEST]!r}{suggestion(token.text, known)}")

    def unexpected(self, wanted: str) -> InputError:
        found = repr(self.next.text[:_LONGEST]) if self.next.text else "the end of the file"
        return self.error(self.next.line, f"expected {wanted}, but found {found}")

    def error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.path}:{line}: {cause}")

    def _add_header(self, key: str, value: Token, known: list[str]) -> None:
        if key == "version" and value.text != str(VERSION):
            raise self.error(value.line, f"only version {VERSION} can be read, not {value.text[:_LONGEST]!r}")
        self.check_known(Token(key, value.line), "header", known)
        if key in self.headers:
            raise self.error(value.line, f"':{key}:' is already given in line {self.headers[key].line}")
        self.headers[key] = value
