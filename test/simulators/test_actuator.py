import math
from itertools import pairwise

import pytest

from traffic_gdl.protocol.messages import Command, Decision, Odometry, Report
from traffic_gdl.road.body import Body, Limits, Pose
from traffic_gdl.vehicle.actuator import Actuator, Motion
from traffic_gdl.vehicle.override import Override, Switch
from traffic_gdl.vehicle.pedals import Pedals

HERE = Pose(0.0, 0.0, 0.0)


def rolling(speed=5.0):
    actuator = Actuator(Body(), Limits())
    for now in (0.95, 1.0):
        actuator.receive(Odometry("v", now, "map", HERE, speed), now)
    actuator.receive(Command("v", speed, speed / 10), 1.0)
    return actuator


@pytest.mark.parametrize("command", [(math.nan, 0.0), (5.0, math.inf), (-3.0, 0.0), (0.0, 1.0)])
def test_a_command_that_makes_no_sense_is_a_stop_with_the_steering_held(command):
    (motion,) = rolling().receive(Command("v", *command), 1.05)
    assert (motion.speed, motion.curvature) == (0.0, 0.1)


def motions_for(actuator, speeds):
    """For wheels that do at once as they are told, in a bend to the left, with a command for each of the speeds."""
    motions, speed = [], 0.0
    for step, wanted in enumerate([0.0, *speeds]):
        actuator.receive(Odometry("v", step / 20, "map", HERE, speed), step / 20)
        motions.append(actuator.receive(Command("v", wanted, wanted / 10), step / 20)[0])
        speed = motions[-1].twist(Body())[0]
    return motions


def test_wheels_are_never_told_to_turn_backwards_unless_the_vehicle_reverses():
    motions = motions_for(Actuator(Body(), Limits()), [-1.5] * 20)
    assert {(motion.twist(Body())[0], motion.speed, motion.reverse) for motion in motions} == {(0.0, 0.0, False)}


def test_a_vehicle_that_reverses_changes_gear_only_at_rest_and_keeps_its_wheels_turned_the_same_way():
    motions = motions_for(Actuator(Body(), Limits(), reverses=True), [3.0] * 30 + [-1.5] * 30 + [3.0] * 30)
    speeds = [motion.twist(Body())[0] for motion in motions]
    assert [speeds[30], speeds[60], speeds[90]] == pytest.approx([3.0, -1.5, 3.0], rel=0.02)
    assert min(before * after for before, after in pairwise(speeds)) == 0
    assert motions[60].twist(Body())[1] == pytest.approx(-0.15)
    assert motions[60].steering_angle(Body()) == motions[30].steering_angle(Body()) > 0


def test_the_watchdog_stops_a_vehicle_in_reverse_without_sending_it_forwards():
    actuator = Actuator(Body(), Limits(), reverses=True)
    motions_for(actuator, [-1.5] * 20)
    speeds = [actuator.update(1.25 + step / 20)[0].twist(Body())[0] for step in range(6)]
    assert speeds == sorted(speeds)
    assert speeds[-1] == 0


def test_pedals_in_reverse_gear_give_throttle_when_too_slow_and_brake_when_too_fast():
    def controls(speed):
        motion = Motion(0.0, 1.0, 1.0, 0.0, Odometry("v", 0.0, "map", HERE, speed), reverse=True)
        found = Pedals(Body(), Limits(), 1.2).controls(motion)
        return found.reverse, found.throttle > 0, found.brake > 0

    assert [controls(-0.5), controls(-1.5)] == [(True, True, False), (True, False, True)]


def test_a_car_that_is_told_to_go_fast_gets_there_at_its_own_acceleration():
    actuator, speed = rolling(0.0), 0.0
    for step in range(1, 21):
        actuator.receive(Odometry("v", 1 + step / 20, "map", HERE, speed), 1 + step / 20)
        speed = actuator.receive(Command("v", 8.0, 0.0), 1 + step / 20)[0].speed
    assert speed == pytest.approx(2.6, abs=0.25)


def test_one_wild_speed_in_the_odometry_does_not_reach_the_wheels():
    def fastest(actuator):
        motions = actuator.receive(Odometry("v", 1.05, "map", HERE, -4000.0), 1.05)
        return max(motion.reachable for motion in [*motions, *actuator.receive(Command("v", 3999.0, 0.0), 1.05)])

    assert fastest(Actuator(Body(), Limits())) == 0
    assert fastest(rolling(0.0)) < 0.2


def test_the_watchdog_leaves_a_human_alone_for_as_long_as_the_agent_says_so():
    actuator = rolling()
    assert not actuator.receive(Decision("v", 1.1, 0, 0.0, manual=True), 1.1)
    assert not actuator.update(1.5)
    assert actuator.update(1.7)[0].speed == 0


def test_a_driver_that_restarts_after_its_arrival_is_not_obeyed():
    actuator = rolling()
    actuator.receive(Report("v", 1.0, 1, 9, HERE, 0.0, left=True), 1.0)
    assert actuator.receive(Command("v", 5.0, 0.0), 1.05)[0].speed > 0
    actuator.receive(Report("v", 1.1, 2, 1, HERE, 0.0), 1.1)
    assert [motion.speed for motion in actuator.receive(Command("v", 5.0, 0.0), 1.35)] == [0]


def test_a_request_to_take_over_leaves_the_override_off_so_that_the_brakes_work():
    override = Override("v")
    assert not override.decided(Decision("v", 1.0, 0, 0.0, handover=True, urgent=True, brake=True))
    assert override.decided(Decision("v", 2.0, 0, 0.0, manual=True)) == [Switch(on=True)]
    # Its own switch comes back to it, and is no sign of a human.
    assert not override.switched(True, 2.0)
    assert override.decided(Decision("v", 3.0, 0, 0.0, brake=True)) == [Switch(on=False)]
