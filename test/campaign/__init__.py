"""Random scenarios that mix every kind of fault. __main__.py has the commands."""

from campaign import small
from campaign.mischief import junk
from campaign.playing import drive, faults

__all__ = ["faults", "junk", "play"]


def play(seed, folder, v2v=False, busy=False, **changes):
    """Drives a seed of the small campaign, with these changes to its keys."""
    return drive(small.invent(seed, v2v, busy).having(**changes), folder)
