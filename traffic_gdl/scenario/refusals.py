"""The vehicles that the rules leave no route. On the road they could only stand in the way of others."""

from collections.abc import Iterable

from traffic_gdl.law.bans import barring_rule
from traffic_gdl.law.law import Law
from traffic_gdl.planning.rules.rulebook import explanation
from traffic_gdl.planning.setup import Setup
from traffic_gdl.scenario.file import VehicleSection


def without_a_lawful_route(setup: Setup, vehicles: Iterable[VehicleSection]) -> dict[str, str]:
    """Each with the reason. Closed arcs count as open, and for an emergency vehicle all edges do."""
    law, found = Law.of(setup), {}
    if not any(each.is_ban for each in law.constraints):
        return {}
    arcs = {*setup.road.arcs, *setup.first_situation().usable}
    for vehicle in vehicles:
        player = setup.player_for(vehicle.announcement)
        if rule := barring_rule(law, player, vehicle.start, setup.road.edges if player.emergency else arcs):
            found[vehicle.id] = f"no lawful route leads to {vehicle.destination}: {explanation(rule)}"
    return found
