"""Robots that keep their own planner and controller, judged by where they drove."""

import math

import numpy as np
import pytest
import shapely
from own_robots import Junction, Robot, line_through
from stories import car, crossing_road, straight_road

from traffic_gdl.decision.decider import Decider, DecisionSettings, checked_program
from traffic_gdl.perception.sensors import SensorSettings
from traffic_gdl.protocol.actor import RefusedError
from traffic_gdl.protocol.messages import Odometry, Report, Scan
from traffic_gdl.road import corridor
from traffic_gdl.road.body import Body, Limits
from traffic_gdl.vehicle.own_controller.messages import OwnPath, Wish

ROUTES = {
    "west": ["w_in3", "e_out4"],
    "south": ["s_in3", "ne", "w_out4"],
    "east": ["e_in3", "ne", "n_out4"],
    "north": ["n_in3", "s_out4"],
}


def across(junction, name, scale=1.0, beyond=12.0):
    return line_through(junction.places(*ROUTES[name]), 4 * scale, beyond * scale)


@pytest.mark.parametrize(("scale", "weaves"), [(1, False), (1, True), (0.1, False)])
def test_four_robots_half_a_metre_off_their_paths_cross_among_our_cars(tmp_path, scale, weaves):
    size = {"length": 4.5 * scale, "width": 1.8 * scale}
    trips = zip("wsen", "enws", strict=True)
    cars = [car(f"{a}{n}", f"{a}_in4", f"{b}_out4", depart=4 + 3 * n, **size) for a, b in trips for n in range(2)]
    junction = Junction(tmp_path, road=crossing_road(scale=scale), vehicles=cars)
    for number, name in enumerate(ROUTES):
        off = 0.5 * scale * (-1) ** number
        junction.add(name, Robot(across(junction, name, scale), scale, off, weaves))
    for each in cars:
        junction.bodies[each["id"]] = junction.robots["west"].body
    assert junction.run(120, junction.have_arrived)
    junction.assert_safe(scale)
    assert min(robot.furthest_off for robot in junction.robots.values()) > 0.47 * scale
    assert (junction.recalled, junction.said("astray")) == (set(), [])


def alone(folder, name="west", road=None, **robot):
    junction = Junction(folder, road=road or crossing_road())
    return junction, junction.add("r", Robot(across(junction, name), **robot))


def test_a_robot_that_ignores_the_gate_would_hit_the_cars_that_a_gated_one_waits_for(tmp_path):
    def least_gap(folder, is_gated):
        cars = [car(f"c{n}", "s_in4", "n_out4", depart=1.5 * n, jerk=0) for n in range(3)]
        junction = Junction(folder, road=crossing_road(), vehicles=cars)
        junction.run(1.5)
        robot = junction.add("r", Robot(across(junction, "west")))
        if not is_gated:
            del junction.clients["r"]
        for _ in range(600):
            if not is_gated:
                robot.command, robot.commanded_at = robot.wish(), junction.runner.now
            junction.run(0.01)
        assert junction.have_arrived()
        return junction.least_gap()

    assert least_gap(tmp_path / "ungated", False) == 0
    assert least_gap(tmp_path / "gated", True) > 0.5


@pytest.mark.parametrize("killed_at", [4.0, 5.5, 7.0])
def test_a_robot_whose_client_is_killed_keeps_its_space_and_goes_on_with_the_next(tmp_path, killed_at):
    cars = [car(f"{a}{n}", f"{a}_in4", f"{b}_out4", depart=3 + 2 * n) for a, b in ("ns", "ew", "sn") for n in range(2)]
    junction = Junction(tmp_path, road=crossing_road(), vehicles=cars)
    robot = junction.add("r", Robot(across(junction, "south"), off=-0.5))
    junction.run(killed_at)
    assert robot.speed > 1
    del junction.clients["r"]
    junction.run(15)
    assert robot.speed == 0
    junction.start_client("r")
    assert junction.run(90, junction.have_arrived)
    junction.assert_safe()
    assert not junction.said("astray")


def test_it_is_not_called_astray_if_the_next_clients_announcement_comes_before_any_report(tmp_path, monkeypatch):
    junction, _ = alone(tmp_path, "south")
    junction.run(4)
    del junction.clients["r"]
    junction.run(15)
    junction.start_client("r")
    send = junction._send
    with monkeypatch.context() as patch:
        patch.setattr(junction, "_send", lambda name, sent: send(name, [m for m in sent if type(m) is not Report]))
        junction.run(1.5)
    assert junction.run(60, junction.have_arrived)
    assert not junction.said("astray")


