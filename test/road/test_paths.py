import math

import numpy as np
import pytest
import shapely
from hypothesis import example, given
from hypothesis import strategies as st

from traffic_gdl import shipped
from traffic_gdl.road import path as paths
from traffic_gdl.road.body import Body, Limits, Pose
from traffic_gdl.road.file import load_road
from traffic_gdl.road.space import reserved_poses

ROAD = load_road(shipped.find("roads", "irregular"))


@st.composite
def routes(draw):
    route = [draw(st.sampled_from(list(ROAD.waypoints)))]
    for _ in range(draw(st.integers(1, 6))):
        route.append(draw(st.sampled_from([b for a, b in ROAD.edges if a == route[-1]])))
    return route


@given(routes(), st.sampled_from([Body(), Body(12, 2.5), Body(2, 1)]), st.floats(-math.pi, math.pi))
@example(["b12", "b13", "b12"], Body(), 0.0)
@example(["b12", "b13", "b14"], Body(), math.pi)
def test_any_route_from_any_heading_becomes_a_path_that_the_body_can_steer(route, body, yaw):
    start = paths.standing(ROAD, body, Pose(*ROAD.waypoints[route[0]], yaw))
    path, passed = paths.extend(start, ROAD, body, route)
    assert np.abs(path.turning).max() < body.max_curvature
    assert np.allclose(np.linalg.norm(np.diff(path.poses[:, :2], axis=0), axis=1), body.step)
    assert len(passed) == len(route) - 1
    assert passed == sorted(set(passed))
    misses = np.linalg.norm(path.poses[passed, :2] - ROAD.points(route[1:]), axis=1)
    assert misses.max() < 5 / body.max_curvature


def test_a_straight_route_is_driven_straight_through_its_waypoints():
    start = paths.standing(ROAD, Body(), Pose(0, 0, 0))
    path, passed = paths.extend(start, ROAD, Body(), ["b12", "b13", "b14"], run_out=5)
    assert not path.poses[:, 1:].any()
    assert np.allclose(path.poses[[*passed, -1], 0], [10, 20, 25], atol=2 * Body().step)


@pytest.mark.parametrize("name", ["crossing", "t_junction"])
def test_no_turn_reserves_the_lane_in_which_oncoming_cars_queue(name):
    road, body = load_road(shipped.find("roads", name)), Body()

    def path_along(route):
        start = Pose(*road.waypoints[route[0]], road.heading((route[0], route[1])))
        return paths.extend(paths.standing(road, body, start), road, body, route)[0]

    for entry in road.entries:
        queues = [road.route(other, road.destinations(other)[0]) for other in road.entries if other != entry]
        lanes = [path_along([each for each in route if "_in" in each][:-1]).poses for route in queues]
        queued = shapely.union_all(body.padded().outlines(np.vstack(lanes)))
        for destination in road.destinations(entry):
            poses, _ = reserved_poses(path_along(road.route(entry, destination)), body, Limits())
            assert not shapely.intersects(body.padded().outlines(poses), queued).any()


def test_a_car_that_cuts_a_corner_is_not_taken_to_be_on_a_detour():
    pose = Pose(31.9, -1.2, 0.94)
    assert ROAD.locate(pose, "b7") == ("b15", "b9")
    assert ROAD.route(ROAD.locate(pose, "b18")[1], "b18") == ["b15", "b16", "b17", "b18"]
