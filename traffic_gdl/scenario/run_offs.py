"""How far vehicles drive on beyond their destinations, in a world where they do not vanish there."""

import math

import shapely

from traffic_gdl.scenario.scenario import Scenario

RUN_OUT = 3.0  # s at the speed limit for which a course goes on beyond a way out, where nobody should stand
_PARKING = 1.5  # lengths for each vehicle


def run_offs(scenario: Scenario) -> dict[str, float]:
    """For each destination, how far straight on vehicles drive so that all who follow fit in behind them.

    It is 0 where that would take them over the road or across another's run-off, with nobody to order them.
    """
    road, lines = scenario.road, {}
    found = dict.fromkeys((vehicle.destination for vehicle in scenario.connected), 0.0)
    for name in (name for name in found if name in road.exits):
        arc = next(arc for arc in road.arcs if arc[1] == name)
        (ax, ay), (bx, by) = road.shape(arc)[-2:]
        queue = [each for each in scenario.connected if each.destination == name]
        found[name] = RUN_OUT * road.limit(arc) + _PARKING * sum(each.length for each in queue)
        length, width = max(each.length for each in queue), max(each.width for each in queue)
        shares = (distance / math.hypot(bx - ax, by - ay) for distance in (length, found[name] + length))
        lines[name] = shapely.LineString([(bx + (bx - ax) * share, by + (by - ay) * share) for share in shares]), width
    lanes = shapely.MultiLineString([road.shape(arc) for arc in road.arcs])
    for name, (line, width) in lines.items():
        others = [lanes, *(other for key, (other, _) in lines.items() if key != name)]
        if shapely.intersects(line.buffer(width, cap_style="flat"), others).any():
            found[name] = 0.0
    return found
