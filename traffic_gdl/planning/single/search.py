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


def best_plan(situation: Situation, vehicle: str, openings: Openings, last: int, deadline: Deadline) -> Plan | None:
    """The plan with the earliest exit, then the fewest moves, then the earliest moves. None if none exits by `last`."""
    start, ready = situation.resting_place(vehicle)
    to_go, onward = _ways_out(openings.ever_legal("go"), openings.ever_legal("exit"))
    came_from: dict[tuple[str, int], str] = {}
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
        if not to_go[here] and tick <= last and openings.has((here, OFF), tick):
            return _traced(vehicle, came_from, here, tick, range(ready - situation.tick, tick), situation.tick)
        for there in onward[here]:
            left = to_go[there]
            if tick + 1 + left <= last and (there, tick + 1) not in came_from and openings.has((here, there), tick):
                made, late = (moves, lateness) if there == here else (moves + 1, lateness + tick)
                least = tick + 1 + left, made + left, late + left * (2 * tick + left + 1) // 2
                heappush(frontier, (*least, left, there, tick + 1, here, made, late))
    return None


def _traced(vehicle: str, came_from: dict[tuple[str, int], str], here: str, end: int, ticks: range, zero: int) -> Plan:
    moves = []
    for tick in reversed(ticks):
        if (before := came_from[here, tick + 1]) != here:
            moves.append(Move(zero + tick, here))
        here = before
    return Plan(vehicle, tuple(reversed(moves)), zero + end)


@lru_cache(maxsize=64)
def _ways_out(moves: frozenset[TickMove], exits: frozenset[TickMove]) -> tuple[dict[str, int], dict[str, list[str]]]:
    """For each waypoint that leads to an exit, the fewest moves to one, and where the vehicle can be next."""
    to_go = {name: count - 1 for name, count in hops(OFF, [(b, a) for a, b in moves | exits]).items() if name != OFF}
    onward = defaultdict(list, {name: [name] for name in to_go})
    for a, b in moves:
        if b in to_go:
            onward[a].append(b)
    return to_go, onward
