"""What a scenario adds to the rules, and what the rules have to bring themselves."""

from collections.abc import Collection, Iterator

from traffic_gdl.errors import InputError, suggestion
from traffic_gdl.gdl import validity
from traffic_gdl.gdl.clauses import predicate
from traffic_gdl.gdl.game import LEGAL, NEXT, Game
from traffic_gdl.gdl.syntax import Term, arguments, functor, is_variable, parse, show, symbol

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
_WAYPOINT_PLACES = {
    **dict.fromkeys(("go", "waypoint"), slice(0, 1)),
    **dict.fromkeys(("at", "destination"), slice(1, 2)),
    **dict.fromkeys(("arc", "edge", "prio", "addarc", "delarc", "addprio", "delprio"), slice(None)),
}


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


def traffic_warnings(game: Game, waypoints: Collection[str] | None = None) -> list[str]:
    """Conditions that can never hold. Given the road's waypoints, also names that are none of them."""
    found = validity.warnings(game, GIVEN)
    if waypoints is not None:
        known = [symbol(name) for name in waypoints]
        for rule in game.rules:
            for name in (name for part in (rule.head, *rule.body) for name in _waypoints_named(part)):
                if name not in known:
                    found.append(f"{rule.place}: the road has no waypoint '{name}'{suggestion(name, known)}")
    return list(dict.fromkeys(found))


def _waypoints_named(term: Term) -> Iterator[str]:
    if places := _WAYPOINT_PLACES.get(functor(term)):
        yield from (show(part) for part in arguments(term)[places] if not is_variable(part))
    else:
        for part in arguments(term):
            yield from _waypoints_named(part)
