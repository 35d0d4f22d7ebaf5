"""Stalls, silence, strays, strangers and bad messages, in one process."""

from dataclasses import replace

import campaign
import pytest
import shapely
from holds import HoldWatch, watching_holds
from stories import FOUR_CARS, Run, car, crossing_road, drive, listen, run_until, start, straight_road

from traffic_gdl.decision.decider import Decider
from traffic_gdl.manager.precedence.order import Order, Reach
from traffic_gdl.planning import referee
from traffic_gdl.protocol.messages import Authority, Course, Event, Offer, Proposal, Release, Report, Verdict
from traffic_gdl.protocol.plan import Move, Plan, Player
from traffic_gdl.road.body import Body, Pose, as_array
from traffic_gdl.road.space import reserved_poses
from traffic_gdl.simulation import insertion

CROSSING = crossing_road(arm=5)
EAST, NORTH = car("east", "w_in5", "e_out5"), car("north", "s_in5", "n_out5")


def finish(runner, tmp_path):
    runner.run()
    return Run(tmp_path / "out")


@pytest.mark.parametrize("seed", [*range(10), 153, 244, 447, 515, 755])
def test_a_slice_of_the_campaign(tmp_path, seed):
    """In 153 a car that has left still reports to a new manager, which must not take that for a rival's traffic.

    In 244, 447, 515 and 755 a car must not creep or dart into the way of a stranger, or neither can go on.
    """
    assert campaign.faults(campaign.play(seed, tmp_path)) == []


def ignore_the_order(monkeypatch):
    def reach(order, vehicle, wanted):
        reservation = order.reservations[vehicle]
        return Reach(max(wanted, reservation.granted), "", wanted, ())

    monkeypatch.setattr(Order, "reach", reach)


def test_the_campaign_finds_collisions_when_authority_is_not_checked(tmp_path, monkeypatch):
    """The lidar saves most runs even so, and about two in three of the crowded ones."""
    ignore_the_order(monkeypatch)
    monkeypatch.setattr("traffic_gdl.manager.manager.first_conflict", lambda *_: None)
    monkeypatch.setattr(HoldWatch, "look", lambda *_: None)
    monkeypatch.setattr("traffic_gdl.manager.granting._shared", lambda *_: 0)
    monkeypatch.setattr("traffic_gdl.manager.advice.forecast.Forecast.pace", lambda *_: (0.0, ""))
    assert any(campaign.play(seed, tmp_path / str(seed), busy=True, time_limit=20).collisions() for seed in range(20))


def test_the_campaign_finds_a_wrong_grant_that_the_lidar_hides(tmp_path, monkeypatch):
    ignore_the_order(monkeypatch)
    monkeypatch.setattr("traffic_gdl.manager.manager.first_conflict", lambda *_: None)
    runner = start(tmp_path / "watched", vehicles=FOUR_CARS)
    with watching_holds(runner), pytest.raises(AssertionError, match="touches what"):
        runner.run()
    assert not drive(tmp_path / "unwatched", vehicles=FOUR_CARS, time_limit=runner.now + 1).collisions()


@pytest.mark.parametrize("seed", range(2))
def test_the_interlocking_alone_keeps_a_crowd_apart_when_the_order_lets_everyone_go(tmp_path, monkeypatch, seed):
    ignore_the_order(monkeypatch)
    run = campaign.play(seed, tmp_path, busy=True, time_limit=15)
    assert not run.collisions()
    assert sum(max(sample["speed"] for sample in track) > 3 for track in run.tracks.values()) >= 4


def test_everyone_arrives_with_four_messages_in_five_lost(tmp_path):
    drive(
        tmp_path, vehicles=FOUR_CARS, link={"loss": 0.8, "duplicate": 0.3, "delay": 0.2, "jitter": 0.6}
    ).assert_clean()


def test_with_no_radio_nothing_moves(tmp_path):
    run = drive(tmp_path, vehicles=FOUR_CARS, link={"loss": 1}, time_limit=5)
    assert {sample["speed"] for track in run.tracks.values() for sample in track} == {0}


def test_an_agent_that_misses_a_course_holds_the_car_until_it_is_repeated(tmp_path, monkeypatch):
    receive = Decider.receive
    monkeypatch.setattr(
        Decider,
        "receive",
        lambda self, message, now: [] if isinstance(message, Course) and now < 2 else receive(self, message, now),
    )
    run = drive(tmp_path, road=straight_road(4), vehicles=[car("v", "w0", "w3")])
    run.assert_clean()
    assert run.at("v", 2)["x"] == 0


