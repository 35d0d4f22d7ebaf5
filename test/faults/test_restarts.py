"""The manager's journal, and managers that come after or beside each other."""

import shutil
import sqlite3
from dataclasses import replace

import pytest
from holds import watching_holds
from stories import FOUR_CARS, Run, car, crossing_road, drive, listen, run_until, start

from traffic_gdl.errors import InputError
from traffic_gdl.manager.failover import journal
from traffic_gdl.manager.failover.journal import Journal
from traffic_gdl.manager.manager import Manager
from traffic_gdl.manager.settings import ManagerSettings
from traffic_gdl.protocol.messages import Authority, Report
from traffic_gdl.road.sweep import touching

OUTAGE = {"at": 5, "restart": "manager", "for": 2}


def holds(manager):
    return {name: (each.progress, each.granted) for name, each in manager.traffic.order.reservations.items()}


def successor(runner, path):
    return Manager(runner.manager.traffic.setup, ManagerSettings(), Journal(path, durable=False), 2**50, runner.now)


def copy_journal(runner, path):
    """As a kill would leave it: whatever is in the files, with nothing closed."""
    for suffix in ("", "-wal"):
        shutil.copyfile(f"{runner.journal.path}{suffix}", f"{path}{suffix}")
    return path


@pytest.mark.parametrize("at", [0.2, 2, 4.5, 7, 9.5])
def test_the_manager_dies_at_any_moment_and_carries_on_from_its_journal(tmp_path, link, at):
    run = drive(tmp_path, vehicles=FOUR_CARS, link=link, events=[OUTAGE | {"at": at}])
    run.assert_clean()
    assert not run.events("rebuilding") + run.events("astray")


def test_whatever_has_been_sent_is_on_disk_and_no_two_holds_touch(tmp_path):
    runner = start(tmp_path, vehicles=FOUR_CARS)
    sent = listen(runner, Authority)
    for moment in range(1, 12):
        run_until(runner, moment)
        bookings = successor(runner, copy_journal(runner, tmp_path / f"{moment}.sqlite")).traffic.order.reservations
        limits = {each.vehicle: each.limit for each in sent}
        assert {name: each.granted * each.route.path.step for name, each in bookings.items()}.items() <= limits.items()
        assert bookings.keys() == holds(runner.manager).keys()
        # Another may have been granted the space that a vehicle is sure to leave.
        first = {
            name: max(each.progress, each.sure) for name, each in runner.manager.traffic.order.reservations.items()
        }
        held = [
            (each.body.padded(), each.route.path.poses[first[name] : each.granted + 1])
            for name, each in bookings.items()
        ]
        assert not any(len(touching(*a, *b)[0]) for a in held for b in held if a is not b)


def overwrite(path):
    path.write_bytes(b"not a database" * 500)


def tamper(path):
    with sqlite3.connect(path) as database:
        database.execute("UPDATE records SET value = CAST('{}' AS BLOB) WHERE name = 'holds'")
    database.close()


def truncate(path):
    path.write_bytes(path.read_bytes()[:5000])


@pytest.mark.parametrize("damage", [journal.discard, overwrite, tamper, truncate, "stale"])
def test_with_a_missing_or_damaged_journal_it_says_so_and_rebuilds_from_the_cars(tmp_path, link, damage):
    runner = start(tmp_path, vehicles=FOUR_CARS, link=link, events=[OUTAGE])
    run_until(runner, 3)
    old = copy_journal(runner, tmp_path / "old.sqlite")
    run_until(runner, 6)
    if damage == "stale":
        for suffix in ("", "-wal"):
            shutil.copyfile(f"{old}{suffix}", f"{runner.journal.path}{suffix}")
    else:
        damage(runner.journal.path)
    runner.run()
    run = Run(tmp_path / "out")
    run.assert_clean()
    missing = damage is journal.discard
    assert ("there is no journal" if missing else "the journal is damaged") in run.events("rebuilding")[0]["reason"]
    assert (tmp_path / "out/journal.sqlite.unusable1").exists() != missing


def test_rebuilding_grants_nothing_while_a_car_that_sensors_show_is_unheard(tmp_path):
    runner = start(tmp_path, vehicles=FOUR_CARS, events=[OUTAGE, {"at": 5, "restart": "v4", "for": 15}])
    run_until(runner, 6)
    journal.discard(runner.journal.path)
    runner.run()
    run = Run(tmp_path / "out")
    run.assert_clean()
    assert {sample["speed"] for track in run.tracks.values() for sample in track if 11 < sample["time"] < 20} == {0}


