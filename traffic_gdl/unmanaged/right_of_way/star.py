"""The STAR calculus: in which direction one point lies from another.

m lines through a point, evenly spaced, make 2m rays and 2m sectors. They are numbered anticlockwise from the ray at
angle 0, so rays are even and sectors odd. With equality that is 4m + 1 base relations. A set of them is a bit mask.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property, reduce
from itertools import pairwise, permutations, product
from operator import or_

Point = Sequence[float]
Network = dict[tuple[int, int], int]
"""For each ordered pair of variables, the relations in which the second may stand to the first."""

_ON_A_RAY = 1e-12  # of a sector's angle


def mask(relations: Iterable[int]) -> int:
    return reduce(or_, (1 << relation for relation in relations), 0)


def members(relations: int) -> Iterator[int]:
    return (relation for relation in range(relations.bit_length()) if relations >> relation & 1)


class Star:
    def __init__(self, lines: int) -> None:
        self.lines = lines
        self.directions = 4 * lines
        self.equal = self.directions
        self.universal = mask(range(self.directions + 1))

    def direction(self, angle: float) -> int:
        sectors = angle / math.pi * self.lines
        on_a_ray = abs(sectors - round(sectors)) < _ON_A_RAY
        return (2 * round(sectors) if on_a_ray else 2 * math.floor(sectors) + 1) % self.directions

    def relation(self, origin: Point, point: Point) -> int:
        dx, dy = point[0] - origin[0], point[1] - origin[1]
        return self.direction(math.atan2(dy, dx)) if dx or dy else self.equal

    def converse(self, relations: int) -> int:
        return mask(each if each == self.equal else self._opposite(each) for each in members(relations))

    def compose(self, first: int, second: int) -> int:
        """Where c may lie from a, if b lies in `first` from a, and c in `second` from b."""
        found, seconds = 0, list(members(second))
        for one in members(first):
            row = self._composition[one]
            for other in seconds:
                found |= row[other]
            if found == self.universal:
                break
        return found

    def neighbours(self, relation: int) -> set[int]:
        """The conceptual neighbourhood graph: what a relation can become next while the points move continuously."""
        if relation == self.equal:
            return set(range(self.directions))
        return {(relation - 1) % self.directions, (relation + 1) % self.directions, self.equal}

    def trajectory(self, origin: Point, line: Iterable[Point]) -> list[int]:
        """The path in the neighbourhood graph that a point takes as it moves along a polyline."""
        points = [(x - origin[0], y - origin[1]) for x, y in line]
        passed = [self.relation((0, 0), points[0])]
        for (ax, ay), (bx, by) in pairwise(points):
            goal, turn = self.relation((0, 0), (bx, by)), ax * by - ay * bx
            if not turn and ax * bx + ay * by < 0:
                passed.append(self.equal)
            while passed[-1] != goal:
                adjacent = goal in self.neighbours(passed[-1])
                passed.append(goal if adjacent else (passed[-1] + (1 if turn > 0 else -1)) % self.directions)
        return passed

    def covered(self, origin: Point, corners: Sequence[Point]) -> int:
        """The relations of all points of a convex polygon."""
        outline = mask(self.trajectory(origin, [*corners, corners[0]]))
        # Only a polygon that holds the origin is seen from there in more than half of all directions.
        return self.universal if outline.bit_count() > self.directions // 2 + 1 else outline

    def path_consistent(self, variables: int, known: Mapping[tuple[int, int], int]) -> Network | None:
        """The tightest network that path consistency gives, or None if it shows that there are no such points."""
        network = dict.fromkeys(permutations(range(variables), 2), self.universal)
        for (a, b), relations in known.items():
            network[a, b] &= relations
            network[b, a] &= self.converse(relations)
        pending = {pair for pair, relations in network.items() if relations != self.universal}
        while pending:
            a, b = pending.pop()
            if not network[a, b]:
                return None
            for c in range(variables):
                if c in (a, b) or network[b, c] == self.universal:
                    continue
                if (tighter := network[a, c] & self.compose(network[a, b], network[b, c])) != network[a, c]:
                    network[a, c], network[c, a] = tighter, self.converse(tighter)
                    pending |= {(a, c), (c, a)}
        return network

    def _opposite(self, direction: int) -> int:
        return (direction + self.directions // 2) % self.directions

    @cached_property
    def _composition(self) -> list[list[int]]:
        table = [[0] * (self.equal + 1) for _ in range(self.equal + 1)]
        for one, other in product(range(self.equal + 1), repeat=2):
            table[one][other] = self._sums(one, other)
        return table

    def _sums(self, one: int, other: int) -> int:
        """The directions of u + v, for any vectors u and v in these relations."""
        if self.equal in (one, other):
            return 1 << min(one, other)
        if other == self._opposite(one):
            return self.universal if one % 2 else mask((one, other, self.equal))
        if one == other:
            return 1 << one
        # The sum lies strictly between the two, the short way round, which can still be inside either's sector.
        if (other - one) % self.directions > self.directions // 2:
            one, other = other, one
        steps = range(1 - one % 2, (other - one) % self.directions + other % 2)
        return mask((one + step) % self.directions for step in steps)


STAR4 = Star(4)
