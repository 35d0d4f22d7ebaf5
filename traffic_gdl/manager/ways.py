"""Where along the arcs a vehicle may go next whose route is not known."""

import heapq
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from traffic_gdl.perception.beams import Mask, Points
from traffic_gdl.road.body import Body, Floats, Indices, Limits, Pose
from traffic_gdl.road.design import design_car, design_length
from traffic_gdl.road.graph import Arc, Point, Road

_FORESIGHT = 8.0  # s; nothing is held back for where a stranger may be later than that
_SURELY = 0.25  # of the half width of a way: no vehicle gets past a body that is so near to the middle of its lane
_OFF_CENTRE = 0.25  # design lengths by which the middle of what a lidar shows of a car may be beside its lane's
_IN_LANE = 0.3  # design lengths beside the middle of a lane, within which a vehicle blocks it
_ASKEW = 0.6  # rad by which its measured heading may differ from its lane's


class Line(NamedTuple):
    """A straight piece of a way, and how far along that it starts."""

    start: Point
    end: Point
    gone: float
    after: int
    """The index of the piece that leads to it, or -1."""


class Places(NamedTuple):
    """Places close together along a way."""

    points: Points
    headings: Floats
    distances: Floats
    """How far along the way each is."""
    lines: Indices
    """The piece of the way that each is on."""


class Leader(NamedTuple):
    """A vehicle that a driver who comes up behind it cannot get past."""

    rear: Pose
    furthest: Pose
    """How far its rear will get, as things stand."""


