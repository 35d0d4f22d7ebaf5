"""The law of one road: all that its rules ask of vehicles there."""

from collections.abc import Collection, Iterable
from functools import cached_property, lru_cache

from traffic_gdl.gdl import states
from traffic_gdl.gdl.clauses import Clause, Literal, Predicate, predicate
from traffic_gdl.gdl.game import FALSE, INIT, NEXT, TRUE, Game, fluents_in
from traffic_gdl.gdl.states import State
from traffic_gdl.gdl.syntax import Term, functor, is_variable, symbol, variables
from traffic_gdl.law.constraints import OBSERVED, own_constraints
from traffic_gdl.law.duties import MUST_YIELD, duty_clauses
from traffic_gdl.planning.rules.rulebook import BODY_FACTS, Rulebook, road_facts
from traffic_gdl.planning.rules.vocabulary import DURING, SIGNAL, WAVED_THROUGH
from traffic_gdl.planning.setup import Periods, Setup
from traffic_gdl.road.body import Body
from traffic_gdl.road.graph import Road

SET_UP = "%set_up"
"""In the law's memory, `(%set_up fluent)` says that `init` has given the fluent already."""


class Law:
    def __init__(self, game: Game, road: Road, sizes: tuple[Body, ...]) -> None:
        self.game = game
        self.road = road
        self.constraints = own_constraints(game)
        self.watched = tuple(each for each in self.constraints if each.is_timed or not each.is_ban)
        """Those that a vehicle may break by keeping to its route at another time."""
        self.duties = duty_clauses(game)
        self.kinds_of_duty = frozenset(functor(clause.head) for clause in self.duties)
        self._sizes = sizes

    @staticmethod
    def of(setup: Setup) -> "Law":
        return _law(setup.whole_game or setup.game, setup.road, setup.sizes)

    @property
    def is_empty(self) -> bool:
        """Whether it asks no more than that bodies keep apart, on open arcs."""
        return not (self.constraints or self.duties)

    @cached_property
    def rulebook(self) -> Rulebook:
        """It has the many facts about bodies only if the law reads them."""
        sizes = self._sizes if self.conditions.intersection(BODY_FACTS) else ()
        return Rulebook(self.game, road_facts(self.game, self.road, sizes), list(self.road.waypoints))

    @cached_property
    def helpers(self) -> list[Clause]:
        """What the duties and constraints depend on, the rules' memory included."""
        return self.behind([*self.duties, *(each.clause for each in self.constraints)])

    @cached_property
    def conditions(self) -> set[Predicate]:
        """All that the law reads."""
        return read_by([*self.duties, *(each.clause for each in self.constraints), *self.helpers])

    @cached_property
    def rewards_coming_first(self) -> bool:
        """Whether it remembers where vehicles have been, in order to say who has to give way."""
        yielding = [clause for clause in self.duties if functor(clause.head) == MUST_YIELD]
        return any(predicate(clause.head) == NEXT for clause in self.behind(yielding))

    @cached_property
    def has_memory(self) -> bool:
        return any(predicate(clause.head) in (INIT, NEXT) for clause in self.helpers)

    @cached_property
    def has_clock(self) -> bool:
        """Whether it remembers something from the start that is about no vehicle, such as a count of ticks."""
        first = (clause.head[1] for clause in self.helpers if predicate(clause.head) == INIT)
        places = self.game.role_places
        return any(all((kind, n) not in places for n in range(kind.arity)) for kind in map(predicate, first))

    def remembered_in(self, state: State, roles: Collection[str]) -> State:
        """The part of a state of the game that is the law's own memory, and about none of these roles."""
        own = states.of_kinds(state, self.conditions - OBSERVED) if self.has_memory else frozenset()
        kept = frozenset(each for each in own if not any(self.game.is_about(each, role) for role in roles))
        first = (clause.head[1] for clause in self.helpers if predicate(clause.head) == INIT)
        return kept | {(SET_UP, each) for each in first if not any(variables(each))}

    def behind(self, clauses: Iterable[Clause]) -> list[Clause]:
        """The helpers and the memory that these clauses need."""
        return self.game.bearing_on((each for clause in clauses for each in clause.body), unless=_is_observed)


def read_by(clauses: Iterable[Clause]) -> set[Predicate]:
    """The kinds of fact and of fluent in their conditions."""
    literals = [literal for clause in clauses for literal in clause.body]
    fluents = fluents_in(literals)
    reads_any = any(is_variable(kind.name) for kind in fluents)
    return {predicate(each.atom) for each in literals} | fluents | (OBSERVED if reads_any else set())


def _is_observed(literal: Literal) -> bool:
    return predicate(literal.atom) == TRUE and predicate(literal.atom[1]) in OBSERVED


@lru_cache(maxsize=4)
def _law(game: Game, road: Road, sizes: tuple[Body, ...]) -> Law:
    return Law(game, road, sizes)


def for_planning(game: Game) -> Game:
    """The game without the constraints that depend on the periods. Those are kept on the road alone."""
    timed = {clause.rule for clause in game.defining(FALSE) if game.reads(clause, DURING)}
    return Game(rule for rule in game.rules if rule not in timed) if timed else game


def passing_facts(setup: Setup, time: float) -> frozenset[Term]:
    """The `during`, `signal` and `waved_through` facts that hold then."""
    signals = setup.signals
    shown = {(SIGNAL.name, symbol(a), symbol(b), aspect) for (a, b), aspect in signals.on_arcs(time).items()}
    waved = (arc for group in signals.waved_through(time) for arc in signals.groups[group])
    return periods_at(setup.periods, time).union(shown, ((WAVED_THROUGH.name, *map(symbol, arc)) for arc in waved))


def periods_at(periods: Periods, time: float) -> frozenset[Term]:
    """The `during` facts that hold then."""
    return frozenset(
        (DURING.name, symbol(name)) for name, spans in periods.items() if any(a <= time < b for a, b in spans)
    )
