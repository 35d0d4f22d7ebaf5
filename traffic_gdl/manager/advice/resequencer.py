"""Improves the order among the vehicles that are not yet committed, so that all together wait less.

In the game a vehicle can follow another across a junction after one tick, and on the road that takes several. So in a
queue everyone is behind their plans, and the ticks say little about who is really there. Nothing here bears on safety:
the order takes a change only at zones that nobody holds, and only if all can still be driven.
"""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from itertools import combinations, product

from traffic_gdl.gdl.game import TRUE
from traffic_gdl.manager.advice.order_sensitivity import OrderSensitivity, Swap
from traffic_gdl.manager.advice.sequencing import Jobs, Link
from traffic_gdl.manager.advice.sequencing_problem import OrderedZone, SequencingProblem
from traffic_gdl.manager.precedence.order import Pair, Reversals
from traffic_gdl.manager.settings import ManagerSettings
from traffic_gdl.manager.traffic import Traffic
from traffic_gdl.planning.situation import SERVED_BEFORE
from traffic_gdl.road.body import Floats
from traffic_gdl.road.graph import Arc, Road
from traffic_gdl.road.memo import kept_with_first

_EVERY = 1.0  # s, and whenever a plan has been accepted
_WORTH_IT = 0.5  # s of delay that a new order has to save
_TIE = 1.0  # s of delay within which the road's priority decides between two orders
_CONTESTED = 3.0  # s; of two that could come further apart than this, the first goes first anyway
_ON_TIME = 1.0  # s
_NEAR = 2  # ticks; within so many of each other, one vehicle may be what another plans to wait for
_ACROSS = 4  # legs that it may take from the start of a conflict zone to the arc that a priority names

Allows = Callable[[str, str, int], bool]
"""Whether the duties let one vehicle go before another in a conflict zone."""