def test_a_planner_that_repeats_its_path_from_where_the_robot_is_never_stops_it(tmp_path):
    junction, robot = alone(tmp_path, "south", off=0.4)
    whole, jitter, speeds = robot.path, np.random.default_rng(0), []
    while not junction.run(1, junction.have_arrived):
        assert junction.runner.now < 40
        rest = whole[np.linalg.norm(whole - (robot.x, robot.y), axis=1).argmin() :]
        if len(rest) > 30:
            junction._tell("r", OwnPath(np.vstack([(robot.x, robot.y), rest[8:] + jitter.normal(0, 0.02, 2)])))
            speeds += [robot.speed] * (robot.driven > 3)
    assert min(speeds) > 1
    assert len(junction.said("accepted")) == 1


@pytest.mark.parametrize("changed_at", [3.0, 4.5, 5.2])
def test_a_new_path_in_mid_route_is_negotiated_before_it_is_driven(tmp_path, changed_at):
    cars = [car(f"{a}{n}", f"{a}_in4", f"{b}_out4", depart=2 + 2 * n) for a, b in ("ns", "ew") for n in range(3)]
    junction = Junction(tmp_path, road=crossing_road(), vehicles=cars)
    robot = junction.add("r", Robot(across(junction, "west")))
    junction.run(changed_at)
    assert robot.speed > 1
    junction.send_path("r", line_through([(robot.x, robot.y), *junction.places("se", "n_out4")], 4, 12))
    assert junction.run(90, junction.have_arrived)
    assert robot.y > 45
    junction.assert_safe()
    assert len(junction.said("accepted", "r")) >= 2
    assert not junction.said("astray")


@pytest.mark.parametrize("wish", [(6.0, 1.2), (-1.0, 1.0), (0.3, 1.0), (1e6, 1e6)])
def test_a_controller_that_swerves_at_speed_is_not_followed_out_of_the_corridor(tmp_path, wish):
    junction, robot = alone(tmp_path)
    junction.run(4)
    assert robot.speed > 5
    robot.wish = lambda: wish
    junction.run(10)
    junction.assert_safe()
    assert robot.furthest_off < 0.6 + 0.3


def test_a_path_may_begin_and_end_far_from_the_road_and_the_robot_holds_nobody_up_there(tmp_path):
    cars = [car(f"c{n}", "w_in4", "e_out4", depart=2.5 * n) for n in range(6)]
    junction = Junction(tmp_path, road=crossing_road(), vehicles=cars)
    path = line_through([(-28, -60), (-28, -4), (28, -4), (28, -60)], 5)
    robot = junction.add("r", Robot(path))
    junction.run(7)
    assert robot.y > -40
    assert "r" not in junction.runner.manager.vehicles
    assert junction.run(90, junction.have_arrived)
    junction.assert_safe()
    assert junction.said("accepted", "r")
    assert "r" not in junction.runner.manager.vehicles
    assert not junction.said("astray")


def test_a_path_that_leaves_the_road_and_comes_back_is_negotiated_twice(tmp_path):
    junction = Junction(tmp_path, road=straight_road())
    junction.add("r", Robot(line_through([(0, 0), (30, 0), (45, -25), (75, -25), (90, 0), (150, 0)], 5, 12)))
    assert junction.run(90, junction.have_arrived)
    assert len(junction.said("accepted", "r")) == 2


def test_a_robot_turns_on_the_spot_at_its_start_at_a_corner_and_at_its_goal(tmp_path):
    cars = [car(f"{a}{n}", f"{a}_in4", f"{b}_out4", depart=3 * n) for a, b in ("ns", "ew") for n in range(4)]
    junction = Junction(tmp_path, road=crossing_road(), vehicles=cars)
    robot = junction.add("r", Robot(junction.places("w_in3", "se", "n_out3"), yaw=2.8, pivots=True, final_yaw=0.0))
    assert junction.run(120, lambda: junction.have_arrived() and abs(robot.yaw) < 0.03)
    junction.run(2)
    junction.assert_safe()
    assert not junction.said("astray")
    assert len(junction.said("arrived", "r")) == 1


def test_a_robot_whose_path_ends_on_the_road_stays_on_the_books_until_it_has_another(tmp_path):
    junction = Junction(tmp_path, road=straight_road(), vehicles=[car("behind", "w0", "w15", depart=3)])
    robot = junction.add("r", Robot([(20, 0), (64, 0)]))
    junction.run(40)
    assert robot.x == pytest.approx(64, abs=0.2)
    assert junction.said("arrived", "r")
    junction.send_path("r", [(64, 0), (165, 0)])
    assert junction.run(60, junction.have_arrived)
    junction.assert_safe()


