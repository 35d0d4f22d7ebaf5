"""Who goes first wherever two paths conflict, and from that, how far each vehicle should be let go.

An order is only ever changed so that all legs of all ways can still be driven one after another, and every grant
follows it. That prevents gridlock. It has no part in preventing collisions: whatever it says, the interlocking
grants no pose that conflicts with one that is held.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from traffic_gdl.manager.precedence.boxes import Box, boxes_on, from_the_line, is_outside
from traffic_gdl.manager.precedence.conflict_zones import SharedZones, shared_zones
from traffic_gdl.manager.precedence.deadlock import Boxes, can_finish, passable, search_order
from traffic_gdl.manager.precedence.precedence import (
    BlockedError,
    BothWays,
    Precedences,
    forced_only,
    ordered,
    unordered,
)
from traffic_gdl.manager.precedence.reservation import Reservation
from traffic_gdl.road.junctions.waypoints import JunctionWaypoints

Pair = tuple[str, str]
Reversals = Mapping[Pair, frozenset[int]]
"""For pairs of vehicles, the zones in which the other of the two is to go first."""


class Reach(NamedTuple):
    pose: int
    cause: str
    """The vehicle that it waits for, if the pose is short of what it wants."""
    at_most: int
    """How far it could go, but for the `leaders`."""
    leaders: tuple[str, ...]
    """The vehicles that are in its way and are moving on."""


class Order(NamedTuple):
    """A frozen value. Each change returns a new one."""

    junctions: JunctionWaypoints
    reservations: Mapping[str, Reservation]
    precedences: Precedences
    boxes: frozenset[str] = frozenset()
    """The waypoints that the rules keep clear. If it can be helped, no order makes a vehicle wait on one."""

    @classmethod
    def restored(
        cls, junctions: JunctionWaypoints, reservations: Sequence[Reservation], leaders: Collection[Pair]
    ) -> tuple["Order", bool]:
        """The order with these `leaders`, and whether the routes admit one. If not, nobody goes before anybody."""
        by_name = {each.vehicle: each for each in reservations}
        order = cls(junctions, by_name, {name: {} for name in by_name})
        try:
            uncut = {name: each._replace(route=each.way) for name, each in by_name.items()}
            return order.extended(uncut, leaders)._replace(reservations=by_name), True
        except BlockedError:
            pairs = {
                (a.vehicle, name): unordered(a, by_name[name], shared, junctions)
                for index, a in enumerate(reservations)
                for name, shared in shared_zones(a, reservations[:index]).items()
            }
            return order._linked({}, pairs), False

    def updated(self, reservation: Reservation) -> "Order":
        """With news of how far a vehicle has got, or may go. Its route is the same."""
        return Order(
            self.junctions, {**self.reservations, reservation.vehicle: reservation}, self.precedences, self.boxes
        )

    def added(self, a: Reservation) -> tuple["Order", dict[str, int]]:
        """With a vehicle that turns up with no plan. Also returns who is now blocked by it, and in which leg."""
        pairs, blocked = {}, {}
        others = [each for name, each in self.reservations.items() if name != a.vehicle]
        for name, shared in shared_zones(a, others).items():
            b = self.reservations[name]
            try:
                pairs[a.vehicle, name] = ordered(a, b, shared, self.junctions)
            except BlockedError:
                pairs[a.vehicle, name] = unordered(a, b, shared, self.junctions)
                if (pose := int(shared.theirs.mine[0])) <= b.route.path.last:
                    blocked[name] = max(b.route.legs_begun(pose) - 1, 0)
        return self.without(a.vehicle)._linked({a.vehicle: a}, pairs), blocked

    def without(self, vehicle: str) -> "Order":
        reservations, precedences = dict(self.reservations), dict(self.precedences)
        reservations.pop(vehicle, None)
        for other in precedences.pop(vehicle, {}):
            precedences[other] = {name: each for name, each in precedences[other].items() if name != vehicle}
        return Order(self.junctions, reservations, precedences, self.boxes)

    def extended(self, continued: Mapping[str, Reservation], leaders: Collection[Pair] = ()) -> "Order":
        """With routes that continue the vehicles' present ones.

        If not all could then be driven it raises BlockedError, which names the vehicle in the way if it is one alone.
        Among `leaders` the order is theirs, whatever the ticks say.
        """
        trial = {**self.reservations, **continued}
        found = {
            (name, other): shared
            for name in continued
            for others in [[trial[other] for other in trial if other not in continued or other < name]]
            for other, shared in shared_zones(trial[name], others).items()
        }
        for boxes in (self._boxes_ahead, None) if self.boxes else (None,):
            if order := self._decided(continued, found, leaders, boxes):
                return order
        raise BlockedError("")

    def reversed_in(self, reversals: Reversals, *, inching: bool = False) -> "Order | None":
        """With the other vehicle first in each of these zones. None unless all are open and it can be driven.

        With `inching`, the two then wait for each other pose by pose, so a zone is open until one of them holds it.
        """
        pairs = {}
        for (a, b), zones in reversals.items():
            if not all(self.is_open(a, b, zone, inching=inching) for zone in zones):
                return None
            mine, theirs = self.precedences[a][b].reversed_in(zones), self.precedences[b][a].reversed_in(zones)
            pairs[a, b] = (mine.inching(), theirs.inching()) if inching else (mine, theirs)
        order = self._linked({}, pairs)
        boxes = self._boxes_ahead if self.boxes and self._can_finish(self._boxes_ahead) else None
        return order if order._can_finish(boxes) else None

    def leaders(self) -> list[Pair]:
        """The pairs in which the one goes before the other in every zone that they share."""
        return [
            (other, name)
            for name, links in self.precedences.items()
            for other, precedence in links.items()
            if precedence.second and not self.precedences[other][name].second
        ]

    def waits(self) -> dict[Pair, frozenset[int]]:
        """Each vehicle with one that it has yet to wait for, and the zones in which it goes second."""
        return {
            (second, first): precedence.second
            for second, links in self.precedences.items()
            for first, precedence in links.items()
            if precedence.second and precedence.first_awaiting(self.reservations[first].progress) is not None
        }

    def is_open(self, a: str, b: str, zone: int, *, inching: bool = False) -> bool:
        """Whether either could still go first there: both have ways to the end, and neither has begun a leg of it."""
        for name, other in ((a, b), (b, a)):
            reservation, precedence = self.reservations[name], self.precedences[name][other]
            route, begins = reservation.way, precedence.zones.spans[zone][0]
            if inching:
                has_begun = reservation.granted >= begins
            else:
                has_begun = route.legs_begun(reservation.granted) >= route.legs_begun(begins)
            if has_begun or not precedence.ordered or not route.exits:
                return False
        return True

    def reach(self, vehicle: str, wanted: int) -> Reach:
        """How far it is the vehicle's turn to go, up to `wanted`."""
        reservation = self.reservations[vehicle]
        route, held = reservation.route, reservation.granted
        reach, cause = min(wanted, route.path.last if route.exits else route.end), ""
        legs, leaders = range(route.legs_begun(held), route.legs_begun(reach)), {}
        for name, precedence in self.precedences[vehicle].items():
            if reach <= held:
                break
            if precedence.ordered and not precedence.second:
                continue
            other, limit = self.reservations[name], reach
            first, last, their_last = precedence.span
            if reach < first or held > last or other.progress > their_last:
                continue
            if not precedence.ordered:
                # With no order between them, creeping up to the other could cut off its way out.
                limit = held if precedence.runs_into(reservation, other) else reach
            elif (awaiting := precedence.first_awaiting(other.progress, after=held)) is not None:
                if other.standing:
                    limit = min(limit, awaiting - 1)
                elif awaiting <= reach:
                    leaders[name] = precedence.first_awaiting(max(other.progress, other.sure), after=held)
            for leg in legs if precedence.second else ():
                # A leg is begun only after those before it, so a route can be cut at any waypoint not yet granted.
                is_early = precedence.legs.get(leg, -1) >= other.way.legs_begun(other.granted)
                if is_early or precedence.entries.get(leg, -1) >= other.makes_way_to:
                    limit = min(limit, route.begin(leg))
                    break
            if limit < reach:
                reach, cause = limit, name
        at_most = max(reach, held)
        for name, awaiting in leaders.items():
            if awaiting is not None and awaiting <= reach:
                reach, cause = awaiting - 1, name
        return Reach(max(reach, held), cause, at_most, tuple(leaders))

    def prospect(self, vehicle: str, at_most: int) -> int:
        """How far the vehicle will get without waiting, if those that it waits for make way as they are expected to."""
        for name, precedence in self.precedences[vehicle].items():
            if not precedence.ordered:
                return 0
            if precedence.second:
                pose = precedence.first_awaiting(self.reservations[name].makes_way_to)
                at_most = at_most if pose is None else min(at_most, pose - 1)
        return at_most

    def exit_is_blocked(self, vehicle: str) -> bool:
        """Whether the vehicle has been granted into a junction, and another has since come to stand in its way out."""
        reservation = self.reservations[vehicle]
        legs = range(reservation.legs_done, reservation.route.legs_begun(reservation.granted))
        return any(
            precedence.entries.get(entry, -1) >= self.reservations[name].progress
            for entry, _ in reservation.route.crossings(self.junctions)
            if entry in legs
            for name, precedence in self.precedences[vehicle].items()
            if self.reservations[name].standing
        )

    def _decided(
        self,
        continued: Mapping[str, Reservation],
        found: Mapping[Pair, SharedZones],
        leaders: Collection[Pair],
        boxes: Boxes | None,
    ) -> "Order | None":
        """With an order in the zones that were `found` for the continued routes, if there is one."""
        trial = {**self.reservations, **continued}
        given = {pair: first for first, second in leaders for pair in ((first, second), (second, first))}
        last = {(name, other): other for name, other in found if other not in continued}
        mixed = {pair for pair, each in found.items() if min(each.leads, default=0) <= 0 < max(each.leads, default=0)}
        # The plan's own order comes first. Granted space can make that impossible, and then it goes last. But if it
        # can, it still passes an oncoming vehicle on the way, rather than wait for that to drive its whole route.
        for firsts in (given, given | {pair: last[pair] for pair in last.keys() - mixed}, given | last):
            pairs = {
                (a, b): passable(trial[a], trial[b], ordered(trial[a], trial[b], shared, self.junctions, first))
                for (a, b), shared in found.items()
                for first in [firsts.get((a, b), "")]
            }
            if (order := self._linked(continued, pairs))._can_finish(boxes):
                return order
            waiting_inside = {key: (a.waiting_inside(), b.waiting_inside()) for key, (a, b) in pairs.items()}
            if (order := self._linked(continued, waiting_inside))._can_finish(boxes):
                return order
        for inches in (False, True):
            undecided = {
                (a, b): forced_only(trial[a], trial[b], shared, self.junctions, inches=inches)
                for (a, b), shared in found.items()
            }
            if decided := search_order(trial, self._linked(continued, undecided).precedences, list(found), boxes):
                return Order(self.junctions, trial, decided, self.boxes)
        return None

    def _linked(self, changed: Mapping[str, Reservation], pairs: Mapping[Pair, BothWays]) -> "Order":
        """With these precedences, in place of all that the vehicles with changed reservations had."""
        reservations = {**self.reservations, **changed}
        linked = {
            name: {} if name in changed else {b: each for b, each in self.precedences[name].items() if b not in changed}
            for name in reservations
        }
        for (a, b), pair in pairs.items():
            linked[a][b], linked[b][a] = pair
        return Order(self.junctions, reservations, linked, self.boxes)

    def _can_finish(self, boxes: Boxes | None) -> bool:
        return can_finish(self.reservations, self.precedences, boxes)

    def _boxes_ahead(self, reservation: Reservation) -> list[Box]:
        ahead = (box for box in boxes_on(reservation, self.boxes) if is_outside(reservation, box))
        return [from_the_line(reservation, self.junctions, box) for box in ahead]
