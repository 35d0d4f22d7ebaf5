"""Where a simulated driver stops of its own accord: for traffic lights, for those with priority, and for people."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from traffic_gdl.road.body import Limits, Pose
from traffic_gdl.road.graph import Arc, Road
from traffic_gdl.road.junctions.waypoints import junctions_of
from traffic_gdl.road.passing_over import Over, passes_over
from traffic_gdl.road.path import Path
from traffic_gdl.road.signals.conflicts import movements_of
from traffic_gdl.road.signals.programs import GIVE_WAY, GOING, GREEN, Signals
from traffic_gdl.simulation.car import Car
from traffic_gdl.simulation.pedestrians import Pedestrian

_REACTION = 1.0  # s from a signal's change until a driver acts on it
_HEADWAY = 2.0  # s by which a driver wants to be through before one who has priority
_PATIENCE = 3.0  # s for which a driver waits for one who has priority and stands
_SIGHT = 25  # lengths of its vehicle
_MOST_INSIDE = 4  # arcs of a junction before the one that gives way, back over which a driver waits outside


@dataclass(frozen=True)
class Itinerary:
    """A trip as other drivers can tell it, by the lane and the turn signals."""

    path: Path
    starts: Mapping[Arc, float]
    """The metres along the path at which each arc begins."""

    @classmethod
    def of(cls, road: Road, path: Path, route: Iterable[str]) -> "Itinerary":
        starts, metres = {}, 0.0
        for arc in pairwise(route):
            line = Pose(*road.waypoints[arc[0]], road.heading(arc))
            starts[arc] = path.progress(line, max(metres - 2 * road.spacing, 0.0), metres + 2 * road.spacing)
            metres = starts[arc] + road.length(arc)
        return cls(path, starts)

    def progress(self, pose: Pose) -> float:
        poses = self.path.poses
        return float(np.hypot(poses[:, 0] - pose.x, poses[:, 1] - pose.y).argmin()) * self.path.step


class Scene(NamedTuple):
    """What a driver sees besides the lights."""

    others: Iterable[tuple[Car, Itinerary]] = ()
    people: Iterable[Pedestrian] | None = None
    """None where nobody ever walks."""


class _GiveWay(NamedTuple):
    line: float
    clear: float
    """The metres along the trip at which it waits, and is out of the other's way."""
    arc: Arc
    over: Arc
    """Its own arc, and the one that has priority over that."""


