"""Why a vehicle that is due has yet to appear."""

import math
from collections import deque
from collections.abc import Mapping
from typing import NamedTuple

from traffic_gdl.report.board import Setting
from traffic_gdl.report.recorder import Sample
from traffic_gdl.report.waits.explainer import Why
from traffic_gdl.road.graph import Arc

BRIEF = "waits to enter"
_REACH = 3.0  # s at its speed, besides its way to a stop and two lengths


class Departure(NamedTuple):
    """When a vehicle is due, and at what speed."""

    time: float
    speed: float


class Entering:
    def __init__(self, setting: Setting, departures: Mapping[str, Departure]) -> None:
        self._setting, self._departures = setting, departures
        admitted = (name for name in departures if not setting.travellers[name].is_refused)
        self._to_come = deque(sorted(admitted, key=lambda name: departures[name].time))
        self._headings = {arc[0]: setting.setup.road.heading(arc) for arc in self._first_arcs()}
        self._waiting: dict[str, list[tuple[float, Why]]] = {}

    def look(self, things: Mapping[str, Sample], now: float) -> None:
        while self._to_come and self._departures[self._to_come[0]].time < now:
            if (name := self._to_come.popleft()) not in things:
                self._waiting[name] = []
        last_at: dict[str, str] = {}
        for name, whys in self._waiting.items():
            start = self._setting.travellers[name].start
            why = self._in_turn(start, last_at[start]) if start in last_at else self._first(name, things)
            if not whys or whys[-1][1] != why:
                whys.append((now if whys else self._departures[name].time, why))
            last_at[start] = name

    def waits_of(self, name: str) -> list[tuple[float, Why]]:
        """Each cause with the time from which it held, for a vehicle that has now appeared or never will."""
        if name in self._to_come:
            self._to_come.remove(name)
        return self._waiting.pop(name, [])

    def _first_arcs(self) -> list[Arc]:
        starts = {each.start for each in self._setting.travellers.values()}
        return [arc for arc in self._setting.setup.road.lane_arcs if arc[0] in starts]

    def _in_turn(self, start: str, other: str) -> Why:
        return Why(BRIEF, f"It is due at {start}, and {other} has yet to enter there first.", other)

    def _first(self, name: str, things: Mapping[str, Sample]) -> Why:
        """The simulator does not say who is in the way, so this takes the nearest."""
        traveller, road, speed = self._setting.travellers[name], self._setting.setup.road, self._departures[name].speed
        reach = traveller.limits.stopping_distance(speed, _REACH) + 2 * traveller.body.length
        (x, y), heading = road.waypoints[traveller.start], self._headings.get(traveller.start)
        gaps = [
            (math.hypot(each.pose.x - x, each.pose.y - y), each.name)
            for each in things.values()
            if heading is None or each.name not in self._setting.travellers or math.cos(each.pose.yaw - heading) > -0.5
        ]
        other = min(gaps)[1] if gaps and min(gaps)[0] < reach else ""
        text = f"It is due at {traveller.start}, and has no room yet to appear and stop."
        return Why(BRIEF, f"{text} {other} is nearest." if other else text, other)