NO_LEFT_TURN = """
; Nobody turns left from the south.
(<= false (does ?v (go nw)) (true (at ?v ne)))
; All stop before the junction.
(<= false (does ?v (go se)) (true (at ?v s_in1)) (true (moved ?v)))
(<= (next (moved ?v)) (does ?v (go ?b)))
"""


def test_a_path_that_the_rules_forbid_is_refused_with_the_rule_and_not_driven(tmp_path):
    junction = Junction(tmp_path, road=crossing_road(), kif=NO_LEFT_TURN)
    robot = junction.add("r", Robot(across(junction, "south")))
    junction.run(20)
    assert robot.driven == 0
    assert {each.rule for each in junction.verdicts} == {"own.kif:3"}
    (reason,) = junction.said("rejected", "r")
    assert "Nobody turns left from the south" in reason
    assert "own.kif:3" in junction.clients["r"].troubles()[0]
    junction.send_path("r", line_through(junction.places("s_in3", "n_out4"), 0, 12))
    assert junction.run(60, junction.have_arrived)
    assert not junction.clients["r"].troubles()


@pytest.mark.parametrize(
    ("places", "reason"),
    [
        ([(-28, 4), (28, 4)], "against the direction of the lane"),
        ([(-28, -4), (-14, -4), (-4, -14), (-4, -36)], "its path leaves the lanes near"),
    ],
)
def test_a_path_against_the_lanes_or_across_the_verge_is_refused(tmp_path, places, reason):
    junction = Junction(tmp_path, road=crossing_road())
    robot = junction.add("r", Robot(places))
    junction.run(10)
    assert robot.driven == 0
    assert reason in junction.said("waits", "r")[0]


def test_a_robot_that_is_pushed_aside_is_reported_with_the_distance_and_stands_until_it_has_a_path(tmp_path):
    junction, robot = alone(tmp_path)
    junction.run(3)
    robot.y += 1.5
    junction.run(3)
    driven = robot.driven
    junction.run(5)
    assert robot.driven == driven
    assert "m from its path, and its tolerance is 0.6 m" in junction.said("astray", "r")[0]
    assert 0.7 < float(junction.said("astray", "r")[0].split()[2]) <= 1.5
    junction.send_path("r", line_through([(robot.x, robot.y), (robot.x + 10, -4), (48, -4)], 3))
    assert junction.run(60, junction.have_arrived)


def test_a_manager_that_restarts_takes_the_corridors_from_its_journal(tmp_path):
    junction = Junction(tmp_path, road=crossing_road(), events=[{"at": 5, "restart": "manager", "for": 0.3}])
    for name in ROUTES:
        junction.add(name, Robot(across(junction, name), off=0.4))
    assert junction.run(90, junction.have_arrived)
    assert junction.said("restored") == ["4 vehicles, from the journal"]
    assert len(junction.said("accepted")) == 4
    assert (junction.recalled, junction.said("astray")) == (set(), [])
    junction.assert_safe()


def scan_of_a_box(robot, now, box):
    angles = np.linspace(-math.pi, math.pi, 720, endpoint=False)
    here, turned = np.array([robot.x, robot.y]), angles + robot.yaw
    beams = shapely.linestrings([[here, end] for end in here + 60 * np.column_stack([np.cos(turned), np.sin(turned)])])
    ranges = shapely.distance(shapely.intersection(beams, box), shapely.Point(here))
    return Scan("r", now, "lidar", -math.pi, math.tau / 720, 0.1, 60.0, np.nan_to_num(ranges, nan=math.inf))


def test_the_agent_beside_the_client_stops_a_robot_for_a_box_that_only_its_tolerance_reaches(tmp_path):
    junction = Junction(tmp_path, road=straight_road())
    robot = junction.add("r", Robot([(0, 0), (160, 0)], off=0.5), needs_agent=True)
    junction.run(3)
    assert robot.driven == 0
    assert "agent is silent" in junction.clients["r"].troubles()[0]
    settings = DecisionSettings()
    agent = junction.agents["r"] = Decider(
        "r", robot.body, Limits(), SensorSettings(), settings, checked_program(settings)
    )
    box = shapely.box(50, 1.2, 51, 2.2)
    while (now := junction.runner.now) < 20:
        agent.receive(Odometry("r", now, "map", junction.tracks["r"][now], robot.speed, robot.yaw_rate), now)
        for decision in agent.receive(scan_of_a_box(robot, now, box), now):
            junction._tell("r", decision)
        junction.run(0.09)
    assert robot.speed < 0.01
    assert 40 < robot.x < 50 - 2.25


