"""The game as it is really played: each move in the tick in which the vehicle begins it."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from itertools import count

from traffic_gdl.gdl.syntax import Term, symbol
from traffic_gdl.law.law import Law, passing_facts
from traffic_gdl.law.playing import Actor, Moment, play
from traffic_gdl.manager.precedence.reservation import SHORT
from traffic_gdl.manager.traffic import Recollection, Traffic
from traffic_gdl.protocol.plan import Player
from traffic_gdl.road.graph import Arc


class DrivenGame:
    def __init__(self, traffic: Traffic) -> None:
        self.memory: frozenset[Term] = traffic.recollection.fluents
        """What the rules remember, as the present tick begins."""
        self.tick = traffic.situation.tick
        self.begun: dict[str, int] = {}
        """How many legs of its way each vehicle has begun."""
        self._roles = dict(traffic.recollection.roles)
        self._left: set[str] = set()
        self._origins: dict[str, int] = {}
        self._stands: dict[str, int] = {}
        """For each vehicle, the leg at whose beginning it has last stood."""
        self._moves: dict[str, list[Arc]] = defaultdict(list)
        self._stays: set[str] = set()
        self._road = traffic.situation.state
        if not self.memory:  # Only what is about no vehicle, such as a clock, is sure to be as it was planned.
            law, roles = Law.of(traffic.setup), [each.role for each in traffic.situation.players.values()]
            self.memory = law.remembered_in(traffic.situation.state, roles)

    @property
    def recollection(self) -> Recollection:
        return Recollection(self.memory, tuple(self._roles.items()))

    def watch(self, traffic: Traffic, origins: Mapping[str, int]) -> None:
        """Ends the ticks that are over, and notes what vehicles have done since."""
        law = Law.of(traffic.setup)
        self._left |= {self._roles.pop(name) for name in list(self._roles) if name not in origins}
        for name in origins:
            if name not in self._roles:
                self._roles[name] = self._spare_role(law, name)
            self._follow(traffic, name, is_fresh=self._origins.get(name) != origins[name])
        self._origins = dict(origins)
        self.begun, self._stands = ({n: each[n] for n in origins if n in each} for each in (self.begun, self._stands))
        if (ticks := traffic.situation.tick - self.tick) > 0 and law.has_memory:
            actors = [self.actor(traffic, name) for name in origins]
            later = [each._replace(moves=(), stays=False) for each in actors]
            moments = [self.moment(traffic, later if n else actors, n - ticks) for n in range(ticks)]
            moments[0] = moments[0]._replace(road=self._road, left=self._left)
            self.memory = frozenset(play(law, [(self.memory, moments)])[0][-1].memory)
        if ticks:
            self.tick, self._moves, self._stays, self._left = traffic.situation.tick, defaultdict(list), set(), set()
            for name in origins:  # Whoever stands does so in the new tick too.
                self._follow(traffic, name, is_fresh=False)
        self._road = traffic.situation.state

    def player(self, traffic: Traffic, vehicle: str) -> Player:
        """Its role here lasts for as long as it is on the road, even if it is booked afresh."""
        return replace(traffic.situation.players[vehicle], role=self._roles[vehicle])

    def actor(self, traffic: Traffic, vehicle: str) -> Actor:
        """The vehicle in the present tick so far."""
        reservation, begun = traffic.order.reservations[vehicle], self.begun[vehicle]
        way = reservation.way
        ahead = [leg.arc for leg in way.legs if leg.end >= reservation.progress]
        at = way.legs[begun - 1].arc[1] if begun and way.legs else way.start
        moves = tuple(self._moves.get(vehicle, ()))
        return Actor(self.player(traffic, vehicle), at, moves, vehicle in self._stays, ahead)

    def moment(self, traffic: Traffic, actors: list[Actor], ticks_ahead: int = 0) -> Moment:
        situation, time = traffic.situation, traffic.now + ticks_ahead * traffic.setup.tick_seconds
        passing, action = passing_facts(traffic.setup, time), situation.schedule.at(situation.tick + ticks_ahead)
        return Moment(situation.state, passing, actors, () if ticks_ahead else self._left, action)

    def _follow(self, traffic: Traffic, name: str, *, is_fresh: bool) -> None:
        reservation = traffic.order.reservations[name]
        way, progress = reservation.way, reservation.progress
        begun = max(way.legs_begun(progress), int(bool(way.behind and way.legs)))
        if is_fresh:
            self.begun[name], self._stands[name] = begun, -1
        # One that has stood just short of a waypoint begins its move as it sets off.
        leg = self._stands[name]
        if 0 <= leg < way.legs_begun(reservation.granted - 1) and not reservation.standing:
            begun = max(begun, leg + 1)
        known = min(self.begun[name], len(way.legs))
        self._moves[name] += [each.arc for each in way.legs[known:begun] if each is not way.legs[0] or not way.behind]
        self.begun[name] = begun = max(begun, known)
        short_by = (way.begin(begun) - progress) * way.path.step
        if way.behind and not way.legs:  # Until it has a plan, its path does not lead to the waypoint.
            short_by = math.dist(way.path.poses[progress, :2], traffic.setup.road.waypoints[way.start])
        if reservation.standing and short_by <= reservation.body.length / 2:
            self._stays.add(name)
            self._stands[name] = begun if progress >= way.begin(begun) - SHORT else -1

    def _spare_role(self, law: Law, vehicle: str) -> str:
        """Clingo never frees a symbol, so roles are used again, unless the rules name the vehicle."""
        if symbol(vehicle) in law.game.symbols:
            return symbol(vehicle)
        taken = {*self._roles.values(), *self._left}
        return next(role for number in count(1) if (role := f"%{number}") not in taken)
