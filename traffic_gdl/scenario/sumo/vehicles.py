"""Vehicles that start and end on SUMO's lanes."""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cache
from itertools import groupby, pairwise
from typing import ClassVar

from traffic_gdl.road.body import Limits
from traffic_gdl.road.graph import Arc, shortest_route
from traffic_gdl.scenario.file import SHORT_NOTICE, VehicleSection
from traffic_gdl.scenario.sumo.rail import Rail, Run
from traffic_gdl.scenario.sumo.rails import Rails

_CORNERING = 4.7  # m/s²; more than for a vehicle that steers, which needs grip in hand to correct its errors
_CLEARANCE = 0.1  # m that SUMO leaves behind a vehicle at the start of a lane


class LaneVehicle(VehicleSection):
    route: tuple[str, ...]
    """The waypoints of the vehicle's shortest way, from the last one behind its centre."""
    turning_points: tuple[str, ...] = ()
    """Those of them that keep it to the edges which its demand names."""
    lane: str
    position: float
    """The position of its front bumper on its first lane."""
    last_edge: str
    last_position: float
    sumo_type: str | None = None
    type_speed: float | None = None
    """The top speed of its type. Its own also allows for its speed factor."""
    speed_factor: float = 1.0
    on_rails: bool = False

    adapts: ClassVar[bool] = True

    @property
    def via(self) -> tuple[str, ...]:
        return self.turning_points

    @property
    def limits(self) -> Limits:
        if not self.on_rails:
            return super().limits
        cornering = self.cornering or (_CORNERING if self.connected else 0.0)
        return replace(super().limits, cornering=math.inf, rail_cornering=cornering)


class Lanes:
    """Finds the waypoints and the ways between places on lanes."""

    def __init__(self, road: Rails) -> None:
        self.road = road
        self._edges: dict[str, list[tuple[Arc, Run]]] = defaultdict(list)
        self.way = cache(self._shortest)
        self._leaving: dict[str, list[tuple[Rail, float]]] = defaultdict(list)
        self._arriving: dict[str, list[tuple[Rail, float]]] = defaultdict(list)
        self._onward: dict[str, list[Arc]] = defaultdict(list)
        for arc in road.arcs:
            self._onward[arc[0]].append(arc)
        for arc in (arc for arc in road.arcs if arc not in road.lane_changes and road.runs[arc]):
            (first, start, _), (last, _, end) = road.runs[arc][0], road.runs[arc][-1]
            self._leaving[arc[0]].append((first, start))
            self._arriving[arc[1]].append((last, end))
            for run in road.runs[arc]:
                self._edges[run[0].edge].append((arc, run))

    @property
    def run_side_by_side(self) -> bool:
        return any(run[0].index for runs in self._edges.values() for _, run in runs)

    def has(self, edge: str) -> bool:
        return bool(self._edges.get(edge))

    def place(self, waypoint: str, *, leaving: bool) -> tuple[Rail, float] | None:
        """A waypoint's lane and position, or None if it is only inside a junction or a lane change."""
        after, before = self._leaving[waypoint], self._arriving[waypoint]
        return next((each for each in (after + before if leaving else before + after) if not each[0].in_junction), None)

    def fitted(self, rail: Rail, position: float, length: float) -> float:
        """The nearest position for the front bumper with all of the body on the lane, if it fits there."""
        return min(max(position, length + _CLEARANCE), rail.length)

    def route(self, rail: Rail, centre: float, destinations: Collection[str]) -> tuple[str, ...] | None:
        """The waypoints from a place on a lane to whichever of the destinations takes the fewest lane changes."""
        firsts = self.arcs_at(rail, centre)
        ways = [(a, *way) for a, b in firsts for end in destinations if (way := self.way(b, end))]
        return min(ways, key=lambda way: (self._changes_along(way), len(way)), default=None)

    def arcs_at(self, rail: Rail, centre: float) -> list[Arc]:
        return [arc for arc, run in self._covering(rail.edge, max(centre, 0.0)) if run[0] is rail]

    def arcs_on(self, edge: str) -> set[Arc]:
        return {arc for arc, _ in self._edges[edge]}

    def onward(self, waypoint: str) -> list[Arc]:
        return self._onward[waypoint]

    def edges_under(self, arc: Arc) -> list[str]:
        """Those that it runs along, in order, but for the ones inside junctions."""
        return [edge for edge, _ in groupby(rail.edge for rail, _, _ in self.road.runs[arc] if not rail.in_junction)]

    def lies_on(self, waypoint: str, edge: str) -> bool:
        return any(rail.edge == edge for rail, _ in self._leaving[waypoint] + self._arriving[waypoint])

    def _changes_along(self, way: Sequence[str]) -> int:
        return len({self.road.changes.get(arc) for arc in pairwise(way)} - {None})

    def ends(self, edge: str, position: float) -> list[str]:
        """On each lane of the edge, the first waypoint that is at least that far along."""
        return [arc[1] for arc, _ in self._covering(edge, position)]

    def of(self, edge: str, index: int) -> list[Rail]:
        """The lanes of an edge, beginning with the nearest to that index."""
        return sorted(dict.fromkeys(run[0] for _, run in self._edges[edge]), key=lambda rail: abs(rail.index - index))

    def safe_speed(self, route: tuple[str, ...], rail: Rail, position: float, limits: Limits) -> float:
        """The speed at which a vehicle can stop before it has to leave its first lane, in case it gets no course."""
        runs = self.road.runs
        leaving = next((arc for arc in pairwise(route) if arc in self.road.lane_changes), None)
        end = runs[leaving][0][1] if leaving and runs[leaving][0][0] is rail else rail.length
        return limits.speed_to_stop_in(end - position, SHORT_NOTICE)

    def _covering(self, edge: str, position: float) -> list[tuple[Arc, Run]]:
        found = [(arc, run) for arc, run in self._edges[edge] if run[2] >= min(position, run[0].length) - 1e-6]
        nearest = {run[0]: run[2] for _, run in sorted(found, key=lambda each: -each[1][2])}
        return [(arc, run) for arc, run in found if run[2] == nearest[run[0]]]

    def _shortest(self, start: str, destination: str) -> list[str] | None:
        return shortest_route(start, destination, self.road.arcs)


def onto_lanes(vehicle: VehicleSection, lanes: Lanes) -> LaneVehicle:
    """Puts a scenario's own vehicle on SUMO's lanes. Raises ValueError if it cannot be driven there."""
    start, end = lanes.place(vehicle.start, leaving=True), lanes.place(vehicle.destination, leaving=False)
    if start is None or end is None:
        name = vehicle.destination if start else vehicle.start
        raise ValueError(f"'{name}' is inside a junction or a lane change, where no trip starts or ends in SUMO")
    rail, position = start[0], lanes.fitted(start[0], start[1] + vehicle.length / 2, vehicle.length)
    route = lanes.route(rail, position - vehicle.length / 2, [vehicle.destination])
    if route is None:
        raise ValueError(f"no lanes lead from '{vehicle.start}' to '{vehicle.destination}'")
    places = {"lane": rail.name, "position": position, "last_edge": end[0].edge, "last_position": end[1]}
    return LaneVehicle.model_validate(vehicle.model_dump() | places | {"route": route, "on_rails": True})
