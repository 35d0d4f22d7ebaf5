"""Where each vehicle that finds no plan would go, and which other vehicles with no plan stand in that way."""

from collections.abc import Collection, Mapping, Set
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from traffic_gdl.manager.keep_out import Zone
from traffic_gdl.manager.precedence.reservation import Reservation
from traffic_gdl.manager.traffic import Traffic
from traffic_gdl.protocol.plan import Move, Plan
from traffic_gdl.road.body import Body
from traffic_gdl.road.conflicts import conflicts, size_for
from traffic_gdl.road.graph import Arc, Road


class Intention(NamedTuple):
    waypoints: tuple[str, ...]
    """From the one at which its route ends, to its destination."""
    reservation: Reservation
    """With those as its way."""
    is_kept: bool
    """Whether that is the way which it had, and along which it still has its place in the order."""


class Impasse(NamedTuple):
    """About the vehicles that have for some time found no plan."""

    intentions: Mapping[str, Intention | None]
    """None for one whose every way is barred."""
    waits: Mapping[str, list[str]]
    """Maps each that has an intention to the vehicles in its way."""
    given_up: Set[str]
    """Those for which the manager has sought a plan too, in vain."""
    run_into: Mapping[str, list[Zone]]
    """For each, the objects that its body would touch although they leave the arcs free."""


class Intentions:
    """Keeps the path of each intention for as long as that stays the same."""

    def __init__(self) -> None:
        self._known: dict[str, Intention] = {}

    def of(self, traffic: Traffic, vehicle: str, barred: Set[Arc], able: Collection[str]) -> Intention | None:
        """The way that it had, or else the shortest. None if every way is barred or closed.

        If it can, it goes round the vehicles with no plan that are not `able` to take one.
        """
        reservation = traffic.order.reservations[vehicle]
        self._known = {name: each for name, each in self._known.items() if name in traffic.vehicles}
        arcs = [arc for arc in traffic.situation.usable if arc not in barred]
        unable = (other for other in _with_no_plan(traffic, vehicle) if other.vehicle not in able)
        blocked = {arc for other in unable for arc in _arcs_blocked_by(traffic, other, reservation)}
        kept = _rest_of_way(reservation)
        for links in ([arc for arc in arcs if arc not in blocked], arcs):
            if kept and set(pairwise(kept)).issubset(links):
                return Intention(kept, reservation, is_kept=True)
            if found := reservation.rest_along(links):
                return self._along(traffic, reservation, tuple(found))
        return None

    def _along(self, traffic: Traffic, reservation: Reservation, waypoints: tuple[str, ...]) -> Intention:
        name, known = reservation.vehicle, self._known.get(reservation.vehicle)
        if known is None or known.waypoints != waypoints or known.reservation.route is not reservation.route:
            plan = Plan(name, tuple(Move(0, waypoint) for waypoint in waypoints[1:]))
            way = reservation.route.continued(traffic.setup.road, reservation.body, plan, 0)
            known = Intention(waypoints, reservation.continued(way)._replace(route=reservation.route), is_kept=False)
            self._known[name] = known
        return known._replace(
            reservation=reservation._replace(way=known.reservation.way, space=known.reservation.space)
        )


def in_the_way(traffic: Traffic, intention: Intention) -> list[str]:
    """The vehicles with no plan that block the way, on the ground or as the game has it."""
    me, arcs = intention.reservation, set(pairwise(intention.waypoints))
    others = _with_no_plan(traffic, me.vehicle)
    me.survey(others)
    return [
        other.vehicle
        for other in others
        if meets(me, other, other.route.path.last) or not arcs.isdisjoint(_arcs_blocked_by(traffic, other, me))
    ]


def meets(me: Reservation, other: Reservation, pose: int) -> bool:
    """Whether the rest of one vehicle's way conflicts with that pose of another's. The two have been surveyed."""
    overlap = me.space.overlap_with(other.space)
    return overlap is not None and bool(
        ((overlap.mine > me.granted) & (overlap.first <= pose) & (pose <= overlap.last)).any()
    )


def _with_no_plan(traffic: Traffic, but: str) -> list[Reservation]:
    return [each for name, each in traffic.order.reservations.items() if name != but and not each.route.exits]


def _rest_of_way(reservation: Reservation) -> tuple[str, ...]:
    """The waypoints of its way from where its route ends, if it has kept a way to its destination."""
    route, way = reservation.route, reservation.way
    if not way.exits or not way.legs:
        return ()
    # A vehicle that began between two waypoints counts as being at the second.
    return way.waypoints[len(route.legs) or int(route.behind is not None) :]


def _arcs_blocked_by(traffic: Traffic, standing: Reservation, mover: Reservation) -> Collection[Arc]:
    sizes = (size_for(each.body, traffic.setup.sizes) or each.body for each in (mover, standing))
    return _arcs_by_waypoint(traffic.setup.road, *sizes).get(standing.route.waypoint, ())


@lru_cache(maxsize=64)
def _arcs_by_waypoint(road: Road, mover: Body, standing: Body) -> dict[str, list[Arc]]:
    """For each waypoint, the moves that lead to it or would hit a body that stands there."""
    found: dict[str, list[Arc]] = {}
    for arc, waypoint in (*((edge, edge[1]) for edge in road.edges), *conflicts(road, mover, standing).brushes):
        found.setdefault(waypoint, []).append(arc)
    return found
