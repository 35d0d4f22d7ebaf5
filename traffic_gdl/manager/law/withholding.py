"""Withholds the moves that would break a constraint, and has a vehicle plan again if waiting does not help."""

from traffic_gdl.law.bans import banned_arcs
from traffic_gdl.law.law import Law, periods_at
from traffic_gdl.manager.control import TrafficControl
from traffic_gdl.manager.law.driven import DrivenGame
from traffic_gdl.manager.law.foresight import Foreseen, Foresight
from traffic_gdl.manager.law.restraint import Restraint, because_of, can_stop_by, line_before
from traffic_gdl.manager.law.timing import Timing
from traffic_gdl.manager.lifecycle import State
from traffic_gdl.manager.traffic import Traffic
from traffic_gdl.planning.route import Route
from traffic_gdl.road.graph import Arc, shortest_route

_STRICT_TICKS = 3  # for which a vehicle stands for the sake of the margin alone
_PATIENT_TICKS = 6  # for which it stands before it gives up its plan


class Withholding:
    def __init__(self, control: TrafficControl, driven: DrivenGame) -> None:
        self.restraints: dict[str, Restraint] = {}
        self._control = control
        self._driven = driven
        self._tick = -1
        self._refused: dict[str, Route] = {}
        """Those that have been refused in this tick, and on which route."""
        self._standing_since: dict[str, int] = {}

    def stands_held(self, vehicle: str) -> bool:
        return self._standing_since.get(vehicle, self._tick) < self._tick

    def update(self) -> None:
        """Once a tick, it recalls the moves that have become unlawful since they were granted."""
        control, traffic = self._control, self._control.traffic
        reservations = traffic.order.reservations
        self.restraints = {
            name: each
            for name, each in self.restraints.items()
            if name in reservations and self._refused.get(name) is reservations[name].route
        }
        if traffic.situation.tick == self._tick:
            return
        self._tick = tick = traffic.situation.tick
        standing = (name for name in self.restraints if reservations[name].standing)
        self._standing_since = {name: self._standing_since.get(name, tick) for name in standing}
        for name in self._standing_since:
            if self._stood(name) >= _PATIENT_TICKS:
                self._give_up(name)
        self._refused, self.restraints, traffic = {}, {}, control.traffic
        reservations = traffic.order.reservations
        foresight = Foresight(traffic, self._driven, Timing(traffic, {}))
        for name, foreseen in foresight.among_granted().items() if reservations else ():
            restraint = self._restraint(traffic, foresight, name, foreseen)
            if can_stop_by(traffic, name, restraint.pose):
                self.restraints[name], self._refused[name] = restraint, reservations[name].route
                if reservations[name].granted > restraint.pose + 1:
                    control.recall(name)

    def check(self, vehicle: str, reach: int) -> Restraint | None:
        """What holds the vehicle back, if it is to be granted that far."""
        traffic = self._control.traffic
        reservation = traffic.order.reservations[vehicle]
        route, first = reservation.route, reservation.route.legs_begun(reservation.granted)
        if reservation.standing:  # A recall may have left it a hair into a leg.
            first = min(first, self._driven.begun[vehicle])
        if vehicle in self.restraints or reach <= reservation.granted or route.legs_begun(reach) <= first:
            return self.restraints.get(vehicle)
        foresight, stood = Foresight(traffic, self._driven, Timing(traffic, {})), self._stood(vehicle)
        legs = foresight.legs_up_to(vehicle, reach)
        foreseen = foresight.first_breach(vehicle, first, legs, with_margin=stood < _STRICT_TICKS or stood % 2 == 0)
        if foreseen is None:
            return None
        self.restraints[vehicle] = restraint = self._restraint(traffic, foresight, vehicle, foreseen)
        self._refused[vehicle] = route
        return restraint

    def _give_up(self, vehicle: str) -> None:
        """Plans know nothing of the periods, so for a ban that depends on those it does so only to go round."""
        traffic, reason = self._control.traffic, self.restraints[vehicle].reason
        is_known_to_plans = any(because_of(rule) == reason for rule in traffic.setup.game.rules)
        arcs = traffic.order.reservations[vehicle].route.arcs
        if traffic.vehicles[vehicle].state is State.PLANNED and (
            is_known_to_plans or not arcs.isdisjoint(to_go_round(traffic, vehicle))
        ):
            self._control.withdraw(vehicle, 0, f"{reason} holds it up")

    def _stood(self, vehicle: str) -> int:
        return self._tick - self._standing_since.get(vehicle, self._tick)

    def _restraint(self, traffic: Traffic, foresight: Foresight, vehicle: str, foreseen: Foreseen) -> Restraint:
        """It waits outside the junction, unless the rule asks for a stop just before the move."""
        route = traffic.order.reservations[vehicle].route
        pose = route.begin(foreseen.leg)
        line = line_before(traffic, vehicle, pose)
        if line < pose and not foresight.wants_a_stop(vehicle, foreseen.leg, route.legs_begun(line)):
            pose = line
        return Restraint(pose, because_of(foreseen.rule))


def to_go_round(traffic: Traffic, vehicle: str) -> frozenset[Arc]:
    """The arcs that the present periods ban for the vehicle, if it has a way without them."""
    law, situation = Law.of(traffic.setup), traffic.situation
    if not any(each.is_timed for each in law.constraints):
        return frozenset()
    player = situation.players[vehicle]
    timed = frozenset(banned_arcs(law, player, periods_at(traffic.setup.periods, traffic.now)))
    banned, reservation = timed.union(banned_arcs(law, player)), traffic.order.reservations[vehicle]
    route = reservation.route
    kept = route.legs_begun(reservation.granted) if route.exits else len(route.legs)
    here = route.waypoints[kept] if route.exits else route.waypoint
    allowed = [arc for arc in situation.usable if arc not in banned]
    return timed if shortest_route(here, player.destination, allowed, route.via_after(kept)) else frozenset()
