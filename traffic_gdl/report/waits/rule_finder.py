"""Finds the rules behind a wait, by asking the referee what would be broken if the vehicle went on."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache

from traffic_gdl.gdl import asp
from traffic_gdl.gdl.clauses import predicate
from traffic_gdl.gdl.game import FALSE, LEGAL, TRUE
from traffic_gdl.gdl.syntax import Rule, Term, functor, is_variable, symbol
from traffic_gdl.planning import referee
from traffic_gdl.planning.offer import situation_of
from traffic_gdl.planning.rules.timetable import Timetable
from traffic_gdl.planning.rules.unfolding import ILLEGAL
from traffic_gdl.planning.schedule import MAX_HORIZON, Schedule
from traffic_gdl.planning.setup import Setup
from traffic_gdl.planning.situation import Situation
from traffic_gdl.protocol.messages import Offer
from traffic_gdl.protocol.plan import Move, Plan, Player

_ONE, _OTHER = "this one", "the other"  # No rule can mention these, so the answers serve for any two vehicles.


@dataclass(frozen=True)
class CitedRule:
    rule: Rule
    case: str = ""
    """A sentence on how the rule bears on these vehicles."""


@dataclass(frozen=True)
class Act:
    """What a vehicle does in one tick. It stays if the two waypoints are the same."""

    player: Player
    start: str
    end: str

    def __str__(self) -> str:
        name = self.player.vehicle
        return f"{name} stays at {self.start}" if self.start == self.end else f"{name} goes {self.start} → {self.end}"


@dataclass(frozen=True)
class _Breach:
    clause: int
    tick: int
    parties: tuple[str, ...]
    """The vehicles that the breach is about, in the order in which the rule comes to them."""


class RuleFinder:
    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._game = setup.game
        self._together = lru_cache(maxsize=4096)(self._try_together)
        self._fluents = cache(self._find_fluents)
        self._reads_destinations = any(each.name == "destination" for each in self._game.needs(FALSE))

    def of_going(self, waypoint: str) -> list[CitedRule]:
        """The rules that could make a move to this waypoint legal."""
        move = ("go", symbol(waypoint))
        heads = (each for each in self._game.clauses if predicate(each.head) == LEGAL)
        return [CitedRule(rule) for rule in dict.fromkeys(each.rule for each in heads if _covers(each.head[2], move))]

    def between(self, mine: Act, theirs: Act, rta_verbs: Collection[str]) -> list[CitedRule]:
        """The constraints that forbid the two acts in one tick, though they allow each alone.

        The game's history is not known here, so a constraint that reads it is never named.
        """
        if mine.start == theirs.start:
            return []
        one, other = self._anonymous(mine, _ONE), self._anonymous(theirs, _OTHER)
        names, known = {one.player.vehicle, other.player.vehicle}, self._unchanging(rta_verbs)
        found = [
            each
            for each in self._together(one, other)
            if each.clause != ILLEGAL and self._fluents(each.clause) <= known
            if names <= set(each.parties)
            or all(alone.clause != each.clause for act in (one, other) for alone in self._together(act))
        ]
        return [
            CitedRule(rule, f"It would be broken if {mine} while {theirs}.")
            for rule in self._rules(_against(one.player.vehicle, found))
        ]

    def of_planned_wait(self, offer: Offer, plan: Plan, tick: int) -> tuple[list[CitedRule], str]:
        """What the plan would have broken with its move of this tick one tick sooner, and with whom."""
        situation, name = situation_of(offer), plan.vehicle
        moves = [replace(move, tick=tick - 1) if move.tick == tick else move for move in plan.moves]
        if list(map(str, situation.rulebook.game.rules)) != self._texts or name not in situation.positions:
            return [], ""
        if not situation.resting_place(name)[1] < tick < situation.tick + MAX_HORIZON:
            return [], ""
        sooner = situation.continued(replace(plan, moves=tuple(moves)))
        found = [
            each
            for each in _breaches(sooner, tick + 1 - situation.tick)
            if each.tick >= tick - 1 and (name in each.parties or not each.parties)
        ]
        if not found:
            return [], ""
        found = _against(name, [each for each in found if each.tick == found[0].tick])
        others = [party for each in found for party in each.parties if party != name]
        when = found[0].tick
        before, after = sooner.positions_at(when), sooner.positions_at(when + 1)
        acts = [
            Act(sooner.players[each], before[each], after.get(each, before[each]))
            for each in dict.fromkeys([name, *others])
            if each in before
        ]
        case = f"It would be broken if {' while '.join(map(str, acts))}, at tick {when}."
        rules = [each.rule for each in self.of_going(after[name])] if found[0].clause == ILLEGAL else self._rules(found)
        return [CitedRule(rule, case) for rule in rules], others[0] if others else ""

    @cached_property
    def _texts(self) -> list[str]:
        return list(map(str, self._game.rules))

    @cached_property
    def _empty_road(self) -> Situation:
        return replace(self._setup.first_situation(), schedule=Schedule())

    def _rules(self, breaches: list[_Breach]) -> list[Rule]:
        return list(dict.fromkeys(self._game.clauses[each.clause].rule for each in breaches))

    def _anonymous(self, act: Act, stand_in: str) -> Act:
        player = act.player
        name = player.vehicle if symbol(player.vehicle) in self._game.symbols else stand_in
        destination = player.destination if self._reads_destinations else act.end
        return replace(act, player=replace(player, vehicle=name, destination=destination))

    def _try_together(self, *acts: Act) -> list[_Breach]:
        situation = self._empty_road
        for act in acts:
            situation = situation.joined(act.player, act.start)
        plans = [Plan(act.player.vehicle, (Move(0, act.end),)) for act in acts if act.start != act.end]
        # The solver takes longer the larger the map is, and most pairs of moves break nothing.
        timetable = Timetable.of(situation, [plan.vehicle for plan in plans], 1) if plans else None
        if timetable and timetable.tables.local.is_whole and all(timetable.first_fault(each) is None for each in plans):
            return []
        return _breaches(situation.continued(*plans), 1)

    def _unchanging(self, rta_verbs: Collection[str]) -> set[str]:
        """The kinds of fluent that are the same in the real game as with just two vehicles put on the empty road."""
        schedule = self._setup.schedule
        verbs = {*rta_verbs, *map(functor, (*schedule.repeating.values(), *schedule.once.values()))}
        return {"at", *(kind for kind in ("arc", "prio") if verbs.isdisjoint((f"add{kind}", f"del{kind}")))}

    def _find_fluents(self, number: int) -> set[str]:
        """The kinds of fluent that a clause reads, however indirectly."""
        clause = self._game.clauses[number]
        clauses = [clause, *self._game.clauses_for(*(predicate(literal.atom) for literal in clause.body))]
        return {functor(each.atom[1]) for read in clauses for each in read.body if predicate(each.atom) == TRUE}


def _breaches(situation: Situation, ticks: int) -> list[_Breach]:
    """The rules that are broken within so many ticks: the earliest first, and then as the rules are listed."""
    return sorted(_read_violations(situation, ticks), key=lambda each: (each.tick, each.clause, each.parties))


def _read_violations(situation: Situation, ticks: int) -> Iterator[_Breach]:
    for atom in referee.violations(situation, ticks):
        clause, values, offset = atom.arguments
        tick = situation.tick + offset.number
        # A rule that joins on waypoints is about the vehicles at those waypoints.
        who: dict[Term, str] = {symbol(place): name for name, place in situation.positions_at(tick).items()}
        who |= {player.role: name for name, player in situation.players.items()}
        terms = map(asp.gdl_term, values.arguments)
        yield _Breach(clause.number, tick, tuple(dict.fromkeys(who[term] for term in terms if term in who)))


def _against(vehicle: str, breaches: list[_Breach]) -> list[_Breach]:
    """The breaches that bind this vehicle, or all if none does.

    A rule such as giving way binds the vehicle that it comes to first, and does not explain the other's wait.
    """
    return [each for each in breaches if each.parties[:1] in ((), (vehicle,))] or breaches


def _covers(pattern: Term, term: Term) -> bool:
    if isinstance(pattern, str):
        return is_variable(pattern) or pattern == term
    return isinstance(term, tuple) and len(term) == len(pattern) and all(map(_covers, pattern, term))