def test_replaying_every_old_message_changes_nothing(tmp_path):
    undisturbed = drive(tmp_path / "first", vehicles=FOUR_CARS)
    runner = start(tmp_path, vehicles=FOUR_CARS)
    heard = listen(runner, Authority, Offer, Proposal, Verdict, Report)
    run_until(runner, 6)
    runner.send([message for message in reversed(heard) if not isinstance(message, Report)] + heard[:])
    assert finish(runner, tmp_path).tracks == undisturbed.tracks


def stalling(tmp_path, name, beyond_x, **keys):
    """The run in which the car stalls for 25 s once it is past x, and the time at which it does."""
    free = drive(tmp_path / "free", road=CROSSING, **keys)
    at = next(sample["time"] for sample in free.tracks[name] if sample["x"] > beyond_x)
    run = drive(tmp_path, road=CROSSING, **keys, events=[{"at": at, "stall": name, "for": 25}])
    run.assert_clean()
    return run, at


def test_stalled_car_keeps_the_junction_until_it_has_left(tmp_path, link):
    run, at = stalling(tmp_path, "east", -2, vehicles=[EAST, NORTH | {"depart": 6.5}], link=link)
    assert 0 < run.at("east", at + 24)["x"] < 4
    assert run.at("north", at + 24)["y"] < -11
    assert run.arrival("north") > at + 25


@pytest.mark.parametrize("trouble", ["stall", "blind", "restart"])
def test_traffic_that_does_not_need_a_stopped_cars_space_keeps_moving(tmp_path, link, trouble):
    vehicles = [EAST, NORTH | {"depart": 1}, car("behind", "w_in5", "n_out5", depart=2)]
    run = drive(tmp_path, road=CROSSING, vehicles=vehicles, link=link, events=[{"at": 2.5, trouble: "east", "for": 25}])
    run.assert_clean()
    assert run.arrival("north") < 22
    assert run.arrival("east") > 27.5


def test_no_car_enters_a_junction_that_it_cannot_leave(tmp_path, link):
    vehicles = [car("first", "w_in1", "e_out5"), EAST | {"depart": 5}, NORTH | {"depart": 14}]
    run, at = stalling(tmp_path, "first", 7, vehicles=vehicles, link=link)
    assert 9 < run.at("first", at + 24)["x"] < 13
    assert run.at("east", at + 24)["x"] < -11
    assert run.arrival("north") < at + 25


def reserved_space(runner, vehicle):
    booking = runner.manager.traffic.order.reservations[vehicle]
    poses, indices = reserved_poses(booking.route.path, booking.body, booking.announcement.limits)
    held = poses[(booking.progress <= indices) & (indices <= booking.granted)]
    return shapely.union_all(booking.body.padded().outlines(held))


@pytest.mark.parametrize("at", [2.8, 3.2, 3.6, 4.4, 5.2, 6.0])
def test_a_car_whose_driver_dies_in_a_bend_stops_inside_its_reserved_space_and_gets_out_again(tmp_path, at):
    vehicles = [car("v", "b22", "b1"), *FOUR_CARS[:2]]
    runner = start(tmp_path, vehicles=vehicles, events=[{"at": at, "restart": "v", "for": 3}])
    run_until(runner, at)
    held = reserved_space(runner, "v")
    run_until(runner, at + 2)
    assert held.contains(Body().outlines(as_array(runner.world._trips["v"].car.pose))[0])
    finish(runner, tmp_path).assert_clean()


@pytest.mark.parametrize("at", [3.5, 4.5, 5.5, 6.5, 7.5])
def test_nor_does_a_new_driver_with_no_course_take_it_out_of_that_space(tmp_path, at):
    vehicles = [car("v", "south_in6", "east_out3", speed=6, braking=1.5, emergency_braking=2.5)]
    events = [{"at": at, "restart": "v", "for": 0.5}, {"at": at, "restart": "manager", "for": 6}]
    runner = start(tmp_path, road="roundabout", vehicles=vehicles, events=events)
    run_until(runner, at - 0.05)
    held = reserved_space(runner, "v")
    run = finish(runner, tmp_path)
    run.assert_clean()
    rest = run.at("v", at + 5)
    assert rest["speed"] == 0
    pose = Pose(rest["x"], rest["y"], rest["yaw"])
    assert held.contains(Body().outlines(as_array(pose))[0])


def too_fast_to_stop_before_the_junction(folder, depart, delay):
    late = car("late", "west_in5", "east_out3", depart=depart, speed=10, braking=1.5, emergency_braking=2.5)
    vehicles = [car("turning", "south_in8", "west_out3"), late]
    run = drive(folder, road="t_junction", vehicles=vehicles, link={"delay": delay})
    run.assert_clean()
    assert run.tracks["late"][0]["speed"] == 10
    return run, run.tracks["late"][0]["time"]


@pytest.mark.parametrize("depart", [3.8, 4.6, 5.0])
def test_a_car_does_not_come_rolling_while_another_is_to_cross_its_room_to_stop(tmp_path, depart):
    run, appears = too_fast_to_stop_before_the_junction(tmp_path, depart, delay=0.8)
    assert run.at("turning", appears)["y"] > 0


