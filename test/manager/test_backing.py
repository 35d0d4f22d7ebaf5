"""Vehicles that are told to back up, judged by what they drive. The tests do the telling, in place of a gridlock."""

import math
import random
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise
from unittest.mock import patch

import numpy as np
import pytest
import shapely
from holds import watching_holds
from pages import Data
from stories import LOSSY, Run, car, crossing_road, listen, start, straight_road, write_scenario

import traffic_gdl
from traffic_gdl.errors import InputError
from traffic_gdl.manager import backing
from traffic_gdl.manager.manager import Manager
from traffic_gdl.protocol.messages import Command
from traffic_gdl.road.body import Pose
from traffic_gdl.road.path import standing
from traffic_gdl.scenario.scenario import load_scenario
from traffic_gdl.simulation import foreign
from traffic_gdl.simulation.sensors import lidar

NOISE = {"position": 0.05, "yaw": 0.01}
ROBOT = {"length": 0.45, "width": 0.18}
LORRY = {"length": 12, "width": 2.5}


@contextmanager
def telling(at, wishes):
    """From that time on, whichever manager there is tells each vehicle once to back up by so many metres."""
    update, wishes = Manager.update, dict(wishes)

    def told(manager, now):
        sent = update(manager, now)
        for name in list(wishes) if now >= at else ():
            if path := backing.way_back(manager.traffic, name, wishes[name]):
                assert manager._control.back_up(name, path)
                del wishes[name]
        return sent

    with patch.object(Manager, "update", told):
        yield


def drive_back(folder, at, wishes, seed=0, **keys):
    runner = start(folder, seed, time_limit=90, **keys)
    commands = listen(runner, Command)
    with telling(at, wishes), watching_holds(runner):
        runner.run()
    run = Run(folder / "out")
    run.assert_clean()
    run.commands = commands
    return run


def moves_back(run, vehicle):
    """Each pair of samples between which the body moved against its heading."""
    return [
        (a, b)
        for a, b in pairwise(run.tracks[vehicle])
        if (b["x"] - a["x"]) * math.cos(a["yaw"]) + (b["y"] - a["y"]) * math.sin(a["yaw"]) < -1e-3 * a["length"]
    ]


def backed(run, vehicle):
    return sum(math.hypot(b["x"] - a["x"], b["y"] - a["y"]) for a, b in moves_back(run, vehicle))


def held_on_a_straight(*more, until=12, start="w3", **own):
    """A car that stands at x = 30 until a closure ends."""
    closure = {"at": 0, "close": "w5", "for": until}
    vehicles = [car("v", start, "w6", **own)]
    return {"road": straight_road(7), "vehicles": vehicles, "events": [closure, *more]}


@pytest.mark.parametrize(
    ("size", "scale", "spacing", "stalls_at", "metres"),
    [({}, 1, 8, 5.9, 16), (ROBOT, 0.1, 8, 2.4, 1.4), (LORRY, 1, 14, 7.5, 24)],
    ids=["car", "robot", "lorry"],
)
def test_a_vehicle_backs_out_of_a_bend_the_way_it_came_on_noisy_odometry(
    tmp_path, size, scale, spacing, stalls_at, metres
):
    run = drive_back(
        tmp_path,
        stalls_at + 1.5,
        {"v": metres},
        road=crossing_road(2, spacing, scale),
        vehicles=[car("v", "w_in2", "n_out2", jerk=0, **size)],
        events=[{"at": stalls_at, "stall": "v", "for": 1.8}],
        noise={"position": NOISE["position"] * scale, "yaw": NOISE["yaw"]},
    )
    moves = moves_back(run, "v")
    assert backed(run, "v") == pytest.approx(metres, rel=0.06)
    assert moves[0][0]["yaw"] > 0.7, "it did not stand in the bend"
    assert abs(moves[-1][1]["yaw"]) < 0.1
    assert max(b["speed"] for _, b in moves) <= 1.5 * scale + 1e-3
    came = np.array([(each["x"], each["y"]) for each in run.tracks["v"] if each["time"] <= moves[0][0]["time"]])
    line = shapely.LineString(came)
    assert max(line.distance(shapely.Point(b["x"], b["y"])) for _, b in moves) < 0.3 * scale
    assert not run.events("astray")


@pytest.mark.parametrize("control", ["managed", "v2v"])
def test_a_whole_queue_is_told_at_once_and_the_rearmost_goes_first(tmp_path, link, control):
    vehicles = [car(f"v{number}", f"w{6 - number}", "w9") for number in range(4)]
    run = drive_back(
        tmp_path,
        6,
        {each["id"]: 8 for each in vehicles},
        road=straight_road(10, spacing=6),
        vehicles=vehicles,
        events=[{"at": 0, "stall": "v0", "for": 7}],
        link=link,
        control=control,
    )
    assert [backed(run, each["id"]) for each in vehicles] == pytest.approx([8] * 4, abs=0.6)
    ends = [moves_back(run, each["id"])[-1][1]["time"] for each in vehicles]
    assert ends == sorted(ends, reverse=True)


