"""The manager's state as the journal's records, and back. docs/safety.md describes the format."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import astuple, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from traffic_gdl.errors import InputError
from traffic_gdl.gdl.syntax import show
from traffic_gdl.interlocking.records import Books, Hold
from traffic_gdl.manager.failover.journal import DamagedError
from traffic_gdl.manager.keep_out import KeepOut
from traffic_gdl.manager.lifecycle import State, VehicleRecord
from traffic_gdl.manager.own_paths import as_announced
from traffic_gdl.manager.precedence.order import Order
from traffic_gdl.manager.precedence.precedence import Precedences
from traffic_gdl.manager.precedence.reservation import Reservation
from traffic_gdl.manager.traffic import Recollection, Traffic
from traffic_gdl.planning.offer import by_tick, spelt, state_text
from traffic_gdl.planning.route import Leg, Route
from traffic_gdl.planning.schedule import ground_terms
from traffic_gdl.planning.setup import Setup
from traffic_gdl.planning.situation import Situation
from traffic_gdl.protocol.messages import Announcement, RtaAction
from traffic_gdl.protocol.plan import Move, Plan
from traffic_gdl.road.body import Body, Limits, Pose
from traffic_gdl.road.conflicts import size_for
from traffic_gdl.road.graph import Road
from traffic_gdl.road.matching import Corridor
from traffic_gdl.road.memo import kept_with_first
from traffic_gdl.road.path import Path


class Restored(NamedTuple):
    traffic: Traffic
    books: Books
    has_order: bool
    """Whether the routes admit an order. If not, every vehicle has to be booked afresh."""


class JournalCodec:
    """Encodes only what has changed since the last time."""

    def __init__(self) -> None:
        self._game: tuple[Situation | None, bytes] = None, b""
        self._order: tuple[Precedences | None, bytes] = None, b""
        self._gone: tuple[tuple[str, int] | None, bytes] = None, b"{}"

    def encode(self, traffic: Traffic, books: Books) -> dict[str, bytes]:
        order, last_gone = traffic.order, next(reversed(list(books.gone.items())), None)
        if self._game[0] is not traffic.situation:
            self._game = traffic.situation, _game_record(traffic.situation)
        if self._order[0] is not order.precedences:
            self._order = order.precedences, _json(order.leaders())
        if self._gone[0] != last_gone:
            self._gone = last_gone, _json(dict(books.gone))
        holds = {name: [h.origin, h.progress, h.granted, name in books.astray] for name, h in books.holds.items()}
        found = {
            "road": _fingerprint(traffic.setup.road),
            "serial": _json(books.serial),
            "game": self._game[1],
            "closed": _json(sorted(traffic.keep_out.closed)),
            "gone": self._gone[1],
            "order": self._order[1],
            "holds": _json(holds),
        }
        if books.path_serial != books.serial:
            found["path_serial"] = _json(books.path_serial)
        if traffic.recollection.fluents:
            fluents, roles = traffic.recollection
            found["memory"] = _json(["\n".join(sorted(map(show, fluents))), roles])
        if backing := [name for name, reservation in order.reservations.items() if reservation.backs]:
            found["backing"] = _json(backing)
        for name, reservation in order.reservations.items():
            found[f"vehicle/{name}"] = _announcement_record(reservation.announcement)
            found[f"route/{name}"], found[f"path/{name}"] = _route_records(reservation.route)
            if via := reservation.announcement.via:
                found[f"via/{name}"] = _json([via, reservation.route.via])
            if home := reservation.announcement.ros_namespace:
                found[f"namespace/{name}"] = _json(home)
            if reservation.announcement.tolerance:
                found[f"own/{name}"] = _own_path_record(reservation.announcement, reservation.route.path.allowance)
            if corridor := reservation.route.corridor:
                found[f"corridor/{name}"], found[f"corridor_path/{name}"] = _corridor_records(corridor)
            if reservation.is_cut:
                found[f"way/{name}"], found[f"way_path/{name}"] = _route_records(reservation.way)
        return found


def decode(records: Mapping[str, bytes], setup: Setup, now: float) -> Restored:
    """Raises DamagedError for records that cannot be trusted."""
    if records.get("road") != _fingerprint(setup.road):
        raise DamagedError("it belongs to another road")
    try:
        return _decode(records, setup, now)
    except (LookupError, TypeError, ValueError, InputError) as error:
        raise DamagedError(f"a record makes no sense: {error!r}") from None


def _decode(records: Mapping[str, bytes], setup: Setup, now: float) -> Restored:
    junctions = Traffic.junctions_for(setup)
    reservations, holds, astray, vehicles = [], {}, set(), dict[str, VehicleRecord]()
    for name, (origin, progress, granted, is_astray) in json.loads(records["holds"]).items():
        reservation = _reservation(records, name)._replace(progress=progress, granted=granted)
        reservations.append(reservation)
        holds[name] = Hold(reservation.space, origin, 0, progress, granted)
        if is_astray or reservation.backs:  # A new manager calls the manoeuvre off.
            astray.add(name)
        state = State.ASTRAY if name in astray else State.PLANNED if reservation.route.exits else State.WAITING
        place = len(setup.expected) + len(vehicles)
        vehicles[name] = VehicleRecord(state, now, as_announced(reservation), moved_at=now, place=place)
        if size_for(reservation.body, setup.sizes) is None:
            setup = replace(setup, sizes=(*setup.sizes, reservation.body))
    leaders = [(first, second) for first, second in json.loads(records["order"])]
    order, has_order = Order.restored(junctions, reservations, leaders)
    situation = _situation(json.loads(records["game"]), setup, [each.announcement for each in reservations])
    for each in reservations:
        situation = situation.going_via(each.vehicle, each.route.via_left)
    keep_out = KeepOut(setup.road, frozenset(json.loads(records["closed"])))
    serial, path_serial = (int(json.loads(records.get(name, records["serial"]))) for name in ("serial", "path_serial"))
    books = Books(serial, path_serial, holds, frozenset(astray), dict(json.loads(records["gone"])))
    fluents, roles = json.loads(records.get("memory", b'["", []]'))
    memory = Recollection(frozenset(ground_terms(fluents, "the journal")), tuple(dict(roles).items()))
    return Restored(Traffic(now, setup, situation, None, order, vehicles, keep_out, memory), books, has_order)


def _reservation(records: Mapping[str, bytes], name: str) -> Reservation:
    destination, size, limits, kind, emergency = json.loads(records[f"vehicle/{name}"])
    announced, via = map(tuple, json.loads(records.get(f"via/{name}", b"[[], []]")))
    announcement = Announcement(name, destination, Body(*size), Limits(*limits), kind, emergency, via=announced)
    is_backing = name in json.loads(records.get("backing", b"[]"))
    route = _route(records[f"route/{name}"], records[f"path/{name}"], via, reverse=is_backing)
    way = _route(records[f"way/{name}"], records[f"way_path/{name}"], via) if f"way/{name}" in records else route
    announcement = replace(announcement, ros_namespace=json.loads(records.get(f"namespace/{name}", b'""')))
    if f"own/{name}" in records:
        allowance, tolerance, path, start, spins, trip = json.loads(records[f"own/{name}"])
        announcement = replace(
            announcement, tolerance=tolerance, path=tuple(path), start=Pose(*start), spins=spins, trip=trip
        )
        is_whole, corridor = way is route, _corridor(records, name, way.path.step, allowance)
        route = _in_corridor(route, corridor, allowance)
        way = route if is_whole else _in_corridor(way, corridor, allowance)
    return Reservation.of(announcement, way)._replace(route=route)


def _corridor(records: Mapping[str, bytes], name: str, step: float, allowance: float) -> Corridor | None:
    if f"corridor/{name}" not in records:
        return None
    waypoints, ends = map(tuple, json.loads(records[f"corridor/{name}"]))
    rows = np.frombuffer(records[f"corridor_path/{name}"], dtype="<f8").reshape(-1, 5)
    return Corridor(Path(rows[:, :3], step, rows[:, 3], allowance=allowance, swing=rows[:, 4]), waypoints, ends)


def _in_corridor(route: Route, corridor: Corridor | None, allowance: float) -> Route:
    swing = corridor.path.swing[: route.path.last + 1] if corridor else np.zeros(1)
    return replace(route, path=replace(route.path, allowance=allowance, swing=swing), corridor=corridor)


def _route(record: bytes, path: bytes, via: tuple[str, ...], *, reverse: bool = False) -> Route:
    start, behind, exits, step, legs = json.loads(record)
    rows = np.frombuffer(path, dtype="<f8").reshape(-1, 4)
    legs = tuple(Leg(tick, (a, b), *rest) for tick, (a, b), *rest in legs)
    return Route(Path(rows[:, :3], step, rows[:, 3], reverse), start, behind, legs, exits, via)


def _situation(game: dict[str, Any], setup: Setup, vehicles: list[Announcement]) -> Situation:
    first = setup.first_situation()
    once = by_tick((RtaAction(tick, tuple(words)) for tick, words in game["once"]), setup.road.waypoints)
    return replace(
        first,
        tick=game["tick"],
        state=frozenset(ground_terms(game["state"], "the journal")),
        schedule=replace(first.schedule, once=once),
        players={each.vehicle: replace(setup.player_for(each), role=game["roles"][each.vehicle]) for each in vehicles},
        plans={name: Plan(name, tuple(Move(*move) for move in moves), end) for name, moves, end in game["plans"]},
    )


def _json(value: Any) -> bytes:
    return json.dumps(value).encode()


def _game_record(situation: Situation) -> bytes:
    once = [astuple(action) for action in spelt(situation.rulebook, situation.schedule.once)]
    roles = {name: player.role for name, player in situation.players.items()}
    head = _json({"tick": situation.tick, "roles": roles, "state": state_text(situation), "once": once})
    # Plans are most of the record and outlast many ticks, so each is encoded once.
    plans = b", ".join(_plan_record(plan, name) for name, plan in situation.plans.items())
    return b'%b, "plans": [%b]}' % (head.removesuffix(b"}"), plans)


@kept_with_first
def _plan_record(plan: Plan, name: str) -> bytes:
    return _json((name, [(move.tick, move.waypoint) for move in plan.moves], plan.exit))


@kept_with_first
def _announcement_record(announcement: Announcement) -> bytes:
    """Whether the vehicle reverses is left out, since it says so again before that matters."""
    destination, size, limits, kind, emergency = astuple(announcement)[1:6]
    # The limits after the top speed are left out if none is set.
    return _json([destination, size, limits if any(limits[5:]) else limits[:5], kind, emergency])


@kept_with_first
def _own_path_record(each: Announcement, allowance: float) -> bytes:
    return _json([allowance, each.tolerance, each.path, astuple(each.start), each.spins, each.trip])


@kept_with_first
def _corridor_records(corridor: Corridor) -> tuple[bytes, bytes]:
    rows = np.column_stack([corridor.path.poses, corridor.path.speed_limits, corridor.path.swing])
    return _json([corridor.waypoints, corridor.ends]), rows.astype("<f8").tobytes()


@kept_with_first
def _route_records(route: Route) -> tuple[bytes, bytes]:
    legs = [(leg.tick, leg.arc, leg.end, leg.after_wait, leg.after_stop) for leg in route.legs]
    rows = np.column_stack([route.path.poses, route.path.speed_limits])
    return _json([route.start, route.behind, route.exits, route.path.step, legs]), rows.astype("<f8").tobytes()


@lru_cache(maxsize=4)
def _fingerprint(road: Road) -> bytes:
    layout = [sorted(road.waypoints.items()), sorted(road.edges), sorted(road.shapes.items())]
    return hashlib.sha256(_json(layout)).hexdigest().encode()
