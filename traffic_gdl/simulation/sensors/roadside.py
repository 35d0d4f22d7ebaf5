"""Simulated sensors on poles. Each lists what is within its range and not hidden, with errors and without names."""

import math
import random
from collections.abc import Sequence

import numpy as np
import shapely

from traffic_gdl.protocol.messages import ObjectList, SeenObject
from traffic_gdl.report.recorder import Frame, Sample
from traffic_gdl.road.body import Pose, as_array, straight_on
from traffic_gdl.scenario.file import SensorSection
from traffic_gdl.scenario.scenario import Scenario

_LONG = 3.0  # widths, from which a vehicle is a bus or a lorry
_LOW, _TALL = 0.85, 1.4  # the height of a car, and of those, in widths
_UPRIGHT = 3.4  # likewise of a person


class RoadsideSensors:
    inputs: tuple[type, ...] = (Frame,)
    outputs: tuple[type, ...] = (ObjectList,)

    def __init__(self, scenario: Scenario) -> None:
        self._sensors = scenario.sensors
        self._vehicles = {vehicle.id for vehicle in scenario.vehicles}
        self._blindings = [event for event in scenario.events if event.blind is not None]
        self._dice = random.Random(f"roadside/{scenario.seed}")

    def receive(self, message: object, now: float) -> list[object]:
        if not isinstance(message, Frame):
            return []
        blind = {event.blind for event in self._blindings if event.is_on(message.stamp)}
        return [self._look(sensor, message) for sensor in self._sensors if sensor.id not in blind]

    def update(self, now: float) -> list[object]:
        return []

    def _look(self, sensor: SensorSection, frame: Frame) -> ObjectList:
        near = [each for each in frame.samples if math.dist(sensor.at, (each.pose.x, each.pose.y)) <= sensor.reach]
        seen = (self._measured(each, sensor.noise) for each in near if not _is_hidden(sensor, each, near))
        return ObjectList(sensor.id, frame.stamp, tuple(sorted(seen, key=lambda each: each.pose.x)))

    def _measured(self, sample: Sample, noise: float) -> SeenObject:
        gauss, pose = self._dice.gauss, sample.pose
        blurred = Pose(gauss(pose.x, noise), gauss(pose.y, noise), gauss(pose.yaw, noise / sample.body.length))
        return SeenObject(
            blurred, gauss(sample.speed, noise), sample.body, sample.name in self._vehicles, is_person=sample.is_person
        )


def _height(thing: Sample) -> float:
    body = thing.body
    return body.width * (_UPRIGHT if thing.is_person else _TALL if body.length >= _LONG * body.width else _LOW)


def _is_hidden(sensor: SensorSection, thing: Sample, others: Sequence[Sample]) -> bool:
    """Whether something is in the line of sight to each of the front, the middle and the rear of its roof."""
    roof = _height(thing)
    screens = [
        each for each in others if each is not thing and not each.is_person and _height(each) > min(roof, sensor.height)
    ]
    if not screens:
        return False
    outlines = np.array([each.body.outlines(as_array(each.pose))[0] for each in screens])
    for x, y, _ in straight_on(thing.pose, np.array([0.0, -0.5, 0.5]) * thing.body.length).tolist():
        sight, is_clear = shapely.LineString([sensor.at, (x, y)]), True
        for index in np.flatnonzero(shapely.intersects(outlines, sight)):
            ends = shapely.points(shapely.get_coordinates(sight.intersection(outlines[index])))
            heights = sensor.height + (roof - sensor.height) * shapely.line_locate_point(sight, ends, normalized=True)
            is_clear = is_clear and heights.min() >= _height(screens[index])
        if is_clear:
            return False
    return True
