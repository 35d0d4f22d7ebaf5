"""The cars that a road is laid out for."""

from traffic_gdl.road.body import Body, Limits
from traffic_gdl.road.graph import Road


def design_length(road: Road) -> float:
    """The length of the cars that a road is laid out for. It is less than a real car's only on a model road."""
    return min(Body.length, 0.6 * max(road.spacing, Limits().stopping_distance(road.top_speed, 0.0)))


def design_car(road: Road) -> Body:
    length = design_length(road)
    return Body(length, Body.width * (length / Body.length))


def design_scale(road: Road) -> float:
    """The size of its cars, as a share of the usual."""
    return design_length(road) / Body.length
