"""The wide campaign's scenarios under some of the rule sets that ship, drawn at random."""

import random
from dataclasses import replace

import yaml

from campaign import places, wide
from traffic_gdl.road.file import road_text
from traffic_gdl.road.junctions.layout import layout_of

RULES = ("give_way", "all_way_stop", "yellow_box", "zipper_merge", "school_zone", "no_left_for_lorries", "right_on_red")
CONTROLS = ("managed", "v2v")  # Right before left keeps no duties.


def invent(seed):
    case, dice = wide.invent(seed), random.Random(f"law/{seed}")
    rules, place = dice.sample(RULES, dice.randint(1, 3)), places.place(wide.traits(seed).road)
    keys = {"rules": ["standard", *rules]}
    keys["vehicles"] = [
        each | ({"kind": "lorry"} if each.get("length", 0) > 6 else {}) for each in case.keys["vehicles"]
    ]
    if "school_zone" in rules:
        lane = dice.choice([*place.approaches, *place.ways_out.values()])
        keys["road"] = yaml.safe_load(road_text(replace(place.road, zones={"school": tuple(lane[:5])})))
    if "right_on_red" in rules and case.keys["control"] == "managed" and "rta" not in case.keys:
        keys |= _red_but_for_the_kerb_turn(dice, place.road)
    return case.having(**keys)


def _red_but_for_the_kerb_turn(dice, road):
    """One way in has red and green by turns."""
    turns = {arc: turn for junction in layout_of(road) for arc, turn in junction.turns.items()}
    lines = sorted({arc[0] for arc, turn in turns.items() if turn == road.drives_on})
    line = dice.choice(lines) if lines else None
    arcs = [arc for arc, turn in turns.items() if arc[0] == line and turn != road.drives_on]
    verbs = {0: "delarc", 12: "addarc"}
    actions = {tick + n: f'{verb} "{a}" "{b}"' for tick, verb in verbs.items() for n, (a, b) in enumerate(arcs)}
    return {"rta": {"period": 30, "actions": actions}} if arcs else {}
