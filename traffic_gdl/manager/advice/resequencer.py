"""Improves the order among the vehicles that are not yet committed, so that all together wait less.

In the game a vehicle can follow another across a junction after one tick, and on the road that takes several. So in a
queue everyone is behind their plans, and the ticks say little about who is really there. Nothing here bears on safety:
the order takes a change only at places that nobody holds, and only if all can still be driven.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

from traffic_gdl.manager.advice import order_sensitivity
from traffic_gdl.manager.advice.sequencing import Jobs, Link
from traffic_gdl.manager.advice.sequencing_problem import Place, SequencingProblem
from traffic_gdl.manager.clock import GameClock
from traffic_gdl.manager.control import Ledger
from traffic_gdl.manager.precedence.order import Pair
from traffic_gdl.road.body import Floats

_EVERY = 1.0  # s, and whenever a plan has been accepted
_WORTH_IT = 0.5  # s of delay that a new order has to save
_ON_TIME = 1.0  # s
_NEAR = 2  # ticks; within so many of each other, one vehicle may be what another plans to wait for


class Resequencer:
    def __init__(self, ledger: Ledger, clock: GameClock) -> None:
        self._ledger = ledger
        self._agenda = SequencingProblem(ledger, clock)
        self._next = -math.inf

    def update(self) -> bool:
        """Returns whether the order has changed."""
        ledger, situation = self._ledger, self._ledger.situation
        if situation.schedule.has_actions or not order_sensitivity.order_is_free(situation.rulebook.game):
            return False
        if not self._agenda.enrol() and ledger.now < self._next:
            return False
        self._next = ledger.now + _EVERY - 1e-6
        jobs, places = self._agenda.problem()
        links = [*jobs.fixed, *(link for place in places for link in place.links)]
        times, to_beat = jobs.times(links), jobs.cost(links) - _WORTH_IT
        if to_beat <= jobs.cost(()):
            return False
        outranked = self._outranked()
        choices = [
            place if self._may_reverse(place, jobs, times, outranked) else replace(place, choice=None)
            for place in places
        ]
        better, links = _best(jobs, choices)
        if not better or jobs.cost(links) >= to_beat:
            return False
        reversals: dict[Pair, frozenset[int]] = {}
        for place in better:
            pair = min(place.first, place.second), max(place.first, place.second)
            reversals[pair] = reversals.get(pair, frozenset()) | {place.number}
        return ledger.order.reverse(reversals)

    def _outranked(self) -> set[Pair]:
        """Each pair of which the rules serve the first before the second, whichever asks first."""
        situation = self._ledger.situation
        if not order_sensitivity.has_own_ranks(situation.rulebook.game):
            return set()
        names = list(self._ledger.order.bookings)
        one, other = (set(combinations(situation.serving_order(each), 2)) for each in (names, names[::-1]))
        return one & other

    def _may_reverse(self, place: Place, jobs: Jobs, times: Floats, outranked: set[Pair]) -> bool:
        ledger, pair = self._ledger, (place.first, place.second)
        if place.choice is None or pair in outranked:
            return False
        if any(not ledger.members[name].movable or ledger.situation.players[name].emergency for name in pair):
            return False
        first, _ = place.choice
        return times[first] > jobs.due[first] + _ON_TIME or not self._gives_way(place)

    def _gives_way(self, place: Place) -> bool:
        """Whether the plan of the second may have a wait for the first."""
        contacts = self._ledger.order.contacts
        theirs, mine = (
            contact.route.legs[: contact.route.legs_begun(contact.touch.spans[place.number][0])]
            for contact in (contacts[place.first][place.second], contacts[place.second][place.first])
        )
        waited = mine[-1].tick - mine[0].tick - (len(mine) - 1)
        return waited > 0 and 0 <= mine[-1].tick - theirs[-1].tick <= waited + _NEAR


def _best(jobs: Jobs, places: Sequence[Place]) -> tuple[list[Place], list[Link]]:
    """The places to reverse, and all the links that there then are."""
    fixed, implied, choices = list(jobs.fixed), list[tuple[Link, Link]](), []
    for place in places:
        if choice := place.choice:
            choices.append((place, choice))
            for way, links in ((choice, place.links), ((choice[1], choice[0]), place.reversed_links)):
                implied += [(way, link) for link in links if link != way]
        else:
            fixed += place.links
    if not choices:
        return [], fixed
    positions, better = replace(jobs, fixed=tuple(fixed), implied=implied).best_sequence(), []
    for place, (first, second) in choices:
        is_kept = positions[first] < positions[second]
        fixed += place.links if is_kept else place.reversed_links
        better += [] if is_kept else [place]
    return better, fixed
