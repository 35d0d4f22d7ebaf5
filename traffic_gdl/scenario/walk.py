"""One person's way across the road."""

from dataclasses import dataclass

from traffic_gdl.road.crossings import Crossing

APPROACH = 4.0  # m before the kerb at which a person appears, on a road for cars of the usual size


@dataclass(frozen=True)
class Walk:
    depart: float
    way: Crossing
    """From the kerb at which the person sets out."""
    speed: float
    crossing: str = ""
    """The name of the road's crossing. With none the person steps out, and does not look."""
    aside: float = 0.0
    """The metres by which the person keeps to the left of the middle."""
    id: str = ""
