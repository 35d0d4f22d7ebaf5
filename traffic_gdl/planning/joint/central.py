"""The traffic authority plans for several vehicles at once, and may open arcs for an emergency."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from traffic_gdl.gdl import solver
from traffic_gdl.planning.joint import one_by_one, together
from traffic_gdl.planning.joint.solution import JointSolution
from traffic_gdl.planning.schedule import MAX_HORIZON
from traffic_gdl.planning.single.planner import NoPlanError, route_along
from traffic_gdl.planning.situation import Situation
from traffic_gdl.road.graph import Arc, hops

MAX_SIZE = 250_000  # ground rules in one program, or states in one search


def find_joint_plan(
    situation: Situation, vehicles: Sequence[str], budget: float, barred: Collection[Arc] = (), effort: float = 1.0
) -> JointSolution:
    """Plans for the vehicles one by one, and then has the solver look for a better plan for all together.

    The solver is limited by work done, which `effort` scales, so the result is the same on every machine unless the
    `budget` of seconds runs out first. Arcs are opened only if one of the vehicles is an emergency vehicle.
    """
    best, limit = None, f"the work that {budget:g} s allow"
    with solver.budget(budget, MAX_SIZE) as deadline:
        openable = _openable(situation, vehicles, barred)
        least = _least_cost(situation, vehicles, openable)
        try:
            for found in one_by_one.solutions(situation, vehicles, openable, deadline):
                if found.cost == least:
                    return replace(found, optimal=True)
                if best is None or found.cost < best.cost:
                    best = found
            for found in _by_the_solver(situation, vehicles, openable, deadline, best, effort):
                best = found
        except solver.TooLargeError:
            limit = "the limit on memory"
        except solver.OutOfTimeError:
            limit = f"{budget:g} s"
    if best is None:
        raise NoPlanError(f"no plan for all vehicles was found within {limit}; there may be none")
    return best


def _by_the_solver(
    situation: Situation,
    vehicles: Sequence[str],
    openable: Sequence[Arc],
    deadline: solver.Deadline,
    best: JointSolution | None,
    effort: float,
) -> Iterator[JointSolution]:
    """Ever better plans than `best`. There are none if a vehicle has a `via`, which this search would leave out."""
    if any(situation.players[name].via for name in vehicles):
        return
    # A search that ends at its limit of conflicts leaves time for the next.
    with suppress(solver.OutOfTimeError):
        for found in together.solutions(situation, vehicles, openable, deadline, best, effort):
            yield (best := found)
    if best is None:
        yield from together.within_corridors(situation, vehicles, openable, deadline, effort)


def able_to_arrive(situation: Situation, vehicles: Sequence[str], barred: Collection[Arc]) -> list[str]:
    """Those of the vehicles for which a joint plan could exist, given the ones that stand and take no part."""
    able = list(vehicles)
    while True:
        outside = (name for name in situation.positions if name not in able and not situation.has_plan(name))
        taken = {situation.resting_place(name)[0] for name in outside}
        links = [(a, b) for a, b in (*situation.usable, *_openable(situation, able, barred)) if b not in taken]
        found = [v for v in able if route_along(situation, v, links)]
        if found == able:
            return able
        able = found


def _openable(situation: Situation, vehicles: Sequence[str], barred: Collection[Arc]) -> list[Arc]:
    """The edges that the RTA may open as arcs, which it does only for an emergency vehicle.

    An arc that the schedule switches is left to it, since opening it would make a later action illegal.
    """
    if not any(situation.players[name].emergency for name in vehicles):
        return []
    switched = set(situation.scheduled("addarc", "delarc"))
    taken = {*situation.arcs, *switched, *barred}
    return [edge for edge in situation.rulebook.edges if edge not in taken]


def _least_cost(situation: Situation, vehicles: Sequence[str], openable: Sequence[Arc]) -> tuple[int, ...]:
    """A lower bound on the cost of any joint plan.

    It has every short cut for the emergency vehicles and yet no arc opened, and nobody in another's way.
    """
    urgent = exits = moves = 0
    for name in vehicles:
        (start, ready), player = situation.resting_place(name), situation.players[name]
        links = [*situation.usable, *(openable if player.emergency else ())]
        distance = hops(start, links).get(player.destination, MAX_HORIZON)
        if player.emergency:
            urgent += ready + distance
        else:
            exits, moves = exits + ready + distance, moves + distance
    return urgent, 0, exits, moves