@pytest.mark.parametrize("depart", [1.8, 2.2, 2.6])
def test_if_it_comes_all_the_same_the_other_is_recalled(tmp_path, monkeypatch, depart):
    """So it may in a world that others move. The other is let in before the manager has heard of it."""
    monkeypatch.setattr(insertion, "_speed_short_of_others_ways", lambda vehicle, way, trips, speed: speed)
    assert too_fast_to_stop_before_the_junction(tmp_path, depart, delay=0.4)[1] == depart


def test_a_silent_cars_space_is_kept_until_an_operator_releases_it(tmp_path):
    vehicles = [car("broken", "w3", "w9"), car("behind", "w0", "w9")]
    runner = start(
        tmp_path, road=straight_road(10), vehicles=vehicles, events=[{"at": 2, "restart": "broken"}], time_limit=60
    )
    run_until(runner, 1)
    runner.send([Release("broken")])
    run_until(runner, 10)
    del runner.world._trips["broken"]  # Towed away.
    run_until(runner, 30)
    runner.send([Release("broken")])
    run = finish(runner, tmp_path)
    assert "cannot be released while it still reports" in run.events("refused")[0]["reason"]
    assert run.at("behind", 30)["x"] < 35
    assert 30 < run.arrival("behind") < 45


def test_a_released_car_that_comes_back_to_life_does_not_use_its_old_authority(tmp_path):
    runner = start(
        tmp_path,
        road=straight_road(10),
        vehicles=[car("v", "w0", "w9")],
        events=[{"at": 4, "blind": "v", "for": 4}],
        time_limit=12,
    )
    run_until(runner, 7)
    runner.send([Release("v")])
    run = finish(runner, tmp_path)
    assert run.at("v", 12)["x"] - run.at("v", 7)["x"] < 0.05


def test_a_car_that_is_pushed_off_its_path_stops_and_rejoins(tmp_path):
    runner = start(tmp_path, road=CROSSING, vehicles=[EAST])
    run_until(runner, 4)
    body = runner.world._trips["east"].car
    body.pose = replace(body.pose, y=body.pose.y + 1.5)
    run = finish(runner, tmp_path)
    run.assert_clean()
    assert [event["reason"] for event in run.events("astray")] == ["it has strayed from its path"]
    assert min(sample["speed"] for sample in run.tracks["east"] if sample["time"] > 4) < 0.05
    assert run.tracks["east"][-1]["y"] == pytest.approx(-4, abs=0.1)


def test_a_car_that_overruns_its_authority_stops_the_one_that_had_the_way(tmp_path):
    runner = start(
        tmp_path,
        road=CROSSING,
        vehicles=[EAST, car("north", "s_in2", "n_out5")],
        rules=["standard"],
        kif="(<= false (does north (go se)) (not (true (exited east))))",
    )
    authorities = listen(runner, Authority)
    run_until(runner, 4)
    body = runner.world._trips["north"].car
    while body.pose.y < -7:
        runner.step()
        body.target = 4.0  # Its brakes ignore the driver.
    run = finish(runner, tmp_path)
    assert not run.collisions()
    assert run.events("astray", "north")[0]["reason"] == "it has overrun its authority"
    assert any(each.recall for each in authorities if each.vehicle == "east")
    assert run.arrival("east") > run.arrival("north")


def test_a_stray_car_makes_another_give_back_what_it_was_granted(tmp_path):
    vehicles = [car("stray", "s_in2", "n_out5"), car("passing", "n_in2", "s_out5")]
    runner = start(tmp_path, road=CROSSING, vehicles=vehicles)
    authorities = listen(runner, Authority)
    run_until(runner, 2.5)
    body = runner.world._trips["stray"].car
    body.pose = replace(body.pose, x=body.pose.x - 3)
    run = finish(runner, tmp_path)
    run.assert_clean()
    assert any(each.recall for each in authorities if each.vehicle == "passing")


def test_a_stranger_crosses_and_the_managed_car_is_kept_out_of_its_way(tmp_path, link):
    runner = start(tmp_path, road=CROSSING, vehicles=[EAST, NORTH | {"connected": False}], link=link)
    authorities = listen(runner, Authority)
    run = finish(runner, tmp_path)
    run.assert_clean()
    alone = drive(tmp_path / "alone", road=CROSSING, vehicles=[NORTH | {"connected": False}])
    assert run.arrival("north") == alone.arrival("north") < run.arrival("east")
    assert any("the way of an object" in each.reason for each in authorities)


