import math
from types import SimpleNamespace

import numpy as np
import pytest
from standins import cloud
from transforms3d.euler import euler2mat

from traffic_gdl.perception.beams import legibility, legibility_behind
from traffic_gdl.perception.cloud import points_of, scan_of
from traffic_gdl.perception.sensors import Sensors, SensorSettings
from traffic_gdl.protocol.actor import RefusedError
from traffic_gdl.protocol.messages import Odometry
from traffic_gdl.road.body import Body, Pose

BEARINGS, UPS = np.radians(np.arange(360)), np.radians(np.linspace(2, -35, 48))


def thing(x, y, *size):
    return SimpleNamespace(x=x, y=y, yaw=0.0, size=np.array(size))


def seen(points, scale=1.0, mount=(0.0, 0.0, 2.4, 0.0, 0.0, 0.0)):
    """Where the stack takes the obstacles to be, for a vehicle at the origin."""
    settings = SensorSettings(lidar_mount=mount)
    sensors, scan = Sensors(settings), scan_of("v", 0.0, "lidar", points, Body(4.5 * scale, 1.8 * scale), settings)
    sensors.add(Odometry("v", 0.0, "map", Pose(0, 0, 0), 0.0))
    sensors.check(scan)
    return sensors.points(scan)


@pytest.mark.parametrize("scale", [1.0, 0.1])
@pytest.mark.parametrize(("pitch", "slope"), [(0, 0), (0.035, 0), (-0.02, 0), (0, 0.08), (0, -0.08)])
def test_the_ground_and_the_own_body_are_no_obstacle_and_a_box_is(scale, pitch, slope):
    own, box = (thing(*(scale * np.array(each))) for each in ((0, 0, 4.5, 1.8, 1.5), (0.5, 20, 1, 1, 1)))
    assert not len(
        seen(cloud(own, 2.4 * scale, BEARINGS, UPS, [own], pitch, slope), scale, (0, 0, 2.4 * scale, 0, 0, 0))
    )
    found = seen(cloud(own, 2.4 * scale, BEARINGS, UPS, [own, box], pitch, slope), scale, (0, 0, 2.4 * scale, 0, 0, 0))
    assert len(found) > 1
    assert np.abs(found / scale - (0.5, 19.5)).max() < 0.6


@pytest.mark.parametrize("distance", [2.5, 3, 5, 10, 20, 30, 40])
def test_a_box_ahead_is_seen_from_the_bumper_to_beyond_the_stopping_distance(distance):
    own = thing(0, 0, 3.72, 1.79, 1.54)
    found = seen(cloud(own, 2.4, BEARINGS, UPS, [own, thing(distance + 0.5, 0, 1, 1, 1)]))
    assert distance - 0.01 < found[:, 0].min() < distance + 1


def test_a_kerb_a_bridge_and_a_reflection_under_the_road_are_no_obstacle():
    own = thing(0, 0, 4.5, 1.8, 1.5)
    points = cloud(own, 2.4, BEARINGS, UPS, [thing(0, 6, 60, 4, 0.15)])
    assert not len(seen(np.vstack([points, (15, 0, 4.5 - 2.4), (10, 0, -6), (math.nan,) * 3])))


def test_a_lidar_that_is_tilted_and_off_centre_sees_a_box_where_it_is():
    mount = (1.0, 0.3, 2.0, 0.1, 0.3, 2.0)
    lidar = thing(1.0, 0.3, 0, 0, 0)
    level = cloud(lidar, 2.0, BEARINGS, UPS, [thing(0, 0, 4.5, 1.8, 1.5), thing(12, 3, 1, 1, 1)])
    found = seen(level @ euler2mat(*mount[3:]), mount=mount)
    assert len(found) > 1
    assert np.abs(found - (12, 3)).max() < 0.65


@pytest.mark.parametrize("bearings", [BEARINGS[:180], BEARINGS[181:], BEARINGS[:0]])
def test_a_cloud_that_has_not_looked_ahead_is_not_taken_for_a_free_road(bearings):
    with pytest.raises(RefusedError, match="no valid range"):
        seen(cloud(thing(0, 0, 0, 0, 0), 2.4, bearings + 0.001, UPS, []))


@pytest.mark.parametrize("scale", [1.0, 0.1])
@pytest.mark.parametrize(
    ("degrees", "is_blind"),
    [(np.arange(9, 352), True), (np.arange(0, 360, 6), False), (np.arange(-50, 50), False), (np.arange(2, 359), False)],
    ids=["covered ahead", "sparse", "narrow view", "a small gap"],
)
def test_a_gap_in_the_cloud_along_the_lane_is_not_taken_for_a_free_road(degrees, is_blind, scale):
    body, settings = Body(4.5 * scale, 1.8 * scale), SensorSettings(lidar_mount=(0, 0, 2.4 * scale, 0, 0, 0))
    points = cloud(thing(0, 0, 0, 0, 0), 2.4 * scale, np.radians(degrees + 0.01), UPS, [])
    scan = scan_of("v", 0.0, "lidar", points, body, settings)
    found = legibility(scan, Sensors(settings).mount_of(scan), body)
    assert bool(found.blind) == is_blind
    assert is_blind or not found.unreadable


def message(data, names="xyz", **sizes):
    fields = [SimpleNamespace(name=name, offset=2 + 8 * place, datatype=8) for place, name in enumerate(names)]
    layout = {"height": 2, "width": 1, "point_step": 26, "row_step": 30, "is_bigendian": True} | sizes
    return SimpleNamespace(fields=fields, data=data, **layout)


def test_any_layout_of_floats_is_read_and_a_broken_one_is_refused():
    data = b"".join(bytes(2) + np.array(row, ">f8").tobytes() + bytes(4) for row in ((1, 2, 3), (4, 5, 6)))
    assert points_of(message(data, "zyx")).tolist() == [[3, 2, 1], [6, 5, 4]]
    for broken in (message(data[:54]), message(data, "xy"), message(data, width=10**9, point_step=0)):
        with pytest.raises(RefusedError):
            points_of(broken)


@pytest.mark.parametrize(("degrees", "sees_behind"), [(360, True), (330, False), (180, False)])
def test_a_cloud_that_has_not_looked_behind_does_not_pass_for_open_road_there(degrees, sees_behind):
    own, settings = thing(0, 0, 4.5, 1.8, 1.5), SensorSettings(lidar_mount=(0.0, 0.0, 2.4, 0.0, 0.0, 0.0))
    points = cloud(own, 2.4, np.radians(np.arange(degrees) - degrees / 2), UPS, [own])
    scan = scan_of("v", 0.0, "lidar", points, Body(), settings, reverses=True)
    mount = Sensors(settings).mount_of(scan)
    assert bool(legibility_behind(scan, mount, Body()).blind) != sees_behind
    assert not legibility(scan, mount, Body()).blind