class Manners:
    """A driver stops for any of these if normal braking is enough, and else drives on."""

    def __init__(self, road: Road, signals: Signals, car: Car, itinerary: Itinerary) -> None:
        self._road, self._signals, self._car, self._path = road, signals, car, itinerary.path
        starts, group_of = itinerary.starts, signals.group_of
        self._lines = [(group_of[arc], metres) for arc, metres in starts.items() if arc in group_of]
        self._give_ways = list(_give_ways(road, signals, car, starts))
        self._waits_since = math.inf

    def stop(self, progress: float, now: float, scene: Scene, queue: float = math.inf) -> float:
        """Where along the trip it has to stop. `queue` is where it would have to for those ahead."""
        stop = min(self.for_lights(progress, now), self.for_priority(progress, now, scene.others))
        return stop if scene.people is None else min(stop, self.for_people(progress, scene.people, min(stop, queue)))

    def for_lights(self, progress: float, now: float) -> float:
        """Where along the trip it has to stop: with its nose at a line, or if it is past that, where it can."""
        if not self._lines:
            return math.inf
        car, seen, soonest = self._car, self._signals.aspects(now - _REACTION), self._soonest(progress)
        lines = (line for group, line in self._lines if seen[group] not in GOING and soonest <= line + car.body.margin)
        return max(next(lines, math.inf) - car.body.length / 2, soonest)

    def for_priority(self, progress: float, now: float, others: Iterable[tuple[Car, Itinerary]]) -> float:
        car, soonest = self._car, self._soonest(progress)
        notice = car.limits.stopping_distance(car.speed, _REACTION) + car.body.length
        ahead = [
            each
            for each in self._give_ways
            if soonest - car.body.margin <= each.line <= progress + notice and self._binds(each, now)
        ]
        is_waiting = bool(ahead) and car.body.is_standing(car.speed) and self.for_lights(progress, now) == math.inf
        self._waits_since = min(self._waits_since, now) if is_waiting else self._waits_since if ahead else math.inf
        for other, theirs in others if ahead else ():
            is_awaited = not other.body.is_standing(other.speed) or now - self._waits_since < _PATIENCE
            for each in (each for each in ahead if is_awaited and each.over in theirs.starts):
                if self._would_hinder(each, progress, other, theirs):
                    return max(each.line, soonest)
        return math.inf

    def for_people(self, progress: float, people: Iterable[Pedestrian], otherwise: float = math.inf) -> float:
        """Before a crossing on which a person has yet to pass its lane, or on which it would `otherwise` stop."""
        car, step, soonest = self._car, self._path.step, self._soonest(progress)
        walking = list(people)
        for over in passes_over(self._path, self._road, car.body):
            before = (over.first - 1) * step - 3 * car.body.margin
            if soonest <= before + 3 * car.body.margin and (
                before < otherwise <= over.last * step or any(self._has_yet_to_pass(each, over) for each in walking)
            ):
                return max(before, soonest)
        return math.inf

    def _soonest(self, progress: float) -> float:
        return progress + self._car.limits.stopping_distance(self._car.speed, 0.0)

    def _binds(self, give_way: _GiveWay, now: float) -> bool:
        group_of = self._signals.group_of
        if give_way.arc not in group_of:
            return True
        aspects = self._signals.aspects(now - _REACTION)
        return aspects[group_of[give_way.arc]] == GIVE_WAY and aspects[group_of[give_way.over]] == GREEN

    def _would_hinder(self, give_way: _GiveWay, progress: float, other: Car, theirs: Itinerary) -> bool:
        car, road = self._car, self._road
        if math.dist((car.pose.x, car.pose.y), (other.pose.x, other.pose.y)) > _SIGHT * car.body.length:
            return False
        to_go = theirs.starts[give_way.over] - theirs.progress(other.pose) - other.body.length / 2
        if to_go < -road.length(give_way.over) - other.body.length:
            return False
        if other.body.is_standing(other.speed) and to_go > 2 * other.body.length:
            return False  # It is in a queue.
        limit = float(
            self._path.speeds(car.limits)[self._path.index(give_way.line) : self._path.index(give_way.clear) + 1].min()
        )
        through = car.limits.time_for(give_way.clear - progress, min(car.speed, limit), max(limit, car.body.margin))
        return Limits().time_for(to_go, other.speed, road.limit(give_way.over)) < through + _HEADWAY

    def _has_yet_to_pass(self, person: Pedestrian, over: Over) -> bool:
        if person.walk.crossing != over.crossing:
            return False
        crossing, pose = self._road.crossings[over.crossing], person.pose
        across, berth = crossing.local(pose.x, pose.y).real, person.body.width
        return across < over.far + berth if person.walk.way == crossing else across > over.near - berth


def _give_ways(road: Road, signals: Signals, car: Car, starts: Mapping[Arc, float]) -> Iterator[_GiveWay]:
    """Where there are lights, those say who gives way, and else the road's priorities do."""
    arcs, half = list(starts), car.body.length / 2
    movements = movements_of(road)
    for arc, other in movements.conflicts if signals else ():
        if arc in starts:
            yield _GiveWay(starts[arc] - half, starts[arc] + movements.depth(arc), arc, other)
    lit = {arc for first in arcs if first in signals.group_of for arc in movements.ways.get(first, ())}
    for number, arc in enumerate(arcs):
        if arc in lit or arc not in _priority_over(road):
            continue
        inside, entry = junctions_of(road, car.body).waypoints, number
        while entry and arcs[entry][0] in inside and number - entry < _MOST_INSIDE:
            entry -= 1
        clear = starts[arc] + road.length(arc) + half
        yield from (
            _GiveWay(starts[arcs[entry]], clear, arc, over) for over in _priority_over(road)[arc] if over not in starts
        )


@lru_cache(maxsize=4)
def _priority_over(road: Road) -> dict[Arc, list[Arc]]:
    found: dict[Arc, list[Arc]] = {}
    for arc, other in road.priorities:
        found.setdefault(other, []).append(arc)
    return found
