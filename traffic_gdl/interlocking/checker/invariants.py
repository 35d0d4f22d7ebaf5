"""What has to be true of every state and every step."""

from collections.abc import Iterable, Iterator
from itertools import combinations

from traffic_gdl.interlocking.checker.model import Move
from traffic_gdl.interlocking.checker.state import State, Vehicle
from traffic_gdl.interlocking.messages import MovementAuthority
from traffic_gdl.interlocking.records import Hold, Snapshot

HOLDS_DISJOINT = "holds_disjoint"
WITHIN_HOLD = "within_hold"
VEHICLES_APART = "vehicles_apart"
NOTHING_OUTDATED = "nothing_outdated_obeyed"
JOURNAL_KEPT = "whole_journal_kept"
ALL_CAN_FINISH = "all_can_finish"

PROPERTIES = {
    HOLDS_DISJOINT: "No two holds of a manager that has begun share a place, unless one vehicle must leave it.",
    WITHIN_HOLD: "A vehicle, and all that it may drive, is within its hold at the manager in charge.",
    VEHICLES_APART: "No two vehicles are at the same place, or may drive to it, unless one is rolling out of it.",
    NOTHING_OUTDATED: "No driver obeys an authority for another session, or one older than it has obeyed.",
    JOURNAL_KEPT: "No manager drops its holds, unless a journal was lost or old, or there was a second manager.",
    ALL_CAN_FINISH: "Once faults stop, every vehicle can still get to its destination.",
}


def broken_in(state: State, names: tuple[str, ...], *, is_close: bool) -> Iterator[str]:
    """The properties that the state breaks."""
    claims = [_claim(vehicle) for vehicle in state.vehicles]
    leaving = {
        name: {each.place} if is_close and each.rolling_to else set()
        for name, each in zip(names, state.vehicles, strict=True)
    }
    if _any_shared(claim - left for claim, left in zip(claims, leaving.values(), strict=True)):
        yield VEHICLES_APART
    for manager in state.managers:
        if not manager.has_begun:
            continue
        held = {name: _places(entry.hold) for name, entry in manager.entries if entry.hold}
        # A manager may not know yet, or any more, that a vehicle is past the first places of its hold.
        if _any_shared(
            places - _given_up(manager, name, state, names) if is_close else places for name, places in held.items()
        ):
            yield HOLDS_DISJOINT
        is_within = all(
            claim <= held.get(name, set()) or (vehicle.is_latecomer and name not in held)
            for name, vehicle, claim in zip(names, state.vehicles, claims, strict=True)
        )
        if manager.first_serial == state.in_charge and not is_within:
            yield WITHIN_HOLD


def broken_by(before: State, move: Move, names: tuple[str, ...]) -> str | None:
    """The property that the move breaks, if any."""
    if move.drops_books and not before.books_were_lost:
        return JOURNAL_KEPT
    return NOTHING_OUTDATED if _obeys_outdated(before, move, names) else None


def _obeys_outdated(before: State, move: Move, names: tuple[str, ...]) -> bool:
    if not isinstance(move.message, MovementAuthority):
        return False
    index = names.index(move.vehicle)
    client, authority = before.vehicles[index].client, move.message
    is_outdated = authority.session != client.session or authority.serial < client.heard
    return is_outdated and move.state.vehicles[index] != before.vehicles[index]


def is_finished(state: State) -> bool:
    return not any(vehicle.place or vehicle.is_latecomer for vehicle in state.vehicles)


def _any_shared(sets: Iterable[set[str]]) -> bool:
    return any(one & other for one, other in combinations(sets, 2))


def _given_up(manager: Snapshot, name: str, state: State, names: tuple[str, ...]) -> set[str]:
    """The places of a vehicle's hold that it has really passed, or is rolling out of."""
    hold, vehicle = dict(manager.entries)[name].hold, state.vehicles[names.index(name)]
    path = hold.path if hold else ()
    return set(path[: path.index(vehicle.place) + bool(vehicle.rolling_to)] if vehicle.place in path else path)


def _claim(vehicle: Vehicle) -> set[str]:
    """Where the vehicle is, what it cannot stop short of, and what its authority lets it drive."""
    first = vehicle.path.index(vehicle.place) if vehicle.place in vehicle.path else 0
    return {vehicle.place, vehicle.rolling_to, *vehicle.path[first : int(vehicle.client.limit) + 1]} - {""}


def _places(hold: Hold) -> set[str]:
    return set(hold.path[hold.progress : hold.granted + 1])
