"""Compares the decisions of a replay with the recorded ones."""

import math
from dataclasses import dataclass

from traffic_gdl.protocol.messages import Decision
from traffic_gdl.wire.convert import fields_of

_ROUNDING = 1e-6  # m; another processor's sine may differ in its last bit
FLAGS = [name for name, kind in fields_of(Decision).items() if kind is bool]


@dataclass(frozen=True, order=True)
class Difference:
    time: float
    vehicle: str
    how: str

    def __str__(self) -> str:
        return f"{self.vehicle} at {self.time:.3f} s: {self.how}"


def how_they_differ(recorded: Decision | None, replayed: Decision | None) -> str:
    """Describes how two decisions differ, or returns "". Line numbers of plans do not count, as comments move them."""
    if recorded is None or replayed is None:
        if replayed:
            return f"it now decides ({_gist(replayed)}), and did not in the recording"
        return f"it decided in the recording ({_gist(recorded)}), and now does not" if recorded else ""
    found = [
        f"{name} is {_word(getattr(replayed, name))}, and was {_word(getattr(recorded, name))}"
        for name in FLAGS
        if getattr(replayed, name) != getattr(recorded, name)
    ]
    if replayed.origin != recorded.origin:
        found.append("it measures along another course")
    if not math.isclose(replayed.clear, recorded.clear, rel_tol=0, abs_tol=_ROUNDING):
        found.append(f"the way is clear to {replayed.clear:.6f} m, and was to {recorded.clear:.6f} m")
    for text, one, other in (("now believes", replayed, recorded), ("no longer believes", recorded, replayed)):
        if beliefs := [name for name in one.beliefs if name not in other.beliefs]:
            found.append(f"it {text} {', '.join(beliefs)}")
    if found and replayed.plan != recorded.plan:
        found.append(f"its plans are {replayed.plan or 'none'}, and were {recorded.plan or 'none'}")
    return "; ".join(found)


def _gist(decision: Decision) -> str:
    return ", ".join(name for name in FLAGS if getattr(decision, name)) or "drive on"


def _word(flag: bool) -> str:
    return "on" if flag else "off"
