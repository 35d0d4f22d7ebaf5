"""Puts the moves of a counterexample into words."""

from traffic_gdl.interlocking.checker.model import Move
from traffic_gdl.interlocking.checker.state import Vehicle
from traffic_gdl.interlocking.messages import MovementAuthority, PositionReport


def describe(move: Move) -> str:
    text = f"{move.vehicle} {move.action}".strip()
    return f"{text}: {_message(move.message)}" if move.message else text


def whereabouts(move: Move, names: tuple[str, ...]) -> dict[str, str]:
    """For each vehicle after the move: where it is, how far it may drive, and what each manager has it hold."""
    found = {}
    for name, vehicle in zip(names, move.state.vehicles, strict=True):
        holds = [
            "/".join(entry.hold.path[entry.hold.progress : entry.hold.granted + 1])
            if entry and entry.hold
            else "nothing"
            for entry in (dict(manager.entries).get(name) for manager in move.state.managers)
        ]
        found[name] = f"{_vehicle(vehicle)}, holds {' and '.join(holds)}"
    return found


def _vehicle(vehicle: Vehicle) -> str:
    if not vehicle.place:
        return "has left"
    place = f"is at {vehicle.place}" + (f", rolls on to {vehicle.rolling_to}" if vehicle.rolling_to else "")
    return f"{place}, may drive to {vehicle.path[int(vehicle.client.limit)]}" if vehicle.path else place


def _message(message: MovementAuthority | PositionReport) -> str:
    if isinstance(message, PositionReport):
        if message.left:
            return "it has left"
        return (
            f"it is at cell {message.progress} and stops by {message.limit}" if message.course else "it has no course"
        )
    if message.released:
        what = "a release"
    elif message.recall:
        what = "a recall"
    else:
        what = f"an authority up to cell {message.limit}" if message.course else "a roll call"
    return f"{what}, for session {message.session}"