@dataclass(frozen=True, eq=False)
class Approach:
    """A stranger that moves, with how soon it can be where."""

    road: Road
    pose: Pose
    speed: float
    age: float
    """The seconds since it was at that pose. For one that has yet to set off from there, they are negative."""
    length: float
    half_width: float
    """That of the way that is kept free for it."""
    red: frozenset[Arc] = frozenset()
    """The arcs before which it has to stop."""
    yielding: frozenset[Arc] = frozenset()
    """The arcs on which it gives way, so that it gets no further along them than normal braking takes it."""
    keeps_its_lane: bool = False
    """Whether it is expected to change lanes only where that hinders nobody."""
    leaders: Sequence[Leader] = ()

    def way(self, seconds: float) -> shapely.Geometry:
        """Wherever it could be `seconds` from now, and then need in order to stop."""
        return strip(self._behind_leaders(self._lines(float(self.reach(np.array(seconds))))), self.half_width)

    def travel(self, seconds: Floats) -> Floats:
        """How far along its way its nose can be, so many seconds from now."""
        return _travel(self.road, self.speed, np.maximum(seconds + self.age, 0.0)) + self.length

    def reach(self, seconds: Floats) -> Floats:
        """The same, with the distance that it then needs in order to stop."""
        return _reach(self.road, self.speed, np.maximum(seconds + self.age, 0.0)) + self.length

    def met_by(self, body: Body, poses: Floats, seconds: float) -> tuple[Indices, Floats]:
        """The indices of the `places` that a body comes too near to at these poses, and its gap from each at each pose.

        It may leave out those that the stranger cannot get to in so many seconds.
        """
        centres = poses[:, 0] + 1j * poses[:, 1]
        nearest = np.abs(centres - complex(self.pose.x, self.pose.y)).min() - body.radius - self.half_width
        if nearest > self.travel(np.array(min(seconds, _FORESIGHT))):
            return np.empty(0, dtype=np.intp), np.empty((len(poses), 0))
        points, middle = self.places.points, centres[len(centres) // 2]
        near = np.flatnonzero(np.abs(points - middle) <= np.abs(centres - middle).max() + body.radius + self.half_width)
        gaps = _gaps(body, poses, points[near])
        is_met = (gaps <= self.half_width).any(axis=0)
        return near[is_met], gaps[:, is_met]

    def cut_off_by(self, body: Body, pose: Floats) -> Mask:
        """For each of the `places`, whether the stranger would have to drive through a body there to get to it."""
        places = self.places
        is_blocked = _gaps(body, pose[None], places.points)[0] <= _SURELY * self.half_width
        ends = np.full(len(self._foreseen), math.inf)
        np.minimum.at(ends, places.lines[is_blocked], places.distances[is_blocked])
        for index, line in enumerate(self._foreseen if is_blocked.any() else ()):
            if line.after >= 0:
                ends[index] = min(ends[index], ends[line.after])
        return places.distances >= ends[places.lines]

    def comes_up_behind(self, pose: Floats) -> bool:
        """Whether its way leads through the pose, in that pose's direction."""
        return self.distance_to(pose) < math.inf

    def distance_to(self, pose: Floats) -> float:
        """How far along its way a pose is. That is infinite unless it `comes_up_behind`."""
        car, lane = design_car(self.road), self._places_if_free
        is_near = np.abs(lane.points - complex(pose[0], pose[1])) <= max(self.half_width, car.width) / 2
        is_in_line = np.cos(lane.headings[is_near] - pose[2]) > math.cos(_ASKEW)
        return float(lane.distances[is_near][is_in_line].min(initial=math.inf))

    @cached_property
    def places(self) -> Places:
        return self._places_if_free if self._foreseen is self._foreseen_if_free else self._places_on(self._foreseen)

    @cached_property
    def _places_if_free(self) -> Places:
        return self._places_on(self._foreseen_if_free)

    def _places_on(self, lines: list[Line]) -> Places:
        starts, ends = (np.array([line[end] for line in lines]) @ (1, 1j) for end in (0, 1))
        lengths = np.abs(ends - starts)
        counts = np.ceil(2 * lengths / self.half_width).astype(int) + 1
        index = np.repeat(np.arange(len(lines)), counts)
        shares = (np.arange(len(index)) - (np.cumsum(counts) - counts)[index]) / np.maximum(counts[index] - 1, 1)
        distances = np.array([line.gone for line in lines])[index] + shares * lengths[index]
        vectors = (ends - starts)[index]
        return Places(starts[index] + shares * vectors, np.angle(vectors), distances, index)

    @cached_property
    def _foreseen(self) -> list[Line]:
        return self._behind_leaders(self._foreseen_if_free)

    @cached_property
    def _foreseen_if_free(self) -> list[Line]:
        return self._lines(float(self.travel(np.array(_FORESIGHT))))

    def _behind_leaders(self, lines: list[Line]) -> list[Line]:
        return _cut_behind(lines, self.leaders, _IN_LANE * design_length(self.road))

    def _lines(self, reach: float) -> list[Line]:
        lines = lines_ahead(
            self.road,
            self.pose,
            reach,
            red=self.red,
            yielding=self.yielding,
            speed=self.speed,
            keeps_its_lane=self.keeps_its_lane,
        )
        overhang = (self.length - design_length(self.road)) / 2
        if overhang > 0:  # The ends of a long vehicle swing out in a bend.
            return [_lengthened(line, overhang) if line.gone else line for line in lines]
        return lines


def way_ahead(road: Road, pose: Pose, speed: float, body: Body, seconds: float) -> shapely.Geometry:
    """Wherever along the arcs a vehicle could be within `seconds`, and then need in order to stop."""
    return strip(lines_ahead(road, pose, float(_reach(road, speed, np.array(seconds))) + body.length), body.width)


def _cut_behind(lines: list[Line], leaders: Sequence[Leader], tolerance: float) -> list[Line]:
    """The lines as far as the leaders that are on them will get."""
    ends: dict[int, float] = {}
    for leader in leaders:
        if any(_share_along(line, leader.rear, tolerance) for line in lines):
            for index, line in enumerate(lines):
                if share := _share_along(line, leader.furthest, tolerance):
                    ends[index] = min(share, ends.get(index, 1.0))
    if not ends:
        return lines
    kept, leading_on = list[Line](), {-1: -1}
    for index, ((x, y), (end_x, end_y), gone, after) in enumerate(lines):
        if after in leading_on:
            share = ends.get(index, 1.0)
            kept.append(Line((x, y), (x + share * (end_x - x), y + share * (end_y - y)), gone, leading_on[after]))
            if index not in ends:
                leading_on[index] = len(kept) - 1
    return kept


def _share_along(line: Line, pose: Pose, tolerance: float) -> float:
    """How far along the line a pose is, as a share of its length. It is 0 unless the pose is on it, headed its way."""
    (x, y), (end_x, end_y) = line.start, line.end
    dx, dy, to_x, to_y = end_x - x, end_y - y, pose.x - x, pose.y - y
    along, length = dx * to_x + dy * to_y, math.hypot(dx, dy)
    if not 0 < along <= length**2 or abs(dx * to_y - dy * to_x) > tolerance * length:
        return 0.0
    return along / length**2 if math.cos(math.atan2(dy, dx) - pose.yaw) > math.cos(_ASKEW) else 0.0


def _gaps(body: Body, poses: Floats, points: Points) -> Floats:
    """The distance from the body at each pose to each point."""
    local = (points - (poses[:, :1] + 1j * poses[:, 1:2])) * np.exp(-1j * poses[:, 2:])
    along = np.maximum(np.abs(local.real) - body.length / 2, 0.0)
    across = np.maximum(np.abs(local.imag) - body.width / 2, 0.0)
    gaps: Floats = np.hypot(along, across)
    return gaps


def _top_speed(road: Road, speed: float, seconds: Floats) -> Floats:
    return np.maximum(speed, np.minimum(road.top_speed, speed + Limits().acceleration * seconds))


def _travel(road: Road, speed: float, seconds: Floats) -> Floats:
    top = _top_speed(road, speed, seconds)
    return top * seconds - (top - speed) ** 2 / (2 * Limits().acceleration)


def _reach(road: Road, speed: float, seconds: Floats) -> Floats:
    return _travel(road, speed, seconds) + Limits().stopping_distance(_top_speed(road, speed, seconds), 0.0)


def strip(lines: list[Line], half_width: float) -> shapely.Geometry:
    """The space on both sides of the lines, prepared for many tests."""
    pieces = shapely.multilinestrings(np.array([line[:2] for line in lines], dtype=float))
    space = shapely.line_merge(pieces, directed=True).buffer(half_width, quad_segs=2, cap_style="flat")
    shapely.prepare(space)
    return space


def extent(hull: shapely.Geometry) -> tuple[float, float]:
    """The length and the width of the narrowest rectangle around a convex shape."""
    corners = shapely.get_coordinates(hull) @ (1, 1j)
    sides = np.diff(corners)
    if not len(sides := sides[sides != 0]):
        return 0.0, 0.0
    turned = corners / (sides / np.abs(sides))[:, None]
    lengths, widths = np.ptp(turned.real, axis=1), np.ptp(turned.imag, axis=1)
    return float(lengths[widths.argmin()]), float(widths.min())


def _lengthened(line: Line, by: float) -> Line:
    """A straight line that goes on further at its end."""
    (x, y), (end_x, end_y) = line.start, line.end
    share = by / max(math.dist(line.start, line.end), 1e-9)
    return line._replace(end=(end_x + share * (end_x - x), end_y + share * (end_y - y)))


def lane_heading(road: Road, place: Point) -> float:
    """The direction of travel on the arc that is nearest to a place."""
    pieces = _pieces(road)
    return float(np.angle(pieces.vectors[pieces.gaps(place).argmin()]))


def arc_along(road: Road, place: Point, heading: float | None) -> Arc | None:
    """The arc on which a vehicle is, if it is within a lane of one that leads its way."""
    pieces = _pieces(road)
    gaps = pieces.gaps(place)
    if heading is not None:
        gaps[np.cos(np.angle(pieces.vectors) - heading) < math.cos(_ASKEW)] = math.inf
    return pieces.places[int(gaps.argmin())][0] if gaps.min() <= design_length(road) / 2 else None


def nearest_arc(road: Road, place: Point) -> Arc:
    pieces = _pieces(road)
    return pieces.places[int(pieces.gaps(place).argmin())][0]


def lines_ahead(
    road: Road,
    pose: Pose,
    reach: float,
    *,
    through: Collection[str] = (),
    beyond: float = 0.0,
    red: Collection[Arc] = (),
    yielding: Collection[Arc] = (),
    speed: float = 0.0,
    keeps_its_lane: bool = False,
) -> list[Line]:
    """The straight pieces of all arcs that are within `reach` of a pose.

    An arc that leads to or from a waypoint in `through` is followed to its end, and for `beyond` after that.
    One in `red` is not, unless normal braking from that speed ends more than half a car's length along it.
    One in `yielding` is followed to where that braking ends, and not at all where the vehicle may as well be driving
    straight on. One that `keeps_its_lane` begins no change of lane.
    """
    here, lines, seen = (pose.x, pose.y), list[Line](), set()
    under, changes = _arcs_under(road, pose), road.lane_changes if keeps_its_lane else frozenset()
    firsts = [arc for arc in under if arc not in changes] or under
    pending = sorted((0.0, [here, *under[arc]], arc, reach, True, -1) for arc in _likely(road, firsts, pose, yielding))
    braking, overrun = Limits().stopping_distance(speed, 0.0), design_length(road) / 2
    while pending:
        gone, points, arc, most, may_cross, after = heapq.heappop(pending)
        if arc in red and braking - gone + math.dist(points[0], road.waypoints[arc[0]]) <= overrun:
            most, may_cross = min(most, max(gone, braking) + 1e-3), False
        elif arc in yielding:
            most = min(most, max(gone, braking + overrun) + 1e-3)
        if may_cross and (arc[0] in through or arc[1] in through):
            most = max(most, gone + sum(math.dist(a, b) for a, b in pairwise(points)) + beyond)
            may_cross = arc[1] in through
        for start, end in pairwise(points):
            length = math.dist(start, end)
            share = min(1.0, (most - gone) / max(length, 1e-9))
            reached = (start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1]))
            lines.append(Line(start, reached, gone, after))
            after = len(lines) - 1
            if (gone := gone + length) > most:
                break
        if gone <= most and arc[1] not in seen:
            seen.add(arc[1])
            onward = [each for each in _arcs_from(road).get(arc[1], ()) if each not in changes or arc in changes]
            for following in _likely(road, onward, pose, yielding):
                heapq.heappush(pending, (gone, road.shape(following), following, most, may_cross, after))
    return lines


