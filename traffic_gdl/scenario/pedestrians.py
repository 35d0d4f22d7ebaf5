"""The people who walk in a scenario."""

import random
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import count

from traffic_gdl.errors import suggestion
from traffic_gdl.gdl.syntax import symbol
from traffic_gdl.road.crossings import Crossing
from traffic_gdl.road.design import design_scale
from traffic_gdl.road.graph import Road
from traffic_gdl.scenario.file import MAX_TRIPS, ScenarioFile
from traffic_gdl.scenario.walk import Walk
from traffic_gdl.yamlfile import Key, YamlFile

_SPEED, _SPREAD = 1.34, 0.2  # m/s
_SLOWEST, _FASTEST = 0.9, 1.8  # m/s


def walks_of(
    file: YamlFile, found: ScenarioFile, road: Road, demand: Sequence[Walk], vehicles: Collection[str], seed: int
) -> tuple[Walk, ...]:
    """Those of the events, of `pedestrians` and of SUMO's demand, in the order in which they set out."""
    scale = design_scale(road)
    own = [*_listed(file, found, road, scale), *_at_random(file, found, road, scale, seed)]
    taken = set(map(symbol, vehicles))
    names = (name for number in count(1) if (name := f"pedestrian{number}") not in taken)
    return tuple(replace(walk, id=next(names)) for walk in sorted([*own, *demand], key=lambda walk: walk.depart))


def _listed(file: YamlFile, found: ScenarioFile, road: Road, scale: float) -> Iterator[Walk]:
    for index, event in enumerate(found.events):
        key: Key = ("events", index, "person")
        if isinstance(event.person, str):
            if event.person not in road.crossings:
                hint = suggestion(event.person, road.crossings)
                raise file.error(key, f"the road has no crossing '{event.person}'{hint}")
            yield Walk(event.at, road.crossings[event.person], scale * _SPEED, event.person)
        elif event.person:
            if event.person[0] == event.person[1]:
                raise file.error(key, "a person walks from one place to another, and these two are the same")
            yield Walk(event.at, Crossing(*event.person, width=0.0), scale * _SPEED)


def _at_random(file: YamlFile, found: ScenarioFile, road: Road, scale: float, seed: int) -> Iterator[Walk]:
    flow = found.pedestrians
    if flow is None:
        return
    if not road.crossings:
        cause = f"the road '{found.road}' has no pedestrian crossings; a road file lists them under 'crossings'"
        raise file.error(("pedestrians",), cause)
    if flow.per_hour * flow.duration / 3600 > MAX_TRIPS:
        raise file.error(("pedestrians",), f"that is more than the limit of {MAX_TRIPS} people")
    dice, time = random.Random(f"pedestrians/{seed}"), 0.0
    while flow.per_hour and (time := time + dice.expovariate(flow.per_hour / 3600)) < flow.duration:
        name, speed = dice.choice(list(road.crossings)), min(max(dice.gauss(_SPEED, _SPREAD), _SLOWEST), _FASTEST)
        crossing = road.crossings[name]
        way = crossing if dice.random() < 0.5 else crossing.the_other_way
        yield Walk(round(time, 1), way, scale * speed, name, aside=dice.uniform(-0.35, 0.35) * crossing.width)
