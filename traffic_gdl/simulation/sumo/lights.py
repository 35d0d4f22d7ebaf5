"""Shows the scenario's traffic lights to SUMO's drivers."""

import math
from collections.abc import Sequence
from itertools import pairwise
from types import ModuleType

from traffic_gdl.road.body import REACTION, Pose
from traffic_gdl.road.signals.programs import AMBER, GIVE_WAY, GREEN, RED, Signals
from traffic_gdl.scenario.sumo.rails import Rails
from traffic_gdl.simulation.lights import LightsAhead
from traffic_gdl.simulation.trip import Trip

_STATES = {RED: "r", AMBER: "y", GREEN: "G", GIVE_WAY: "g"}


class SumoLights:
    """A network of SUMO's has lights of its own, which are set. One built from a road file has none to set."""

    def __init__(self, sumo: ModuleType, road: Rails, signals: Signals) -> None:
        self._api, self._road, self._signals = sumo.trafficlight, road, signals
        group_of = {rail.name: group for arc, group in signals.group_of.items() for rail, _, _ in road.runs[arc]}
        self._groups = {
            name: [next((group_of[via] for *_, via in links if via in group_of), "") for links in controlled]
            for name in (self._api.getIDList() if signals else ())
            for controlled in [self._api.getControlledLinks(name)]
        }
        self._shown: dict[str, str] = {}
        self._ahead: dict[str, LightsAhead] = {}

    def show(self, now: float) -> None:
        """A connection that is in no group gives way."""
        aspects = self._signals.aspects(now) if self._groups else {}
        for name, groups in self._groups.items() if aspects != self._shown else ():
            self._api.setRedYellowGreenState(name, "".join(_STATES[aspects.get(each, GIVE_WAY)] for each in groups))
        self._shown = aspects

    def speed_for(self, trip: Trip, route: Sequence[str], now: float) -> float:
        """That from which a human's car stops for a signal that SUMO does not know of."""
        if self._groups or not self._signals:
            return math.inf
        car, way, name = trip.car, trip.way, trip.vehicle.id
        length = way.last * way.step
        if name not in self._ahead:
            lines = {arc: Pose(*self._road.waypoints[arc[0]], self._road.heading(arc)) for arc in pairwise(route)}
            self._ahead[name] = LightsAhead(
                self._signals, ((a, way.progress(at, 0.0, length)) for a, at in lines.items())
            )
        progress = way.progress(car.pose, 0.0, length)
        return car.limits.speed_to_stop_in(self._ahead[name].stop(car, progress, now) - progress, REACTION)

    def forget(self, vehicle: str) -> None:
        self._ahead.pop(vehicle, None)
