"""The arcs that a vehicle may not drive, whatever has happened and whoever else is there."""

from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

from traffic_gdl.gdl.syntax import Rule, Term, symbol
from traffic_gdl.law.law import Law
from traffic_gdl.law.playing import Actor, Moment, play
from traffic_gdl.protocol.plan import Player
from traffic_gdl.road.graph import Arc, shortest_route


def banned_arcs(law: Law, player: Player, periods: frozenset[Term] | None = None) -> dict[Arc, Rule]:
    """The bans that hold for good, or else those that depend on the periods, while these are on."""
    role = symbol(player.vehicle) if symbol(player.vehicle) in law.game.symbols else "%anyone"
    return _banned(law, replace(player, vehicle=role, role=role, via=()), periods)


def barring_rule(law: Law, player: Player, start: str, arcs: Iterable[Arc]) -> Rule | None:
    """The first ban on the shortest route, if these arcs lead to the destination and none do without a banned one."""
    if not (banned := banned_arcs(law, player)):
        return None
    links = sorted(arcs)
    if shortest_route(start, player.destination, [arc for arc in links if arc not in banned], player.via):
        return None
    route = shortest_route(start, player.destination, links, player.via) or []
    return next((banned[arc] for arc in pairwise(route) if arc in banned), None)


@lru_cache(maxsize=256)
def _banned(law: Law, player: Player, periods: frozenset[Term] | None) -> dict[Arc, Rule]:
    bans = [each for each in law.constraints if each.is_ban and each.is_timed == (periods is not None)]
    edges, on = law.road.edges if bans else (), periods or frozenset()
    # It makes the move, and is then at its end.
    ticks = ([Actor(player, a, ((a, b),)), Actor(player, b)] for a, b in edges)
    plays = [((), [Moment(frozenset(), on, [actor]) for actor in actors]) for actors in ticks]
    outcomes = play(law, plays, constraints=bans) if plays else []
    return {edge: each.rule for edge, both in zip(edges, outcomes, strict=True) for o in both for each in o.breaches}