def test_nothing_is_granted_while_the_journal_cannot_be_written(tmp_path, monkeypatch):
    runner = start(tmp_path, vehicles=FOUR_CARS)
    run_until(runner, 3)
    runner.journal._database.execute("PRAGMA query_only = ON")
    sent = listen(runner, Authority)
    run_until(runner, 8)
    assert sent == []
    assert "the journal cannot be written" in runner.manager.troubles()[0]
    runner.journal._database.execute("PRAGMA query_only = OFF")
    runner.run()
    Run(tmp_path / "out").assert_clean()


def test_a_journal_from_a_later_release_is_left_alone(tmp_path):
    path = tmp_path / "journal.sqlite"
    book = Journal(path)
    book.open()
    book._database.execute("PRAGMA user_version = 2")
    book.close()
    before = path.read_bytes()
    with pytest.raises(InputError, match="a journal of version 2, and this release reads 1"):
        Journal(path).open()
    assert path.read_bytes() == before


def test_a_second_manager_on_the_same_journal_stays_passive(tmp_path):
    runner = start(tmp_path, vehicles=FOUR_CARS)
    run_until(runner, 1)
    assert successor(runner, runner.journal.path).state == "passive"


@pytest.mark.parametrize("hears_the_first", [True, False])
def test_a_second_manager_with_its_own_journal_never_speaks_to_a_car(tmp_path, hears_the_first):
    runner = start(tmp_path, vehicles=FOUR_CARS)
    run_until(runner, 2)
    second, said = successor(runner, tmp_path / "second.sqlite"), []
    overheard = listen(runner, *(Manager.inputs if hears_the_first else [Report]))
    while runner.now < 8:
        runner.step()
        said += [reply for message in overheard for reply in second.receive(message, runner.now)]
        said += second.update(runner.now)
        overheard.clear()
    assert not [message for message in said if isinstance(message, Authority)]
    assert second.state == ("passive" if hears_the_first else "rebuilding")
    assert runner.manager.state == "active"


def test_a_cars_nodes_restart_and_it_stops_and_rejoins(tmp_path, link):
    calm = drive(tmp_path / "calm", vehicles=FOUR_CARS, link=link, time_limit=4)
    fastest = max(calm.tracks, key=lambda name: calm.at(name, 3.9)["speed"])
    run = drive(tmp_path, vehicles=FOUR_CARS, link=link, events=[{"at": 4, "restart": fastest, "for": 3}])
    run.assert_clean()
    assert run.at(fastest, 3.9)["speed"] > 2
    assert run.at(fastest, 6)["speed"] == 0


def test_after_an_old_journal_restarted_cars_are_not_given_the_holds_that_it_has_for_them(tmp_path, link):
    """A restarted driver has heard nothing, so no serial gives the journal away."""
    events = [OUTAGE, *({"at": 5, "restart": each["id"], "for": 1} for each in FOUR_CARS)]
    runner = start(tmp_path, vehicles=FOUR_CARS, link=link, events=events)
    run_until(runner, 2)
    old = copy_journal(runner, tmp_path / "old.sqlite")
    origins = {entry.hold.origin for entry in runner.manager._interlocking.entries.values() if entry.hold}
    run_until(runner, 6.5)
    for suffix in ("", "-wal"):
        shutil.copyfile(f"{old}{suffix}", f"{runner.journal.path}{suffix}")
    sent = listen(runner, Authority)
    with watching_holds(runner):
        runner.run()
    Run(tmp_path / "out").assert_clean()
    assert len(origins) == 4
    assert not origins & {each.course.origin for each in sent}


@pytest.mark.parametrize("again", [[], [{"at": 4, "restart": "manager", "for": 0.5}]])
def test_a_silent_car_keeps_its_hold_from_the_journal_and_the_others_go_on_after_the_roll_call(tmp_path, again):
    vehicles = [
        car("dead", "w_in4", "e_out4"),
        car("alive", "e_in4", "w_out4"),
        car("behind", "w_in4", "e_out4", depart=9),
    ]
    events = [{"at": 2, "restart": "dead"}, {"at": 2, "restart": "manager", "for": 1}, *again]
    run = drive(tmp_path, road=crossing_road(4), vehicles=vehicles, events=events, time_limit=25)
    assert not run.collisions()
    assert sorted(run.summary["missing"]) == ["behind", "dead"]
    assert not run.events("rebuilding")


def test_a_manager_that_another_has_overtaken_grants_nothing_until_every_car_has_stopped(tmp_path):
    runner = start(tmp_path, vehicles=FOUR_CARS)
    sent = listen(runner, Authority)
    run_until(runner, 3)
    runner.send([replace(sent[-1], serial=2**50, recall=True)])
    with watching_holds(runner):
        runner.run()
    run = Run(tmp_path / "out")
    run.assert_clean()
    assert "a later manager" in run.events("rebuilding")[0]["reason"]
    replanned = min(event["time"] for event in run.events("accepted") if event["time"] > 3)
    assert max(run.at(name, replanned)["speed"] for name in run.tracks) < 0.05
