"""A gridlock among real nodes."""

import pytest
from dds import faster, probing, started
from stories import car, crossing_road, write_scenario


@pytest.mark.parametrize("control", ["managed", "v2v"])
def test_a_gridlock_is_on_events_and_on_diagnostics(ros, tmp_path, monkeypatch, control):
    from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
    from traffic_gdl.msg import Event

    trips = {"a": ("sw", "e_out2"), "b": ("se", "n_out2"), "c": ("ne", "w_out2"), "d": ("nw", "s_out2")}
    vehicles = [car(name, *trip, reverses=False) for name, trip in trips.items()]
    scenario = write_scenario(tmp_path, road=crossing_road(2), vehicles=vehicles, control=control, time_limit=600)
    launch = ["launch", scenario, "--out", tmp_path / "out", "--params", faster(tmp_path, 2)]
    said = "a waits for b, which waits for c, which waits for d, which waits for a; move a"
    with probing(ros, monkeypatch) as probe:
        events, health = probe.gather(Event, "/events"), probe.gather(DiagnosticArray, "/diagnostics")
        with started(ros, "traffic_gdl", *launch):
            event = probe.until(lambda: next((each for each in events if each.event == "gridlock"), None))
            status = probe.until(lambda: next((s for each in health for s in each.status if said in s.message), None))
    assert (event.vehicle, event.reason) == ("a", said)
    assert status.level == DiagnosticStatus.WARN
