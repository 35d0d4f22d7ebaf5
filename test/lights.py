"""What the tests of traffic lights share. They judge by the tracks and by the crossing's timing, written out here."""

import math
import random

from stories import car

CYCLE, GREEN, AMBER = 50, 20, 3
LINE = 7.5  # m from the middle of the crossing
ARMS = ("north", "east", "south", "west")


def into_its_cycle(start, time):
    """The seconds since the arm's green began."""
    return (time - (0 if start.startswith(("north", "south")) else CYCLE / 2)) % CYCLE


def enters(run, vehicle):
    """When its centre is first a third of its length over the stop line."""
    track = run.tracks[vehicle]
    return next(each["time"] for each in track if max(abs(each["x"]), abs(each["y"])) < LINE - each["length"] / 3)


def at_red(run, vehicles):
    """Those that have entered at red."""
    entered = {each["id"]: into_its_cycle(each["start"], enters(run, each["id"])) for each in vehicles}
    return {name for name, seconds in entered.items() if seconds > GREEN + AMBER}


def nose_to_the_line(sample):
    return math.hypot(sample["x"], sample["y"]) - LINE - sample["length"] / 2


def crowd(count, seconds, seed=0, humans=0.0, **more):
    dice, found = random.Random(seed), []
    for number in range(count):
        start, end = dice.sample(ARMS, 2)
        keys = {"depart": round(dice.uniform(0, seconds), 1), "connected": dice.random() >= humans, **more}
        found.append(car(f"v{number}", f"{start}_in", f"{end}_out", **keys))
    return found
