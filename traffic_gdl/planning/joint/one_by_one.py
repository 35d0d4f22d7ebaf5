"""A plan for many vehicles, made of one plan after another: each around those before it, as if the rest made way.

That is quick for any number of vehicles. It may cost more than the best plan, and may find none where there is one.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from heapq import heappop, heappush
from itertools import pairwise

from traffic_gdl.gdl.solver import Deadline
from traffic_gdl.gdl.syntax import Term
from traffic_gdl.planning import referee
from traffic_gdl.planning.joint.solution import JointSolution
from traffic_gdl.planning.rules.rulebook import fact
from traffic_gdl.planning.single.planner import best_solution, direct_route
from traffic_gdl.planning.situation import Situation
from traffic_gdl.protocol.plan import Plan
from traffic_gdl.road.graph import Arc


def solutions(
    situation: Situation, vehicles: Sequence[str], openable: Collection[Arc], deadline: Deadline
) -> Iterator[JointSolution]:
    """Tries without and then with short cuts for emergency vehicles, and yields what the referee accepts."""
    plain, quick = (_opening(situation, vehicles, openable, short_cuts=short_cuts) for short_cuts in (False, True))
    for opening in [plain] if quick == plain else [plain, quick]:
        if opening and referee.check_actions(situation, opening):
            continue
        opened = replace(situation, schedule=situation.schedule.adding(opening))
        if plans := _Queue(opened, vehicles, deadline).plans():
            used = {fact("addarc", *arc) for plan in plans for arc in _arcs(situation, plan)}
            found = JointSolution.of(situation, plans, {tick: each for tick, each in opening.items() if each in used})
            if referee.check(found.applied_to(situation), *plans) is None:
                yield found


class _Queue:
    def __init__(self, situation: Situation, vehicles: Sequence[str], deadline: Deadline) -> None:
        self._vehicles, self._deadline = vehicles, deadline
        self._situation = situation
        self._routes = {name: direct_route(situation, name) or [] for name in vehicles}
        self._standing_at = {situation.resting_place(name)[0]: name for name in vehicles}

    def plans(self) -> list[Plan] | None:
        """A plan for every vehicle, or None if no order that is tried gives one.

        The emergency vehicles go first. One that cannot make way moves up to just after them, and then before.
        """
        urgent = [name for name in self._vehicles if self._situation.players[name].emergency]
        before, after = list[str](), list[str]()
        for _ in range(2 * len(self._vehicles)):
            turns = [*self._front_first(before), *urgent, *self._front_first([*after, *urgent, *self._vehicles])]
            plans, stuck = self._try(list(dict.fromkeys(turns)))
            if stuck is None:
                return [plans[name] for name in self._vehicles]
            if stuck in before:
                return None
            (before if stuck in after or stuck in urgent else after).insert(0, stuck)
        return None

    def _front_first(self, vehicles: Iterable[str]) -> list[str]:
        """Puts each vehicle after those that stand on its way, so that it follows them and does not push them on."""
        order, seen = list[str](), set[str]()

        def visit(vehicle: str) -> None:
            if vehicle not in seen:
                seen.add(vehicle)
                for waypoint in reversed(self._routes[vehicle]):
                    visit(self._standing_at.get(waypoint, vehicle))
                order.append(vehicle)

        for each in vehicles:
            visit(each)
        return order

    def _try(self, turns: Sequence[str]) -> tuple[dict[str, Plan], str | None]:
        """Plans in this order. Returns the plans so far, and the first vehicle that finds none, or None if all do."""
        situation, plans = self._situation, dict[str, Plan]()
        # Until its turn, a vehicle drives what it can no longer give up, and then is gone.
        vanishing = [Plan(name, exit=situation.resting_place(name)[1]) for name in turns]
        for number, name in enumerate(turns, 1):
            if not self._deadline.left():
                raise self._deadline.missed()
            solution = best_solution(situation.continued(*vanishing[number:]), name, self._deadline)
            if solution is None:
                return plans, name
            situation, plans[name] = situation.continued(solution.plan), solution.plan
        return plans, None


def _opening(
    situation: Situation, vehicles: Sequence[str], openable: Collection[Arc], *, short_cuts: bool
) -> dict[int, Term]:
    """The RTA's actions, by tick, that open the arcs which the vehicles cannot do without.

    With `short_cuts` they also open what brings an emergency vehicle nearer.
    """
    opening: dict[int, Term] = {}
    closed = dict.fromkeys(situation.usable, False) | dict.fromkeys(openable, True)
    tick = situation.tick - 1
    for name in sorted(vehicles, key=lambda name: not situation.players[name].emergency) if openable else ():
        player = situation.players[name]
        start, in_a_hurry = situation.resting_place(name)[0], short_cuts and player.emergency
        stops = pairwise((start, *player.via, player.destination))
        way = [arc for here, there in stops for arc in best_way(here, there, closed, in_a_hurry=in_a_hurry)]
        for arc in (arc for arc in way if closed[arc]):
            tick = situation.schedule.next_free(tick + 1)
            opening[tick], closed[arc] = fact("addarc", *arc), False
    return opening


def best_way(start: str, destination: str, closed: dict[Arc, bool], *, in_a_hurry: bool) -> list[Arc]:
    """The way with the fewest closed arcs and then the fewest moves, or in a hurry the other way round."""
    onward = defaultdict(list)
    for (a, b), is_closed in closed.items():
        onward[a].append((b, (1, is_closed) if in_a_hurry else (is_closed, 1)))
    frontier, seen = [(0, 0, start, list[Arc]())], set()
    while frontier:
        first, second, here, way = heappop(frontier)
        if here == destination:
            return way
        if here not in seen:
            seen.add(here)
            for there, (more_first, more_second) in onward[here]:
                heappush(frontier, (first + more_first, second + more_second, there, [*way, (here, there)]))
    return []


def _arcs(situation: Situation, plan: Plan) -> Iterator[Arc]:
    return pairwise([situation.resting_place(plan.vehicle)[0], *(move.waypoint for move in plan.moves)])
