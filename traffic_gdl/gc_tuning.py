"""Keeps Python's search for garbage from holding up a verdict or a command to the wheels."""

import gc

_YOUNGEST = 5000  # objects, against Python's 700; the search through everything is rarer in proportion


def collect_less() -> None:
    """For a process of our own, once it has loaded what stays for good. Through that, no search goes again."""
    gc.freeze()
    gc.set_threshold(_YOUNGEST)
