"""The share of comfortable trips."""

import subprocess
import sys

import numpy as np
import pytest
from lights import crowd
from stories import drive, shared

from traffic_gdl.audit.comfort import comfortable_share
from traffic_gdl.audit.tracks import Track
from traffic_gdl.road.body import Body

TIMES = np.arange(0.0, 12.0, 0.1)


def trip(braking=0.0, jerk=2.0, turning=0.0, kind="automated"):
    """At 30 m/s, it begins to brake after a second and keeps on for four."""
    rates = np.clip(jerk * np.minimum(TIMES - 1, 5 + braking / jerk - TIMES), 0.0, braking)
    poses = np.column_stack([TIMES, TIMES, (turning * TIMES + np.pi) % (2 * np.pi) - np.pi])
    return Track("v", Body(), TIMES, poses, 30 - 0.1 * np.cumsum(rates), kind)


@pytest.mark.parametrize(
    ("keys", "share"),
    [
        ({"braking": 4.0}, 1),
        ({"braking": 4.2}, 0),
        ({"braking": 4.0, "jerk": 4.0}, 1),
        ({"braking": 4.0, "jerk": 4.6}, 0),
        ({"turning": 0.16}, 1),
        ({"turning": 0.17}, 0),
    ],
    ids=str,
)
def test_each_limit_is_nuplan_s(keys, share):
    assert comfortable_share([trip(**keys)]) == share


def test_only_the_trips_that_we_drive_count():
    assert comfortable_share([trip(), trip(braking=5), trip(braking=5, kind="human")]) == 0.5
    assert comfortable_share([trip(kind="pedestrian"), trip().up_to(1.5)]) is None


def test_a_run_reports_the_share_that_an_outside_judge_finds(tmp_path):
    judge, vehicles = shared("bench/comfort.py"), crowd(12, 30)
    run = drive(
        tmp_path,
        road="crossing",
        vehicles=[each | {"braking": 1.0, "acceleration": 1.0} for each in vehicles[:6]]
        + [each | {"jerk": 0} for each in vehicles[6:]],
    )
    printed = subprocess.check_output([sys.executable, "-B", judge, run.folder / "tracks.csv"], text=True)
    assert 0 < run.summary["comfortable"] < 1
    assert printed.startswith(f"{run.summary['comfortable']:.0%} ")
