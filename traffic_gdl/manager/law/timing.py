"""When each vehicle can be where, at its own pace."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from traffic_gdl.manager.advice.pacing import LATENCY
from traffic_gdl.manager.law.restraint import Restraint, speed_of
from traffic_gdl.manager.traffic import Traffic
from traffic_gdl.road.body import REACTION, Floats
from traffic_gdl.road.speeds import passing_times, reachable

_FAR_OFF = 1e6  # s


class Times(NamedTuple):
    """For each pose of a vehicle's way. Those that it has passed have the time of its last report."""

    passes: Floats
    needs: Floats
    """When it needs the authority for the pose, if it is not to slow down."""


def latency_of(traffic: Traffic, vehicle: str) -> float:
    """From one vehicle's leaving a place until this one acts on that, to judge by the age of its last report."""
    report = traffic.vehicles[vehicle].report
    return LATENCY + 2 * min(max(traffic.now - report.stamp - 0.1, 0.0), 2.0) if report else LATENCY


class Timing:
    """Holds for one state of the traffic."""

    def __init__(self, traffic: Traffic, restraints: Mapping[str, Sequence[Restraint]]) -> None:
        self._traffic = traffic
        self._restraints = restraints
        self._free: dict[str, Times] = {}
        self._held: dict[tuple[str, bool], Times] = {}

    def free(self, vehicle: str) -> Times:
        """With nothing in its way. It cannot be anywhere sooner."""
        if vehicle not in self._free:
            traffic, record = self._traffic, self._traffic.vehicles[vehicle]
            reservation = traffic.order.reservations[vehicle]
            path, limits, progress = traffic.lawful_path(vehicle), reservation.announcement.limits, reservation.progress
            allowed = np.append(speed_of(traffic, vehicle), path.speeds(limits)[progress + 1 :])
            speeds = reachable(allowed, path.step, limits.acceleration)
            # A vehicle that stands sets off now at the soonest, however old its report is.
            since = traffic.now if reservation.standing or not record.report else min(record.report.stamp, traffic.now)
            times = max(since, record.heard_at - 1.0) + passing_times(speeds, path.step)
            along = np.arange(len(speeds)) * path.step
            needs = np.interp(along, np.maximum.accumulate(along + limits.stopping_distance(speeds, REACTION)), times)
            self._free[vehicle] = Times(*(np.append(np.full(progress, times[0]), each) for each in (times, needs)))
        return self._free[vehicle]

    def soonest(self, vehicle: str) -> Times:
        """With the signals, the rules and the vehicles that it cannot get ahead of."""
        return self._with_waits(vehicle, in_turn=False)

    def in_turn(self, vehicle: str, but: str) -> Times:
        """With all the vehicles that it now has to wait for, but for one."""
        return self._delayed(vehicle, in_turn=True, but=but)

    def _with_waits(self, vehicle: str, *, in_turn: bool) -> Times:
        if (vehicle, in_turn) not in self._held:
            self._held[vehicle, in_turn] = self.free(vehicle)  # Two can each go first in some zone.
            self._held[vehicle, in_turn] = self._delayed(vehicle, in_turn=in_turn)
        return self._held[vehicle, in_turn]

    def _delayed(self, vehicle: str, *, in_turn: bool, but: str = "") -> Times:
        traffic, order, free = self._traffic, self._traffic.order, self.free(vehicle)
        reservation = order.reservations[vehicle]
        released = np.full(len(free.passes) + 1, -math.inf)
        gates = [*traffic.awaited_ticks(vehicle), *((e.pose + 1, e.until) for e in self._restraints.get(vehicle, ()))]
        for pose, time in gates if reservation.route.exits else [*gates, (reservation.route.end + 1, math.inf)]:
            released[pose] = max(released[pose], min(time, traffic.now + _FAR_OFF))
        for other, precedence in order.precedences[vehicle].items():
            if other == but or precedence.first_awaiting(order.reservations[other].progress) is None:
                continue
            if zones := [zone for zone in precedence.second if in_turn or not order.is_open(vehicle, other, zone)]:
                rows, passes = np.isin(precedence.zones.numbers, zones), self._with_waits(other, in_turn=in_turn).passes
                beyond = np.minimum(precedence.zones.last[rows] + 1, len(passes) - 1)
                latency = latency_of(traffic, vehicle) if in_turn else LATENCY
                np.maximum.at(released, precedence.zones.mine[rows], passes[beyond] + latency)
        released[: reservation.granted + 1] = -math.inf
        delays = np.maximum.accumulate(np.maximum(released[:-1] - free.needs, 0.0))
        return Times(free.passes + delays, free.needs + delays)
