"""Faults that no scenario file can describe: bad messages, a skid, and a journal that is lost or damaged."""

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
