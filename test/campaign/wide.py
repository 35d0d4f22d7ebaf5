"""The wide campaign's scenarios: 10 to 25 vehicles of all sizes, queued and arriving, on any road under any control."""

import math
import random
from dataclasses import dataclass

from stories import car

from campaign import places
from campaign.case import Case
from campaign.trouble import with_a_sudden_stop, with_sensing_faults, with_trouble, without_roadside
from traffic_gdl.road.body import Body
from traffic_gdl.road.graph import hops

CONTROLS = {"managed": 6, "v2v": 2, "right_before_left": 2}  # with their weights
_ROADS = dict.fromkeys(places.NAMES, 1) | dict.fromkeys((*places.SHIPPED, "two_junctions", "avenue"), 2)
_KINDS = {
    "car": {},
    "robot": {"length": 0.9, "width": 0.6, "top_speed": 3, "acceleration": 1, "braking": 2, "emergency_braking": 3},
    "van": {"length": 7, "width": 2.2},
    "bus": {"length": 12, "width": 2.5, "acceleration": 1.2, "braking": 3, "emergency_braking": 5},
    "lorry": {"length": 16.5, "width": 2.55, "acceleration": 1, "braking": 2.5, "emergency_braking": 5},
}
# What drives among the cars.
FLEETS = {
    "cars": (),
    "vans": ("van",),
    "robots": ("robot",),
    "buses": ("bus",),
    "lorries": ("lorry",),
    "mixed": ("robot", "van", "bus", "lorry"),
}
_FLEET_WEIGHTS = (8, 3, 2, 3, 2, 2)
_WEAK_BRAKES = {"braking": 1.5, "emergency_braking": 2.5}
_GAP = 1.5  # m between the bumpers of a queue, at least


@dataclass(frozen=True)
class Traits:
    """What a seed's scenario is like. It is known without the map."""

    road: str
    fleet: str
    control: str
    humans: bool


def traits(seed):
    dice = random.Random(f"traits/{seed}")
    road, control = (dice.choices(list(table), list(table.values()))[0] for table in (_ROADS, CONTROLS))
    humans = dice.random() < 0.35
    return Traits(road, dice.choices(list(FLEETS), _FLEET_WEIGHTS)[0], control, humans)


def invent(seed):
    """Raises `AbsentError` if the seed's map is not here."""
    dice, wanted = random.Random(f"wide/{seed}"), traits(seed)
    place = places.place(wanted.road)
    vehicles = _trips(_fleet(dice, wanted), dice, place, keeps_lane=wanted.control == "right_before_left")
    keys = {"road": place.key, "control": wanted.control, "vehicles": vehicles}
    special = dice.choice(["none", "none", "none", "none", "emergency", "signals"])
    if special == "emergency" and wanted.control != "right_before_left":
        chosen = dice.choice([each for each in vehicles if each.get("connected", True)])
        chosen["emergency"] = True
        keys["authorised"] = [chosen["id"]]
    elif special == "signals":
        keys |= _signals(dice, place)
    beyond = _beyond_the_queues(place, vehicles)
    boxes = [[round(each, 2) for each in place.road.waypoints[name]] for name in beyond]
    keys, mischief = with_trouble(keys, dice, beyond, boxes, latest=25)
    keys, mischief = with_sensing_faults(keys, seed), with_a_sudden_stop(mischief, seed)
    if "noise" in keys:  # It never ends, and what a vehicle is said to bear of it is in proportion to its size.
        scale = min(1, *(each.get("length", Body.length) / Body.length for each in vehicles))
        keys["noise"]["position"] = round(keys["noise"]["position"] * scale, 4)
    if wanted.control != "managed":
        keys, mischief = without_roadside(keys, mischief)
    return Case(seed, keys, mischief)


