"""The traffic game at one tick: its state, who is in it, and what has been agreed for the ticks to come."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import combinations, count

from traffic_gdl.gdl import asp, states
from traffic_gdl.gdl.clauses import Predicate
from traffic_gdl.gdl.game import INIT, NEXT, TRUE
from traffic_gdl.gdl.syntax import Term, arguments, functor, symbol
from traffic_gdl.planning.rules.rulebook import Rulebook, fact
from traffic_gdl.planning.rules.vocabulary import AT, TRAITS, moves_as_usual
from traffic_gdl.planning.schedule import RTA, Schedule, arc_of
from traffic_gdl.protocol.plan import Plan, Player
from traffic_gdl.road.graph import Arc, Road

SERVED_BEFORE = Predicate("served_before", 2)
_ARC = Predicate("arc", 2)


@dataclass(frozen=True)
class Situation:
    rulebook: Rulebook
    state: states.State
    schedule: Schedule
    tick: int = 0
    players: dict[str, Player] = field(default_factory=dict)
    plans: dict[str, Plan] = field(default_factory=dict)
    """A vehicle with no plan here counts as staying where it is."""

    @classmethod
    def empty(cls, rulebook: Rulebook, road: Road, closed: Collection[Arc], schedule: Schedule) -> "Situation":
        fluents = [fact("arc", *arc) for arc in road.arcs if arc not in closed]
        fluents += [fact("prio", *first, *second) for first, second in road.priorities]
        situation = cls(rulebook, frozenset(fluents), schedule)
        return replace(situation, state=situation.state | situation._initial_fluents())

    def facts(self, *goals: Predicate, but: Collection[Predicate] = ()) -> str:
        """In ASP, all static facts that bear on the goals."""
        roles = [fact("role", RTA), *(each for player in self.players.values() for each in player.facts())]
        return self.rulebook.program(*goals, but=but) + asp.facts(roles)

    @cached_property
    def arcs(self) -> list[Arc]:
        """The arcs that are open in this tick."""
        return list(_arcs(self.rulebook, states.of_kinds(self.state, [_ARC])))

    @cached_property
    def arc_set(self) -> frozenset[Arc]:
        return frozenset(self.arcs)

    @cached_property
    def usable(self) -> list[Arc]:
        """The arcs that are open, or that the schedule opens at some time."""
        return self.arcs + self.scheduled("addarc")

    @cached_property
    def positions(self) -> dict[str, str]:
        """The waypoint of each vehicle that has not exited."""
        places = {fluent[1]: fluent[2] for fluent in states.of_kinds(self.state, [AT])}
        return {
            name: self.rulebook.name(places[each.role]) for name, each in self.players.items() if each.role in places
        }

    @property
    def names(self) -> dict[Term, str]:
        """Who plays each role."""
        return {RTA: RTA, **{player.role: name for name, player in self.players.items()}}

    def role(self, name: str) -> str:
        """The role of a vehicle or of the authority, in ASP."""
        return RTA if name == RTA else asp.term(self.players[name].role)

    def positions_at(self, tick: int) -> dict[str, str]:
        """The same at a later tick, if everyone does as agreed."""
        found = {}
        for name, waypoint in self.positions.items():
            plan = self.plans.get(name, Plan(name))
            if not 0 <= plan.exit < tick:
                found[name] = [waypoint, *(move.waypoint for move in plan.moves if self.tick <= move.tick < tick)][-1]
        return found

    @property
    def end(self) -> int:
        """The tick after the last one in which a vehicle acts."""
        return max([self.tick, *(plan.end for plan in self.plans.values())])

    def scheduled(self, *verbs: str) -> list[Arc]:
        """The arcs that the schedule acts on, by `addarc` or `delarc`."""
        actions = [*self.schedule.repeating.values(), *self.schedule.once.values()]
        return [arc for verb in verbs for arc in self.rulebook.links(actions, verb)]

    def has_plan(self, vehicle: str) -> bool:
        return vehicle in self.plans and self.plans[vehicle].exits

    def resting_place(self, vehicle: str) -> tuple[str, int]:
        """Where a vehicle whose plan does not exit comes to stand, and the first tick at which it is there."""
        moves = [move for move in self.plans.get(vehicle, Plan(vehicle)).moves if move.tick >= self.tick]
        return (moves[-1].waypoint, moves[-1].tick + 1) if moves else (self.positions[vehicle], self.tick)

    def joined(self, player: Player, waypoint: str) -> "Situation":
        """The vehicle plays under its own name only if the rules mention that.

        Clingo never frees a symbol, so any other takes a role that is used again after it has left.
        """
        mentioned, taken = self.rulebook.game.symbols, {each.role for each in self.players.values()}
        spare = (role for number in count(1) if (role := f"vehicle{number}") not in mentioned and role not in taken)
        player = replace(player, role=symbol(player.vehicle) if symbol(player.vehicle) in mentioned else next(spare))
        larger = replace(self, players=self.players | {player.vehicle: player})
        own = larger._initial_fluents() - self._initial_fluents()
        return replace(larger, state=self.state | own | {("at", player.role, symbol(waypoint))})

    def under(self, rulebook: Rulebook) -> "Situation":
        """Under other rules from now on. What only those keep track of begins as they say."""
        changed = replace(self, rulebook=rulebook)
        for name, player in self.players.items():
            if (role := symbol(name)) in rulebook.game.symbols and role != player.role:
                state = frozenset(_renamed(fluent, player.role, role) for fluent in changed.state)
                changed = replace(changed, state=state, players=changed.players | {name: replace(player, role=role)})
        known = {functor(fluent) for fluent in self.state | self._initial_fluents()}
        new = {fluent for fluent in changed._initial_fluents() if functor(fluent) not in known}
        return replace(changed, state=changed.state | new)

    def without(self, *vehicles: str) -> "Situation":
        game, roles = self.rulebook.game, [self.players[name].role for name in vehicles if name in self.players]
        return replace(
            self,
            state=self.state - {f for role in roles for f in self.state if role in f and game.is_about(f, role)},
            players={name: player for name, player in self.players.items() if name not in vehicles},
            plans={name: plan for name, plan in self.plans.items() if name not in vehicles},
        )

    def continued(self, *plans: Plan) -> "Situation":
        """Each plan takes over where its vehicle's present one ends."""
        agreed = dict(self.plans)
        for plan in plans:
            so_far = agreed[plan.vehicle].moves if plan.vehicle in agreed else ()
            agreed[plan.vehicle] = replace(plan, moves=(*(m for m in so_far if m.tick >= self.tick), *plan.moves))
        return replace(self, plans=agreed)

    def cut_short(self, plan: Plan, waypoint: str) -> "Situation":
        """The vehicle keeps only `plan`. If that is already over, it stands at the waypoint."""
        state = self.state
        if plan.end <= self.tick:
            role = self.players[plan.vehicle].role
            whereabouts = {f for f in state if f[0] in ("at", "exited") and arguments(f)[:1] == (role,)}
            state = state - whereabouts | {("at", role, symbol(waypoint))}
        return replace(self, state=state, plans=self.plans | {plan.vehicle: plan})

    def going_via(self, vehicle: str, via: tuple[str, ...]) -> "Situation":
        """The vehicle's next plan has to pass these waypoints."""
        player = self.players[vehicle]
        return self if player.via == via else replace(self, players=self.players | {vehicle: replace(player, via=via)})

    def barring(self, arcs: Iterable[Arc]) -> "Situation":
        """As if these arcs were closed for good, whatever the schedule says."""
        barred = {(symbol(a), symbol(b)) for a, b in arcs}
        if not barred:
            return self
        repeating, once = (
            {tick: action for tick, action in actions.items() if arc_of(action) not in barred}
            for actions in (self.schedule.repeating, self.schedule.once)
        )
        state = self.state - {("arc", *arc) for arc in barred}
        return replace(self, state=state, schedule=replace(self.schedule, repeating=repeating, once=once))

    def advanced(self) -> "Situation":
        """One tick later, with everyone having done as agreed."""
        moves: dict[Term, Term] = {RTA: self.schedule.at(self.tick)}
        for name, player in self.players.items():
            moves[player.role] = self.plans.get(name, Plan(name)).action(self.tick)
        game, known, places = self.rulebook.game, frozenset[Predicate](), set[Term]()
        # What is left to the solver then seldom differs from tick to tick, and its answers are kept.
        if moves_as_usual(game):
            known = frozenset([AT])
            places = {each for each in states.of_kinds(self.state, known) if moves.get(each[1]) == "stay"}
            places |= {("at", role, move[1]) for role, move in moves.items() if functor(move) == "go"}
        facts = self.facts(NEXT) if game.needs(NEXT) & TRAITS else self.rulebook.program(NEXT)
        state = states.next_state(game, self.state, moves, facts, but=known) | places
        once = {tick: action for tick, action in self.schedule.once.items() if tick > self.tick}
        return replace(self, state=state, tick=self.tick + 1, schedule=replace(self.schedule, once=once))

    def foreseen(self, tick: int, road: states.State) -> "Situation":
        """At a later tick, with only the vehicles' positions and the given fluents in its state."""
        places = {("at", self.players[name].role, symbol(place)) for name, place in self.positions_at(tick).items()}
        return replace(self, state=road | places, tick=tick)

    def serving_order(self, waiting: list[str]) -> list[str]:
        """The vehicles, given in the order in which they asked, in the order in which the rules serve them."""
        if len(waiting) < 2 or SERVED_BEFORE not in self.rulebook.game.defined:
            return waiting
        roles = [self.players[name].role for name in waiting]
        asked = (("asked_before", *pair) for pair in combinations(roles, 2))
        facts = self.facts(SERVED_BEFORE) + asp.facts(asked)
        state = self.state if TRUE in self.rulebook.game.needs(SERVED_BEFORE) else frozenset()
        (found,) = states.ask(self.rulebook.game, [SERVED_BEFORE], [(state, {})], facts)
        return sorted(waiting, key=lambda w: sum(("served_before", v, self.players[w].role) in found for v in roles))

    def _initial_fluents(self) -> states.State:
        if INIT not in self.rulebook.game.defined:
            return frozenset()
        return states.initial_state(self.rulebook.game, self.facts(INIT))


def _renamed(term: Term, old: Term, new: Term) -> Term:
    if isinstance(term, tuple):
        return (term[0], *(_renamed(part, old, new) for part in term[1:]))
    return new if term == old else term


@lru_cache(maxsize=8)
def _arcs(rulebook: Rulebook, fluents: states.State) -> tuple[Arc, ...]:
    """Kept, since the same arcs are open in most ticks."""
    return tuple(rulebook.links(fluents, "arc"))
