"""Vehicles that are towed out of SUMO, or are still in it at the end."""

import pytest
from networks import CAR, drive, trip


@pytest.mark.parametrize("control", ["managed", "v2v"])
def test_sumos_traffic_goes_on_once_a_breakdown_is_towed_away(tmp_path, control):
    trips = [trip(name, "south_in", "east_out", depart) for name, depart in (("broken", 0), ("unseen", 0), ("last", 1))]
    events = [{"at": 0.1, "release": "unseen"}, {"at": 4, "stall": "broken"}, {"at": 15, "release": "broken"}]
    run = drive(tmp_path, CAR, *trips, events=events, control=control)
    assert (run.summary["arrived"], run.summary["missing"], run.crashes) == (1, [], [])
    assert run.tracks["broken"][-1]["time"] < 15 < run.arrival("last")
    lost = {each["vehicle"]: each["delay_s"] for each in run.summary["unfinished"]}
    own = sum(float(run.trips["broken"][key]) for key in ("timeLoss", "departDelay"))
    assert lost == pytest.approx({"unseen": 0.1, "broken": own}, abs=0.06)


def test_the_mean_delay_counts_those_in_sumo_and_those_that_wait_to_enter(tmp_path):
    trips = [trip(name, "south_in", "east_out") for name in ("rooted", "waiting")]
    run = drive(tmp_path, CAR, *trips, events=[{"at": 0, "stall": "rooted"}], time_limit=12)
    assert run.summary["missing"] == ["rooted", "waiting"]
    assert run.summary["mean_delay_s"] == pytest.approx(12, abs=0.5)
