"""Has SUMO's drivers go ahead of one of our vehicles that stands, or stop for it, as real drivers do.

SUMO's driver gives way to a vehicle that entered the junction first for as long as that is there, even if it stands
far from the driver's own way. The driver may meanwhile stand in the way of that very vehicle. On the other
hand it drives into one that stands in its way, if their two ways are said not to cross. And it drives up to its place
for waiting to turn, even where that juts into the lane of a vehicle that comes.
"""

import math
from collections.abc import Iterator, Mapping
from types import ModuleType

import shapely
from shapely.ops import substring

from traffic_gdl.road.body import REACTION, as_array
from traffic_gdl.simulation.car import NOTICE, Car

_PATIENCE = 5.0  # s for which both have stood
_FORESIGHT = 6.0  # s
_SIGHT = 15  # lengths of the driver's vehicle


class GoingAhead:
    def __init__(self, sumo: ModuleType) -> None:
        self._sumo = sumo
        self._standing_since: dict[str, float] = {}
        self._ours: Mapping[str, Car] = {}
        self._slow_in_junctions: list[Car] = []
        self._ignored: dict[str, list[str]] = {}

    def update(self, strangers: Mapping[str, Car], ours: Mapping[str, Car], now: float) -> None:
        """Both go by SUMO's names. A driver gives way again as soon as the other vehicle does more than creep."""
        cars = {**strangers, **ours}
        standing = (name for name, car in cars.items() if car.body.is_standing(car.speed))
        self._standing_since = {name: self._standing_since.get(name, now) for name in standing}
        waiting = {name for name, since in self._standing_since.items() if now - since >= _PATIENCE}
        passed = [name for name in ours if name in waiting]
        if any(map(self._is_in_a_junction, passed)):  # Drivers who are stuck behind it are no reason to wait either.
            passed += [name for name in strangers if name in waiting and self._is_in_a_junction(name)]
        before, self._ignored = self._ignored, {}
        for name, car in strangers.items():
            ignored = [other for other in before.get(name, ()) if other in cars and _creeps(cars[other])]
            if name in waiting:
                near = (
                    other for other in passed if other != name and _apart(cars[other], car) < _SIGHT * car.body.length
                )
                ignored = self._clear_of_the_way(name, car, {other: cars[other] for other in near})
            if ignored != before.get(name, []):
                self._sumo.vehicle.setParameter(name, "junctionModel.ignoreIDs", " ".join(ignored))
            self._ignored[name] = ignored

    def see(self, ours: Mapping[str, Car]) -> None:
        """Takes note of our vehicles before a step, by SUMO's names."""
        slow = (name for name, car in ours.items() if car.speed < car.body.length)
        self._ours, self._slow_in_junctions = ours, [ours[name] for name in slow if self._is_in_a_junction(name)]

    def speed_past_ours(self, name: str, car: Car) -> float:
        """The most that a driver can go at, and still stop short of them."""
        sight = car.limits.stopping_distance(car.speed, NOTICE) + 2 * car.body.length
        slow = [
            each.body.outlines(as_array(each.pose))[0] for each in self._slow_in_junctions if _apart(each, car) < sight
        ]
        gap = self._outside_if_it_can(name, car, self._free_ahead(name, car, slow))
        if (place := self._to_its_waiting_place(name, sight)) < sight:
            lane = self._free_ahead(name, car, list(self._oncoming(name, car, sight)))
            gap = min(gap, lane) if lane < place else gap
        return car.limits.speed_to_stop_in(gap - car.body.margin, REACTION)

    def _is_in_a_junction(self, name: str) -> bool:
        return bool(self._sumo.vehicle.getLaneID(name).startswith(":"))

    def _to_its_waiting_place(self, name: str, sight: float) -> float:
        """The metres to the place inside the junction at which the driver would wait to turn, if one is in sight."""
        vehicles, lanes = self._sumo.vehicle, self._sumo.lane
        lane = vehicles.getLaneID(name)
        metres = float(lanes.getLength(lane) - vehicles.getLanePosition(name))
        if metres < sight and not lane.startswith(":"):
            lane = next((via for *_, via, _, _, _ in vehicles.getNextLinks(name)), "")
            metres += lanes.getLength(lane) if lane else 0.0
        return metres if len(self._onward(lane)) > 1 else math.inf

    def _oncoming(self, name: str, car: Car, sight: float) -> Iterator[shapely.Geometry]:
        """The lanes that ours are about to drive, of those that come from the other side."""
        for other, theirs in self._ours.items():
            metres = theirs.speed * _FORESIGHT
            is_near = _apart(theirs, car) < sight + metres and not theirs.body.is_standing(theirs.speed)
            if is_near and math.cos(self._heading_in(other) - self._heading_in(name)) < -0.5:
                ahead = shapely.LineString(shapely.get_coordinates(self._lanes_ahead(other, metres)))
                yield substring(ahead, 0.0, metres).buffer(theirs.body.width / 2, cap_style="flat")

    def _heading_in(self, name: str) -> float:
        """That at the end of the edge which the vehicle is on, or has just left."""
        vehicles = self._sumo.vehicle
        edge = vehicles.getRoute(name)[vehicles.getRouteIndex(name)]
        (x, y), (end_x, end_y) = self._sumo.lane.getShape(f"{edge}_0")[-2:]
        return math.atan2(end_y - y, end_x - x)

    def _free_ahead(self, name: str, car: Car, spaces: list[shapely.Geometry]) -> float:
        """The metres that a driver can go before these spaces."""
        if not spaces:
            return math.inf
        gone, reach = 0.0, shapely.union_all(spaces).buffer(car.body.padded().width / 2)
        for line in shapely.get_parts(self._lanes_ahead(name, _SIGHT * car.body.length)):
            if line.length and line.intersects(reach):
                touched = shapely.points(shapely.get_coordinates(line.intersection(reach)))
                return gone + float(shapely.line_locate_point(line, touched).min())
            gone += line.length
        return math.inf

    def _outside_if_it_can(self, name: str, car: Car, gap: float) -> float:
        """That many metres, or those to the junction if the driver can stop before that."""
        if gap == math.inf or self._is_in_a_junction(name):
            return gap
        line = float(shapely.get_parts(self._lanes_ahead(name, 0.0))[0].length)
        return line if car.limits.stopping_distance(car.speed, 0.0) <= line <= gap else gap

    def _clear_of_the_way(self, name: str, car: Car, others: Mapping[str, Car]) -> list[str]:
        if not others:
            return []
        way = self._lanes_ahead(name, _SIGHT * car.body.length).buffer(car.body.padded().width / 2, cap_style="flat")
        outlines = {other: each.body.outlines(as_array(each.pose))[0] for other, each in others.items()}
        return [other for other, outline in outlines.items() if not way.intersects(outline)]

    def _lanes_ahead(self, name: str, metres: float) -> shapely.Geometry:
        """The lines from the vehicle's nose along its lane, through the next junctions and out of them."""
        vehicles, lanes = self._sumo.vehicle, self._sumo.lane
        own = shapely.LineString(lanes.getShape(vehicles.getLaneID(name)))
        lines = [substring(own, own.project(shapely.Point(vehicles.getPosition(name))), own.length)]
        ahead = self._onward(vehicles.getLaneID(name)) if self._is_in_a_junction(name) else []
        for to, *_, via, _, _, _ in vehicles.getNextLinks(name):
            ahead += [via, *self._onward(via)] if via else [to]
        for lane in dict.fromkeys(ahead):
            if sum(line.length for line in lines) < metres:
                lines.append(shapely.LineString(lanes.getShape(lane)))
        return shapely.GeometryCollection(lines)

    def _onward(self, lane: str) -> list[str]:
        """The lanes after one inside a junction, up to the first that is outside."""
        found = []
        while lane.startswith(":"):
            to, *_, via, _, _, _ = self._sumo.lane.getLinks(lane)[0]
            found.append(lane := via or to)
        return found


def _creeps(car: Car) -> bool:
    return car.speed < car.body.length / 2


def _apart(one: Car, other: Car) -> float:
    return math.hypot(one.pose.x - other.pose.x, one.pose.y - other.pose.y)
