"""Whether there is room for a vehicle to appear, and at what speed."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from traffic_gdl.protocol.messages import Event
from traffic_gdl.road.body import Body, Floats, Limits, as_array
from traffic_gdl.road.path import Path
from traffic_gdl.road.space import reserved_poses
from traffic_gdl.road.sweep import touching
from traffic_gdl.scenario.file import SHORT_NOTICE, VehicleSection
from traffic_gdl.scenario.scenario import Scenario
from traffic_gdl.simulation.car import stopping_poses
from traffic_gdl.simulation.people import Thing
from traffic_gdl.simulation.trip import Trip
from traffic_gdl.vehicle.client import REPORT_EVERY

_NOTICE = 1.0  # s that a vehicle may keep its speed after it has appeared, and still stop with normal braking


def refusals(scenario: Scenario) -> list[Event]:
    return [Event(0.0, vehicle, "refused", reason) for vehicle, reason in scenario.refused.items()]


def free_speed(vehicle: VehicleSection, way: Path) -> float:
    """At which it appears on an empty road: its own, unless that is too fast for the way."""
    if not vehicle.speed:
        return 0.0
    limits = vehicle.limits
    return min(vehicle.speed, float(way.speeds(limits)[0]), limits.speed_to_stop_in(way.last * way.step, _NOTICE))


def entry_speed(
    vehicle: VehicleSection, way: Path, trips: Collection[Trip], obstacles: Sequence[Thing], *, first: bool
) -> float | None:
    """None if it has to wait. Those that are there `first`, when the run begins, need only fit."""
    speed = _speed_behind(vehicle, way, trips, obstacles, first)
    if speed and vehicle.connected and not first:
        speed = _speed_short_of_others_ways(vehicle, way, trips, speed)
    is_crossed = speed is not None and any(_comes_across(trip, vehicle.body, way.poses[:1]) for trip in trips)
    return None if is_crossed else speed


def _gentle_stop(limits: Limits, notice: float) -> tuple[Limits, float]:
    """The limits and the notice whose stopping distance has room for a stop within the vehicle's limit on jerk."""
    if not limits.jerk:
        return limits, notice
    braking = limits.ordinary_braking
    return replace(limits, braking=braking), max(notice, REPORT_EVERY + braking / (2 * limits.jerk))


def _speed_behind(
    vehicle: VehicleSection, way: Path, trips: Collection[Trip], obstacles: Sequence[Thing], first: bool
) -> float | None:
    body, wish = vehicle.body, free_speed(vehicle, way)
    limits, notice = _gentle_stop(vehicle.limits, SHORT_NOTICE if vehicle.adapts else _NOTICE)
    needed = way.poses[: math.ceil(limits.stopping_distance(wish, notice) / way.step) + 1]
    free, pace = len(needed), 0.0
    for other, poses, speed in _claims_near(body, needed, trips, obstacles):
        if first and not (wish or speed):
            met = _first_met(body, needed, other, poses)
        else:
            met = _first_met(body.padded().grown(body.margin / 2), needed, other.padded(), poses)
        if met == 0 or (met < len(needed) and not vehicle.adapts):
            return None
        free, pace = min((free, pace), (met, speed))
    if free == len(needed):
        return wish
    speed = limits.speed_to_stop_in((free - 1) * way.step, notice)
    return None if _pays_to_wait(limits, wish, speed, pace, notice) else speed


def _speed_short_of_others_ways(
    vehicle: VehicleSection, way: Path, trips: Collection[Trip], speed: float
) -> float | None:
    """Until its manager has heard of it, another may be granted its room to stop. So no way may lead into that."""
    limits, notice = _gentle_stop(vehicle.limits, SHORT_NOTICE)
    room = way.poses[: math.ceil(limits.stopping_distance(speed, notice) / way.step) + 1]
    others = (trip for trip in trips if trip.vehicle.connected)
    free = min((_first_entered_from_the_side(vehicle.body, room, trip) for trip in others), default=len(room))
    if free == len(room):
        return speed
    return limits.speed_to_stop_in((free - 1) * way.step, notice) if vehicle.adapts else None


def _first_entered_from_the_side(body: Body, room: Floats, trip: Trip) -> int:
    """The first pose of the room that the rest of a trip crosses or merges into, or else the number of poses."""
    car, course = trip.car, trip.course
    path = course.path if course and course.finish >= 0 else trip.way
    report = trip.report if course and trip.report and trip.report.course == course.serial else None
    near = report.progress if report and course and path is course.path else 0.0
    ahead = path.poses[path.index(path.progress(car.pose, near, path.last * path.step)) :]
    if not len(_within_reach(room, ahead, body.radius + car.body.radius + body.margin + car.body.margin)):
        return len(room)
    mine, theirs = touching(body.grown(body.margin / 2), room, car.body.grown(car.body.margin / 2), ahead)
    if not len(mine):
        return len(room)
    is_in_it_already, comes_from_behind = theirs.min() == 0, mine[theirs == theirs.min()].min() == 0
    return len(room) if is_in_it_already or comes_from_behind else int(mine.min())


