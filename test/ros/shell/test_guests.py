"""The manager's topics for a vehicle that no scenario lists. On real DDS."""

from contextlib import closing

import pytest
from stories import straight_road, write_scenario

from traffic_gdl.protocol.messages import Announcement, Occupancy, Report
from traffic_gdl.road.body import Body, Pose
from traffic_gdl.scenario.scenario import load_scenario


@pytest.fixture
def new_manager(on_simulation_time, tmp_path):
    from traffic_gdl.ros.nodes.manager import ManagerNode

    scenario = load_scenario(str(write_scenario(tmp_path, road=straight_road(3))))
    return lambda: closing(ManagerNode(scenario, tmp_path))


def update(manager, now):
    manager.send(manager.actor(now).update(now))


def join(manager):
    manager.pass_on(Occupancy(1.0, (), ()), 1.0)
    update(manager, 1.0)
    for second in (2, 3):
        manager.pass_on(Announcement("guest", "w2", Body()), second)
        manager.pass_on(Report("guest", second, 1, second, Pose(0, 0, 0), 0.0, 0), second)
        update(manager, second)


def topics_of_guest(manager):
    every = [*manager.publishers, *manager.subscriptions]
    return {each.topic_name.removeprefix("/guest/") for each in every if each.topic_name.startswith("/guest/")}


def test_a_restarted_manager_serves_those_in_its_journal_before_they_announce_themselves(new_manager):
    with new_manager() as manager:
        join(manager)
    with new_manager() as manager:
        update(manager, 10.0)
        assert topics_of_guest(manager) == {"offer", "proposal", "verdict", "authority", "report"}


def test_a_restarted_manager_follows_a_vehicle_to_its_own_namespace_at_once(new_manager):
    with new_manager() as manager:
        join(manager)
    with new_manager() as manager:
        update(manager, 10.0)
        manager.pass_on(Announcement("guest", "w2", Body(), ros_namespace="/fleet/v1"), 10.0)
        assert not topics_of_guest(manager)
        assert "/fleet/v1/authority" in {each.topic_name for each in manager.publishers}


def test_a_report_that_was_on_its_way_when_the_topics_were_closed_goes_unanswered(new_manager):
    last = Report("guest", 10.0, 1, 10, Pose(0, 0, 0), 0.0, 0, left=True)
    with new_manager() as manager:
        join(manager)
        manager.pass_on(last, 10.0)
        assert topics_of_guest(manager)
        manager.pass_on(Announcement("next", "w2", Body()), 200.0)
        manager.pass_on(last, 200.0)
        assert not topics_of_guest(manager)
