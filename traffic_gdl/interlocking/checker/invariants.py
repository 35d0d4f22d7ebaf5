"""What has to be true of every state and every step."""

from collections.abc import Iterator
from itertools import combinations

from traffic_gdl.interlocking.checker.model import Move
from traffic_gdl.interlocking.checker.state import State, Vehicle
from traffic_gdl.interlocking.messages import MovementAuthority
from traffic_gdl.interlocking.records import Hold

HOLDS_DISJOINT = "holds_disjoint"
WITHIN_HOLD = "within_hold"
VEHICLES_APART = "vehicles_apart"
NOTHING_OUTDATED = "nothing_outdated_obeyed"
JOURNAL_KEPT = "whole_journal_kept"
ALL_CAN_FINISH = "all_can_finish"

PROPERTIES = {
    HOLDS_DISJOINT: "No two holds of a manager that has begun share a place.",
    WITHIN_HOLD: "A vehicle, and all that it may drive, is within its hold at the manager in charge.",
    VEHICLES_APART: "No two vehicles are at the same place, or may drive to it.",
    NOTHING_OUTDATED: "No driver obeys an authority for another session, or one older than it has obeyed.",
    JOURNAL_KEPT: "No manager drops its holds, unless a journal was lost or old, or there was a second manager.",
    ALL_CAN_FINISH: "Once faults stop, every vehicle can still get to its destination.",
}


def broken_in(state: State, names: tuple[str, ...]) -> Iterator[str]:
    """The properties that the state breaks."""
    claims = [_claim(vehicle) for vehicle in state.vehicles]
    if any(one & other for one, other in combinations(claims, 2)):
        yield VEHICLES_APART
    for manager in state.managers:
        if not manager.has_begun:
            continue
        held = {name: _places(entry.hold) for name, entry in manager.entries if entry.hold}
        if any(one & other for one, other in combinations(held.values(), 2)):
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


def _claim(vehicle: Vehicle) -> set[str]:
    """Where the vehicle is, what it cannot stop short of, and what its authority lets it drive."""
    first = vehicle.path.index(vehicle.place) if vehicle.place in vehicle.path else 0
    return {vehicle.place, vehicle.rolling_to, *vehicle.path[first : int(vehicle.client.limit) + 1]} - {""}


def _places(hold: Hold) -> set[str]:
    return set(hold.path[hold.progress : hold.granted + 1])
