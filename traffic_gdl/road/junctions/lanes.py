"""A road's lanes, and where they part and merge. A lane is a chain of arcs with no branch."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from traffic_gdl.road import path as paths
from traffic_gdl.road.body import Body, Pose
from traffic_gdl.road.graph import Arc, Road


class LaneGraph:
    """Which waypoints some arcs join. The arcs are some or all of `Road.lane_arcs`."""

    def __init__(self, arcs: Sequence[Arc]) -> None:
        self._arcs = list(dict.fromkeys(arcs))
        self._leads_to = defaultdict[str, list[str]](list)
        self._comes_from = defaultdict[str, list[str]](list)
        for a, b in self._arcs:
            self._leads_to[a].append(b)
            self._comes_from[b].append(a)

    def lanes(self) -> Iterator[tuple[str, ...]]:
        """The waypoints of each lane. Every arc is in exactly one."""
        plain = {a for a, _ in self._arcs if self._is_within_a_lane(a)}
        left = set(self._arcs)
        # What is still left after the arcs that begin at a branch lies on rings.
        for arc in sorted(self._arcs, key=lambda arc: arc[0] in plain):
            chain = [arc[0]]
            while arc in left:
                left.remove(arc)
                chain.append(arc[1])
                if arc[1] in plain:
                    arc = (arc[1], self._leads_to[arc[1]][0])
            if len(chain) > 1:
                yield tuple(chain)

    def merges(self) -> set[str]:
        """The waypoints at which lanes meet. The two directions of a two-way street count as one lane."""
        found = set()
        for name, before in self._comes_from.items():
            two_way = [each for each in before if each in self._leads_to[name]]
            arriving = len(before) - 1 if len(two_way) > 1 else len(before)
            if arriving > 1:
                found.add(name)
        return found

    def within(self, start: str, moves: int) -> set[str]:
        """The waypoints that at most so many moves lead to from `start`, which is among them."""
        reached = {start}
        for _ in range(moves):
            reached |= {b for a in reached for b in self._leads_to[a]}
        return reached

    def _is_within_a_lane(self, name: str) -> bool:
        """Whether one arc leads to the waypoint, and one leads on from it that does not turn back."""
        before, after = self._comes_from[name], self._leads_to[name]
        return len(before) == len(after) == 1 and before != after


def steer(road: Road, body: Body, waypoints: Sequence[str]) -> tuple[paths.Path, list[int]]:
    """The path along the waypoints, and the index at which it passes each."""
    start = Pose(*road.waypoints[waypoints[0]], road.heading((waypoints[0], waypoints[1])))
    path, marks = paths.extend(paths.standing(road, body, start), road, body, waypoints)
    return path.up_to(marks[-1]), [0, *marks]