def test_a_car_under_manual_control_is_protected(tmp_path):
    events = [{"at": 0, "driver_ready": "north"}, {"at": 1, "harsh": "north"}]
    runner = start(tmp_path, road=CROSSING, vehicles=[NORTH, EAST], events=events)
    authorities = listen(runner, Authority)
    run = finish(runner, tmp_path)
    run.assert_clean()
    assert run.events("protected", "north")
    assert any("which a human drives" in each.reason for each in authorities if each.vehicle == "east")


def test_bad_messages_are_refused_with_a_reason_and_nothing_else_changes(tmp_path):
    undisturbed = drive(tmp_path / "first", vehicles=FOUR_CARS)
    runner = start(tmp_path, vehicles=FOUR_CARS)
    run_until(runner, 3)
    runner.send(campaign.junk("v1", runner.now))
    run = finish(runner, tmp_path)
    assert run.tracks == undisturbed.tracks
    reasons = " | ".join(event["reason"] for event in run.events("refused"))
    for expected in ("not a number", "frame 'moon'", "no valid range", "no waypoint 'nowhere'", "for another vehicle"):
        assert expected in reasons


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"rules": "#script (python) import os #end."}, "no plan reaches"),
        ({"rules": "(<= (legal ?v stay)"}, "never closed"),
        ({"state": "(at v w0) (arc ?a ?b)"}, "only facts belong here"),
        ({"road": "(<= (edge w0 w3) (true x))"}, "only facts belong here"),
        ({"plans": (Plan("other", (), 10**9),)}, "longer than the limit"),
        ({"players": (Player("v", "w3", "4.5x1.8", role="?x"),)}, "is a variable"),
        ({"players": ()}, "no place for v"),
    ],
)
def test_an_offer_is_read_as_gdl_and_nothing_else(tmp_path, change, reason):
    runner = start(tmp_path, road=straight_road(4), vehicles=[car("v", "w0", "w3")])
    heard = listen(runner, Offer, Proposal, Event)
    run_until(runner, 1)
    offer = next(message for message in heard if isinstance(message, Offer))
    heard.clear()
    runner.send([replace(offer, serial=offer.serial + 10**6, **change)])
    assert reason in (heard[1].failure if isinstance(heard[1], Proposal) else heard[1].reason)


def test_a_flood_of_proposals_is_refereed_once(tmp_path, monkeypatch):
    runner = start(
        tmp_path,
        road=straight_road(4),
        vehicles=[car("v", "w0", "w3")],
        events=[{"at": 0.5, "restart": "v"}],
        link={"delay": 0.15},
    )
    offers, checks = listen(runner, Offer), []
    run_until(runner, 1.2)
    monkeypatch.setattr(referee, "check", lambda *given: checks.append(given) or referee.Objection("no"))
    proposal = Proposal("v", offers[-1].serial, Plan("v", (Move(0, "w1"),) * 10**6, 10**6))
    manager, now = runner.manager, runner.now
    (job,) = [reply for _ in range(500) for reply in manager.receive(proposal, now)]
    replies = [reply for message in (job.run(), *[proposal] * 999) for reply in manager.receive(message, now)]
    verdicts = [reply for reply in replies if isinstance(reply, Verdict)]
    assert (len(checks), len(verdicts), {verdict.accepted for verdict in verdicts}) == (1, 1000, {False})


def test_no_arm_starves_under_a_steady_stream_from_the_others(tmp_path):
    trips = [("w", "e"), ("e", "w"), ("n", "s")]
    stream = [car(f"{a}{n}", f"{a}_in3", f"{b}_out3", depart=2.0 * n) for n in range(14) for a, b in trips]
    run = drive(tmp_path, road=crossing_road(arm=3), vehicles=[*stream, car("lone", "s_in3", "w_out3", depart=10)])
    run.assert_clean()
    appeared = {name: track[0]["time"] for name, track in run.tracks.items()}
    overtakers = [name for name in appeared if appeared[name] > 10 and run.arrival(name) < run.arrival("lone")]
    assert len(overtakers) <= len(trips)
    assert run.arrival("lone") < max(map(run.arrival, appeared)) - 20


def test_two_cars_found_within_each_others_margins_part_and_both_arrive(tmp_path):
    vehicles = [car("ahead", "w1", "w6"), car("behind", "w0", "w6")]
    events = [{"at": 0, "stall": name, "for": 4} for name in ("ahead", "behind")]
    runner = start(tmp_path, road=straight_road(7), vehicles=vehicles, events=events)
    with watching_holds(runner) as watch:
        run_until(runner, 3)
        body = runner.world._trips["behind"].car
        body.pose = replace(body.pose, x=10 - 4.5 - 0.6)
        run = finish(runner, tmp_path)
    run.assert_clean()
    assert watch._found_touching
    assert min(run.at("ahead", each["time"])["x"] - each["x"] for each in run.tracks["behind"][:100]) > 5.09
