"""All that the manager knows at one moment, as a frozen value. Its parts read this, and none can change it."""

from collections.abc import Mapping
from typing import NamedTuple

from traffic_gdl.gdl.syntax import Term
from traffic_gdl.manager.keep_out import KeepOut
from traffic_gdl.manager.law.speeds import limited
from traffic_gdl.manager.lifecycle import VehicleRecord
from traffic_gdl.manager.precedence.order import Order
from traffic_gdl.planning.route import Leg
from traffic_gdl.planning.rules.rulebook import fact
from traffic_gdl.planning.setup import Setup
from traffic_gdl.planning.situation import Situation
from traffic_gdl.road.junctions.waypoints import JunctionWaypoints, junctions_of
from traffic_gdl.road.path import Path


class Recollection(NamedTuple):
    """What the rules remember of the game as it was really driven, and the role that each vehicle has in that."""

    fluents: frozenset[Term] = frozenset()
    roles: tuple[tuple[str, str], ...] = ()


class Traffic(NamedTuple):
    now: float
    setup: Setup
    situation: Situation
    """What is agreed, in ticks."""
    tick_due: float | None
    """When the present tick is to end, once the game has begun."""
    order: Order
    """What is agreed, in metres."""
    vehicles: Mapping[str, VehicleRecord]
    keep_out: KeepOut
    recollection: Recollection = Recollection()

    @classmethod
    def empty(cls, setup: Setup, now: float) -> "Traffic":
        order = Order(cls.junctions_for(setup), {}, {})
        return cls(now, setup, setup.first_situation(), None, order, {}, KeepOut(setup.road))

    @staticmethod
    def junctions_for(setup: Setup) -> JunctionWaypoints:
        return junctions_of(setup.road, min(setup.sizes), setup.keeps_junctions_clear)

    def lawful_path(self, vehicle: str) -> Path:
        """The path of the vehicle's way, with the speed limits that its duties set."""
        return limited(self.order.reservations[vehicle].way, self.vehicles[vehicle].speed_limits)

    def may_begin(self, leg: Leg) -> bool:
        """Whether the ticks allow the leg. They do ahead of its own, if no wait was planned and its arc stays open."""
        situation = self.situation
        if leg.tick <= situation.tick:
            return True
        if leg.after_wait or leg.arc not in situation.arc_set:
            return False
        schedule, ticks = situation.schedule, range(situation.tick, leg.tick)
        return not schedule.has_actions or all(schedule.at(tick) != fact("delarc", *leg.arc) for tick in ticks)

    def awaited_ticks(self, vehicle: str) -> list[tuple[int, float]]:
        """The first pose of each leg ahead of the vehicle that the ticks do not allow yet, and when they will."""
        reservation = self.order.reservations[vehicle]
        route, start, seconds = reservation.route, self.tick_due or self.now, self.setup.tick_seconds
        first = route.legs_begun(reservation.granted)
        return [
            (route.begin(number) + 1, start + (leg.tick - self.situation.tick - 1) * seconds)
            for number, leg in enumerate(route.legs[first:], first)
            if not self.may_begin(leg) and route.begin(number) < route.path.last
        ]