def _likely(road: Road, arcs: Collection[Arc], pose: Pose, yielding: Collection[Arc]) -> Collection[Arc]:
    """A driver who is too fast to give way on a turn is taken to go straight on, until it is seen to turn."""
    if len(arcs) < 2 or not yielding:
        return arcs
    straightest = max(arcs, key=lambda arc: math.cos(road.final_heading(arc) - pose.yaw))
    return arcs if straightest in yielding else [arc for arc in arcs if arc not in yielding]


@lru_cache(maxsize=64)
def _arcs_under(road: Road, pose: Pose) -> dict[Arc, list[Point]]:
    """The arcs that a vehicle may be on, each with its points ahead. Where lanes have just parted there are several."""
    behind, first = road.locate(pose)
    here = (pose.x, pose.y)
    shape = road.shape((behind, first)) if behind else [road.waypoints[first]]
    nearest = min(range(len(shape)), key=lambda index: math.dist(shape[index], here))
    found = {(behind or first, first): shape[nearest + 1 :] or shape[-1:]}
    pieces = _pieces(road)
    gaps = pieces.gaps(here)
    is_aligned = np.cos(np.angle(pieces.vectors) - pose.yaw) > math.cos(_ASKEW)
    near = np.flatnonzero((gaps <= _OFF_CENTRE * design_length(road)) & is_aligned)
    for index in near[np.argsort(gaps[near])].tolist():
        arc, number = pieces.places[index]
        is_passed = ((complex(*here) - pieces.starts[index]) / pieces.vectors[index]).real > 1
        if not is_passed:
            found.setdefault(arc, road.shape(arc)[number + 1 :])
    return found


class _Pieces(NamedTuple):
    """The straight pieces of a road's arcs."""

    places: list[tuple[Arc, int]]
    """The arc of each, and its number within that."""
    starts: Points
    vectors: Points

    def gaps(self, place: Point) -> Floats:
        offsets = complex(*place) - self.starts
        return np.abs(offsets - np.clip((offsets / self.vectors).real, 0.0, 1.0) * self.vectors)


@lru_cache(maxsize=4)
def _pieces(road: Road) -> _Pieces:
    found = [
        ((arc, number), complex(*start), complex(*end) - complex(*start))
        for arc in road.arcs
        for number, (start, end) in enumerate(pairwise(road.shape(arc)))
        if start != end
    ]
    places, starts, vectors = zip(*found, strict=True)
    return _Pieces(list(places), np.array(starts), np.array(vectors))


@lru_cache(maxsize=4)
def _arcs_from(road: Road) -> dict[str, list[Arc]]:
    found: dict[str, list[Arc]] = {}
    for arc in road.arcs:
        found.setdefault(arc[0], []).append(arc)
    return found
