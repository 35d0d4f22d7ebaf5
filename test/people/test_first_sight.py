"""How the campaign judges a collision with somebody who breaks the law."""

from types import SimpleNamespace

import pytest
from campaign.first_sight import is_avoidable


def track(x, y, vx, vy, yaw, length, width, begins=0.0):
    fixed = {"yaw": yaw, "speed": abs(vx + vy), "length": length, "width": width}
    times = [step / 10 for step in range(round(10 * begins), 60)]
    return [{"time": time, "x": x + vx * (time - 4), "y": y + vy * (time - 4)} | fixed for time in times]


def run_with(other, kind):
    """At 10 m/s it needs 9.25 m to stop. Both would be at the origin after 4 s."""
    ours = track(0, 0, 10, 0, 0.0, 4.5, 1.8)
    return SimpleNamespace(tracks={"ours": ours, "other": other}, kinds={"ours": "automated", "other": kind})


@pytest.mark.parametrize(
    ("appears", "brakes", "avoidable"), [(2.5, {}, True), (3.4, {}, False), (2.5, {"ours": 1}, False)]
)
def test_a_person_counts_as_seen_from_appearing(appears, brakes, avoidable):
    run = run_with(track(0, 0, 0, 1, 1.57, 0.5, 0.5, begins=appears), "pedestrian")
    assert is_avoidable(run, "other", "ours", brakes) == avoidable


@pytest.mark.parametrize(("speed", "avoidable"), [(20, True), (3, False)])
def test_a_driver_counts_as_seen_from_being_unable_to_stop(speed, avoidable):
    run = run_with(track(0, 0, 0, speed, 1.57, 4.5, 1.8), "human")
    assert is_avoidable(run, "ours", "other", {}) == avoidable