class Resequencer:
    def __init__(self, allows: Allows, settings: ManagerSettings) -> None:
        self._traffic: Traffic
        self._allows = allows
        self._problem = SequencingProblem(settings)
        self._sensitivity = OrderSensitivity()
        self._ranks: tuple[Hashable, set[Pair]] = None, set()
        self._next = -math.inf

    def reversals(self, traffic: Traffic) -> Reversals:
        """The changes that would make the order better, if any are worth making."""
        self._traffic, situation = traffic, traffic.situation
        if situation.schedule.has_actions:
            return {}
        if not self._problem.enrol(traffic) and traffic.now < self._next:
            return {}
        self._next = traffic.now + _EVERY - 1e-6
        jobs, zones = self._problem.jobs_and_zones()
        jobs = replace(jobs, tolls=self._tolls(jobs, zones))
        links = [*jobs.fixed, *(link for zone in zones for link in zone.links)]
        times, to_beat = jobs.times(links), jobs.cost(links) - _WORTH_IT
        if to_beat <= jobs.cost(()):
            return {}
        swaps = {_swap(zone) for zone in zones if self._may_reverse(zone, jobs, times)}
        swaps -= self._sensitivity.forbidden(traffic, sorted(swaps))
        better = _better(jobs, zones, swaps, to_beat)
        # It takes the solver to say who outranks whom, and as a rule nobody does.
        if better and (outranked := self._outranked()) & {(zone.first, zone.second) for zone in better}:
            better = _better(jobs, zones, {swap for swap in swaps if swap[:2] not in outranked}, to_beat)
        reversals: dict[Pair, frozenset[int]] = {}
        for zone in better:
            pair = min(zone.first, zone.second), max(zone.first, zone.second)
            reversals[pair] = reversals.get(pair, frozenset()) | {zone.number}
        return reversals

    def _tolls(self, jobs: Jobs, zones: Sequence[OrderedZone]) -> dict[Link, float]:
        """For going before one that has priority. If that is the order now, it includes what a change has to save.

        The pairs share one toll, so that the whole order costs at most `_TIE` more for their sake.
        """
        tolls = {}
        for zone in zones if self._traffic.setup.road.priorities else ():
            if zone.choice is None or abs(jobs.ready[zone.choice[0]] - jobs.ready[zone.choice[1]]) > _CONTESTED:
                continue
            first, second = self._arcs_at(zone.first, zone.second, zone), self._arcs_at(zone.second, zone.first, zone)
            is_against, is_with = (self._has_priority(*pair) for pair in ((second, first), (first, second)))
            if is_against and not is_with:
                tolls[zone.choice] = _TIE + _WORTH_IT
            elif is_with and not is_against:
                tolls[zone.choice[::-1]] = _TIE
        return {link: toll / len(tolls) for link, toll in tolls.items()}

    def _arcs_at(self, vehicle: str, other: str, zone: OrderedZone) -> list[Arc]:
        """Those on which the vehicle comes to the zone, and its next few."""
        precedence = self._traffic.order.precedences[vehicle][other]
        first, last = map(precedence.route.legs_begun, precedence.zones.spans[zone.number])
        return [leg.arc for leg in precedence.route.legs[max(first - 2, 0) : min(last + 1, first + _ACROSS)]]

    def _has_priority(self, arcs: Sequence[Arc], over: Sequence[Arc]) -> bool:
        return not _priorities(self._traffic.setup.road).isdisjoint(product(arcs, over))

    def _outranked(self) -> set[Pair]:
        """Each pair of which the rules serve the first before the second, whichever asks first."""
        situation = self._traffic.situation
        names, game = list(self._traffic.order.reservations), situation.rulebook.game
        asked = tuple(situation.players.values()), situation.tick if TRUE in game.needs(SERVED_BEFORE) else 0
        if self._ranks[0] != asked:
            one, other = (set(combinations(situation.serving_order(each), 2)) for each in (names, names[::-1]))
            self._ranks = asked, one & other
        return self._ranks[1]

    def _may_reverse(self, zone: OrderedZone, jobs: Jobs, times: Floats) -> bool:
        traffic, pair = self._traffic, (zone.first, zone.second)
        if zone.choice is None:
            return False
        if any(not traffic.vehicles[name].movable or traffic.situation.players[name].emergency for name in pair):
            return False
        first, _ = zone.choice
        is_against_priority = zone.choice in jobs.tolls
        if not is_against_priority and times[first] <= jobs.due[first] + _ON_TIME and self._gives_way(zone):
            return False
        return self._allows(zone.second, zone.first, zone.number)

    def _gives_way(self, zone: OrderedZone) -> bool:
        """Whether the plan of the second may have a wait for the first."""
        precedences = self._traffic.order.precedences
        theirs, mine = (
            precedence.route.legs[: precedence.route.legs_begun(precedence.zones.spans[zone.number][0])]
            for precedence in (precedences[zone.first][zone.second], precedences[zone.second][zone.first])
        )
        waited = mine[-1].tick - mine[0].tick - (len(mine) - 1)
        return waited > 0 and 0 <= mine[-1].tick - theirs[-1].tick <= waited + _NEAR


@kept_with_first
def _priorities(road: Road) -> frozenset[tuple[Arc, Arc]]:
    return frozenset(road.priorities)


def _swap(zone: OrderedZone) -> Swap:
    return zone.first, zone.second, zone.number


def _better(jobs: Jobs, zones: Sequence[OrderedZone], swaps: set[Swap], to_beat: float) -> list[OrderedZone]:
    """Those of the swaps' zones to reverse for the best order, if that costs less than `to_beat`."""
    better, links = _best(jobs, [zone if _swap(zone) in swaps else replace(zone, choice=None) for zone in zones])
    return better if better and jobs.cost(links) < to_beat else []


def _best(jobs: Jobs, zones: Sequence[OrderedZone]) -> tuple[list[OrderedZone], list[Link]]:
    """The zones to reverse, and all the links that there then are."""
    fixed, implied, choices = list(jobs.fixed), list[tuple[Link, Link]](), []
    for zone in zones:
        if choice := zone.choice:
            choices.append((zone, choice))
            for way, links in ((choice, zone.links), ((choice[1], choice[0]), zone.reversed_links)):
                implied += [(way, link) for link in links if link != way]
        else:
            fixed += zone.links
    if not choices:
        return [], fixed
    positions, better = replace(jobs, fixed=tuple(fixed), implied=implied).best_sequence(), []
    for zone, (first, second) in choices:
        is_kept = positions[first] < positions[second]
        fixed += zone.links if is_kept else zone.reversed_links
        better += [] if is_kept else [zone]
    return better, fixed
