"""Keeps a vehicle in SUMO to the lanes of its course. SUMO moves it along them."""

from collections.abc import Sequence
from itertools import groupby
from types import ModuleType

import numpy as np

from traffic_gdl.protocol.messages import Course
from traffic_gdl.road.graph import shortest_route
from traffic_gdl.scenario.sumo.rail_route import Piece, RailRoute
from traffic_gdl.scenario.sumo.rails import Rails
from traffic_gdl.scenario.sumo.vehicles import LaneVehicle

_ROUNDING = 1e-6  # m
_NEARBY = 4  # pieces, of which several can be too short for a step to end in


def edges_of(pieces: Sequence[Piece], last_edge: str) -> list[str]:
    """The edges of a route, as SUMO takes them."""
    edges = [edge for edge, _ in groupby(piece.rail.edge for piece in pieces if not piece.rail.in_junction)]
    return edges[: len(edges) - edges[::-1].index(last_edge)] if last_edge in edges else edges


def move_to(sumo: ModuleType, name: str, lane: str, position: float, vehicle: LaneVehicle) -> None:
    """Puts a vehicle on a lane. SUMO then forgets its arrival position, until its route is set again."""
    sumo.vehicle.moveTo(name, lane, position)
    if vehicle.last_position < sumo.lane.getLength(f"{vehicle.last_edge}_0") - _ROUNDING:
        if vehicle.via:  # With the whole route, SUMO would take it to be in its first lap.
            sumo.vehicle.setRoute(name, sumo.vehicle.getRoute(name)[max(sumo.vehicle.getRouteIndex(name), 0) :])
        else:
            sumo.vehicle.setRouteID(name, sumo.vehicle.getRouteID(name))


class Steering:
    def __init__(self, sumo: ModuleType, name: str, vehicle: LaneVehicle, road: Rails) -> None:
        self._sumo, self._api = sumo, sumo.vehicle
        self._name, self._vehicle, self._road = name, vehicle, road
        self._course: Course | None = None
        self._route: tuple[str, ...] = ()
        self._track: RailRoute | None = None
        self._piece = self._next = 0
        self._distance = self._left = 0.0

    @property
    def is_there(self) -> bool:
        """Whether the vehicle's front is at the destination, where its course ends."""
        return self._track is not None and self._distance >= self._track.marks[-1]

    def follow(self, course: Course, progress: float) -> None:
        """Takes up a new course. One that stops short of the destination is taken to go on the shortest way."""
        if self._course and course.serial == self._course.serial:
            return
        self._course, route, road = course, course.waypoints, self._road
        arrives, destination = course.finish >= 0, self._vehicle.destination
        if len(route) < 2 or route == (self._route if arrives else self._route[: len(route)]):
            return
        if not arrives:
            # By its last `via`, or SUMO would end the trip at the destination in an earlier lap.
            onward = shortest_route(route[-1], destination, road.arcs, self._vehicle.via[-1:])
            route += tuple(onward or shortest_route(route[-1], destination, road.arcs) or ())[1:]
        track = RailRoute(road, self._vehicle.body, route)
        edge, position = self._api.getRoadID(self._name), self._api.getLanePosition(self._name)
        # It may be in the lane beside the one that the new course has it in, or in the wrong one through a junction.
        numbers = [number for number, piece in enumerate(track.pieces) if piece.rail.edge == edge]
        places = [(max(track.pieces[n].start - position, position - track.pieces[n].end, 0.0), n) for n in numbers]
        if not places:
            return
        _, piece = min(places, key=lambda each: (each[0], abs(track.distance(each[1], position) - progress)))
        self._route, self._track, self._piece = route, track, piece
        self._distance = track.distance(piece, position)
        self._reroute(track)

    def steer(self, travel: float) -> None:
        """Sets the vehicle's lane and its offset in it, before a step in which it will go `travel` metres."""
        if (track := self._track) is None:
            return
        number, position = track.place(self._distance + travel)
        piece, self._next = track.pieces[number], number
        offsets = piece.left(np.array([position]))
        left = 0.0 if offsets is None else float(offsets[0])
        if left != self._left:
            self._left = left
            self._api.setLateralLanePosition(self._name, left if self._road.drives_on == "right" else -left)
        if piece.slides_in and number == self._piece + 1:
            # SUMO keeps the position when it changes lane, which on a bend would be a jump.
            self._api.moveTo(self._name, track.pieces[self._piece].rail.name, position - travel)
            self._api.changeLane(self._name, piece.rail.index, self._sumo.simulation.getDeltaT())

    def locate(self, travel: float) -> None:
        """Finds the vehicle along its route, after a step in which it went `travel` metres."""
        if (track := self._track) is None:
            return
        lane, nearby = self._api.getLaneID(self._name), range(self._piece, self._next + _NEARBY)
        number = next((n for n in nearby if n < len(track.pieces) and track.pieces[n].rail.name == lane), None)
        if number is None:
            # Where a lane has several links to the same edge, SUMO chooses one, and has to be corrected.
            number, position = track.place(self._distance + travel)
            try:
                move_to(self._sumo, self._name, track.pieces[number].rail.name, position, self._vehicle)
            except self._sumo.TraCIException:
                self._track, self._route = None, ()
                return
        self._piece, self._distance = number, track.distance(number, self._api.getLanePosition(self._name))

    def _reroute(self, track: RailRoute) -> None:
        """Gives SUMO the new route. If SUMO refuses, the vehicle strays from its course, and its driver stops it."""
        api, name = self._api, self._name
        ahead = list(api.getRoute(name)[api.getRouteIndex(name) :])
        edges = edges_of(track.pieces[self._piece :], self._vehicle.last_edge)
        edges = edges if edges[:1] == ahead[:1] else [ahead[0], *edges]
        if edges != ahead:
            try:
                api.setRoute(name, edges)
            except self._sumo.TraCIException:
                self._track, self._route = None, ()
