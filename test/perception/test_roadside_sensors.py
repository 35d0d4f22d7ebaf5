"""Sensors on poles, and object lists from outside."""

import math
from statistics import pstdev

import pytest
from lights import crowd
from stories import LOSSY, ROOT, car, drive, listen, run_until, start, straight_road, write_scenario

from traffic_gdl.errors import InputError
from traffic_gdl.perception.occupancy import OccupancyMap
from traffic_gdl.protocol.actor import RefusedError
from traffic_gdl.protocol.messages import Event, ObjectList, Occupancy, SeenObject
from traffic_gdl.road.body import Body, Pose
from traffic_gdl.road.file import load_road
from traffic_gdl.scenario.scenario import load_scenario

CROSSING = load_road(ROOT / "config/roads/crossing.road.yaml")
POLE = {"id": "pole", "at": [0, 0]}
STALLED = [{"at": 0, "stall": name} for name in ("lorry", "hidden")]


def heard(folder, kind, seconds, **keys):
    runner = start(folder, **keys)
    messages = listen(runner, kind)
    run_until(runner, seconds)
    return messages


def seen(x, y=-1.75, speed=0.0):
    return SeenObject(Pose(x, y, 0.0), speed, Body())


def occupancy_of(the_map, now):
    return next(each for each in the_map.update(now) if isinstance(each, Occupancy))


def test_a_sensor_lists_what_is_in_range_with_its_noise(tmp_path):
    human, sensors = (
        car("h", "w0", "w15", connected=False, speed=8),
        [POLE | {"at": [75, 5], "range": 30, "noise": 0.2}],
    )
    lists = heard(tmp_path, ObjectList, 18, road=straight_road(), vehicles=[human], sensors=sensors)
    objects = [each for listed in lists for each in listed.objects]
    assert (min(each.pose.x for each in objects), max(each.pose.x for each in objects)) == pytest.approx(
        (45.4, 104.6), abs=1.2
    )
    assert pstdev(each.pose.y for each in objects) == pytest.approx(0.2, rel=0.25)
    assert pstdev(each.speed for each in objects) == pytest.approx(0.2, rel=0.25)


@pytest.mark.parametrize(("length", "height", "count"), [(12, 6, 1), (4.5, 6, 2), (4.5, 1, 1), (12, 60, 2)])
def test_a_lorry_hides_a_car_from_a_low_pole_and_a_car_only_from_one_that_is_lower(tmp_path, length, height, count):
    lorry = car("lorry", "w6", "w9", connected=False, length=length, width=2.5 if length > 9 else 1.8)
    keys = {"vehicles": [lorry, car("hidden", "w7", "w9", connected=False)], "events": STALLED}
    lists = heard(tmp_path, ObjectList, 0.2, road=straight_road(), sensors=[POLE | {"height": height}], **keys)
    assert len(lists[-1].objects) == count


@pytest.mark.parametrize("link", [{}, LOSSY, {"delay": 0.8}], ids=["perfect", "lossy", "slow"])
def test_connected_vehicles_are_not_taken_for_strangers(tmp_path, link):
    keys = {"road": "crossing", "vehicles": crowd(10, 12), "link": link, "sensors": [POLE, {"id": "b", "at": [9, 9]}]}
    found = heard(tmp_path, Occupancy, 25, **keys)
    outlines = (each.outline.reshape(-1, 2).mean(axis=0) for occupancy in found for each in occupancy.objects)
    # One that has just appeared is a stranger until its first pose gets through.
    assert [(x, y) for x, y in outlines if not link or math.hypot(x, y) < 60] == []
    assert max(len(each.vehicles) for each in found) > 5


def test_a_stranger_that_sensors_and_a_lidar_see_is_one_whole_object(tmp_path):
    vehicles = [car("ours", "west_in5", "east_out"), car("h", "north_in4", "south_out", connected=False, speed=5)]
    sensors = [POLE, {"id": "b", "at": [9, 9]}]
    for occupancy in heard(tmp_path, Occupancy, 3, road="crossing", vehicles=vehicles, sensors=sensors)[5:]:
        (sighting,) = occupancy.objects
        corners = sighting.outline.reshape(-1, 2)
        assert corners.max(axis=0) - corners.min(axis=0) == pytest.approx((1.8, 4.5), abs=0.25)
        assert sighting.vy < -4


