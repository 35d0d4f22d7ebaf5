"""Whether vehicles that wait for each other can all still get through."""

from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from heapq import heappop, heapreplace

from traffic_gdl.manager.precedence.boxes import Box
from traffic_gdl.manager.precedence.precedence import Precedence, Precedences
from traffic_gdl.manager.precedence.reservation import Reservation

_MOST_TRIALS = 20  # times that one search goes back on a choice

Boxes = Callable[[Reservation], Sequence[Box]]
"""Gives the boxes that a vehicle does not enter until it can get through them."""


def passable(a: Reservation, b: Reservation, pair: tuple[Precedence, Precedence]) -> tuple[Precedence, Precedence]:
    """If the two could not pass each other where the ticks have them do so, `a` gives way one zone sooner."""
    trial, reservations = pair, {a.vehicle: a, b.vehicle: b}
    while trial[0].second and trial[1].second:
        if can_finish(reservations, {a.vehicle: {b.vehicle: trial[0]}, b.vehicle: {a.vehicle: trial[1]}}):
            return trial
        begins, zone = max((trial[0].zones.spans[zone][0], zone) for zone in trial[1].second)
        if begins <= a.granted or not b.route.exits:
            break
        trial = trial[0].reversed_in(frozenset({zone})), trial[1].reversed_in(frozenset({zone}))
    return pair


def can_finish(reservations: Mapping[str, Reservation], linked: Precedences, boxes: Boxes | None = None) -> bool:
    """Whether all vehicles can get to the ends of their ways, each going on once those that it waits for have."""
    tangled = _in_rings(linked)
    reached = {name: reservations[name].progress for name in tangled}
    kept_clear = {name: boxes(reservations[name]) for name in tangled} if boxes else {}
    # For each, a heap of those that it may have to wait for, by a pose that it gets to without them.
    awaited = {
        name: sorted((0, other) for other in tangled & linked[name].keys() if linked[name][other].second)
        for name in tangled
    }
    leaders_first, moved = sorted(tangled, key=lambda name: len(awaited[name])), True
    while moved:
        moved = False
        for name in leaders_first:
            heap, pose = awaited[name], reservations[name].way.end
            while heap:
                known, other = heap[0]
                if (held := linked[name][other].first_held(reached[name], reached[other])) is None:
                    heappop(heap)
                elif held - 1 > known:
                    heapreplace(heap, (held - 1, other))
                else:
                    pose = min(pose, held - 1)
                    break
            for box in reversed(kept_clear.get(name, ())):
                pose = box.before if box.has(pose) else pose
            if pose > reached[name]:
                reached[name], moved = pose, True
    return all(reached[name] >= reservations[name].way.end for name in tangled)


def search_order(
    reservations: Mapping[str, Reservation], linked: Precedences, pairs: Sequence[tuple[str, str]], boxes: Boxes | None
) -> Precedences | None:
    """Decides the zones of these pairs in which neither goes second yet, so that all can finish. None if it cannot.

    It backtracks. The nearest zones come first, since those leave the least choice, and in each the nearer vehicle.
    """
    trial, ranks = {name: dict(links) for name, links in linked.items()}, _ranks(linked)

    def option(first: str, second: str, zone: int) -> tuple[int, float, str, str, int]:
        reservation = reservations[first]
        metres = (linked[first][second].zones.spans[zone][0] - reservation.granted) * reservation.way.path.step
        return ranks[first], metres, first, second, zone

    choices = []
    for a, b in pairs:
        for zone in linked[a][b].zones.spans.keys() - linked[a][b].second - linked[b][a].second:
            both = sorted([option(a, b, zone), option(b, a, zone)])
            if ranks[a] == ranks[b]:
                choices.append(both)
            else:
                _, _, first, second, _ = both[0]
                trial[second][first] = trial[second][first].reversed_in(frozenset({zone}))
    choices.sort(key=lambda both: both[1])

    def with_options(taken: Sequence[int]) -> Precedences:
        chosen = {name: dict(links) for name, links in trial.items()}
        for both, number in zip(choices, taken, strict=False):
            _, _, first, second, zone = both[number]
            chosen[second][first] = chosen[second][first].reversed_in(frozenset({zone}))
        return chosen

    taken: list[int] = []
    for _ in range(_MOST_TRIALS):
        # Most often the first option will do for all the rest. If not, it finds the first for which that is wrong.
        hopeful = taken + [0] * (len(choices) - len(taken))
        if can_finish(reservations, found := with_options(hopeful), boxes):
            return found
        lengths = range(len(taken), len(choices))
        wrong = bisect_left(lengths, True, key=lambda n: not can_finish(reservations, with_options(hopeful[:n]), boxes))
        taken = hopeful[: len(taken) + wrong]
        while taken and taken[-1] == 1:
            taken.pop()
        if not taken:
            return None
        taken[-1] = 1
    return None


def _ranks(linked: Precedences) -> dict[str, int]:
    """An order that loses nothing: first who waits for nobody, and last whom nobody waits for. The rest all get 0."""
    leaders = {name: {other for other, each in links.items() if each.second} for name, links in linked.items()}
    ranks, left = dict.fromkeys(linked, 0), list(linked)
    while True:
        if first := next((name for name in left if leaders[name].isdisjoint(left)), None):
            ranks[first] = -len(left)
        elif last := next((name for name in left if not any(name in leaders[other] for other in left)), None):
            ranks[last] = len(left)
        else:
            return ranks
        left = [name for name in left if not ranks[name]]


def _in_rings(linked: Precedences) -> set[str]:
    """The vehicles that may wait for themselves by way of others. As a rule there are none."""
    leaders = {name: {other for other, each in links.items() if each.second} for name, links in linked.items()}
    left = set(linked)
    while True:
        awaited = set[str]().union(*(leaders[name] for name in left))
        if not (free := {name for name in left if name not in awaited or leaders[name].isdisjoint(left)}):
            return left
        left -= free
