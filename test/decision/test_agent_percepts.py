"""From messages to decisions, for one vehicle that is held at one place and speed."""

import math
import random
from itertools import groupby

import numpy as np
import pytest

from traffic_gdl.decision.decider import Decider, DecisionSettings
from traffic_gdl.decision.vocabulary import LEVELS, ORANGE, READY, RED, YELLOW
from traffic_gdl.errors import InputError
from traffic_gdl.perception.sensors import SensorSettings
from traffic_gdl.protocol.messages import Course, Decision, HumanDriver, Odometry, Report, RoadCondition, Scan
from traffic_gdl.road.body import Body, Limits, Pose
from traffic_gdl.simulation.sensors import lidar

HERE = Pose(0.0, 0.0, 0.0)
ALONG = np.arange(0, 100, Body().step)
FRONT = slice(140, 221)


def box(gap, y=0.0, length=1.0, width=1.0):
    return (2.25 + gap + length / 2, y, 0.0, length, width)


class Cab:
    def __init__(self, sensors=None, speed_limit=8.0, **settings):
        self.decider = Decider("v", Body(), Limits(), sensors or SensorSettings(), DecisionSettings(**settings))
        poses = np.column_stack([ALONG, 0 * ALONG, 0 * ALONG]).ravel()
        self.decider.receive(Course("v", 1, 1, poses, Body().step, np.full(len(poses) // 3, speed_limit)), 0.0)
        self.now, self.decisions = 0.0, []
        self.step()

    def step(self, *boxes, speed=8.0, limit=25.0, scan=True, pose=True, age=0.0, invalid=(), human=None, road=None):
        """A tenth of a second. Returns the decision that then stands."""
        now = self.now = round(self.now + 0.1, 6)
        ranges = lidar.ranges(HERE, np.array([box(-40), *boxes]), 54.0)
        ranges[invalid or []] = math.nan
        messages = [
            pose and Odometry("v", now, "map", HERE, speed),
            Report("v", now, 1, 1, HERE, speed, origin=1, limit=limit),
            human and HumanDriver("v", now, *human),
            road and RoadCondition("v", now, *road),
            scan and Scan("v", now - age, "lidar", lidar.ANGLE_MIN, lidar.ANGLE_INCREMENT, 0.0, 54.0, ranges),
        ]
        sent = [each for message in messages if message for each in self.decider.receive(message, now)]
        self.decisions += [each for each in sent + self.decider.update(now) if isinstance(each, Decision)]
        return self.decisions[-1]

    def run(self, seconds, *boxes, **keys):
        return [self.step(*boxes, **keys) for _ in range(round(seconds * 10))][-1]

    def history(self, belief):
        return [held for held, _ in groupby(belief in each.beliefs for each in self.decisions)]


def levels(decision):
    return set(decision.beliefs) & set(LEVELS)


@pytest.mark.parametrize(
    ("thing", "expected"),
    [
        (box(8), {RED}),
        (box(15), {YELLOW}),
        (box(26, length=4.5, width=1.8), set()),  # the end of a queue, beyond the authority
        (box(0, y=3, length=4.5, width=1.8), set()),  # in the next lane
        (box(-7), set()),
    ],
)
def test_the_level_follows_from_where_a_thing_is(thing, expected):
    assert levels(Cab().step(thing)) == expected


def test_a_decision_names_its_beliefs_and_plans():
    decision = Cab(plans="paper").step(box(8))
    assert (decision.beliefs, decision.plan) == ((RED,), "paper.plans:9")


@pytest.mark.parametrize(("gap", "level"), [(15, YELLOW), (9.3, RED)])
def test_an_obstacle_that_jitters_and_drops_out_of_scans_keeps_its_level(gap, level):
    cab, dice = Cab(), random.Random(1)
    for number in range(60):
        cab.step(*[box(gap + dice.uniform(-0.5, 0.5))] * (number % 5 in (0, 1) or dice.random() < 0.3))
    assert cab.decisions[-1].clear < gap
    assert not levels(cab.run(0.6))
    assert cab.history(level) == [False, True, False]


def test_what_drives_away_at_the_speed_limit_is_not_remembered_where_it_was():
    cab = Cab(speed_limit=30.0)
    clears = [cab.step(box(gap), limit=45.0).clear for gap in (15, 18, 21, 24)]
    assert np.diff(clears) == pytest.approx([3, 3, 3], abs=0.1)


def test_what_shows_behind_an_obstacle_that_a_scan_misses_is_not_taken_for_it():
    cab = Cab()
    assert cab.step(box(15), box(18)).clear == cab.step(box(18)).clear


def test_a_flickering_road_report_is_one_hazard():
    cab = Cab()
    for number in range(40):
        cab.step(road=[number % 4 == 0])
    cab.run(1)
    assert cab.history(ORANGE) == [False, True, False]


def test_a_lidar_that_hovers_about_the_threshold_is_degraded_once():
    cab, dice = Cab(), random.Random(2)
    for _ in range(150):
        share = dice.uniform(0.2, 0.42)
        cab.step(invalid=[beam for beam in range(lidar.BEAMS) if dice.random() < share])
    assert cab.history(ORANGE) == [False, True]
    assert not levels(cab.run(2))


def test_one_bad_scan_or_a_few_missed_ones_raise_nothing():
    cab = Cab()
    cab.step(invalid=slice(0, 200))
    cab.run(1)
    cab.run(0.4, scan=False)
    cab.run(1)
    assert not any(map(levels, cab.decisions))


def test_a_lidar_that_has_become_slow_is_degraded():
    cab = Cab()
    assert levels([cab.step(scan=number % 4 == 0) for number in range(30)][-1]) == {ORANGE}


@pytest.mark.parametrize("fault", [{"scan": False}, {"pose": False}, {"age": 0.7}, {"invalid": FRONT}])
def test_sensors_that_are_silent_late_or_blind_ahead_are_lost(fault):
    cab = Cab()
    cab.run(1)
    assert not cab.run(0.5, **fault).brake
    assert cab.run(0.2, **fault).brake
    assert not levels(cab.run(0.7))


def test_ahead_is_ahead_of_the_vehicle_however_the_lidar_is_mounted():
    backwards = SensorSettings(lidar_mount=(0.0, 0.0, 0.0, 0.0, 0.0, math.pi))
    assert not Cab(backwards).run(1, invalid=FRONT, limit=0).brake
    assert Cab(backwards).run(1, invalid=[*range(40), *range(320, 360)], limit=0).brake


def test_sensors_that_come_and_go_do_not_release_the_brakes():
    cab = Cab()
    for number in range(80):
        cab.step(scan=number % 9 == 0)
    assert cab.history(RED) == [False, True]


def test_readiness_goes_stale_even_if_it_was_stamped_in_the_future():
    cab = Cab()
    cab.decider.receive(HumanDriver("v", 1e6, ready=True, in_control=False), cab.now)
    assert READY in cab.run(0.4).beliefs
    assert READY not in cab.run(0.2).beliefs
    assert READY in cab.step(human=(True, False)).beliefs


def sense(cab, now, stamp, x=0.0, boxes=()):
    """A pose and a scan, with no report. Returns the decision."""
    pose = Pose(x, 0.0, 0.0)
    ranges = lidar.ranges(pose, np.array([box(-40), *boxes]), 54.0)
    cab.decider.receive(Odometry("v", stamp, "map", pose, 8.0), now)
    return cab.decider.receive(Scan("v", stamp, "lidar", lidar.ANGLE_MIN, lidar.ANGLE_INCREMENT, 0, 54, ranges), now)[0]


def test_sensors_whose_stamps_are_frozen_in_the_future_are_lost():
    cab = Cab()
    assert [sense(cab, step / 10, 1e6).brake for step in range(2, 10)] == [False] * 6 + [True] * 2


def test_a_late_road_report_does_not_undo_a_newer_one():
    cab = Cab()
    cab.step(road=[True])
    cab.decider.receive(RoadCondition("v", 0.0, harsh=False), cab.now)
    assert levels(cab.run(2)) == {ORANGE}


def test_an_emergency_is_still_seen_when_the_drivers_reports_stop_coming():
    cab = Cab()
    cab.step(limit=90.0)
    for step in range(3, 40):
        sense(cab, step / 10, step / 10, x=0.8 * step)
    assert sense(cab, 4.0, 4.0, x=32.0, boxes=[box(32 + 8)]).brake


def test_no_more_is_cleared_along_a_course_that_the_driver_no_longer_follows():
    cab, clears = Cab(), []
    for step in range(2, 12):
        cab.decider.receive(
            Report("v", step / 10, 1, step, HERE, 8.0, course=2, origin=1, progress=step / 2), step / 10
        )
        clears.append(sense(cab, step / 10, step / 10, x=step / 2).clear)
    assert clears[0] < clears[1] == clears[-1]


def test_a_driver_who_grabs_the_wheel_without_being_ready_does_not_get_it():
    decision = Cab().step(box(8), human=(False, True))
    assert (decision.manual, decision.brake) == (False, True)


def test_the_brakes_stay_on_until_the_ready_driver_has_the_wheel():
    cab = Cab()
    asked = cab.run(2, box(8), human=(True, False))
    assert (asked.brake, asked.handover, asked.manual) == (True, True, False)
    taken = cab.step(box(8), human=(True, True))
    assert (taken.brake, taken.handover, taken.manual) == (False, False, True)


def test_a_driver_who_falls_silent_is_relieved_and_the_car_comes_to_rest():
    cab = Cab()
    assert cab.step(human=(True, True)).manual
    relieved = cab.run(3)
    assert (relieved.manual, relieved.stop, relieved.alarm) == (False, True, True)
    assert not cab.step(speed=0).stop


def test_a_driver_may_hand_back():
    cab = Cab()
    cab.step(human=(True, True))
    back = cab.step(human=(True, False))
    assert (back.manual, back.stop, back.handover) == (False, False, False)


@pytest.mark.parametrize(("settings", "urgent", "stop"), [({}, 4, 10), ({"escalate_after": 1, "stop_after": 2}, 1, 2)])
def test_a_request_escalates_no_later_and_ends_in_a_stop_no_sooner_than_set(settings, urgent, stop):
    cab = Cab(**settings)
    cab.run(0.5, road=[True])
    cab.run(3, road=[False])  # An earlier request does not count.
    cab.decisions.clear()
    cab.run(11, road=[True])
    first = {flag: next(d.stamp for d in cab.decisions if getattr(d, flag)) for flag in ("handover", "urgent", "stop")}
    assert urgent - 0.2 <= first["urgent"] - first["handover"] <= urgent
    assert stop - 1e-6 <= first["stop"] - first["handover"] <= stop + 0.15


def test_a_stop_that_would_come_before_the_escalation_is_refused():
    with pytest.raises(InputError, match="stop_after, 3, has to be more than escalate_after, 4"):
        Cab(stop_after=3)


def test_the_motorway_example_asks_for_a_human_at_the_exit():
    cab = Cab(plans="motorway")
    assert not cab.run(1, road=(False, True)).handover
    leaving = cab.step(road=(False, False))
    assert (leaving.handover, leaving.slow) == (True, True)
