"""The small campaign's scenarios: two to five vehicles on one of two roads."""

import random

from stories import car, crossing_road

from campaign.case import Case
from campaign.trouble import with_a_sudden_stop, with_sensing_faults, with_trouble, without_roadside

# Each road with its trips, the waypoints that may be closed, where a box may lie, and a signal plan.
ROADS = {
    "irregular": {
        "road": "irregular",
        "trips": {start: ["b1", "b7", "b18", "b21"] for start in ("b4", "b11", "b12", "b22")},
        "waypoints": ["b2", "b3", "b6", "b8", "b9", "b14", "b15", "b16", "b17"],
        "boxes": [[20, 10], [30, 10], [40, 10], [35, 0], [45, 0], [40, 20], [25, 0.8], [35, 5]],
        "arcs": ["b5 b6", "b14 b15"],
    },
    "crossing": {
        "road": crossing_road(arm=3),
        "trips": {f"{a}_in3": [f"{b}_out3" for b in "nesw" if b != a] for a in "nesw"},
        "waypoints": ["ne", "sw", "n_out1", "e_out2", "w_in1"],
        "boxes": [[4, 4], [0, -4], [12, -4], [-4, -20], [-12, -4], [-3, 8]],
        "arcs": ["w_in1 sw", "n_in1 nw"],
    },
}


def invent(seed, v2v=False, busy=False):
    dice = random.Random(f"campaign/{seed}")
    place = ROADS[dice.choice(list(ROADS))]
    vehicles = []
    for number in range(dice.randint(2, 5)):
        entry = dice.choice(list(place["trips"]))
        depart = dice.choice([0, round(dice.uniform(0, 8), 1)])
        vehicles.append(car(f"v{number}", entry, dice.choice(place["trips"][entry]), depart=depart))
    keys = {"road": place["road"], "vehicles": vehicles, "time_limit": 400}
    special = dice.choice(["none", "none", "stranger", "stranger", "van", "emergency", "signals"])
    if special == "stranger":
        vehicles[0]["connected"] = False
    elif special == "van":
        vehicles[0] |= {"length": 7, "width": 2.2}
    elif special == "emergency":
        vehicles[-1]["emergency"] = True
        keys["authorised"] = [vehicles[-1]["id"]]
    elif special == "signals":
        one, other = place["arcs"]
        actions = {0: f"delarc {one}", 1: f"addarc {other}", 5: f"delarc {other}", 6: f"addarc {one}"}
        keys |= {"closed": [other.split()], "rta": {"period": 10, "actions": actions}}
    keys, mischief = with_trouble(keys, dice, place["waypoints"], place["boxes"])
    keys, mischief = with_sensing_faults(keys, seed), with_a_sudden_stop(mischief, seed)
    keys = crowded(keys, seed) if busy else keys
    if v2v:
        keys, mischief = without_roadside(keys | {"control": "v2v"}, mischief)
    return Case(seed, keys, mischief, dice.getstate())


def crowded(keys, seed):
    """The same with enough vehicles for queues, in which the manager changes the order."""
    dice = random.Random(f"crowd/{seed}")
    trips = next(place["trips"] for place in ROADS.values() if place["road"] == keys["road"])
    entries = dice.choices(list(trips), k=10)
    crowd = [car(f"c{n}", at, dice.choice(trips[at]), depart=dice.randint(0, 10)) for n, at in enumerate(entries)]
    return keys | {"vehicles": [*crowd, *keys["vehicles"]], "time_limit": 600}
