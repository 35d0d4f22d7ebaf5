"""Asserts at every step of every manager that no two holds touch, so that a lidar cannot hide a wrong grant.

It does not find conflicts as the product does: each reserved pose becomes a polygon, and shapely compares those.
It allows only what docs/safety.md states: space that a vehicle is sure to leave, and the two exceptions.
"""

from contextlib import contextmanager
from unittest.mock import patch
from weakref import WeakKeyDictionary

import numpy as np
import shapely

from traffic_gdl.interlocking.records import Status
from traffic_gdl.manager.manager import Manager
from traffic_gdl.protocol.messages import Report
from traffic_gdl.road.space import reserved_poses


class HoldError(AssertionError):
    """Two holds touch, or a driver may go beyond its own."""


@contextmanager
def watching_holds(runner):
    """Watches the manager at the roadside, and any that vehicles host."""
    watch, receive, update = HoldWatch(runner), Manager.receive, Manager.update
    runner.attach(watch)

    def watched(step):
        def call(manager, *arguments):
            sent = step(manager, *arguments)
            watch.look(manager)
            return sent

        return call

    with patch.object(Manager, "receive", watched(receive)), patch.object(Manager, "update", watched(update)):
        yield watch


class HoldWatch:
    inputs = (Report,)

    def __init__(self, runner):
        self.compared = 0
        """How many times a hold that had grown was compared with another."""
        self._runner = runner
        self._outlines = WeakKeyDictionary()
        self._before = WeakKeyDictionary()
        self._found_touching = set()
        self._following = set()
        self._sure = {}
        """The pose that each gets to even if it brakes at 9 m/s² from its last report on."""

    def receive(self, report, now):
        """What a driver takes its authority to be is within its hold at the roadside."""
        manager = getattr(self._runner, "manager", None)
        entry = manager._interlocking.entries.get(report.vehicle) if manager else None
        if entry and entry.status is Status.HOLDING and report.origin == entry.hold.origin and not report.left:
            held = entry.hold.granted * entry.hold.path.path.step
            if not report.limit <= held + 1e-6:
                raise HoldError(f"at {now} s {report.vehicle} may go to {report.limit}, and holds {held}")
        return []

    def look(self, manager):
        holds = {name: entry.hold for name, entry in manager._interlocking.entries.items() if entry.hold}
        before, self._before[manager] = self._before.get(manager), holds
        for name, hold in holds.items() if manager._settings.close_following else ():
            if (report := manager.traffic.vehicles[name].report) and report.origin == hold.origin:
                stop = report.progress + max(report.speed, 0.0) ** 2 / 18
                self._sure[name, hold.origin] = int(stop / hold.path.path.step + 1e-6)
        for name, hold in holds.items():
            old = before.get(name) if before else None
            is_same_path = old is not None and old.path is hold.path
            if is_same_path and hold.granted <= old.granted:
                continue
            first = old.granted + 1 if is_same_path else hold.progress
            is_new = before is not None and (old is None or old.origin != hold.origin)
            for other in holds.keys() - {name}:
                pair = frozenset({(name, hold.origin), (other, holds[other].origin)})
                touches = self._touches(manager, name, first, other, holds)
                if (
                    any(theirs < self._sure.get((other, holds[other].origin), 0) for _, theirs in touches)
                    and not is_new
                ):
                    self._following.add(pair)
                    touches = [each for each in touches if each[1] >= self._sure.get((other, holds[other].origin), 0)]
                if before is None:  # A new manager, or one that has not been watched so far.
                    touches = [each for each in touches if each[0] >= self._sure.get((name, hold.origin), 0)]
                if pair in self._following and not (is_same_path or is_new):  # It was granted so on its last path.
                    touches = [each for each in touches if old is not None and each[0] > old.granted]
                if is_new and any(mine == 0 for mine, _ in touches):
                    self._found_touching.add(pair)
                    at_first = [(theirs, mine) for mine, theirs in touches if mine == 0]
                    if _stands(manager, name) or _only_parts(manager, other, name, holds, at_first):
                        touches = [each for each in touches if each[0] > 0]  # It may be granted more in the same step.
                if touches:
                    is_excused = pair in self._found_touching and (
                        not (is_same_path or is_new) or _only_parts(manager, name, other, holds, touches)
                    )
                    if not is_excused:
                        raise HoldError(f"at {manager.traffic.now} s what {name} holds touches what {other} holds")

    def _touches(self, manager, name, first, other, holds):
        """The pairs of poses that touch: of the one from `first` to the end of its hold, and of the other's hold."""
        self.compared += 1
        mine, my_poses, my_box = self._held(manager, name, holds[name], first)
        theirs, their_poses, their_box = self._held(manager, other, holds[other], holds[other].progress)
        if my_box[0] > their_box[2] or my_box[1] > their_box[3] or their_box[0] > my_box[2] or their_box[1] > my_box[3]:
            return []
        i, j = shapely.STRtree(theirs).query(mine, predicate="intersects")
        return list(zip(my_poses[i].tolist(), their_poses[j].tolist(), strict=True))

    def _held(self, manager, name, hold, first):
        """The outlines from `first` to the end of the hold, the number of each, and the box around them all."""
        if hold.path not in self._outlines:
            vehicle = manager.traffic.order.reservations[name].announcement
            poses, numbers = reserved_poses(hold.path.path, vehicle.body, vehicle.limits)
            outlines = vehicle.body.padded().grown(-1e-6).outlines(poses)
            self._outlines[hold.path] = outlines, numbers, shapely.bounds(outlines), {}
        outlines, numbers, bounds, stretches = self._outlines[hold.path]
        if (first, hold.granted) not in stretches:
            is_held = (first <= numbers) & (numbers <= hold.granted)
            low = bounds[is_held, :2].min(axis=0, initial=np.inf)
            high = bounds[is_held, 2:].max(axis=0, initial=-np.inf)
            stretches[first, hold.granted] = outlines[is_held], numbers[is_held], [*low.tolist(), *high.tolist()]
        return stretches[first, hold.granted]


def _stands(manager, name):
    record = manager.traffic.vehicles[name]
    return record.announcement.body.is_standing(record.report.speed)


def _only_parts(manager, name, other, holds, touches):
    """Whether the vehicle touches the other only where that is now, and gets further from it with each pose."""
    mine, theirs, reservations = holds[name], holds[other], manager.traffic.order.reservations
    poses = mine.path.path.poses[mine.progress : max(i for i, _ in touches) + 1]
    there = reservations[other].body.outlines(theirs.path.path.poses[theirs.progress][None])[0]
    gaps = shapely.distance(reservations[name].body.outlines(poses), there)
    return all(j == theirs.progress for _, j in touches) and bool((np.diff(gaps) > 0).all())