def test_a_car_waits_in_good_time_for_a_human_whom_only_the_roadside_sees(tmp_path):
    wall = [{"at": 0, "obstacle": [-7.5 - step, 7.5]} for step in range(40)]
    wall += [{"at": 0, "obstacle": [-7.5, 7.5 + step]} for step in range(1, 40)]
    vehicles = [
        car("ours", "west_in", "east_out", speed=10),
        car("h", "north_in", "south_out", connected=False, speed=10),
    ]

    def braked_at(name, **keys):
        run = drive(tmp_path / name, road="crossing", vehicles=vehicles, events=wall, **keys)
        return next(each["x"] for each in run.tracks["ours"][20:] if each["speed"] < 9), run

    (with_it, run), (without, _) = braked_at("with", sensors=[POLE]), braked_at("without")
    run.assert_clean()
    assert with_it < without - 10
    assert run.hardest_braking("ours") < 4.6


def test_an_object_list_from_outside_needs_no_sensor_in_the_scenario_and_is_believed_for_a_second():
    the_map = OccupancyMap(CROSSING, {})
    the_map.receive(ObjectList("camera", 5.0, (seen(-30, speed=8), seen(-50, speed=0.1), seen(40, 40))), 5.0)
    assert [(each.waypoint, each.vx) for each in occupancy_of(the_map, 5.0).objects] == [
        ("west_in5", 8),
        ("west_in2", 0),
    ]
    the_map.receive(ObjectList("camera", 5.5, (seen(-26, speed=8),)), 5.5)
    the_map.receive(ObjectList("camera", 5.2, (seen(20),)), 5.5)
    assert [each.age for each in occupancy_of(the_map, 5.5).objects] == [0.5, 0]
    assert len(occupancy_of(the_map, 6.2).objects) == 1
    assert the_map.update(6.7)[0] == Event(6.7, "", "occupancy", "camera has fallen silent")
    assert not occupancy_of(the_map, 6.8).objects


@pytest.mark.parametrize(
    ("listed", "cause"),
    [
        (ObjectList("a", 11.0, ()), "in the future"),
        (ObjectList("a", 1.0, ()), "long ago"),
        (ObjectList("a", 10.0, (seen(math.nan),)), "not a number"),
        (ObjectList("a", 10.0, (SeenObject(Pose(0, 0, 0), 0, Body(-1, 2), is_vehicle=False),)), "impossible size"),
        (ObjectList("", 10.0, ()), "is no name"),
    ],
)
def test_a_list_that_cannot_be_used_is_refused(listed, cause):
    with pytest.raises(RefusedError, match=cause):
        OccupancyMap(CROSSING, {}).receive(listed, 10.0)


def test_a_sensor_can_go_blind(tmp_path):
    keys = {"vehicles": [car("v", "west_in", "east_out")], "events": [{"at": 1, "blind": "sensor1", "for": 3}]}
    run = drive(tmp_path, road="crossing", signals="fixed", **keys)
    run.assert_clean()
    told = [(each["time"], each["reason"]) for each in run.events("occupancy")]
    assert told == [(2.0, "sensor1 has fallen silent"), (4.0, "sensor1 is heard again")]


@pytest.mark.parametrize(
    ("keys", "count"),
    [
        ({}, 0),
        ({"signals": "fixed"}, 1),
        ({"humans": 0.5}, 1),
        ({"signals": "fixed", "sensors": []}, 0),
        ({"humans": 1, "control": "v2v"}, 0),
    ],
)
def test_signals_or_a_share_of_humans_bring_a_sensor_over_the_junction(tmp_path, keys, count):
    sensors = load_scenario(str(write_scenario(tmp_path, "crossing", **keys))).sensors
    assert [each.at for each in sensors] == [pytest.approx((0, 0), abs=1e-6)] * count


@pytest.mark.parametrize(
    ("keys", "cause"),
    [({"sensors": [POLE], "control": "v2v"}, "there is none"), ({"sensors": [POLE, POLE]}, "'pole' is taken")],
)
def test_sensors_that_cannot_work_are_refused(tmp_path, keys, cause):
    with pytest.raises(InputError, match=cause):
        load_scenario(str(write_scenario(tmp_path, "crossing", **keys)))
