"""The books as the journal's records, and back. docs/safety.md describes the format."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import astuple, replace
from functools import lru_cache
from typing import Any

import numpy as np

from traffic_gdl.errors import InputError
from traffic_gdl.manager.control import Ledger
from traffic_gdl.manager.journal import DamagedError
from traffic_gdl.manager.lifecycle import Request, VehicleRecord
from traffic_gdl.manager.precedence.reservation import Reservation
from traffic_gdl.planning.offer import by_tick, spelt, state_text
from traffic_gdl.planning.route import Leg, Route
from traffic_gdl.planning.schedule import ground_terms
from traffic_gdl.planning.situation import Situation
from traffic_gdl.protocol.messages import Announcement, RtaAction
from traffic_gdl.protocol.plan import Move, Plan
from traffic_gdl.road.body import Body, Limits
from traffic_gdl.road.graph import Road
from traffic_gdl.road.memo import kept_with_first
from traffic_gdl.road.path import Path


class JournalCodec:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._game: tuple[Situation, bytes, bytes] | None = None
        self._order = -1, b""

    def records(self) -> dict[str, bytes]:
        ledger, bookings = self._ledger, self._ledger.order.bookings
        if self._game is None or self._game[0] is not ledger.situation:
            # Whoever goes leaves the game, so the two records change together.
            self._game = ledger.situation, _game_record(ledger.situation), _json(ledger.gone)
        if self._order[0] != ledger.order.changes:
            self._order = ledger.order.changes, _json(ledger.order.leaders())
        holds = {
            name: [ledger.members[name].origin, booking.progress, booking.granted, ledger.members[name].astray]
            for name, booking in bookings.items()
        }
        found = {
            "road": _fingerprint(ledger.setup.road),
            "serial": _json(ledger.serial),
            "game": self._game[1],
            "closed": _json(sorted(ledger.keep_out.closed)),
            "gone": self._game[2],
            "order": self._order[1],
            "holds": _json(holds),
        }
        for name, booking in bookings.items():
            found[f"vehicle/{name}"] = _announcement_record(booking.announcement)
            found[f"route/{name}"], found[f"path/{name}"] = _route_records(booking.route)
        return found

    def restore(self, records: Mapping[str, bytes]) -> int:
        """Fills an empty ledger, and returns the last serial in the records."""
        if records.get("road") != _fingerprint(self._ledger.setup.road):
            raise DamagedError("it belongs to another road")
        try:
            self._restore(records)
            return int(json.loads(records["serial"]))
        except (LookupError, TypeError, ValueError, InputError) as error:
            raise DamagedError(f"a record makes no sense: {error!r}") from None

    def _restore(self, records: Mapping[str, bytes]) -> None:
        ledger, road, game = self._ledger, self._ledger.setup.road, json.loads(records["game"])
        ledger.serial = max(ledger.serial, json.loads(records["serial"]))
        ledger.gone, ledger.keep_out.closed = json.loads(records["gone"]), set(json.loads(records["closed"]))
        bookings, players = [], {}
        for name, (origin, progress, granted, astray) in json.loads(records["holds"]).items():
            destination, size, limits, kind, emergency = json.loads(records[f"vehicle/{name}"])
            announcement = Announcement(name, destination, Body(*size), Limits(*limits), kind, emergency)
            start, behind, exits, step, legs = json.loads(records[f"route/{name}"])
            rows = np.frombuffer(records[f"path/{name}"], dtype="<f8").reshape(-1, 4)
            path = Path(rows[:, :3], step, rows[:, 3])
            route = Route(path, start, behind, tuple(Leg(t, (a, b), *rest) for t, (a, b), *rest in legs), exits)
            request = None if exits else Request(ledger.next_serial())
            ledger.members[name] = VehicleRecord(
                name, ledger.now, announcement, origin=origin, request=request, moved_at=ledger.now
            )
            if astray:
                ledger.members[name].astray = True
                ledger.recall(name)
            players[name] = replace(ledger.player(announcement), role=game["roles"][name])
            bookings.append(Reservation(announcement, route, progress, granted))
        once = by_tick((RtaAction(tick, tuple(words)) for tick, words in game["once"]), road.waypoints)
        ledger.situation = replace(
            ledger.situation,
            tick=game["tick"],
            state=frozenset(ground_terms(game["state"], "the journal")),
            schedule=replace(ledger.situation.schedule, once=once),
            players=players,
            plans={name: Plan(name, tuple(Move(*move) for move in moves), end) for name, moves, end in game["plans"]},
        )
        if not ledger.order.restore(bookings, [(first, second) for first, second in json.loads(records["order"])]):
            for name in players:
                ledger.set_astray(name, "the order could not be restored")


def _json(value: Any) -> bytes:
    return json.dumps(value).encode()


def _game_record(situation: Situation) -> bytes:
    once = [astuple(action) for action in spelt(situation.rulebook, situation.schedule.once)]
    plans = [
        (name, [(move.tick, move.waypoint) for move in plan.moves], plan.exit) for name, plan in situation.plans.items()
    ]
    roles = {name: player.role for name, player in situation.players.items()}
    return _json({"tick": situation.tick, "roles": roles, "state": state_text(situation), "once": once, "plans": plans})


@kept_with_first
def _announcement_record(announcement: Announcement) -> bytes:
    return _json(astuple(announcement)[1:])


@kept_with_first
def _route_records(route: Route) -> tuple[bytes, bytes]:
    legs = [(leg.tick, leg.arc, leg.end, leg.after_wait, leg.after_stop) for leg in route.legs]
    rows = np.column_stack([route.path.poses, route.path.speed_limits])
    return _json([route.start, route.behind, route.exits, route.path.step, legs]), rows.astype("<f8").tobytes()


@lru_cache(maxsize=4)
def _fingerprint(road: Road) -> bytes:
    layout = [sorted(road.waypoints.items()), sorted(road.edges), sorted(road.shapes.items())]
    return hashlib.sha256(_json(layout)).hexdigest().encode()
