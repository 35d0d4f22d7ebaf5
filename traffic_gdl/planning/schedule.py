"""What the traffic authority intends to do, tick by tick."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property

from traffic_gdl.errors import InputError, suggestion
from traffic_gdl.gdl.syntax import Term, arguments, functor, parse, show, symbol

MAX_HORIZON = 1000  # ticks
RTA = "rta"


@dataclass(frozen=True)
class Schedule:
    """The traffic authority's actions. It does `noop` in every tick that has none."""

    period: int = 0
    repeating: dict[int, Term] = field(default_factory=dict)
    """By tick within the period."""
    once: dict[int, Term] = field(default_factory=dict)
    """By tick of the game."""

    @cached_property
    def has_actions(self) -> bool:
        return bool(self.repeating or self.once)

    def at(self, tick: int) -> Term:
        return self.once.get(tick) or (self.repeating.get(tick % self.period) if self.period else None) or "noop"

    @property
    def end(self) -> int:
        """The tick from which on it only repeats itself."""
        return max(self.once, default=-1) + 1

    def next_free(self, tick: int) -> int:
        """The first tick from this one on that has no action, or one far off if every tick has."""
        return next((free for free in range(tick, tick + MAX_HORIZON) if self.at(free) == "noop"), tick + MAX_HORIZON)

    def adding(self, actions: dict[int, Term]) -> "Schedule":
        return replace(self, once=self.once | actions)


_RTA_ARITIES = {"noop": 0, "addarc": 2, "delarc": 2, "addprio": 4, "delprio": 4}


def rta_action(words: list[str], waypoints: Collection[str]) -> Term:
    """The action that words like `addarc b10 b9` stand for."""
    verb, *names = words or [""]
    if verb.lower() not in _RTA_ARITIES:
        hint = suggestion(verb, _RTA_ARITIES) or f"; the actions are {', '.join(_RTA_ARITIES)}"
        raise InputError(f"'{verb}' is no action of the traffic authority{hint}")
    if len(names) != _RTA_ARITIES[verb.lower()]:
        raise InputError(f"'{verb}' takes {_RTA_ARITIES[verb.lower()]} waypoints, not {len(names)}")
    for name in names:
        if name not in waypoints:
            raise InputError(f"the road has no waypoint '{name}'{suggestion(name, waypoints)}")
    return (verb.lower(), *map(symbol, names)) if names else verb.lower()


def arc_of(action: Term) -> tuple[Term, ...]:
    """The arc that an action opens or closes, in GDL symbols, or nothing."""
    return arguments(action) if functor(action) in ("addarc", "delarc") else ()


def ground_terms(text: str, source: str) -> list[Term]:
    """The terms in a KIF text that may hold neither rules nor variables."""
    rules = parse(text, source)
    for rule in rules:
        if rule.body or " ?" in f" {show(rule.head)}":
            raise InputError(f"{rule.place}: only facts belong here, not {rule}")
    return [rule.head for rule in rules]
