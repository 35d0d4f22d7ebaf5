"""Where a vehicle waits for what is in its way, so that it and a stranger do not end up blocking each other.

It enters a junction only if it can be through before a stranger gets there. Once it can no longer stop out of the way,
it drives on, for as long as the stranger can still stop for it. The manager and each `v2v` lookout both go by this.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from traffic_gdl.manager.keep_out import KeepOut, Obstruction, Zone, room_to_drive_on
from traffic_gdl.manager.precedence.reservation import Reservation
from traffic_gdl.manager.traffic import Traffic
from traffic_gdl.manager.ways import Approach
from traffic_gdl.perception.beams import Mask
from traffic_gdl.perception.identities import KnownObject
from traffic_gdl.planning.route import Route
from traffic_gdl.planning.setup import Setup
from traffic_gdl.protocol.messages import Announcement
from traffic_gdl.road.body import REACTION, Floats, Indices, Limits, Pose, straight_on
from traffic_gdl.road.design import design_length
from traffic_gdl.road.rings import ring_arcs
from traffic_gdl.road.speeds import lost_to_jerk

_NOTICE = 1.0  # s that a stranger is given to notice a vehicle that can no longer stop short of its way
_HEADWAY = 1.0  # s by which a vehicle has to have left a place before a stranger can be there
_PULLING_OUT = 2.0  # s after a vehicle has passed, within which a stranger that waited for it is seen to move
_IN_TURN = 30.0  # s after which a stranger that still stands is no longer taken to wait for a gap
_PICK_UP = 0.8  # of its acceleration, at which a vehicle is expected to gather speed
_IN_LINE = 0.7  # the cosine of the most that the headings of two vehicles in one lane differ
_TURNING = 0.3  # the same, while the first turns off


class Wait(NamedTuple):
    pose: int
    """The furthest that the vehicle should be granted."""
    name: str
    recall: bool
    """Whether it has to give back what it holds beyond that."""


class _Crossing(NamedTuple):
    """A vehicle's passage through one junction, in poses of its path."""

    line: int
    """Where it waits to enter."""
    inside: int
    """From where its nose is in the junction."""
    clear: int
    on_ring: bool


