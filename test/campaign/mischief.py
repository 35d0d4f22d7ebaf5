"""Faults that no scenario file can describe: bad messages, a skid, a sudden stop, and a lost or damaged journal."""

import math
from dataclasses import replace

import numpy as np

from traffic_gdl.manager.failover import journal
from traffic_gdl.protocol.messages import Announcement, Closure, Odometry, Proposal, Report, Scan
from traffic_gdl.protocol.plan import Move, Plan
from traffic_gdl.road.body import Body, Pose


def make_mischief(kind, runner, keys, dice):
    path = runner.journal.path
    if kind == "junk":
        runner.send(junk(keys["vehicles"][-1]["id"], runner.now))
    elif kind == "skid":
        skid(runner.world, dice)
    elif kind in ("slam", "wall"):
        runner.attach(SuddenStop(runner.world, 9.0 if kind == "slam" else math.inf))
    elif kind == "delete":
        journal.discard(path)
    elif kind == "damage" and path.exists():
        data = bytearray(path.read_bytes())
        for _ in range(200 if data else 0):
            data[dice.randrange(100, len(data))] ^= 0xFF
        path.write_bytes(data)


def junk(name, now):
    nowhere = Pose(math.nan, 0.0, 0.0)
    endless = Plan(name, tuple(Move(tick, "b1") for tick in range(5000)), 5000)
    return [
        Odometry(name, now + 0.01, "map", nowhere, 1.0),
        Odometry(name, now + 0.01, "moon", Pose(0.0, 0.0, 0.0), 1.0),
        Scan(name, now, "lidar", 0.0, 0.1, 0.0, 30.0, np.empty(0)),
        Report(name, now, 1, 1, nowhere, 0.0),
        Announcement(name, "nowhere", Body()),
        Closure(now, "nowhere", closed=True),
        Proposal(name, 1, replace(endless, vehicle="another")),
        *[Proposal(name, 1, endless)] * 20,
    ]


def skid(world, dice):
    """A moving car slides sideways by more than its margin."""
    moving = [trip.car for trip in world._trips.values() if trip.car.speed > 1 and trip.vehicle.connected]
    for body in dice.sample(moving, min(len(moving), 1)):
        pose, by = body.pose, dice.choice([-0.4, 0.4])
        body.pose = replace(pose, x=pose.x - by * math.sin(pose.yaw), y=pose.y + by * math.cos(pose.yaw))


class SuddenStop:
    """The first vehicle that another is granted space under brakes at that rate, and stands for a few seconds."""

    inputs = (Report,)

    def __init__(self, world, braking):
        self._world, self._braking = world, braking
        self.leader = self.follower = self.at = None

    def receive(self, report, now):
        trips = self._world._trips
        course = trips[report.vehicle].course if report.vehicle in trips else None
        if self.leader or not course or report.shared < trips[report.vehicle].car.body.length / 4:
            return []
        there = course.path.pose(report.limit)
        others = [name for name, trip in trips.items() if name != report.vehicle and trip.vehicle.connected]
        gaps = {
            name: math.dist((there.x, there.y), (trips[name].car.pose.x, trips[name].car.pose.y)) for name in others
        }
        if gaps:
            self.leader, self.follower, self.at = min(gaps, key=gaps.get), report.vehicle, now
            self._stop(trips[self.leader].car, now + 5)
        return []

    def _stop(self, car, until):
        as_told = car.next_speed

        def next_speed(now, seconds, *, stalled):
            return (
                max(car.speed - self._braking * seconds, 0.0) if now < until else as_told(now, seconds, stalled=stalled)
            )

        car.next_speed = next_speed
