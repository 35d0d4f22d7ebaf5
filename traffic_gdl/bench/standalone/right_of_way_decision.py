"""The processor time of one decision, from an object list to an authority, with four cars near their lines.

./run python -m traffic_gdl.bench.standalone.right_of_way_decision

Every look has new positions, speeds and turns. Only what follows from the map alone is worked out beforehand.
"""

import random
import time

import numpy as np

from traffic_gdl.protocol.messages import Announcement, Authority, Report, SeenObject
from traffic_gdl.road.body import Body, Pose
from traffic_gdl.scenario.scenario import load_scenario
from traffic_gdl.unmanaged.right_of_way.itinerary import Chart
from traffic_gdl.unmanaged.right_of_way.junction import SweptWay
from traffic_gdl.unmanaged.right_of_way.messages import UNREADABLE, Surroundings
from traffic_gdl.unmanaged.right_of_way.pilot import Pilot

ROUNDS = 2000
BODY = Body()


def approaching(dice: random.Random, swept: SweptWay, back: float) -> tuple[Pose, float]:
    """The pose and speed of a car that is this far before its line, and can still stop there."""
    fastest = swept.junction.assumptions.limits.speed_to_stop_in(back, 0.25)
    return swept.path.pose(swept.lines.wait - back), fastest * dice.uniform(0.8, 1.0)


def one_decision(dice: random.Random, chart: Chart, readable: bool) -> tuple[float, bool]:
    """The seconds that one decision takes, and whether the car has to wait."""
    (junction,) = chart.junctions
    own, *others = (
        dice.choice([swept for swept in junction.swept_ways(BODY) if swept.lane == lane])
        for lane in dice.sample(range(4), 4)
    )
    pilot = Pilot(Announcement("car", own.way.waypoints[-1], BODY), own.way.waypoints[0], chart, 1)
    back = dice.uniform(0, 8)
    pose, speed = approaching(dice, own, back)
    pilot.receive(Report("car", 0.0, 1, 1, pose, speed), 0.0)
    pilot.receive(Surroundings("car", 0.0, *approaching(dice, own, back + 1), chart.sight, ()), 0.0)
    objects = tuple(
        SeenObject(*approaching(dice, swept, dice.uniform(0, 8)), BODY, turn=swept.turn if readable else UNREADABLE)
        for swept in others
    )
    look = Surroundings("car", 1.0, pose, speed, chart.sight, objects)
    began = time.process_time()
    sent = pilot.receive(look, 1.0)
    seconds = time.process_time() - began
    (authority,) = (message for message in sent if isinstance(message, Authority))
    return seconds, authority.limit <= own.lines.wait + 1e-6


def main() -> None:
    chart = load_scenario("right_before_left").chart
    assert chart is not None
    for readable in (True, False):
        dice = random.Random(0)
        seconds, waits = zip(*(one_decision(dice, chart, readable) for _ in range(ROUNDS)), strict=True)
        median, p99, worst = 1000 * np.percentile(seconds, [50, 99, 100])
        print(
            f"signals {'readable' if readable else 'unreadable'}: median {median:.2f} ms, 99 % {p99:.2f} ms,"
            f" worst {worst:.2f} ms; it waits in {sum(waits)} of {ROUNDS}"
        )


if __name__ == "__main__":
    main()