def test_it_stops_short_of_one_that_stays_behind_it_and_is_called_off(tmp_path):
    keys = held_on_a_straight()
    keys["vehicles"].append(car("behind", "w2", "w6"))
    run = drive_back(tmp_path, 3, {"v": 12}, **keys)
    assert 3 < backed(run, "v") < 10 - 4.5
    assert "no further" in run.events("backed", "v")[0]["reason"]
    assert not backed(run, "behind")


def test_one_that_comes_later_keeps_clear_of_the_whole_way_back(tmp_path):
    keys = held_on_a_straight(until=4)
    keys["vehicles"].append(car("late", "w0", "w6", depart=4))
    run = drive_back(tmp_path, 3, {"v": 15}, **keys)
    assert backed(run, "v") == pytest.approx(15, abs=0.4)


def test_it_backs_no_further_than_the_map_goes(tmp_path):
    run = drive_back(tmp_path, 1, {"v": 20}, **held_on_a_straight(until=2, start="w1"))
    assert min(each["x"] for each in run.tracks["v"]) == pytest.approx(0, abs=0.4)


def test_its_agent_stops_it_for_a_box_behind_that_the_manager_does_not_hear_of(tmp_path):
    with patch.object(backing, "first_obstruction", return_value=None):
        run = drive_back(tmp_path, 3, {"v": 15}, **held_on_a_straight({"at": 5, "obstacle": [21, 0], "for": 9}))
    assert 21.5 + 2.25 < min(each["x"] for each in run.tracks["v"]) < 27
    assert "lidar" in run.events("backed", "v")[0]["reason"]


@pytest.mark.parametrize("trouble", [{"obstacle": [20, 0]}, {"close": "w2"}])
def test_it_is_granted_nothing_that_is_kept_out_behind_it(tmp_path, trouble):
    keys = held_on_a_straight({"at": 0, "for": 12, **trouble})
    runner = start(tmp_path, **keys)
    with telling(3, {"v": 15}):
        while runner.now < 7:
            runner.step()
    reservation = runner.manager.traffic.order.reservations["v"]
    assert reservation.backs
    assert 20 + 2.25 < reservation.route.path.poses[reservation.granted, 0] < 25


@pytest.mark.parametrize("degrees", [180, 270, 340])
def test_a_vehicle_whose_lidar_does_not_see_behind_does_not_back_up(tmp_path, degrees):
    first, scans = (360 - degrees) // 2, lidar.scans
    with (
        patch.object(lidar, "scans", lambda *arguments: scans(*arguments)[:, first : first + degrees]),
        patch.object(lidar, "ANGLE_MIN", lidar.ANGLE_MIN + math.radians(first)),
    ):
        runner = start(tmp_path, **held_on_a_straight())
        commands = listen(runner, Command)
        with telling(3, {"v": 5}):
            while runner.now < 9:
                runner.step()
        assert backing.way_back(runner.manager.traffic, "v", 5) is None, "it is asked again at once"
        runner.run()
    run = Run(tmp_path / "out")
    run.assert_clean()
    assert min(each.speed for each in commands) == 0
    assert run.events("backed", "v")[0]["reason"].startswith("by 0 m")
    assert [each["reason"] for each in run.events("refused")] == [
        "it does not back up while its lidar does not see behind it"
    ]
    assert not run.events("brake")


def test_it_backs_away_from_a_box_that_is_within_its_margin(tmp_path):
    run = drive_back(tmp_path, 2, {"v": 3}, **held_on_a_straight({"at": 0.5, "obstacle": [32.9, 0], "for": 7}, until=2))
    assert backed(run, "v") == pytest.approx(3, abs=0.2)


def test_one_that_stands_askew_backs_straight_first_if_its_nose_would_swing_into_a_box(tmp_path):
    box = {"at": 0, "obstacle": [32.1, -0.9], "for": 14}
    runner = start(tmp_path, **held_on_a_straight(box, until=2))
    runner.world._way_in = lambda vehicle: standing(runner._scenario.road, vehicle.body, Pose(30, 0, 0.5))
    with telling(2, {"v": 12}), watching_holds(runner):
        runner.run()
    run = Run(tmp_path / "out")
    run.assert_clean()
    assert backed(run, "v") == pytest.approx(12, abs=0.2)
    assert run.at("v", 3.5)["yaw"] == pytest.approx(0.5, abs=0.01)
    assert abs(moves_back(run, "v")[-1][1]["yaw"]) < 0.25


def test_the_page_of_a_run_says_that_it_backs_up(tmp_path):
    path = write_scenario(tmp_path, **held_on_a_straight(until=3))
    with telling(1, {"v": 6}):
        assert traffic_gdl.run(traffic_gdl.load_scenario(path), out=tmp_path / "out").ok
    page = Data(tmp_path / "out/report.html")
    assert [each[2] for each in page.all("event") if each[2].startswith("back")] == ["backing", "backed"]
    assert "backs up" in [each[1] for each in page.thing("v")["why"]]


