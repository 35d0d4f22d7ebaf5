"""GDL in KIF syntax."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import TypeAlias
from urllib.parse import quote

from traffic_gdl import shipped
from traffic_gdl.errors import InputError
from traffic_gdl.textfile import MAX_FILE_BYTES, read_text

MAX_NESTING = 64

Term: TypeAlias = "str | tuple[Term, ...]"
"""A symbol, a variable (which begins with `?`), or a symbol followed by its arguments."""

_TOKEN = re.compile(r";[^\n]*|[()\n]|[^\s();]+")
_INCLUDE = re.compile(r"^[ \t]*;+[ \t]*#include\b(.*)$", re.MULTILINE | re.IGNORECASE)
_NOT_IN_A_SYMBOL = re.compile(r"[\s();%⊥]|^\?")


@dataclass(frozen=True)
class Rule:
    head: Term
    body: tuple[Term, ...]
    source: str
    line: int
    comment: str
    """The comment just above the rule, or else the one after it on its line."""

    @property
    def place(self) -> str:
        return f"{self.source}:{self.line}"

    def __str__(self) -> str:
        return show(("<=", self.head, *self.body) if self.body else self.head)


@lru_cache(maxsize=2**14)
def symbol(name: str) -> str:
    """The GDL symbol for any name. It is never a variable and never more than one token."""
    return _NOT_IN_A_SYMBOL.sub(lambda found: quote(found[0], safe="").lower(), name.lower())


def functor(term: Term) -> str:
    return term if isinstance(term, str) else str(term[0])


def arguments(term: Term) -> tuple[Term, ...]:
    return () if isinstance(term, str) else term[1:]


def is_variable(term: Term) -> bool:
    return isinstance(term, str) and term.startswith("?")


def variables(term: Term) -> Iterator[str]:
    if isinstance(term, tuple):
        for part in term:
            yield from variables(part)
    elif is_variable(term):
        yield term


@lru_cache(maxsize=2**16)
def show(term: Term) -> str:
    return term if isinstance(term, str) else f"({' '.join(map(show, term))})"


def read(*paths: Path) -> tuple[Rule, ...]:
    return tuple(rule for path, text in gather(paths).items() for rule in parse(text, str(path)))


def gather(paths: Iterable[Path]) -> dict[Path, str]:
    """The text of each file, after that of the files which it includes. No file comes twice.

    The lines that include are left blank, so each text stands by itself and keeps its line numbers.
    """
    texts: dict[Path, str] = {}
    seen: set[Path] = set()

    def add(path: Path, depth: int) -> None:
        text = read_text(path, comment=";")
        if path.resolve() in seen:
            return
        seen.add(path.resolve())
        for found in _INCLUDE.finditer(text):
            line = text.count("\n", 0, found.start()) + 1
            try:
                if depth >= MAX_NESTING:
                    raise InputError(f"includes nest deeper than the limit of {MAX_NESTING}")
                included = shipped.find("rules", found[1].strip().strip("\"'<>"), path.parent)
            except InputError as error:
                raise InputError(f"{path}:{line}: {error}") from None
            add(included, depth + 1)
        texts[path] = _INCLUDE.sub("", text)

    for path in paths:
        add(path, 0)
    return texts


def parse(text: str, source: str) -> tuple[Rule, ...]:
    """The rules in a text. GDL ignores letter case, so all symbols come out in lower case."""
    if len(text) > MAX_FILE_BYTES:
        raise InputError(f"{source}: is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB")
    rules: list[Rule] = []
    unclosed: list[list[Term]] = []
    comment: list[str] = []
    line, first_line, last_line, line_is_blank = 1, 0, 0, True
    place = f"{source}:{line}"
    for token in _TOKEN.findall(text):
        if token == "\n":
            if line_is_blank and not unclosed:
                comment = []
            line, line_is_blank = line + 1, True
            place = f"{source}:{line}"
            continue
        line_is_blank = False
        if token[0] == ";":
            remark = token.strip("; \t\r")
            if not unclosed and last_line == line:
                last = rules[-1]
                rules[-1] = Rule(last.head, last.body, source, last.line, last.comment or remark)
            elif not unclosed:
                comment.append(remark)
            continue
        if not unclosed:
            first_line = line
        if token == "(":
            unclosed.append([])
            if len(unclosed) > MAX_NESTING:
                raise InputError(f"{place}: nests deeper than the limit of {MAX_NESTING}")
            continue
        if token == "<=" and len(unclosed) > 1:
            raise InputError(f"{source}:{first_line}: a ')' is missing before the rule on line {line}")
        term = _close(unclosed, place) if token == ")" else _word(token, place)
        if unclosed:
            unclosed[-1].append(term)
        else:
            rules.append(_rule(term, source, first_line, " ".join(filter(None, comment))))
            comment, last_line = [], line
    if unclosed:
        raise InputError(f"{source}:{first_line}: this '(' is never closed")
    return tuple(rules)


def _word(token: str, place: str) -> str:
    if token == "?":
        raise InputError(f"{place}: a variable needs a name after its '?'")
    if not token.isprintable():
        raise InputError(f"{place}: {token!a} holds an invisible character")
    return "false" if token == "⊥" else token.lower()


def _close(unclosed: list[list[Term]], place: str) -> Term:
    if not unclosed:
        raise InputError(f"{place}: this ')' closes nothing")
    parts = unclosed.pop()
    if not parts:
        raise InputError(f"{place}: '()' is empty")
    if not isinstance(parts[0], str) or is_variable(parts[0]):
        raise InputError(f"{place}: a '(' has to be followed by a name, not by {show(parts[0])}")
    return tuple(parts) if len(parts) > 1 else parts[0]


def _rule(term: Term, source: str, line: int, comment: str) -> Rule:
    if functor(term) != "<=":
        return Rule(term, (), source, line, comment)
    if not arguments(term):
        raise InputError(f"{source}:{line}: a rule is written (<= head body...)")
    return Rule(term[1], tuple(term[2:]), source, line, comment)
