"""The error that a user can mend."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path


class InputError(Exception):
    """Bad input. The text says where it is and what is wrong, and is all that the user sees."""


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """A file or folder that cannot be written to is the user's to mend."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written to: {error.strerror or error}") from None


def suggestion(word: str, known: Iterable[str], likeness: float = 0.6) -> str:
    """A sentence to append that offers the nearest known word, or nothing if none is near."""
    nearest = get_close_matches(word, list(known), n=1, cutoff=likeness)
    return f"; did you mean '{nearest[0]}'?" if nearest else ""