@pytest.mark.parametrize("sim", ["builtin", "gazebo", "carla", "external"])
def test_only_in_the_built_in_world_does_a_vehicle_reverse_by_default(tmp_path, sim):
    vehicles = [car("a", "w0", "w3"), car("b", "w1", "w3", reverses=True), car("c", "w2", "w3", reverses=False)]
    scenario = load_scenario(str(write_scenario(tmp_path, road=straight_road(4), vehicles=vehicles)), sim=sim)
    announced = [scenario.as_run(each).announcement.reverses for each in scenario.vehicles]
    assert announced == [sim == "builtin", True, False]
    assert any("none backs up" in each for each in foreign.warnings(scenario)) == (sim == "gazebo")


@pytest.mark.parametrize(
    ("sim", "more", "cause"), [("sumo", {}, "SUMO's vehicles cannot"), ("builtin", {"connected": False}, "no radio")]
)
def test_a_vehicle_that_could_never_back_up_cannot_opt_in(tmp_path, sim, more, cause):
    path = write_scenario(tmp_path, road=straight_road(4), vehicles=[car("v", "w0", "w3", reverses=True, **more)])
    with pytest.raises(InputError, match=f"reverses.*{cause}"):
        load_scenario(str(path), sim=sim)


def test_a_vehicle_that_has_not_opted_in_is_not_asked(tmp_path):
    run = drive_back(tmp_path, 3, {"v": 5}, **held_on_a_straight(until=5, reverses=False))
    assert not run.events("backing")


def test_a_driver_that_has_not_opted_in_refuses_whatever_a_manager_sends(tmp_path):
    receive = Manager.receive

    def misheard(manager, message, now):
        return receive(manager, replace(message, reverses=True) if hasattr(message, "reverses") else message, now)

    with patch.object(Manager, "receive", misheard):
        run = drive_back(tmp_path, 3, {"v": 5}, **held_on_a_straight(until=5, reverses=False))
    assert "told to back up" in run.events("refused", "v")[0]["reason"]
    assert min(each.speed for each in run.commands) == 0


@pytest.mark.parametrize(
    ("control", "event"),
    [
        ("managed", {"restart": "v", "for": 0.5}),
        ("managed", {"restart": "v", "for": 3}),
        ("managed", {"restart": "manager", "for": 0.3}),
        ("managed", {"restart": "occupancy", "for": 2}),
        ("managed", {"blind": "v", "for": 3}),
        ("v2v", {"restart": "v", "for": 1}),
        ("v2v", {"restart": "behind", "for": 1}),
    ],
)
def test_trouble_in_mid_manoeuvre_ends_with_all_arriving(tmp_path, control, event):
    run = drive_back(
        tmp_path,
        5,
        {"v": 9, "behind": 9},
        road=straight_road(9, spacing=6),
        vehicles=[car("v", "w4", "w8"), car("behind", "w3", "w8")],
        events=[{"at": 0, "stall": "v", "for": 5.3}, {"at": 8, **event}],
        control=control,
    )
    for name in ("v", "behind"):
        assert 1 < backed(run, name) < 9.1
        assert any(b["time"] == 8 for _, b in moves_back(run, name)), "it was not backing when the trouble came"
    if control == "managed":
        assert not run.events("rebuilding")
    if event.get("restart") == "manager":
        assert moves_back(run, "v")[-1][1]["time"] < 9.5, "the new manager did not call it off"


def crowded(folder, seed, link, control="managed"):
    """Eight cars of two sizes that turn left, and a manager that has any who stands back up, now and then."""
    vehicles = [
        car(f"{side}{place}", f"{side}_in{place}", f"{left}_out4", **({"length": 6.5} if place == 2 else {}))
        for side, left in zip("wsen", "nwse", strict=True)
        for place in (1, 2)
    ]
    runner = start(
        folder, seed, road=crossing_road(), vehicles=vehicles, link=link, noise=NOISE, control=control, time_limit=200
    )
    dice, update = random.Random(seed), Manager.update

    def told(manager, now):
        sent = update(manager, now)
        for name in manager.vehicles if 3 < now < 20 else ():
            if dice.random() < 0.01 and (path := backing.way_back(manager.traffic, name, dice.uniform(1, 12))):
                manager._control.back_up(name, path)
        return sent

    with patch.object(Manager, "update", told), watching_holds(runner):
        runner.run()
    return Run(folder / "out")


def test_in_crowded_traffic_any_vehicle_may_be_told_at_any_time(tmp_path):
    run = crowded(tmp_path, 0, LOSSY)
    run.assert_clean()
    assert sum(backed(run, name) > 1 for name in run.tracks) >= 4
    assert not run.events("astray")
    assert not run.events("brake")
