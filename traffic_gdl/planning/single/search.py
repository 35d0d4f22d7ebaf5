"""One vehicle's best plan under the local rules: A* over waypoints and ticks."""

from collections import defaultdict
from functools import lru_cache
from heapq import heappop, heappush

from traffic_gdl.gdl.solver import Deadline, TooLargeError
from traffic_gdl.planning.rules.crowd import OFF, TickMove
from traffic_gdl.planning.rules.timetable import Openings
from traffic_gdl.planning.situation import Situation
from traffic_gdl.protocol.plan import Move, Plan
from traffic_gdl.road.graph import hops

_CLOCK_EVERY = 1024  # states

_Place = tuple[str, int]
"""A waypoint, and how many of the vehicle's `via` it has passed when it is there."""


def best_plan(situation: Situation, vehicle: str, openings: Openings, last: int, deadline: Deadline) -> Plan | None:
    """The plan with the earliest exit, then the fewest moves, then the earliest moves. None if none exits by `last`."""
    waypoint, ready = situation.resting_place(vehicle)
    start, via = (waypoint, 0), situation.players[vehicle].via
    to_go, onward = _ways_out(openings.ever_legal("go"), openings.ever_legal("exit"), via)
    came_from: dict[tuple[_Place, int], _Place] = {}
    # Each cost is as it would be with nothing more in the way. Of equals, the one that is farthest on comes first.
    frontier = [(0, 0, 0, 0, start, ready - situation.tick, start, 0, 0)] if start in to_go else []
    while frontier:
        _, _, _, _, here, tick, before, moves, lateness = heappop(frontier)
        if (here, tick) in came_from:
            continue
        came_from[here, tick] = before
        if len(came_from) > deadline.max_size:
            raise TooLargeError(f"the search for a plan has more than the limit of {deadline.max_size} states")
        if len(came_from) % _CLOCK_EVERY == 0 and not deadline.left():
            raise deadline.missed()
        if not to_go[here] and tick <= last and openings.has((here[0], OFF), tick):
            return _traced(vehicle, came_from, here, tick, range(ready - situation.tick, tick), situation.tick)
        for there in onward[here]:
            left, move = to_go[there], (here[0], there[0])
            if tick + 1 + left <= last and (there, tick + 1) not in came_from and openings.has(move, tick):
                made, late = (moves, lateness) if there == here else (moves + 1, lateness + tick)
                least = tick + 1 + left, made + left, late + left * (2 * tick + left + 1) // 2
                heappush(frontier, (*least, left, there, tick + 1, here, made, late))
    return None


def _traced(
    vehicle: str, came_from: dict[tuple[_Place, int], _Place], here: _Place, end: int, ticks: range, zero: int
) -> Plan:
    moves = []
    for tick in reversed(ticks):
        if (before := came_from[here, tick + 1]) != here:
            moves.append(Move(zero + tick, here[0]))
        here = before
    return Plan(vehicle, tuple(reversed(moves)), zero + end)


@lru_cache(maxsize=64)
def _ways_out(
    moves: frozenset[TickMove], exits: frozenset[TickMove], via: tuple[str, ...]
) -> tuple[dict[_Place, int], dict[_Place, list[_Place]]]:
    """For each place that leads to an exit, the fewest moves to one, and where the vehicle can be next."""
    backwards = [(b, a) for a, b in moves]
    to_exit = hops(OFF, [*backwards, *((b, a) for a, b in exits)])
    to_go = {(name, len(via)): count - 1 for name, count in to_exit.items() if name != OFF}
    for passed, target in reversed(list(enumerate(via))):
        if (rest := to_go.get((target, passed + 1))) is not None:
            to_go |= {(name, passed): count + rest for name, count in hops(target, backwards).items() if count}
    onward = defaultdict(list, {place: [place] for place in to_go})
    for passed in range(len(via) + 1):
        for a, b in moves:
            there = (b, passed + 1) if via[passed : passed + 1] == (b,) else (b, passed)
            if there in to_go:
                onward[a, passed].append(there)
    return to_go, onward
