"""What an operator may tune in the manager. Only `close_following` bears on safety among managed vehicles."""

from dataclasses import dataclass

LIVE = ("patience", "signal_hold", "central_budget", "stranger_horizon")
"""Those that may change while it runs."""


@dataclass
class ManagerSettings:
    """config/parameters.yaml explains each."""

    patience: float = 2.0
    signal_hold: float = 15.0
    central_budget: float = 2.0
    stranger_horizon: float = 3.0
    occupancy_lost_after: float = 1.0
    most_overtakers: int = 2
    keep_junctions_clear: bool = True
    min_green: float = 4.0
    longest_wait: float = 45.0
    close_following: bool = True