def _fleet(dice, wanted):
    """The keys of each vehicle that say what it is."""
    count, kinds = dice.randint(10, 25), list(FLEETS[wanted.fleet])
    kinds += dice.choices(kinds, k=dice.randint(0, 2)) if kinds else []
    fleet = [dict(_KINDS[kind]) for kind in (*kinds, *["car"] * (count - len(kinds)))]
    for each in dice.sample(fleet, dice.choice([0, 0, 1, 4])):
        each |= _WEAK_BRAKES
    if wanted.humans:
        with_a_seat = [each for each in fleet if each.get("length") != _KINDS["robot"]["length"]]
        for each in dice.sample(with_a_seat, max(1, round(dice.choice([0, 0.1, 0.3, 0.5]) * len(with_a_seat)))):
            each |= {"connected": False, "reckless": True}
    dice.shuffle(fleet)
    return fleet


def _trips(fleet, dice, place, keeps_lane):
    """Some stand in queues at time 0. The others, and those for whom the lane is too short, arrive behind them."""
    road = place.road
    arcs = road.lane_arcs if keeps_lane else road.arcs
    lanes = [lane for lane in place.approaches if _exits(place, lane[-1], arcs)]
    lanes = dice.sample(lanes, min(len(lanes), dice.randint(3, 8)))
    queued_share, period = dice.choice([0, 0.5, 0.5, 1]), dice.choice([5, 15, 30])
    head, run_out = dice.randint(1, 3), dice.choice([2, 3, 4, math.inf])
    queues, placed = {lane[0]: [] for lane in lanes}, []
    for keys in fleet:
        lane, length = dice.choice(lanes), keys.get("length", Body.length)
        queue = queues[lane[0]]
        spot = _spot(road, lane, queue, head, length) if dice.random() < queued_share else None
        if spot is not None:
            queue.append((spot, length))
        placed.append((keys, lane, spot))
    vehicles = []
    for number, (keys, lane, spot) in enumerate(placed):
        if spot is None:
            behind = max((index + 1 for index, _ in queues[lane[0]]), default=0)
            spot = min(max(behind, head + 2), len(lane) - 1)
            keys = keys | {"depart": round(dice.uniform(0.1, period), 1)} | dice.choice([{}, {"speed": 10}])
        while not (exits := _exits(place, lane[spot], arcs)):
            spot += 1
        way_out = place.ways_out[dice.choice(exits)]
        # Short of the exit, a trip ends where the whole body has left the junction, and a lane change has ended.
        reached, beyond = hops(lane[spot], arcs), run_out + int(keys.get("length", 0) / road.spacing)
        ends = [name for index, name in enumerate(way_out) if index >= beyond and name in reached]
        vehicles.append(car(f"v{number}", lane[spot], ends[0] if ends else way_out[-1], **keys))
    return vehicles


def _exits(place, start, arcs):
    reached = hops(start, arcs)
    return [end for end in place.road.destinations(start) if end in reached]


def _spot(road, lane, queue, head, length):
    """The index in the lane of the first waypoint with room behind the queue, or behind the junction's edge."""
    last, its_length = queue[-1] if queue else (0, 0.0)
    for index in range(last + 1 if queue else min(head, len(lane) - 1), len(lane)):
        if math.dist(*road.points([lane[index], lane[last]])) >= (length + its_length) / 2 + _GAP:
            return index
    return None


def _signals(dice, place):
    """Two of the ways in have green by turns."""
    lanes = [lane for lane in place.approaches if len(lane) > 1]
    one, other = ([lane[1], lane[0]] for lane in dice.sample(lanes, 2))
    green = dice.choice([5, 10])
    switches = {0: ("delarc", one), 1: ("addarc", other), green: ("delarc", other), green + 1: ("addarc", one)}
    actions = {tick: f'{verb} "{a}" "{b}"' for tick, (verb, (a, b)) in switches.items()}
    return {"closed": [other], "rta": {"period": 2 * green, "actions": actions}}


def _beyond_the_queues(place, vehicles):
    """The waypoints that some trip passes, from the first junction on."""
    approaching = {name for lane in place.approaches for name in lane[1:]}
    passed = {name for each in vehicles for name in place.road.route(each["start"], each["destination"])}
    return sorted(passed - approaching)
