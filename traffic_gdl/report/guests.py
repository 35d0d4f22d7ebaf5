"""Follows the vehicles that no scenario lists, by what they say of themselves."""

import math
from collections.abc import Iterator
from dataclasses import replace

from traffic_gdl.perception.sensors import compose
from traffic_gdl.planning.setup import Setup
from traffic_gdl.protocol.messages import Announcement, Event, Report
from traffic_gdl.report.board import Traveller, is_sound
from traffic_gdl.report.recorder import Frame, Sample
from traffic_gdl.road.body import Pose
from traffic_gdl.road.rectangles import bodies_overlap

_SILENT = 2.0  # s without a report, after which a track ends
_CARRIED = 0.3  # s for which a pose is carried on at its speed, at most


class Guests:
    inputs: tuple[type, ...] = (Announcement, Report)

    def __init__(self, setup: Setup, travellers: dict[str, Traveller]) -> None:
        """`travellers` has the listed vehicles. Each guest is added to it as it comes."""
        self._setup = setup
        self._travellers = travellers
        self._listed = frozenset(travellers)
        self._announced: dict[str, Announcement] = {}
        self._reports: dict[str, Report] = {}
        """The latest of each that is on the road, stamped with the run's time."""
        self._touching: set[frozenset[str]] = set()

    def receive(self, message: Announcement | Report, now: float) -> list[Event]:
        name, road = message.vehicle, self._setup.road
        if name in self._listed:
            return []
        if isinstance(message, Announcement):
            if message.body.is_possible and message.limits.is_possible and message != self._announced.get(name):
                self._announced[name] = message
                if name in self._reports:
                    self._list(message, self._travellers[name].start)
            return []
        if name not in self._announced or not is_sound(message, road):
            return []
        if message.left:
            last = self._reports.pop(name, None)
            has_driven = last is not None and last.origin != 0
            return [Event(now, name, "arrived", f"at {self._travellers[name].destination}")] if has_driven else []
        if name not in self._reports:
            self._list(self._announced[name], road.locate(message.pose)[1])
        self._reports[name] = replace(message, stamp=now)
        return []

    def added_to(self, frame: Frame) -> Frame:
        if not self._reports:
            return frame
        self._reports = {name: each for name, each in self._reports.items() if frame.stamp - each.stamp < _SILENT}
        samples = []
        for name, report in self._reports.items():
            ahead = report.speed * min(max(frame.stamp - report.stamp, 0.0), _CARRIED)
            pose = compose(report.pose, Pose(ahead, 0.0, 0.0))
            samples.append(Sample(name, pose, report.speed, self._travellers[name].body))
        return Frame(frame.stamp, (*frame.samples, *samples))

    def collisions(self, frame: Frame) -> Iterator[Event]:
        """Those of a guest with anything else in the frame, each as it begins."""
        before, self._touching = self._touching, set()
        for guest in (each for each in frame.samples if each.name in self._reports):
            for other in frame.samples:
                pair = frozenset((guest.name, other.name))
                is_new = other is not guest and pair not in self._touching
                if is_new and bodies_overlap(guest.body, guest.pose, other.body, other.pose):
                    self._touching.add(pair)
                    if pair not in before:
                        yield Event(frame.stamp, guest.name, "collision", f"with {other.name}")

    def _list(self, announcement: Announcement, start: str) -> None:
        if announcement.destination not in self._setup.road.waypoints:
            announcement = replace(announcement, destination=self._end_of(announcement.path) or start)
        player = self._setup.player_for(announcement)
        traveller = Traveller(start, announcement.destination, announcement.body, announcement.limits, player)
        self._travellers[announcement.vehicle] = traveller

    def _end_of(self, path: tuple[float, ...]) -> str:
        """The waypoint that is nearest to the end of a vehicle's own path."""
        waypoints = self._setup.road.waypoints
        return min(waypoints, key=lambda name: math.dist(waypoints[name], path[-2:])) if len(path) > 2 else ""