def _claims_near(
    body: Body, needed: Floats, trips: Collection[Trip], obstacles: Sequence[Thing]
) -> Iterator[tuple[Body, Floats, float]]:
    """The body, poses and speed of all that may be in the way. The nearest vehicle, the likeliest, comes first."""
    x, y, _ = needed[len(needed) // 2].tolist()
    for trip in sorted(trips, key=lambda trip: math.hypot(trip.car.pose.x - x, trip.car.pose.y - y)):
        if _is_near(trip, body, needed):
            yield trip.car.body, _claim(trip), max(trip.car.speed, 0.0)
    for other, pose in obstacles:
        yield other, as_array(pose), 0.0


def _pays_to_wait(limits: Limits, wish: float, speed: float, pace: float, notice: float) -> bool:
    """Whether, behind a vehicle at that pace, a moment's wait saves more than a moment of getting up to speed."""
    gain = pace / (notice + speed / limits.braking)
    return (wish - speed) * gain > limits.acceleration * wish


def _is_near(trip: Trip, body: Body, needed: Floats) -> bool:
    """A quick test that leaves out only those whose claim is sure to end well short of the poses."""
    car, report, (x, y, _) = trip.car, trip.report, needed[len(needed) // 2].tolist()
    claimed = max(report.limit, report.wanted) - report.progress if report else 0.0
    if trip.course and trip.course.reverse:
        claimed = trip.course.path.last * trip.course.step
    reach = max(claimed, car.limits.stopping_distance(abs(car.speed), _NOTICE)) + len(needed) * body.step / 2
    return math.hypot(car.pose.x - x, car.pose.y - y) < 1.25 * reach + 2 * (body.radius + car.body.radius)


def _comes_across(trip: Trip, body: Body, start: Floats) -> bool:
    """Whether the rest of its course needs that place, other than from behind. The two could block each other."""
    car, course, report = trip.car, trip.course, trip.report
    if not (course and report and report.course == course.serial):
        return False
    poses, indices = reserved_poses(course.path, car.body, car.limits)
    is_along = np.cos(poses[:, 2] - start[0, 2]) >= 0.9
    is_across = ~is_along & (indices >= course.path.index(report.progress))
    # Whoever drives through the place in its direction comes from behind, even out of a bend.
    is_there = is_along & (np.linalg.norm(poses[:, :2] - start[0, :2], axis=1) < max(course.path.step, body.width / 4))
    for index in indices[is_there]:
        is_across &= np.abs(indices - index) * course.path.step > 2 * (body.radius + car.body.radius)
    across = poses[is_across]
    return not _first_met(body.padded(), start, car.body.padded(), across)


def _claim(trip: Trip) -> Floats:
    """Its pose, and those that it has been granted or may need."""
    car, course, report = trip.car, trip.course, trip.report
    if trip.driver or not trip.vehicle.connected:
        return as_array(*stopping_poses(car))
    if course and report and report.course == course.serial:
        path, start, end = course.path, report.progress, max(report.limit, report.wanted * bool(car.speed))
        if course.reverse:  # Whoever appeared on the rest of its way back would block it.
            end = path.last * path.step
    elif car.speed:
        path = course.path if course else trip.way
        start = path.progress(car.pose, 0.0, path.last * path.step)
        end = start + car.limits.stopping_distance(abs(car.speed), _NOTICE)
    else:
        return as_array(car.pose)
    return np.vstack([as_array(car.pose), path.poses[path.index(start) : path.index(end) + 1]])


def _first_met(body: Body, poses: Floats, other: Body, other_poses: Floats) -> int:
    """The index of the first pose at which the body touches the other anywhere, or else the number of poses."""
    near = _within_reach(poses, other_poses, body.radius + other.radius)
    return int(touching(body, poses, other, near)[0].min(initial=len(poses))) if len(near) else len(poses)


def _within_reach(poses: Floats, others: Floats, reach: float) -> Floats:
    """Those of the others that are no further than that from the box around the poses."""
    (x, y), (at_x, at_y) = poses.T[:2], others.T[:2]
    is_near = (
        (at_x >= x.min() - reach) & (at_x <= x.max() + reach) & (at_y >= y.min() - reach) & (at_y <= y.max() + reach)
    )
    return others.compress(is_near, axis=0)
