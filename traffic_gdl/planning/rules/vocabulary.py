"""What a scenario adds to the rules, and what the rules have to bring themselves."""

from collections.abc import Collection, Iterable, Iterator
from functools import lru_cache

from traffic_gdl.errors import InputError, suggestion
from traffic_gdl.gdl import validity
from traffic_gdl.gdl.clauses import Predicate, predicate
from traffic_gdl.gdl.game import DOES, LEGAL, NEXT, ROLE, Game, Place
from traffic_gdl.gdl.rewriting import reads_as
from traffic_gdl.gdl.syntax import Term, arguments, functor, is_variable, parse, symbol
from traffic_gdl.planning.schedule import RTA

AT = Predicate("at", 2)
DESTINATION = Predicate("destination", 2)
SIZE = Predicate("size", 2)
TRAITS = frozenset({ROLE, DESTINATION, SIZE, Predicate("kind", 2), Predicate("emergency", 1)})
"""The predicates in which the scenario says something of a role, which is their first argument."""
GIVEN = tuple(
    rule.head
    for rule in parse(
        """
        (role ?v) (destination ?v ?b) (size ?v ?s) (kind ?v ?k) (emergency ?v) (asked_before ?v ?w)
        (waypoint ?b) (edge ?a ?b) (crosses ?s ?a ?b ?t ?c ?d) (brushes ?s ?a ?b ?t ?c)
        (init (at ?v ?b)) (init (arc ?a ?b)) (init (prio ?a ?b ?c ?d))
        """,
        __name__,
    )
)
_ONLY_FROM_THE_SCENARIO = ("role", "destination", "waypoint", "edge", "size", "emergency")
_MOTION = ("(<= (next (at ?v ?b)) (does ?v (go ?b)))", "(<= (next (at ?v ?b)) (true (at ?v ?b)) (does ?v stay))")
# In these, `?v` and `?w` stand for vehicles, and `?a` to `?d` for waypoints.
_EXAMPLES = (
    *(fact[1] if functor(fact) == "init" else fact for fact in GIVEN),
    *(
        rule.head
        for rule in parse("(go ?b) (addarc ?a ?b) (delarc ?a ?b) (addprio ?a ?b ?c ?d) (delprio ?a ?b ?c ?d)", "")
    ),
)


def check_traffic_rules(game: Game, source: str) -> None:
    given = {predicate(fact) for fact in GIVEN}
    for clause in game.clauses:
        kind = predicate(clause.head)
        if kind in given and kind.name in _ONLY_FROM_THE_SCENARIO:
            raise InputError(f"{clause.rule.place}: '{kind.name}' comes from the scenario; rules may only read it")
        if kind in given and kind.name != "init" and kind in game.temporal:
            raise InputError(f"{clause.rule.place}: '{kind.name}' is a fixed fact, and may not depend on the state")
    for needed in (LEGAL, NEXT):
        if needed not in game.defined:
            raise InputError(f"{source}: none defines '{needed.name}'; list 'standard' or 'paper' among them")


@lru_cache(maxsize=16)
def moves_as_usual(game: Game) -> bool:
    """Whether by these rules a vehicle is where it went or where it stayed, and nothing else puts it anywhere."""
    moving = [clause for clause in game.setting(AT) if predicate(clause.head) == NEXT]
    return len(moving) == len(_MOTION) and all(any(reads_as(each, kif) for each in moving) for kif in _MOTION)


def traffic_warnings(game: Game, waypoints: Collection[str] | None = None, vehicles: Collection[str] = ()) -> list[str]:
    """Warns of conditions that can never hold, and given a scenario's names, of names that the rules misspell."""
    found = validity.warnings(game, GIVEN)
    if waypoints is not None:
        found += _strange_names(game, ("?a", "?b", "?c", "?d"), waypoints, "the road has no waypoint")
    if vehicles:
        found += _strange_names(game, ("?v", "?w"), [*vehicles, RTA], "the scenario has no vehicle", [(DOES, 0)])
    return list(dict.fromkeys(found))


def _strange_names(
    game: Game, stand_ins: Collection[str], names: Collection[str], complaint: str, more: Iterable[Place] = ()
) -> Iterator[str]:
    sources = [
        (predicate(each), n) for each in _EXAMPLES for n, part in enumerate(arguments(each)) if part in stand_ins
    ]
    places, known = game.places_fed_by([*sources, *more]), [symbol(name) for name in names]
    for rule in game.rules:
        for name in (name for part in (rule.head, *rule.body) for name in _named(part, places)):
            if name not in known:
                yield f"{rule.place}: {complaint} '{name}'{suggestion(name, known)}"


def _named(term: Term, places: Collection[Place]) -> Iterator[str]:
    for index, part in enumerate(arguments(term)):
        if isinstance(part, tuple):
            yield from _named(part, places)
        elif (predicate(term), index) in places and not is_variable(part):
            yield part
