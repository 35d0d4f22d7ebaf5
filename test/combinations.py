"""All 255 ways for up to four cars to meet at a crossing under right before left, together and staggered.

Everyone has to get through with no collision, and the right car has to go first. Both are judged from tracks.csv alone,
by a law that is written down here a second time on purpose.

./run python test/combinations.py
./run python test/combinations.py --only LS-R   one of them: north, east, south and west; its folder is kept if it fails
"""

import argparse
import math
import random
import shutil
import sys
import tempfile
from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import permutations, product
from pathlib import Path

import numpy as np
import shapely
import yaml
from stories import ROOT, Run, car, write_scenario

from traffic_gdl.report.recorder import Recorder
from traffic_gdl.scenario.file import VehicleSection
from traffic_gdl.scenario.scenario import load_scenario
from traffic_gdl.simulation.runner import Runner

ARMS = ["north", "east", "south", "west"]
TURNS = {"L": 1, "S": 2, "R": 3}
COMBINATIONS = ["".join(each) for each in product("-LSR", repeat=4)][1:]
BOX = shapely.box(-7.5, -7.5, 7.5, 7.5)
PAST_THE_LINES = shapely.box(-5.5, -5.5, 5.5, 5.5)
HINDERED = 0.2  # m/s slower than alone
CLOSE = 1.2  # m between two ways, within which one car may rightly wait for the other


def short_crossing():
    """The one that ships, from 45 m before its centre to 22.5 m beyond."""
    road = yaml.safe_load((ROOT / "config/roads/crossing.road.yaml").read_text(encoding="utf-8"))
    reach = {name: 22.5 if "_out" in name else 45 for name in road["waypoints"]}
    kept = {name: place for name, place in road["waypoints"].items() if max(map(abs, place)) <= reach[name]}
    return road | {"waypoints": kept, "arcs": [arc for arc in road["arcs"] if kept.keys() >= set(arc)]}


def vehicles_of(combination, staggered):
    dice, vehicles = random.Random(f"staggered/{combination}"), []
    for number, (arm, turn) in enumerate(zip(ARMS, combination, strict=True)):
        if turn != "-":
            speed, top_speed = dice.choice([(0, 10), (4, 10), (6, 6), (8, 8), (10, 10)]) if staggered else (10, 10)
            depart = round(dice.uniform(0, 3), 1) if staggered else 0
            end = f"{ARMS[(number + TURNS[turn]) % 4]}_out3"
            vehicles.append(car(arm, f"{arm}_in3", end, depart=depart, speed=speed, top_speed=top_speed))
    return vehicles


def gives_way(arm, turn, other_arm, other_turn):
    steps = (ARMS.index(other_arm) - ARMS.index(arm)) % 4
    return steps == 3 or (steps == 2 and turn == "L" != other_turn)


class Crossing:
    """Loads the road once for all runs."""

    def __init__(self, folder, **keys):
        self._folder = folder
        path = write_scenario(folder, road=short_crossing(), control="right_before_left", time_limit=60, **keys)
        self._scenario = load_scenario(str(path))
        self._alone = cache(lambda *trip: self._drive([dict(trip)], folder / "alone").tracks)

    def play(self, combination, staggered):
        """The run, what is wrong with it, and how the order of each pair that the law ranks is accounted for."""
        vehicles = vehicles_of(combination, staggered)
        run = self._drive(vehicles, self._folder / f"{combination}-{'staggered' if staggered else 'together'}")
        faults = [f"{a} and {b} collide" for a, b in sorted(run.collisions())]
        faults += [f"{name} never arrives" for name in run.summary["missing"]]
        faults += [f"{event['vehicle']} brakes in an emergency" for event in run.events("brake")]
        if faults:
            return run, faults, Counter()
        turns = dict(zip(ARMS, combination, strict=True))
        trips = [
            _Trip(each["id"], turns[each["id"]], run.tracks[each["id"]], self._alone_as(each)) for each in vehicles
        ]
        verdicts = {(a.arm, b.arm): _judge(a, b, trips) for a, b in permutations(trips, 2) if a.yields_to(b)}
        faults = [f"{a} goes before {b}" for (a, b), verdict in verdicts.items() if verdict == "wrong"]
        return run, faults, Counter(verdicts.values())

    def _alone_as(self, vehicle):
        return self._alone(*(vehicle | {"depart": 0}).items())[vehicle["id"]]

    def _drive(self, vehicles, folder):
        scenario = replace(self._scenario, vehicles=tuple(VehicleSection(**each) for each in vehicles))
        Runner(scenario, Recorder(folder, [each["id"] for each in vehicles])).run()
        return Run(folder)


