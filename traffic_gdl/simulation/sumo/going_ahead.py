"""Has SUMO's drivers go ahead of one of our vehicles that stands, or stop for it, as real drivers do.

SUMO's driver gives way to a vehicle that entered the junction first for as long as that is there, even if it stands
far from the driver's own way. The driver may meanwhile stand in the way of that very vehicle. On the other
hand it drives into one that stands in its way, if their two ways are said not to cross.
"""

import math
from collections.abc import Mapping, Sequence
from types import ModuleType

import shapely
from shapely.ops import substring

from traffic_gdl.road.body import as_array
from traffic_gdl.simulation.car import Car

_PATIENCE = 5.0  # s for which both have stood
_SIGHT = 15  # lengths of the driver's vehicle


class GoingAhead:
    def __init__(self, sumo: ModuleType) -> None:
        self._sumo = sumo
        self._standing_since: dict[str, float] = {}
        self._ignored: dict[str, list[str]] = {}

    def update(self, strangers: Mapping[str, Car], ours: Mapping[str, Car], now: float) -> None:
        """Both go by SUMO's names. A driver gives way again as soon as the other vehicle moves."""
        cars = {**strangers, **ours}
        standing = (name for name, car in cars.items() if car.body.is_standing(car.speed))
        self._standing_since = {name: self._standing_since.get(name, now) for name in standing}
        waiting = {name for name, since in self._standing_since.items() if now - since >= _PATIENCE}
        before, self._ignored = self._ignored, {}
        for name, car in strangers.items():
            ignored = [other for other in before.get(name, ()) if other in waiting]
            if name in waiting:
                ignored = self._clear_of_the_way(name, car, {other: ours[other] for other in ours if other in waiting})
            if ignored != before.get(name, []):
                self._sumo.vehicle.setParameter(name, "junctionModel.ignoreIDs", " ".join(ignored))
            self._ignored[name] = ignored

    def free_ahead(self, name: str, car: Car, others: Sequence[Car]) -> float:
        """The metres that a driver can go before one of the others. It stays out of the junction if it can."""
        outlines = shapely.union_all([each.body.outlines(as_array(each.pose))[0] for each in others])
        gone, reach = 0.0, outlines.buffer(car.body.padded().width / 2)
        lines, is_outside = (
            shapely.get_parts(self._lanes_ahead(name, car)),
            self._sumo.vehicle.getLaneID(name)[0] != ":",
        )
        for line in lines:
            if line.length and line.intersects(reach):
                if is_outside and car.limits.stopping_distance(car.speed, 0.0) <= lines[0].length <= gone:
                    return float(lines[0].length)
                touched = shapely.points(shapely.get_coordinates(line.intersection(reach)))
                return gone + float(shapely.line_locate_point(line, touched).min())
            gone += line.length
        return math.inf

    def _clear_of_the_way(self, name: str, car: Car, others: Mapping[str, Car]) -> list[str]:
        if not others:
            return []
        way = self._lanes_ahead(name, car).buffer(car.body.padded().width / 2, cap_style="flat")
        outlines = {other: each.body.outlines(as_array(each.pose))[0] for other, each in others.items()}
        return [other for other, outline in outlines.items() if not way.intersects(outline)]

    def _lanes_ahead(self, name: str, car: Car) -> shapely.Geometry:
        """The lines from the vehicle's nose along its lane, through the next junctions and out of them."""
        vehicles, lanes = self._sumo.vehicle, self._sumo.lane
        own = shapely.LineString(lanes.getShape(vehicles.getLaneID(name)))
        lines = [substring(own, own.project(shapely.Point(vehicles.getPosition(name))), own.length)]
        ahead = self._onward(vehicles.getLaneID(name)) if vehicles.getLaneID(name).startswith(":") else []
        for to, *_, via, _, _, _ in vehicles.getNextLinks(name):
            ahead += [via, *self._onward(via)] if via else [to]
        for lane in dict.fromkeys(ahead):
            if sum(line.length for line in lines) < _SIGHT * car.body.length:
                lines.append(shapely.LineString(lanes.getShape(lane)))
        return shapely.GeometryCollection(lines)

    def _onward(self, lane: str) -> list[str]:
        """The lanes after one inside a junction, up to the first that is outside."""
        found = []
        while lane.startswith(":"):
            to, *_, via, _, _, _ = self._sumo.lane.getLinks(lane)[0]
            found.append(lane := via or to)
        return found
