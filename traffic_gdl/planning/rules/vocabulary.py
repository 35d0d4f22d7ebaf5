"""What a scenario adds to the rules, and what the rules have to bring themselves."""

from collections.abc import Collection, Iterable, Iterator
from functools import lru_cache

from traffic_gdl.errors import InputError, suggestion
from traffic_gdl.gdl import validity
from traffic_gdl.gdl.clauses import Predicate, predicate
from traffic_gdl.gdl.game import DOES, LEGAL, NEXT, ROLE, Game, Place
from traffic_gdl.gdl.rewriting import reads_as
from traffic_gdl.gdl.syntax import Term, arguments, functor, is_variable, parse, symbol
from traffic_gdl.planning.rules.layout_facts import LAYOUT_FACTS
from traffic_gdl.planning.schedule import RTA
from traffic_gdl.road.graph import Road
from traffic_gdl.road.junctions.junction import TURNS
from traffic_gdl.road.signals.programs import ASPECTS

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
        (in_zone ?b ?zone) (stop_line ?b ?j) (in_junction ?b ?j) (way_out ?b ?j) (turn ?a ?b ?way) (drives_on ?side)
        (crossing ?a ?b ?x) (during ?period) (will_drive ?v ?a ?b)
        (signal ?a ?b ?aspect) (waved_through ?a ?b) (behind_signal ?c ?d ?a ?b) (signals_conflict ?a ?b ?c ?d)
        (init (at ?v ?b)) (init (arc ?a ?b)) (init (prio ?a ?b ?c ?d))
        """,
        __name__,
    )
)
DUTY_FORMS = tuple(
    rule.head
    for rule in parse(
        """
        (must_stop ?v ?b ?seconds) (max_speed ?v ?a ?b ?speed) (min_gap ?v ?w ?seconds)
        (must_yield ?v ?w) (must_yield ?v ?w ?a ?b) (keep_clear ?b) (must_wait_at ?v ?a ?b) (must_let_cross ?v ?x)
        """,
        __name__,
    )
)
"""The duties that a rule file may derive."""
_FIXED = ("kind", "asked_before", "crosses", "brushes")
_ONLY_FROM_THE_SCENARIO = ("role", "destination", "waypoint", "edge", "size", "emergency")
DURING, WILL_DRIVE, SIGNAL = Predicate("during", 1), Predicate("will_drive", 3), Predicate("signal", 3)
WAVED_THROUGH = Predicate("waved_through", 2)
BEYOND_THE_GAME = (DURING, WILL_DRIVE, SIGNAL, WAVED_THROUGH)
"""The facts that hold for a while on the road, and of which plans and proofs know nothing."""
SUPPLIED_UNLESS_DEFINED = frozenset({*LAYOUT_FACTS, *BEYOND_THE_GAME})
"""A rule file that defines one of these itself keeps its own meaning of it."""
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
        if kind in given and kind.name in _FIXED and kind in game.temporal:
            raise InputError(f"{clause.rule.place}: '{kind.name}' is a fixed fact, and may not depend on the state")
    for needed in (LEGAL, NEXT):
        if needed not in game.defined:
            raise InputError(f"{source}: none defines '{needed.name}'; list 'standard' or 'paper' among them")


@lru_cache(maxsize=16)
def moves_as_usual(game: Game) -> bool:
    """Whether by these rules a vehicle is where it went or where it stayed, and nothing else puts it anywhere."""
    moving = [clause for clause in game.setting(AT) if predicate(clause.head) == NEXT]
    return len(moving) == len(_MOTION) and all(any(reads_as(each, kif) for each in moving) for kif in _MOTION)


def traffic_warnings(
    game: Game, road: Road | None = None, vehicles: Collection[str] = (), periods: Collection[str] = ()
) -> list[str]:
    """Warns of conditions that can never hold, and given a scenario's names, of names that the rules misspell."""
    found = [*validity.warnings(game, GIVEN), *_misspelt_duties(game)]
    if road is not None:
        found += _strange_names(game, ("?a", "?b", "?c", "?d"), road.waypoints, "the road has no waypoint")
        found += _strange_names(game, ("?zone",), road.zones, "the road has no zone")
        found += _strange_names(game, ("?x",), road.crossings, "the road has no crossing")
        found += _strange_names(game, ("?period",), periods, "the scenario has no period")
        found += _strange_names(game, ("?way",), TURNS, "there is no turn")
        found += _strange_names(game, ("?aspect",), ASPECTS, "a signal shows no")
    if vehicles:
        found += _strange_names(game, ("?v", "?w"), [*vehicles, RTA], "the scenario has no vehicle", [(DOES, 0)])
    return list(dict.fromkeys(found))


def _misspelt_duties(game: Game) -> Iterator[str]:
    duties = [functor(form) for form in DUTY_FORMS]
    for rule in game.rules:
        name = functor(rule.head)
        is_idle = name not in duties and predicate(rule.head) not in game.used
        if is_idle and (hint := suggestion(name, duties, likeness=0.75)):
            yield f"{rule.place}: '{name}' is defined and never used{hint}"


def _strange_names(
    game: Game, stand_ins: Collection[str], names: Collection[str], complaint: str, more: Iterable[Place] = ()
) -> Iterator[str]:
    own = {kind for kind in SUPPLIED_UNLESS_DEFINED if kind in game.defined}
    examples = (each for each in (*_EXAMPLES, *DUTY_FORMS) if predicate(each) not in own)
    sources = [(predicate(each), n) for each in examples for n, part in enumerate(arguments(each)) if part in stand_ins]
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
