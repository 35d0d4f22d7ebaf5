"""Checks the values of node parameters."""

import math
from typing import Any

_SIGNED = ("centre_offset", "run_off")
_ZERO_FOR_NONE = ("jerk", "hardest_braking", "rail_cornering")


def checked(name: str, value: Any, default: Any) -> Any:
    """The value with the type of the default. Raises ValueError if it cannot have that."""
    if isinstance(default, tuple):
        if isinstance(value, str) or not hasattr(value, "__len__") or len(value) != len(default):
            raise ValueError(f"should be a list of {len(default)} numbers")
        return tuple(_number(item) for item in value)
    if isinstance(default, bool):
        if not isinstance(value, bool):
            raise ValueError("should be true or false")
        return value
    if isinstance(default, str):
        return str(value)
    if value == default == math.inf:  # The cornering of a vehicle on rails.
        return math.inf
    if name in _ZERO_FOR_NONE and _number(value) == 0:
        return 0.0
    if _number(value) <= 0 and not name.endswith(_SIGNED):
        raise ValueError(f"should be greater than 0, not {value}")
    return _number(value)


def _number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise ValueError(f"should be a number, not {value!r}")
    return float(value)
