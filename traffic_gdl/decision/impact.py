"""What to hit, when braking can no longer avoid everything. The brakes stay on whatever is chosen."""

from collections.abc import Mapping
from enum import Enum

AHEAD = "ahead"


class Harm(Enum):
    """What lies one way: an object, by the damage that it would do to the vehicle, or a person."""

    SLIGHT = 1
    MODERATE = 2
    SEVERE = 3
    PERSON = 4
    """Also whatever is not known to be an object, such as a lidar return."""


def least_damage(ways: Mapping[str, Harm]) -> str:
    """The way to take, of which one is AHEAD. It holds its line unless another is strictly better.

    It never steers at a person. Nor does it spare one at a risk to its passengers, which would be to
    weigh people against each other: it then only brakes.
    """
    ahead = ways[AHEAD]
    worst = Harm.SLIGHT.value if ahead is Harm.PERSON else ahead.value - 1
    better = [way for way, harm in ways.items() if harm.value <= worst]
    return min(better, key=lambda way: ways[way].value, default=AHEAD)
