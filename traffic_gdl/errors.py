"""The error that a user can mend."""

import errno
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
"""The numbers of the errors that a full disk, a quota and a limit on the size of files give."""
_SOME_ROOM = 2**18  # bytes


class InputError(Exception):
    """Bad input. The text says where it is and what is wrong, and is all that the user sees."""


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """A file or folder that cannot be written to is the user's to mend."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written to: {error.strerror or error}") from None


def check_room(folder: Path) -> None:
    """Raises InputError if the folder's disk is all but full, to explain a failure that names no cause."""
    with writing_to(folder), tempfile.TemporaryFile(dir=folder) as file:
        file.write(bytes(_SOME_ROOM))


def suggestion(word: str, known: Iterable[str], likeness: float = 0.6) -> str:
    """A sentence to append that offers the nearest known word, or nothing if none is near."""
    nearest = get_close_matches(word, list(known), n=1, cutoff=likeness)
    return f"; did you mean '{nearest[0]}'?" if nearest else ""
