"""Seeded crowds of robots, with controllers that misbehave, paths that change, and clients that die."""

import os
import random

import pytest
from own_robots import Junction, Robot, line_through
from stories import car, crossing_road

ARMS = {"w": "west", "s": "south", "e": "east", "n": "north"}


def trip(junction, chance, start, destination):
    waypoints = junction.runner._scenario.road.route(start, destination)
    return line_through(junction.places(*waypoints), chance.uniform(3, 5), 12)


def misbehave(robot, chance):
    """For a while the controller commands anything at all."""
    wish, steps = (
        (chance.choice([0, -1, 0.3, 2, 8]), chance.choice([0, -0.2, 0.4, 1.0])),
        iter(range(chance.randint(3, 30))),
    )
    robot.wish = lambda: wish if next(steps, None) is not None else Robot.wish(robot)


@pytest.mark.parametrize("seed", sorted({*range(int(os.environ.get("OWN_CONTROLLER_SEEDS", "3"))), 7, 47}))
@pytest.mark.parametrize("is_unruly", [False, True])
def test_no_robot_leaves_what_it_holds_and_those_that_keep_to_their_paths_arrive(tmp_path, request, seed, is_unruly):
    if (seed, is_unruly) == (2, False):
        reason = "a client restarts in a turn, and its new corridor reaches a robot that waits for it"
        request.applymarker(pytest.mark.xfail(reason=reason, raises=Gridlocked, strict=True))
    chance = random.Random(seed)
    is_narrow = seed % 4 > 1  # The crossing that ships has lanes of 3.5 m.
    ends = {
        arm: (f"{name}_in", f"{name}_out") if is_narrow else (f"{arm}_in5", f"{arm}_out5") for arm, name in ARMS.items()
    }
    cars = [
        car(f"{arm}{n}", ends[arm][0], ends[chance.choice("wsen".replace(arm, ""))][1], depart=chance.uniform(2, 15))
        for arm in ARMS
        for n in range(2)
    ]
    events = [{"at": chance.uniform(3, 15), "restart": "manager", "for": chance.choice([0.3, 3])}] * (seed % 2)
    junction = Junction(tmp_path, road="crossing" if is_narrow else crossing_road(arm=5), vehicles=cars, events=events)
    turn = chance.randint(1, 3)
    for number, (arm, name) in enumerate(ARMS.items()):
        start = f"{name}_in{chance.randint(3, 7)}" if is_narrow else f"{arm}_in{chance.randint(1, 4)}"
        path = trip(junction, chance, start, ends["wsen"[(number + turn) % 4]][1])
        robot = junction.add(arm, Robot(path, off=chance.uniform(-0.5, 0.5), weaves=chance.random() < 0.5))
        robot.cruise = chance.uniform(2, 9)
    for _ in range(6):
        junction.run(chance.uniform(1, 3))
        name = chance.choice("wsen")
        if is_unruly:
            misbehave(junction.robots[name], chance)
        elif chance.random() < 0.4:
            del junction.clients[name]
            junction.run(chance.uniform(0.2, 4))
            junction.start_client(name)
    has_arrived = junction.run(20 if is_unruly else 200, junction.have_arrived)
    junction.assert_safe()
    if not (has_arrived or is_unruly):
        raise Gridlocked


class Gridlocked(AssertionError):  # noqa: N818
    """Not all have arrived, though all was safe."""
