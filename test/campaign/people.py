"""The wide campaign's scenarios with people in them: human drivers, the signals that are for those, and pedestrians."""

import math
import random
from itertools import pairwise

from campaign import places, wide


def law_abiding(case):
    vehicles = [{key: value for key, value in each.items() if key != "reckless"} for each in case.keys["vehicles"]]
    return case.having(vehicles=vehicles)


def invent(seed, reckless=False):
    """With `reckless`, every fifth driver heeds nothing, and two people step out without looking."""
    dice, case = random.Random(f"people/{seed}"), law_abiding(wide.invent(seed))
    road = places.place(wide.traits(seed).road).road
    named = {name for event in case.keys.get("events", ()) for name in event.values() if isinstance(name, str)}
    share, vehicles = dice.choice([0.1, 0.3, 0.5, 0.9]), []
    for number, each in enumerate(case.keys["vehicles"]):
        has_to_be_ours = not number or each["id"] in named or each.get("emergency") or each.get("length", 4) < 2
        is_human = not each.get("connected", True) or (not has_to_be_ours and dice.random() < share)
        breaks_the_law = random.Random(f"reckless/{seed}/{number}").random() < 0.2
        vehicles.append(_driven_by_a_human(each, reckless and breaks_the_law) if is_human else each)
    keys = {"vehicles": vehicles, "signals": dice.choice(["adaptive", "adaptive", "fixed"]) if road.signals else "off"}
    if road.crossings:
        keys["pedestrians"] = {"per_hour": dice.choice([200, 600, 1500]), "duration": 40}
    if reckless:
        keys["events"] = [*case.keys.get("events", ()), *(_stepping_out(dice, road, vehicles) for _ in range(2))]
    return case.having(**keys)


def _driven_by_a_human(vehicle, reckless):
    """With weak brakes nobody could obey an amber of 3 s, and the audit does not know of a stranger's brakes."""
    ordinary = {key: value for key, value in vehicle.items() if key not in ("braking", "emergency_braking")}
    return ordinary | {"connected": False, "reckless": reckless}


def _stepping_out(dice, road, vehicles):
    trip = dice.choice(vehicles)
    route = road.route(trip["start"], trip["destination"])
    arc = dice.choice(list(pairwise(route))[len(route) // 3 :])
    (x, y), heading = road.waypoints[arc[0]], road.heading(arc)
    ends = [[round(x + side * math.sin(heading), 2), round(y - side * math.cos(heading), 2)] for side in (3, -6)]
    return {"at": round(dice.uniform(2, 25), 1), "person": ends}
