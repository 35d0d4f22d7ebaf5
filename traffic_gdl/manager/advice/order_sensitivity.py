"""Asks the rules whether it matters which of two vehicles goes first."""

from collections.abc import Iterable

from traffic_gdl.law.law import Law, periods_at
from traffic_gdl.law.playing import Actor, Moment, Play, play
from traffic_gdl.manager.traffic import Traffic
from traffic_gdl.planning.route import Route

_LAGS = (1, 2, 4)  # ticks by which the one that is put back is tried behind the other
_RUN_UP = 4  # legs before the zone that are played

Swap = tuple[str, str, int]
"""The vehicle that goes first in a conflict zone, the one that would instead, and the zone."""


class OrderSensitivity:
    def __init__(self) -> None:
        self._known: dict[tuple[Route, Route, int], bool] = {}

    def forbidden(self, traffic: Traffic, swaps: Iterable[Swap]) -> set[Swap]:
        """The swaps after which the two, alone on the road and close behind each other, would break a constraint."""
        law, ways = Law.of(traffic.setup), {name: each.way for name, each in traffic.order.reservations.items()}
        if not law.watched:
            return set()
        keys = {swap: (ways[swap[0]], ways[swap[1]], swap[2]) for swap in swaps}
        self._known = {key: self._known[key] for key in keys.values() if key in self._known}
        new = [swap for swap, key in keys.items() if key not in self._known]
        plays = [_swapped(traffic, swap, lag) for swap in new for lag in (*_LAGS, None)]
        outcomes = iter(play(law, plays, constraints=law.watched) if plays else ())
        for swap in new:
            *together, apart = (
                {(breach.rule, breach.movers) for tick in next(outcomes) for breach in tick.breaches}
                for _ in (*_LAGS, None)
            )
            self._known[keys[swap]] = any(broken - apart for broken in together)
        return {swap for swap, key in keys.items() if self._known[key]}


def _swapped(traffic: Traffic, swap: Swap, lag: int | None) -> Play:
    """Each makes a move in every tick, and the first comes to the zone `lag` ticks after the second.

    With no lag they drive in the order that they have, the one long after the other. What is broken then is not for
    the swap's sake.
    """
    first, second, zone = swap
    order, situation, routes = traffic.order, traffic.situation, []
    for name, other in ((first, second), (second, first)):
        way = order.reservations[name].way
        at_the_zone = max(way.legs_begun(order.precedences[name][other].zones.spans[zone][0]) - 1, 0)
        begins = max(at_the_zone - _RUN_UP, 0)
        routes.append((name, [leg.arc for leg in way.legs[begins:]], _RUN_UP - (at_the_zone - begins)))
    apart = len(routes[0][1]) + _RUN_UP + 2 * _LAGS[-1]
    starts = (0, apart) if lag is None else (lag, 0)
    ticks: list[list[Actor]] = [[] for _ in range(max(starts) + _RUN_UP + max(len(arcs) for _, arcs, _ in routes))]
    for (name, arcs, later), start in zip(routes, starts, strict=True):
        player = situation.players[name]
        for tick, arc in enumerate(arcs, start + later):
            ticks[tick].append(Actor(player, arc[0], (arc,)))
    periods = periods_at(traffic.setup.periods, traffic.now)
    return (), [Moment(situation.state, periods, actors) for actors in ticks]