class _Trip:
    def __init__(self, arm, turn, track, alone):
        self.arm, self.turn = arm, turn
        keys = ("time", "x", "y", "yaw", "length", "width")
        times, x, y, yaw, length, width = np.array([[sample[key] for key in keys] for sample in track]).T[:, :, None]
        corners = (length * [1, -1, -1, 1] + 1j * width * [1, 1, -1, -1]) / 2 * np.exp(1j * yaw) + x + 1j * y
        self._times, self._bodies = times[:, 0], shapely.polygons(np.stack([corners.real, corners.imag], axis=2))
        self.space = shapely.union_all(self._bodies).intersection(BOX)
        slower = (a["time"] for a, b in zip(track, alone, strict=False) if a["speed"] < b["speed"] - HINDERED)
        self.hindered_at = next(slower, math.inf)
        self.waits = self.hindered_at < self.during(PAST_THE_LINES)[0]

    def meets(self, other, within=0.0):
        return self.space.distance(other.space) <= within

    def yields_to(self, other):
        return self.meets(other) and gives_way(self.arm, self.turn, other.arm, other.turn)

    def may_wait_for(self, other):
        """Also where the law names neither, since one of the two still has to."""
        return self.meets(other, CLOSE) and not gives_way(other.arm, other.turn, self.arm, self.turn)

    def during(self, area, within=0.0):
        """The first and the last time at which it is there."""
        there = self._times[shapely.dwithin(self._bodies, area, within)]
        return there[0], there[-1]


def _judge(lower, higher, trips):
    shared = lower.space.intersection(higher.space)
    if higher.during(shared)[0] < lower.during(shared)[0]:
        return "the car with the right of way went first"
    if higher.hindered_at > lower.during(shared)[1]:
        return "the other was through without hindering it"
    thirds = [each for each in trips if each not in (lower, higher)]
    for between in (*permutations(thirds, 1), *permutations(thirds, 2)):
        circle = (lower, higher, *between)
        if all(a.may_wait_for(b) and a.waits for a, b in zip(circle, (*circle[1:], lower), strict=True)):
            return "they waited in a circle"
    for third in (each for each in thirds if each.meets(higher, CLOSE)):
        begins, ends = third.during(higher.space, CLOSE)
        if begins < higher.during(third.space, CLOSE)[0] and ends > lower.during(BOX)[0]:
            return "it was itself held by a third"
    return "wrong"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--only", action="append", choices=COMBINATIONS, metavar="NESW")
    chosen = parser.parse_args().only or COMBINATIONS
    folder, failed = Path(tempfile.mkdtemp(prefix="combinations-")), 0
    crossing = Crossing(folder)
    for staggered in (False, True):
        label, pairs, good = "staggered" if staggered else "together", Counter(), 0
        for combination in chosen:
            run, faults, verdicts = crossing.play(combination, staggered)
            pairs, good = pairs + verdicts, good + (not faults)
            if faults:
                print(f"{combination} {label}: {'; '.join(faults)} ({run.folder})", flush=True)
            else:
                shutil.rmtree(run.folder)
        print(
            f"{label}: {good} of {len(chosen)} pass", *(f"{n} pairs: {v}" for v, n in pairs.most_common()), sep="\n  "
        )
        failed += len(chosen) - good
    if not failed:
        shutil.rmtree(folder)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