def test_figures_that_are_no_numbers_are_refused_and_the_robot_stops(tmp_path):
    junction, robot = alone(tmp_path)
    junction.run(3)
    with pytest.raises(RefusedError, match="not a number"):
        junction._tell("r", Wish(math.nan))
    with pytest.raises(RefusedError, match="not a number"):
        junction._tell("r", OwnPath(np.array([[0.0, 0.0], [math.nan, 1.0]])))
    junction.run(5)
    assert robot.speed == 0
    assert robot.x < -10


def test_a_manager_that_cannot_begin_says_whom_it_waits_for(tmp_path):
    junction = Junction(tmp_path, road=straight_road())
    robot = junction.add("r", Robot([(0, 0), (160, 0)]))
    junction.runner._roadside[0].receive = lambda *_: []
    junction.runner._roadside[0].update = lambda _: []
    junction.run(35)
    assert robot.driven == 0
    assert junction.said("waiting") == ["it cannot begin without word of the occupancy"]


def test_a_path_that_is_too_long_for_one_announcement_is_driven_in_pieces(tmp_path, monkeypatch):
    monkeypatch.setattr(corridor, "MOST_POSES", 200)
    junction = Junction(tmp_path, road=straight_road())
    junction.add("r", Robot([(0, 0), (165, 0)]))
    assert junction.run(60, junction.have_arrived)
    junction.assert_safe()
    assert len(junction.said("accepted")) == 3


@pytest.mark.parametrize("seed", range(3))
def test_a_small_robot_with_noisy_odometry_turns_round_enters_the_road_parks_and_turns_again(tmp_path, seed):
    junction = Junction(tmp_path, road=straight_road(4, 7.5))
    junction.noise, junction._dice = (0.02, 0.02, 0.01, 0.01, 0.01), np.random.default_rng(seed)
    robot = Robot([(5, -8), (5, 0), (12, 0)], scale=0.15, yaw=-1.4, pivots=True, final_yaw=3.0)
    robot.body, robot.cruise = Body(0.6, 0.5), 0.5
    junction.add("r", robot, tolerance=0.3)
    assert junction.run(70, lambda: junction.said("arrived"))
    assert (robot.x, robot.yaw) == pytest.approx((12, 3.0), abs=0.1)
    assert "it does not move" not in junction.said("withdrawn")
    junction.assert_safe()


def test_a_robot_that_takes_long_to_turn_round_at_its_start_keeps_its_plan(tmp_path):
    junction = Junction(tmp_path, road=straight_road(5))
    junction.add("r", Robot([(0, 0), (55, 0)], yaw=3.0, pivots=True))
    assert junction.run(40, junction.have_arrived)
    assert (len(junction.said("accepted")), junction.recalled) == (1, set())


def test_a_client_that_restarts_with_no_path_does_not_drive_the_old_one_and_says_why(tmp_path):
    junction, robot = alone(tmp_path)
    junction.run(3)
    del junction.clients["r"]
    junction.run(1.2)
    driven = robot.driven
    junction.start_client("r", sends_path=False)
    junction.run(10)
    assert robot.driven == driven > 3
    assert junction.clients["r"].troubles() == ["r waits: its controller wants to move, and it has no path"]


def test_a_small_robot_may_not_go_against_the_lane_even_within_one_link(tmp_path):
    junction = Junction(tmp_path, road=straight_road())
    robot = junction.add("r", Robot([(18, 0), (12, 0)], scale=0.15))
    junction.run(10)
    assert robot.driven == 0
    assert "from w2 to w1, against the direction of the lane" in junction.said("waits")[0]


def test_a_robot_that_is_carried_on_to_the_road_is_booked_there(tmp_path):
    junction = Junction(tmp_path, road=straight_road(), vehicles=[car("c", "w0", "w15", depart=6)])
    robot = junction.add("r", Robot([(60, -20), (61, -20)]), sends_path=False)
    junction.run(4)
    assert "r" not in junction.runner.manager.vehicles
    robot.y = 0.0
    junction.run(20)
    assert junction.last_place("c")[0] < 55
    assert junction.runner.manager.traffic.order.reservations["r"].route.is_parked