@dataclass(frozen=True)
class Passage:
    """A vehicle on its way along a route."""

    keep_out: KeepOut
    setup: Setup
    vehicle: Announcement
    route: Route
    progress: int
    granted: int
    speed: float
    has_priority: bool = False
    """Whether drivers have to give way to it at the next junction."""

    def waits(self, obstructions: Sequence[Obstruction]) -> list[Wait]:
        """Where the vehicle has to wait, given what the rest of its route runs into."""
        found = [wait for each in obstructions if not each.unavoidable and (wait := self._wait_for(each))]
        return found + list(self._waits_to_enter())

    def wait_in_turn(self, others: Sequence[tuple[Reservation, float]]) -> Wait | None:
        """Keeps the vehicle from following others past the nose of a stranger that waits to get across.

        Its driver pulls out once the vehicle that it waits for has passed, and may overlook the next. `others` are the
        vehicles that are under way, with their speeds.
        """
        crossing, path, body = self._next_entry, self.route.path, self.vehicle.body
        if crossing is None or self.granted > crossing.line:
            return None
        for zone in self.keep_out.zones:
            known = zone.known
            if known is None or known.is_person or known.speed or known.heading is None or known.stood > _IN_TURN:
                continue
            if known.is_vehicle and (self.has_priority or self._is_behind(known)):
                continue
            through = path.poses[crossing.line : crossing.clear + 1, :2]
            if shapely.distance(known.hull, shapely.multipoints(through)) > self._car_length + body.radius:
                continue
            room = room_to_drive_on(self.keep_out.road, zone)
            in_front = Zone(room.intersection(known.hull.buffer(self._car_length)), zone.name, lasting=False)
            if in_front.first_met(body, path, range(crossing.line, crossing.clear + 1)) is None:
                continue
            if any(_passes_through(Zone(room, zone.name, lasting=False), *other) for other in others):
                return Wait(crossing.line, zone.name, recall=False)
        return None

    def _wait_for(self, obstruction: Obstruction) -> Wait | None:
        zone, pose = obstruction.zone, obstruction.pose
        if zone and zone.is_room_to_stop and self._would_stop_across(pose):
            return None
        if zone and zone.known and zone.known.is_person and self._is_past_before(zone.known, pose):
            return None
        if zone and zone.known and zone.approach:
            if self._is_followed_by(zone.known, zone.approach):
                return None
            if self._is_ahead_of(zone.approach) and self._stays_ahead_of(zone.in_its_lane):
                return None
            if (beyond := self._first_met_if_it_drives_on(zone, zone.approach, pose)) is None:
                return None
            pose = beyond
        stop, recall = pose - 1, pose <= self.granted
        # It waits outside a junction that it cannot get through. Once inside it waits where it is, since creeping up
        # to what may be a stranger could cut off the way out of both. On a ring it closes up, or the ring would lock.
        if crossing := next((each for each in self._crossings if pose <= each.clear), None):
            closes_up = crossing.on_ring and zone is not None and zone.known is not None and self._follows(zone.known)
            if not (closes_up or (zone and zone.known and self._is_led_by(zone.known))):
                stop, recall = min(stop, crossing.line), recall or self._can_stop_outside(crossing)
        # What lasts is dealt with by withdrawing the plan.
        return Wait(stop, obstruction.name, recall and not obstruction.lasting and self._can_give_back_beyond(stop))

    def _is_past_before(self, person: KnownObject, pose: int) -> bool:
        """Whether the vehicle will have left the way of a person, which it meets at that pose, before that one comes.

        One that can still stop does so, unless it has a whole headway to spare.
        """
        path, body = self.route.path, self.vehicle.body
        last = min(pose + self._poses(body.length + body.width), self.route.end)
        if not person.speed or last <= self.progress or (self.granted < last and self._earliest_stop < pose):
            return False
        gap = shapely.distance(person.hull, body.padded().outlines(path.poses[pose : last + 1])).min()
        spare = _HEADWAY if self._earliest_stop < pose else 0.0
        return bool(self._times(last)[-1] + spare < gap / person.speed - person.sighting.age)

    def _waits_to_enter(self) -> Iterator[Wait]:
        """For the strangers whose ways do not reach the next junction yet, but who could be there too soon."""
        if (crossing := self._next_entry) is None or crossing.on_ring:
            return
        for zone in self.keep_out.zones:
            if zone.known is None or zone.approach is None or self._is_led_by(zone.known):
                continue
            if not self._is_through_before(zone.approach, crossing):
                yield Wait(crossing.line, zone.name, recall=self._can_give_back_beyond(crossing.line))

    def _is_through_before(self, approach: Approach, crossing: _Crossing) -> bool:
        poses = self.route.path.poses
        times = self._times(crossing.clear)[max(crossing.line - self.progress, 0) :]
        through = poses[crossing.clear + 1 - len(times) : crossing.clear + 1]
        met, gaps = approach.met_by(self.vehicle.body.padded(), through, float(times[-1]) + _HEADWAY)
        if not len(met) or approach.comes_up_behind(poses[crossing.line]):
            return True
        return bool(_is_left_in_time(approach, met, gaps, times).all())

    def _first_met_if_it_drives_on(self, zone: Zone, approach: Approach, pose: int) -> int | None:
        """The first pose that a stranger's way keeps the vehicle from. That is `pose`, unless it does best to clear."""
        crossing, path, body = next(iter(self._crossings), None), self.route.path, self.vehicle.body
        if crossing is None or pose > crossing.clear or self._earliest_stop <= crossing.line:
            return pose
        is_in_nobodys_way = self._earliest_stop < min(pose, crossing.inside)
        if not (self._is_through_before if is_in_nobodys_way else self._may_drive_on)(approach, crossing):
            return pose
        if shapely.contains_xy(zone.shape, *path.poses[crossing.clear, :2]):
            return None  # It comes out ahead of the stranger, in the same lane.
        beyond = range(crossing.clear, self.route.end + 1)
        return zone.first_met(body, path, beyond)

    def _may_drive_on(self, approach: Approach, crossing: _Crossing) -> bool:
        """Whether the vehicle leaves each place on a stranger's way in time, or else the stranger can stop for it."""
        path, body, speeds = self.route.path, self.vehicle.body, self._speeds(crossing.clear)
        through = path.poses[self.progress : crossing.clear + 1]
        # From each of those poses, the one at which braking would bring it to rest.
        resting = np.arange(len(through)) + self.vehicle.limits.stopping_distance(speeds, 0.0) / path.step
        rest = min(int(resting[0]), len(through) - 1)
        met, gaps = approach.met_by(body.padded(), through, math.inf)
        # It makes no difference where braking would take it just as near, or beyond where it would then block the way.
        comes_nearer = gaps[rest:].min(axis=0) < gaps[: rest + 1].min(axis=0) - body.margin
        would_block = approach.cut_off_by(body, through[rest])[met]
        times = self._times(crossing.clear)
        committed_from = np.searchsorted(np.maximum.accumulate(resting), (gaps <= approach.half_width).argmax(axis=0))
        can_stop = approach.places.distances[met] > approach.reach(times[committed_from] + _NOTICE)
        is_safe = can_stop | _is_left_in_time(approach, met, gaps, times)
        return bool(is_safe[comes_nearer & ~would_block].all())

    def _is_followed_by(self, known: KnownObject, approach: Approach) -> bool:
        """Whether the stranger is behind the vehicle in its own lane, and so has to wait for it."""
        path = self.route.path
        if path.reverse:
            return False
        if known.is_vehicle and approach.comes_up_behind(path.poses[self.progress]) and not self._follows(known):
            return True
        return self._is_behind(known)

    def _is_ahead_of(self, approach: Approach) -> bool:
        """Whether the stranger is wholly behind the vehicle, in any lane, and is headed the same way."""
        path, (x, y, yaw) = self.route.path, self.route.path.poses[self.progress].tolist()
        ahead = (x - approach.pose.x) * math.cos(yaw) + (y - approach.pose.y) * math.sin(yaw)
        is_headed_alike = math.cos(approach.pose.yaw - yaw) >= _IN_LINE and not path.reverse
        return is_headed_alike and ahead >= (approach.length + self.vehicle.body.length) / 2

    def _stays_ahead_of(self, way: Zone) -> bool:
        """One who is behind has to follow, and to see to it that its own change of lane is safe."""
        if way.approach is None:
            return False
        path = self.route.path
        if (pose := way.first_met(self.vehicle.body, path, range(self.progress, self.route.end + 1))) is None:
            return True
        is_followed = way.approach.comes_up_behind(path.poses[self.progress])
        return is_followed or self._changes_lane_ahead_of(way.approach, pose)

    def _changes_lane_ahead_of(self, approach: Approach, pose: int) -> bool:
        """Whether the vehicle moves into a stranger's lane at that pose, and that one need not brake hard."""
        route, path = self.route, self.route.path
        legs = route.legs[max(route.legs_begun(pose) - 1, 0) :][:2]
        change = next((leg for leg in legs if leg.arc in self.keep_out.road.lane_changes), None)
        if change is None or (distance := approach.distance_to(path.poses[change.end])) == math.inf:
            return False
        distance -= (change.end - pose) * path.step + (approach.length + self.vehicle.body.length) / 2
        gap = distance - approach.speed * (approach.age + float(self._times(pose)[-1]))
        if self._earliest_stop > pose:  # Braking would only leave it standing in that lane.
            return gap > 0
        theirs = Limits().stopping_distance(approach.speed, _NOTICE)
        own = Limits().stopping_distance(min(float(self._speeds(pose)[-1]), approach.speed), 0.0)
        return gap >= theirs - own

    def _is_behind(self, known: KnownObject) -> bool:
        path = self.route.path
        before = straight_on(Pose(*path.poses[0].tolist()), -np.arange(3 * self._car_length, 0.0, -path.step))
        behind = np.vstack([before, path.poses[: self.progress]])[: -round(self.vehicle.body.length / 2 / path.step)]
        return self._is_in_line(known, behind[-round(6 * self._car_length / path.step) :])

    def _follows(self, known: KnownObject) -> bool:
        return self._is_in_line(known, self.route.path.poses[self.progress :])

    def _is_led_by(self, known: KnownObject) -> bool:
        """Whether a vehicle that is seen whole moves ahead on the same way, or is only just turning off that."""
        if not (known.is_vehicle and known.speed and known.heading is not None):
            return False
        poses, centre = self.route.path.poses[self.progress :], known.hull.centroid
        gaps = np.hypot(poses[:, 0] - centre.x, poses[:, 1] - centre.y)
        nearest = int(gaps.argmin())
        is_ahead = nearest * self.route.path.step > self.vehicle.body.length / 2
        return (
            is_ahead and gaps[nearest] <= self._car_length and math.cos(poses[nearest, 2] - known.heading) >= _TURNING
        )

    def _is_in_line(self, known: KnownObject, poses: Floats) -> bool:
        """Whether the stranger is on these poses, and is headed as they are."""
        if known.heading is None or not len(poses):
            return False
        centre = known.hull.centroid
        is_near = np.hypot(poses[:, 0] - centre.x, poses[:, 1] - centre.y) <= self._car_length / 3
        return bool((is_near & (np.cos(poses[:, 2] - known.heading) >= _IN_LINE)).any())

    def _would_stop_across(self, pose: int) -> bool:
        """Whether braking would leave the body itself, and not just the margins, in a way that begins at the pose."""
        return self._earliest_stop >= pose + self._poses(3 * self.vehicle.body.margin)

    def _can_give_back_beyond(self, pose: int) -> bool:
        """A vehicle that stands between two poses holds both."""
        return self.granted > max(pose, self.progress + 1)

    def _can_stop_outside(self, crossing: _Crossing) -> bool:
        return self._earliest_stop <= crossing.line + self._poses(self.vehicle.body.margin)

    @cached_property
    def _next_entry(self) -> _Crossing | None:
        """The next crossing that it can stop outside, if it is about to be granted the way in, or has been."""
        crossing = next((each for each in self._crossings if self._can_stop_outside(each)), None)
        if crossing is None:
            return None
        near = self._car_length + self.vehicle.limits.stopping_distance(self.speed, _NOTICE)
        return crossing if crossing.line - self.granted <= self._poses(near) else None

    @cached_property
    def _earliest_stop(self) -> int:
        braking = self._poses(self.vehicle.limits.stopping_distance(self.speed, REACTION))
        return min(self.progress + braking, self.granted)

    @cached_property
    def _crossings(self) -> list[_Crossing]:
        """Those that it has yet to clear."""
        route, body, found = self.route, self.vehicle.body, []
        rings = ring_arcs(self.keep_out.road, self._car_length)
        # The waypoint outside a junction has room for the smallest vehicle. A longer one has to be further from it.
        overhang = self._poses(max(body.length - min(self.setup.sizes).length, 0.0) / 2)
        for entry, clear in route.crossings(Traffic.junctions_for(self.setup)):
            line, end = max(route.begin(entry) - overhang, 0), min(clear + overhang, route.end)
            if self.progress < end:
                inside = route.legs[entry].end - self._poses(body.length / 2)
                found.append(_Crossing(line, inside, end, route.legs[entry].arc in rings))
        return found

    @cached_property
    def _car_length(self) -> float:
        return design_length(self.keep_out.road)

    def _speeds(self, last: int) -> Floats:
        """The speed that it will have at each pose from its own to the `last`, if nothing holds it up."""
        path, limits = self.route.path, self.vehicle.limits
        metres = np.arange(last + 1 - self.progress) * path.step
        gathered = np.sqrt(self.speed**2 + 2 * _PICK_UP * limits.acceleration * metres)
        return np.minimum(gathered, path.speeds(limits)[self.progress : last + 1])

    def _times(self, last: int) -> Floats:
        """The seconds that it needs to each pose from its own to the `last`."""
        speeds = self._speeds(last)
        steps = 2 * self.route.path.step / np.maximum(speeds[:-1] + speeds[1:], 1e-6)
        return np.concatenate([[0.0], REACTION + lost_to_jerk(speeds, self.vehicle.limits) + np.cumsum(steps)])

    def _poses(self, metres: float) -> int:
        return math.ceil(metres / self.route.path.step)


def _is_left_in_time(approach: Approach, met: Indices, gaps: Floats, times: Floats) -> Mask:
    """For each of those places, whether a vehicle that is at its poses at these times is gone before the stranger."""
    left_at = np.where(gaps <= approach.half_width, times[:, None], 0.0).max(axis=0)
    return approach.places.distances[met] > approach.travel(left_at + _HEADWAY)


def _passes_through(zone: Zone, reservation: Reservation, speed: float) -> bool:
    """Whether a vehicle has been let into the zone, or has only just left it."""
    path = reservation.route.path
    first = max(reservation.progress - math.ceil(speed * _PULLING_OUT / path.step), 0)
    last = max(reservation.granted, reservation.prospect)
    return zone.first_met(reservation.body, path, range(first, last + 1)) is not None
