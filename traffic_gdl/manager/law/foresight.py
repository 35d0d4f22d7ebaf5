"""Checks the constraints again when moves are granted: in the ticks and the state in which they will really be made.

Every other vehicle is taken to drive to the end of its authority, and no further. So nobody waits for a move that the
order has put after its own.
"""

from collections.abc import Mapping
from typing import NamedTuple

from traffic_gdl.gdl import states
from traffic_gdl.gdl.states import State
from traffic_gdl.gdl.syntax import Rule, arguments, functor
from traffic_gdl.law.constraints import OBSERVED
from traffic_gdl.law.law import Law
from traffic_gdl.law.playing import Actor, Moment, Outcome, play
from traffic_gdl.manager.advice.pacing import LATENCY
from traffic_gdl.manager.law.driven import DrivenGame
from traffic_gdl.manager.law.timing import Timing
from traffic_gdl.manager.traffic import Traffic
from traffic_gdl.planning.rules.vocabulary import AT

_HORIZON = 60  # ticks
_SLOWER, _LATER = 1.2, 0.6  # A late vehicle takes so many times as long, and so many seconds more.
_PAUSE = 3  # ticks for which a stop is tried

_Moves = dict[int, int]
"""For each leg that a vehicle is to begin, in how many ticks from the present one."""


class Foreseen(NamedTuple):
    """A move that would break a rule."""

    leg: int
    rule: Rule


