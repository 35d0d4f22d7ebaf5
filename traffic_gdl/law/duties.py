"""The duties that a rule file may derive."""

import math
from typing import NamedTuple

from traffic_gdl.gdl.clauses import Clause, predicate
from traffic_gdl.gdl.game import Game
from traffic_gdl.gdl.syntax import Rule, Term, arguments, functor, show
from traffic_gdl.planning.rules.vocabulary import DUTY_FORMS

MUST_STOP, MAX_SPEED, MIN_GAP, MUST_YIELD, KEEP_CLEAR = "must_stop", "max_speed", "min_gap", "must_yield", "keep_clear"
MUST_WAIT_AT, MUST_LET_CROSS = "must_wait_at", "must_let_cross"
FORMS = {predicate(form): form for form in DUTY_FORMS}
_RANGES = {MUST_STOP: (0.0, 3600.0, "s"), MAX_SPEED: (0.2, 1000.0, "m/s"), MIN_GAP: (0.0, 60.0, "s")}


class Duty(NamedTuple):
    kind: str
    rule: Rule
    vehicle: str = ""
    """Who owes it. A duty to keep clear is everyone's."""
    other: str = ""
    place: tuple[str, ...] = ()
    """A waypoint, an arc, a crossing, or nothing."""
    figure: float = 0.0


def duty_clauses(game: Game) -> list[Clause]:
    return [clause for clause in game.clauses if predicate(clause.head) in FORMS]


def derives(game: Game, kind: str) -> bool:
    return any(clause.head[0] == kind for clause in duty_clauses(game))


def figure_in(duty: Term) -> "Term | None":
    return arguments(duty)[-1] if functor(duty) in _RANGES else None


def figure_of(kind: str, written: Term) -> float:
    """Raises ValueError, with the cause, unless it is a number that such a duty can have."""
    least, most, unit = _RANGES[kind]
    try:
        number = float(show(written))
    except ValueError:
        number = math.nan
    if not least <= number <= most:
        raise ValueError(f"'{kind}' takes a number from {least:g} to {most:g}, in {unit}, and not '{show(written)}'")
    return number
