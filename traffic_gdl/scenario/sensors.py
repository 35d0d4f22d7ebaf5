"""Where a scenario has sensors at the roadside."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain, count

from traffic_gdl.road.design import design_length, design_scale
from traffic_gdl.road.graph import Point, Road
from traffic_gdl.road.junctions.layout import layout_of
from traffic_gdl.road.signals.timing import lead_for
from traffic_gdl.scenario.file import ScenarioFile, SensorSection, VehicleSection
from traffic_gdl.yamlfile import YamlFile

_NEAR_A_CROSSING = 9.0  # design lengths
_FIRST_IN_LINE = 1.5  # design lengths before a stop line, within which the first car that waits there stands


def sensors_of(
    file: YamlFile, found: ScenarioFile, road: Road, vehicles: Sequence[VehicleSection], *, sees_people: bool
) -> tuple[SensorSection, ...]:
    """Those that it lists. If it has no such key, signals, a share of humans and pedestrians each bring some.

    Those stand over each junction, and if they are to see people, over each crossing that is not near one.
    """
    taken = {vehicle.id for vehicle in vehicles}
    if found.sensors is None:
        is_needed = found.control == "managed" and (found.humans > 0 or found.signals != "off" or sees_people)
        return (
            tuple(_usual_sensors(road, taken, sees_people=sees_people, adapts=found.signals == "adaptive"))
            if is_needed
            else ()
        )
    if found.sensors and found.control != "managed":
        raise file.error(("sensors",), f"they tell a manager, and under 'control: {found.control}' there is none")
    for index, sensor in enumerate(found.sensors):
        if sensor.id in taken:
            raise file.error(("sensors", index, "id"), f"the name '{sensor.id}' is taken by a vehicle or a sensor")
        taken.add(sensor.id)
    return found.sensors


def detectors_of(file: YamlFile, road: Road, sensors: Sequence[SensorSection]) -> dict[str, tuple[str, ...]]:
    """For each program, the sensors that see the cars at its stop lines. It has none unless they see all of those."""
    found, queue = {}, _FIRST_IN_LINE * design_length(road)
    for name, program in road.signals.programs.items():
        lines = dict.fromkeys(line for group in program.groups for line, _ in road.signals.groups[group])
        seeing = {
            line: [each.id for each in sensors if math.dist(each.at, road.waypoints[line]) + queue <= each.reach]
            for line in lines
        }
        if unseen := next((line for line in lines if not seeing[line]), None):
            cause = f"no sensor sees the cars that wait at '{unseen}'"
            file.warn(("signals",), f"{cause}, so the signals '{name}' keep to their fixed program")
        else:
            found[name] = tuple(dict.fromkeys(chain(*seeing.values())))
    return found


def _usual_sensors(road: Road, taken: set[str], *, sees_people: bool, adapts: bool) -> Iterator[SensorSection]:
    names = (name for number in count(1) if (name := f"sensor{number}") not in taken)
    scale = design_scale(road)
    places = [road.points(sorted(set(chain(*each.arcs)))).mean(axis=0).tolist() for each in layout_of(road)]
    for crossing in road.crossings.values() if sees_people else ():
        if all(math.dist(crossing.start, place) > _NEAR_A_CROSSING * design_length(road) for place in places):
            places.append(crossing.place(crossing.length / 2))
    for x, y in places:
        usual = SensorSection.model_validate({"id": next(names), "at": (x, y)})
        scaled = {key: getattr(usual, key) * scale for key in ("reach", "height", "noise")}
        if adapts:
            scaled["reach"] = max([scaled["reach"], *_needed(road, (x, y), scaled["reach"])])
        yield usual.model_copy(update=scaled)


def _needed(road: Road, place: Point, reach: float) -> Iterator[float]:
    """The ranges with which a sensor sees in time who comes up to the stop lines that are near it."""
    for program in road.signals.programs.values():
        for line in (line for group in program.groups for line, _ in road.signals.groups[group]):
            if (gap := math.dist(place, road.waypoints[line])) < reach / 2:
                fastest = max((road.limit(arc) for arc in road.arcs if arc[1] == line), default=0.0)
                yield gap + design_length(road) / 2 + fastest * lead_for(road, program)
