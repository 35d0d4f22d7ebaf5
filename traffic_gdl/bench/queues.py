"""Cars that stand on the arms of a crossing, all at once. It needs no SUMO."""

import math
import random
from itertools import pairwise
from pathlib import Path

from traffic_gdl.bench.accounts import write_scenario
from traffic_gdl.bench.crossing import TURNS
from traffic_gdl.road.file import road_text
from traffic_gdl.road.graph import Arc, Point, Road, both_ways

_SIDES = "wsen"
_SPACING, _SPEED_LIMIT = 8.0, 13.89
_SHORTEST_ARM = 20  # waypoints each way, which makes 164 in all
_FULLEST = 2 / 3  # of the waypoints on the ways in


def write_queues(folder: Path, cars: int, seed: int, *, emergency: bool = False) -> Path:
    """Writes a scenario of cars that stand on the arms of a crossing.

    The arms are as long as the cars need, and an emergency vehicle is the farthest from the junction.
    """
    arm, dice = max(_SHORTEST_ARM, math.ceil(cars / len(_SIDES) / _FULLEST)), random.Random(f"queues/{cars}/{seed}")
    places = [(number, side) for number in range(1, arm + 1) for side in range(len(_SIDES))]
    vehicles: list[dict[str, object]] = []
    for index, (number, side) in enumerate(sorted(dice.sample(places, cars)), 1):
        way_out = _SIDES[(side + dice.choices(list(TURNS), list(TURNS.values()))[0]) % len(_SIDES)]
        vehicles.append(
            {"id": f"v{index}", "start": f"{_SIDES[side]}_in{number}", "destination": f"{way_out}_out{arm}"}
        )
    if emergency:
        vehicles[-1]["emergency"] = True
    folder.mkdir(parents=True, exist_ok=True)
    road = folder / "queues.road.yaml"
    road.write_text(road_text(_crossing(arm)), encoding="utf-8")
    return write_scenario(folder, road, None, vehicles=vehicles, authorised=[f"v{cars}"] if emergency else [])


def _crossing(arm: int) -> Road:
    """A crossing with one lane each way.

    The junction is four waypoints, each named for the side whose traffic comes to it first.
    """
    places: dict[str, Point] = {}
    arcs: list[Arc] = []
    for turn, side in enumerate(_SIDES):
        half, rotation = _SPACING / 2, 1j**turn
        way_in = {f"{side}_in{n}": complex(-half - n * _SPACING, -half) for n in range(arm, -1, -1)}
        way_out = {f"{side}_out{n}": complex(-half - n * _SPACING, half) for n in range(1, arm + 1)}
        places |= {name: ((z * rotation).real, (z * rotation).imag) for name, z in (way_in | way_out).items()}
        arcs += pairwise([*way_in, f"{_SIDES[(turn + 1) % len(_SIDES)]}_in0"])
        arcs += pairwise([f"{_SIDES[turn - 1]}_in0", *way_out])
    return Road(places, tuple(arcs), both_ways(arcs), (), _SPEED_LIMIT)