class Foresight:
    """Holds for one state of the traffic."""

    def __init__(self, traffic: Traffic, driven: DrivenGame, timing: Timing) -> None:
        self._traffic = traffic
        self._driven = driven
        self._timing = timing
        self._law = Law.of(traffic.setup)
        self._now = {name: driven.actor(traffic, name) for name in driven.begun}

    def legs_up_to(self, vehicle: str, pose: int) -> int:
        """The legs that being granted this pose commits a vehicle to. Those go on through a junction."""
        route = self._traffic.order.reservations[vehicle].route
        for entry, clear in route.crossings(self._traffic.order.junctions):
            if route.begin(entry) < pose < clear:
                pose = clear
        legs = range(route.legs_begun(self._traffic.order.reservations[vehicle].granted) + 1, route.legs_begun(pose))
        return next((number for number in legs if route.legs[number].after_stop), route.legs_begun(pose))

    def first_breach(self, vehicle: str, first: int, legs: int, *, with_margin: bool) -> Foreseen | None:
        """The first move from leg `first` to `legs` that would break a rule. The margin lets either side be late."""
        mine, theirs = self._moves(vehicle, legs), self._others(vehicle)
        trials = [theirs | {vehicle: mine}]
        if with_margin:
            trials.append(theirs | {vehicle: self._moves(vehicle, legs, is_late=True)})
            # A tick to spare after what has happened, since where one ends and the next begins is a matter of chance.
            trials.append(theirs | {vehicle: {leg: max(tick - 1, 0) for leg, tick in mine.items()}})
            trials.append(self._others(vehicle, is_late=True) | {vehicle: mine})
        trials = [each for number, each in enumerate(trials) if each not in trials[:number]]
        found = map(_first_breach, [vehicle] * len(trials), [first] * len(trials), trials, self._play(trials, vehicle))
        return min(filter(None, found), key=lambda each: each.leg, default=None)

    def wants_a_stop(self, vehicle: str, leg: int, outside: int) -> bool:
        """Whether the move is lawful after standing just before it, and not after as long before the leg `outside`."""
        moves, theirs = self._moves(vehicle, leg + 1), self._others(vehicle)
        trials = [
            theirs | {vehicle: {each: tick + _PAUSE * (each >= pause) for each, tick in moves.items()}}
            for pause in (leg, outside)
        ]
        plays = zip(trials, self._play(trials, vehicle, pauses=(leg, outside)), strict=True)
        here, there = (_first_breach(vehicle, leg, trial, outcomes) for trial, outcomes in plays)
        return here is None and there is not None

    def among_granted(self) -> dict[str, Foreseen]:
        """For each vehicle, the first move that it has been granted, has yet to begin, and would break a rule by."""
        trial = self._others("")
        (outcomes,) = self._play([trial], "")
        found = {name: _first_breach(name, 0, trial, outcomes, as_mover=True) for name in trial}
        return {name: each for name, each in found.items() if each}

    def _others(self, vehicle: str, *, is_late: bool = False) -> dict[str, _Moves]:
        reservations = self._traffic.order.reservations
        return {
            name: self._moves(name, self.legs_up_to(name, reservations[name].granted), is_late=is_late)
            for name in self._now
            if name != vehicle
        }

    def _moves(self, vehicle: str, legs: int, *, is_late: bool = False) -> _Moves:
        traffic = self._traffic
        reservation, seconds = traffic.order.reservations[vehicle], traffic.setup.tick_seconds
        way, ends, found = reservation.way, traffic.tick_due or traffic.now + seconds, {}
        for leg in range(self._driven.begun[vehicle], legs):
            sets_off = reservation.stands_at(way.begin(leg))
            wait = 0.0 if sets_off else self._timing.free(vehicle).passes[way.begin(leg)] - traffic.now
            wait += LATENCY if reservation.standing else 0.0
            time = traffic.now + (wait * _SLOWER + _LATER if is_late else wait)
            found[leg] = min(max(int((time - ends) // seconds) + 1, 0), _HORIZON)
        return found

    def _play(self, trials: list[dict[str, _Moves]], vehicle: str, pauses: tuple[int, ...] = ()) -> list[list[Outcome]]:
        plays = []
        for number, trial in enumerate(trials):
            ticks = [tick for name, moves in trial.items() if vehicle in (name, "") for tick in moves.values()]
            pause = pauses[number] if pauses else -1
            moments = [
                self._moment(
                    [self._actor(name, moves, tick, pause if name == vehicle else -1) for name, moves in trial.items()],
                    tick,
                )
                for tick in range(max(ticks, default=0) + 2)
            ]
            roads = self._roads(len(moments))
            plays.append((self._driven.memory, [m._replace(road=road) for m, road in zip(moments, roads, strict=True)]))
        return play(self._law, plays, constraints=self._law.watched)

    def _moment(self, actors: list[Actor], tick: int) -> Moment:
        return self._driven.moment(self._traffic, actors, tick)

    def _roads(self, ticks: int) -> list[State]:
        """The arcs and priorities in each tick from the present one, by the authority's schedule."""
        situation = self._traffic.situation
        roads = [states.of_kinds(situation.state, OBSERVED - {AT})]
        for action in map(situation.schedule.at, range(situation.tick, situation.tick + ticks - 1)):
            verb, changed = functor(action), {(functor(action)[3:], *arguments(action))}
            roads.append(roads[-1] if verb == "noop" else roads[-1] | changed if "add" in verb else roads[-1] - changed)
        return roads

    def _actor(self, vehicle: str, moves: _Moves, tick: int, pause: int) -> Actor:
        now, reservation = self._now[vehicle], self._traffic.order.reservations[vehicle]
        legs = reservation.way.legs
        before = [legs[leg].arc[1] for leg, when in moves.items() if when < tick]
        begun = tuple(legs[leg].arc for leg, when in moves.items() if when == tick)
        is_pausing = pause in moves and moves[pause] - _PAUSE < tick < moves[pause]
        is_staying = now.stays and reservation.standing and not before
        if not tick:
            return now._replace(moves=(*now.moves, *begun))
        return now._replace(at=[now.at, *before][-1], moves=begun, stays=is_pausing or is_staying)


def _first_breach(
    vehicle: str, first: int, trial: Mapping[str, _Moves], outcomes: list[Outcome], *, as_mover: bool = False
) -> Foreseen | None:
    """A breach counts if one of the vehicle's moves from the leg `first` on makes it, or has just brought it about."""
    moves = {leg: tick for leg, tick in trial[vehicle].items() if leg >= first}
    for tick, outcome in enumerate(outcomes):
        for breach in outcome.breaches:
            if vehicle in breach.movers:
                legs = [leg for leg, when in moves.items() if when == tick]
            elif vehicle in breach.others and not as_mover and tick and breach not in outcomes[tick - 1].breaches:
                legs = [leg for leg, when in moves.items() if when == tick - 1]
            else:
                legs = []
            if legs:
                return Foreseen(legs[0], breach.rule)
    return None
