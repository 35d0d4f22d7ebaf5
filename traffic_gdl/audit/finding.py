"""What an audit finds."""

from dataclasses import dataclass
from typing import NamedTuple

from traffic_gdl.gdl.syntax import Rule
from traffic_gdl.planning.rules.rulebook import short_place


@dataclass(frozen=True, order=True)
class Violation:
    time: float
    vehicle: str
    rule: str
    """Its file and line."""
    reason: str

    def __str__(self) -> str:
        return f"{self.vehicle} at {self.time:.1f} s, {self.rule}: {self.reason}"


class Finding(NamedTuple):
    violation: Violation
    is_excused: bool

    @classmethod
    def of(cls, time: float, vehicle: str, rule: Rule, measured: str, excuse: str = "") -> "Finding":
        reason = f"{rule.comment} " if rule.comment else ""
        reason += f"It {measured}{f', but {excuse}' if excuse else ''}."
        return cls(Violation(round(float(time), 2), vehicle, short_place(rule), reason), bool(excuse))


TOO_LATE = "it could no longer brake in time when the rule began to apply"
