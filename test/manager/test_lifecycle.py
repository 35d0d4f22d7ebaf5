"""The table of a vehicle's states, and vehicles going through it."""

import pytest
from stories import car, start, straight_road

from traffic_gdl.manager.lifecycle import TRANSITIONS, State, Trigger


def reachable(state):
    found = [state]
    for each in found:
        found += [following for following in set(TRANSITIONS[each].values()) if following not in found]
    return set(found)


def test_every_state_can_come_about_and_every_trigger_does_something():
    assert reachable(State.ARRIVING) == set(State)
    assert {trigger for ways in TRANSITIONS.values() for trigger in ways} == set(Trigger)


@pytest.mark.parametrize("state", State)
def test_from_every_state_a_vehicle_can_get_a_plan_and_can_be_found_astray(state):
    assert State.PLANNED in reachable(state)
    assert TRANSITIONS[state].get(Trigger.STRAYS, state) is State.ASTRAY


@pytest.mark.parametrize(
    ("event", "through"),
    [
        ({"stall": "v"}, [State.STALLED, State.WAITING]),
        ({"blind": "v"}, [State.SILENT, State.WAITING]),
        ({"close": "w5"}, [State.STOPPING, State.WAITING]),
    ],
)
def test_a_car_in_trouble_goes_through_the_states_for_it(tmp_path, event, through):
    keys = {"road": straight_road(10), "vehicles": [car("v", "w0", "w9")], "link": {"delay": 0.1}}
    runner, states = start(tmp_path, **keys, events=[{"at": 4, "for": 6, **event}]), []
    while not runner.world.finished:
        runner.step()
        traffic = runner.manager.traffic
        if "v" in traffic.vehicles:
            state = traffic.vehicles["v"].state
            assert (state is State.PLANNED) == traffic.situation.has_plan("v")
            states += [state] if states[-1:] != [state] else []
    assert states == [State.ASTRAY, State.WAITING, State.PLANNED, *through, State.PLANNED]
