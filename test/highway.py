"""What the tests of the law share. They judge by the tracks, with none of the audit's code."""

from itertools import groupby

import numpy as np
import pytest
from stories import LOSSY, drive

from traffic_gdl.law.law import Law
from traffic_gdl.manager.law import enforcement
from traffic_gdl.manager.negotiation import refereeing

SLOW = {"top_speed": 5, "acceleration": 1.0}
CONDITIONS = pytest.mark.parametrize(
    ("pace", "keys"),
    [({}, {}), (SLOW, {"link": LOSSY}), (SLOW, {"link": LOSSY, "control": "v2v"})],
    ids=["plain", "slow on a bad radio", "the same under v2v"],
)


class _Lawless:
    @staticmethod
    def of(setup):
        law = Law(setup.game, setup.road, setup.sizes)
        law.constraints, law.watched, law.duties, law.kinds_of_duty = (), (), [], frozenset()
        return law


def switch_off_enforcement(set_attribute):
    for module in (enforcement, refereeing):
        set_attribute(module, "Law", _Lawless)


def with_and_without(folder, monkeypatch, rules, **keys):
    """Two runs under the rule: as it is, and with nothing to enforce it, which the audit has to notice."""
    kept = drive(folder / "kept", rules=["standard", *rules], **keys)
    kept.assert_clean()
    switch_off_enforcement(monkeypatch.setattr)
    return kept, drive(folder / "broken", rules=["standard", *rules], **keys)


def column(run, vehicle, key):
    return np.array([sample[key] for sample in run.tracks[vehicle]])


def passes(run, vehicle, key, value, direction=1):
    """When its centre first gets beyond a line."""
    return next(each["time"] for each in run.tracks[vehicle] if direction * (each[key] - value) > 0)


def stands(run, vehicle):
    """The first sample of each standstill after it has set off, with the seconds that it lasts."""
    runs = [(stood, list(samples)) for stood, samples in groupby(run.tracks[vehicle], lambda s: s["speed"] < 0.05)]
    return [each[0] | {"for": each[-1]["time"] - each[0]["time"]} for stood, each in runs[1:] if stood]


def delay(run, vehicle):
    return next(each["delay_s"] for each in run.summary["arrivals"] if each["vehicle"] == vehicle)


def least_gap(run, follower, leader, beyond=-np.inf):
    """On the way east: the seconds from the leader's rear leaving a point until the follower's front reaches it."""
    rears = column(run, leader, "x") - run.tracks[leader][0]["length"] / 2
    fronts = column(run, follower, "x") + run.tracks[follower][0]["length"] / 2
    reached = (np.diff(fronts, prepend=fronts[0]) > 0) & (fronts < rears[-1]) & (fronts > beyond)
    reached &= column(run, follower, "time") < run.tracks[leader][-1]["time"]
    moving = np.diff(rears, prepend=rears[0]) > 0
    left = np.interp(fronts[reached], rears[moving], column(run, leader, "time")[moving])
    return (column(run, follower, "time")[reached] - left).min()


def blamed(run):
    return {(each["vehicle"], each["rule"].partition(":")[0]) for each in run.summary["violations"]}


def most_lost_in_a_second(run, vehicle):
    """In m/s. Unlike the hardest braking, it leaves out the twitches of a simulated human's foot."""
    speeds = column(run, vehicle, "speed")
    return float(np.max(speeds[:-10] - speeds[10:], initial=0.0))
