"""The rules together with what never changes about the road, all as GDL."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property, lru_cache
from pathlib import PurePath

from traffic_gdl.errors import InputError
from traffic_gdl.gdl import asp, validity
from traffic_gdl.gdl.clauses import Predicate, predicate
from traffic_gdl.gdl.game import Game
from traffic_gdl.gdl.syntax import Rule, Term, arguments, functor, parse, show, symbol
from traffic_gdl.planning.rules.layout_facts import layout_facts
from traffic_gdl.planning.schedule import ground_terms
from traffic_gdl.road.body import Body
from traffic_gdl.road.conflicts import all_conflicts
from traffic_gdl.road.graph import Arc, Road

_RECEIVED = "the rules received"

BODY_FACTS = (Predicate("crosses", 6), Predicate("brushes", 5))
"""Which bodies touch where. A map has far more of these facts than of any others."""


class Rulebook:
    def __init__(self, game: Game, facts: Iterable[Term], waypoints: Sequence[str]) -> None:
        self.game = game
        self.facts = tuple(facts)
        self.waypoints = tuple(waypoints)
        self._names: dict[Term, str] = {symbol(name): name for name in waypoints}

    @staticmethod
    @lru_cache(maxsize=2)
    def for_road(game: Game, road: Road, sizes: tuple[Body, ...]) -> "Rulebook":
        return Rulebook(game, road_facts(game, road, sizes), list(road.waypoints))

    @staticmethod
    @lru_cache(maxsize=4)
    def from_text(rules: str, facts: str, waypoints: tuple[str, ...]) -> "Rulebook":
        """Reads a rulebook from what `texts` gives. All of that is read as GDL, and never reaches clingo as it is."""
        game = validity.checked(parse(rules, _RECEIVED))
        return Rulebook(game, ground_terms(facts, "the road received"), waypoints)

    @cached_property
    def texts(self) -> tuple[str, str]:
        """The rules and the facts, in KIF."""
        rules = (f"; {explanation(rule)}\n{rule}" if rule.head == "false" else str(rule) for rule in self.game.rules)
        return "\n".join(rules), "\n".join(map(show, self.facts))

    def name(self, waypoint: Term) -> str:
        """The waypoint that a GDL symbol stands for."""
        if waypoint not in self._names:
            raise InputError(f"the rules speak of '{show(waypoint)}' as a waypoint, and the road has none such")
        return self._names[waypoint]

    def links(self, terms: Iterable[Term], kind: str) -> list[Arc]:
        """The pairs of waypoints among the terms of one kind, such as `edge` or `arc`."""
        return sorted(
            (self.name(term[1]), self.name(term[2]))
            for term in terms
            if term[0] == kind and len(term) == 3 and isinstance(term, tuple)
        )

    def words(self, action: Term) -> list[str]:
        """An action as a scenario spells it."""
        return [functor(action), *(self._names.get(part) or show(part) for part in arguments(action))]

    @cached_property
    def edges(self) -> list[Arc]:
        return self.links(self.facts, "edge")

    def program(self, *goals: Predicate, but: Collection[Predicate] = ()) -> str:
        """The facts that bear on the goals, in ASP."""
        return "".join(
            self._programs.get(needed, "") for needed in sorted(self.game.needs(*goals)) if needed not in but
        )

    def program_for_sizes(self, kind: Predicate, mover: Term, other: Term) -> str:
        """The facts of one of the kinds in BODY_FACTS that are about these two sizes, in ASP."""
        return self._programs_by_size.get((kind, (mover, other)), "")

    @cached_property
    def _programs_by_size(self) -> dict[tuple[Predicate, tuple[Term, Term]], str]:
        grouped = defaultdict(list)
        for fact in self.facts:
            if (kind := predicate(fact)) in BODY_FACTS:
                grouped[kind, sizes_in(fact)].append(fact)
        return {key: asp.facts(facts) for key, facts in grouped.items()}

    @cached_property
    def _programs(self) -> dict[Predicate, str]:
        grouped = defaultdict(list)
        for fact in self.facts:
            grouped[predicate(fact)].append(fact)
        return {kind: asp.facts(facts) for kind, facts in grouped.items()}


def short_place(rule: Rule) -> str:
    return f"{PurePath(rule.source).name}:{rule.line}"


def explanation(rule: Rule) -> str:
    """What a vehicle that breaks the rule is told. It travels with the rule, as its comment."""
    return rule.comment if rule.source == _RECEIVED else f"{rule.comment or rule} ({short_place(rule)})"


def sizes_in(atom: Term) -> tuple[Term, Term]:
    """The size of the body that moves and that of the other, in an atom of one of the kinds in BODY_FACTS."""
    return atom[1], atom[4]


def size_symbol(size: Body) -> str:
    return f"{size.length:g}x{size.width:g}"


def fact(kind: str, *names: str) -> Term:
    return (kind, *map(symbol, names))


def road_facts(game: Game, road: Road, sizes: Sequence[Body]) -> Iterator[Term]:
    yield from (fact("waypoint", name) for name in road.waypoints)
    yield from (fact("edge", *edge) for edge in road.edges)
    yield from layout_facts(game, road)
    for mover, other, found in all_conflicts(road, sizes):
        mine, theirs = size_symbol(mover), size_symbol(other)
        yield from (fact("crosses", mine, *move, theirs, *crossing) for move, crossing in found.crossings)
        yield from (fact("brushes", mine, *move, theirs, waypoint) for move, waypoint in found.brushes)
