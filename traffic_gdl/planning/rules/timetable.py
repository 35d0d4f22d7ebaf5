"""Who takes which step when, and so which steps the local rules leave to one more vehicle.

Ticks count from the situation's. A set of them is the bits of an integer, which is negative if it has no end.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import cache

from traffic_gdl.gdl import states
from traffic_gdl.gdl.states import State
from traffic_gdl.planning.rules.crowd import OFF, TickMove, Traits
from traffic_gdl.planning.rules.locality import VERBS
from traffic_gdl.planning.rules.tables import Tables, tables_for
from traffic_gdl.planning.rules.vocabulary import AT
from traffic_gdl.planning.situation import Situation
from traffic_gdl.protocol.plan import Plan, Player

Ticks = int


class Timetable:
    def __init__(self, situation: Situation, tables: Tables, ticks: int) -> None:
        self.tables = tables
        self.taken: dict[Traits, dict[TickMove, Ticks]] = defaultdict(lambda: defaultdict(int))
        self.roads = _roads(situation, tables, ticks)
        """Maps each state of the road to the ticks in which it is in that state."""
        self._situation = situation

    @classmethod
    def of(cls, situation: Situation, planning: Collection[str], ticks: int) -> "Timetable | None":
        """The timetable of a situation, or None where the tables do not apply.

        The vehicles that are `planning` are in it only until their present plans end.
        """
        tables = tables_for(situation.rulebook)
        if tables is None or not _is_ordinary(situation):
            return None
        timetable = cls(situation, tables, ticks)
        for name, waypoint in situation.positions.items():
            plan = situation.plans.get(name, Plan(name))
            timetable._enter(plan, waypoint, situation.tick, rests=name not in planning)
        steps = (step for taken in timetable.taken.values() for step in taken)
        if any(end not in (start, OFF) and (start, end) not in tables.edges for start, end in steps):
            return None
        # Whether it may stay does not depend on the state, and it has to once it has exited.
        road = next(iter(timetable.roads))
        return timetable if all(tables.legal(road, situation.players[name], "stay") for name in planning) else None

    def road_at(self, tick: int) -> State:
        return next(road for road, ticks in self.roads.items() if ticks >> tick & 1)

    def first_fault(self, plan: Plan) -> int | None:
        """The first tick in which the plan breaks a local rule. If there is none, the plan is entered here."""
        situation, (start, ready) = self._situation, self._situation.resting_place(plan.vehicle)
        openings = Openings(self, situation.players[plan.vehicle])
        faults = [
            tick
            for step, ticks in _steps(plan, start, ready, situation.tick, rests=False)
            for tick in _each(ticks)
            if not openings.has(step, tick)
        ]
        if not faults:
            self._enter(plan, start, ready, rests=False)
        return min(faults, default=None)

    def _enter(self, plan: Plan, waypoint: str, since: int, *, rests: bool) -> None:
        taken = self.taken[self.tables.sort_of(self._situation.players[plan.vehicle])]
        for step, ticks in _steps(plan, waypoint, since, self._situation.tick, rests=rests):
            taken[step] |= ticks


class Openings:
    """The steps that one vehicle may take, as the timetable now stands."""

    def __init__(self, timetable: Timetable, player: Player) -> None:
        tables, roads = timetable.tables, timetable.roads
        self._timetable, self._sort = timetable, tables.sort_of(player)
        self._legal = {road: [tables.legal(road, player, verb) for verb in VERBS] for road in roads}
        self._pair_table = cache(tables.pair_table)
        self._known: dict[TickMove, tuple[Ticks, Ticks]] = {}

    def ever_legal(self, verb: str) -> frozenset[TickMove]:
        first, *rest = (legal[VERBS.index(verb)] for legal in self._legal.values())
        return first.union(*rest) if rest else first

    def has(self, step: TickMove, tick: int) -> bool:
        if step not in self._known:
            self._known[step] = self._look_up(step)
        free, linked = self._known[step]
        return bool(free >> tick & 1) and not (linked >> tick & 1 and self._closes_a_circle(step, tick))

    def _look_up(self, step: TickMove) -> tuple[Ticks, Ticks]:
        """The ticks in which a move is legal and clashes with nothing, and those in which some link leads to it."""
        free = linked = 0
        for road, ticks in self._timetable.roads.items():
            stay, go, leave = self._legal[road]
            if (step in go or step in stay or step in leave) and step not in self._pair_table(
                road, self._sort, self._sort
            ).alone:
                clashing = followed = 0
                for sort, taken in self._timetable.taken.items():
                    pair_table = self._pair_table(road, self._sort, sort)
                    for other in pair_table.clashes.get(step, ()):
                        clashing |= taken.get(other, 0)
                    for backward in pair_table.backward:
                        for other in backward.get(step, ()):
                            followed |= taken.get(other, 0)
                free, linked = free | ticks & ~clashing, linked | ticks & followed
        return free, linked

    def _closes_a_circle(self, step: TickMove, tick: int) -> bool:
        road = self._timetable.road_at(tick)
        for link in range(len(self._timetable.tables.local.links)):
            reached = list(self._onward(road, link, self._sort, step, tick))
            for sort, other in reached:
                if step in self._pair_table(road, sort, self._sort).onward[link].get(other, ()):
                    return True
                reached += [each for each in self._onward(road, link, sort, other, tick) if each not in reached]
        return False

    def _onward(
        self, road: State, link: int, sort: Traits, step: TickMove, tick: int
    ) -> Iterator[tuple[Traits, TickMove]]:
        for other_sort, taken in self._timetable.taken.items():
            for other in self._pair_table(road, sort, other_sort).onward[link].get(step, ()):
                if taken.get(other, 0) >> tick & 1:
                    yield other_sort, other


def _is_ordinary(situation: Situation) -> bool:
    """Whether no rule names a vehicle, each is in one place or gone for good, and nothing but vehicles has a place."""
    named, positions = situation.rulebook.game.symbols, situation.positions
    return (
        not any(player.role in named for player in situation.players.values())
        and len(states.of_kinds(situation.state, [AT])) == len(positions)
        and all(name in positions or plan.end <= situation.tick for name, plan in situation.plans.items())
    )


def _roads(situation: Situation, tables: Tables, ticks: int) -> dict[State, Ticks]:
    road, schedule = states.of_kinds(situation.state, tables.local.road), situation.schedule
    roads: dict[State, Ticks] = defaultdict(int)
    since = 0
    for tick in range(ticks) if schedule.has_actions else ():
        if (action := schedule.at(situation.tick + tick)) != "noop":
            roads[road] |= _span(since, tick + 1)
            road, since = tables.after(road, action), tick + 1
    roads[road] |= _span(since, ticks)
    return roads


def _steps(plan: Plan, here: str, since: int, zero: int, *, rests: bool) -> Iterator[tuple[TickMove, Ticks]]:
    """The moves and stays, with their ticks, of a vehicle that is `here` at the tick `since` and follows the plan.

    If it `rests`, it stays for ever where its plan leaves it.
    """
    for move in plan.moves:
        if move.tick >= since:
            if move.tick > since:
                yield (here, here), _span(since - zero, move.tick - zero)
            # Going to where it already is must not pass for staying. It becomes a step that no table has.
            yield (OFF if move.waypoint == here else here, move.waypoint), 1 << move.tick - zero
            here, since = move.waypoint, move.tick + 1
    if plan.exit >= since:
        yield (here, here), _span(since - zero, plan.exit - zero)
        yield (here, OFF), 1 << plan.exit - zero
    elif rests:
        yield (here, here), -1 << since - zero


def _span(first: int, end: int) -> Ticks:
    return (1 << end) - (1 << first)


def _each(ticks: Ticks) -> Iterator[int]:
    while ticks:
        yield (tick := ticks.bit_length() - 1)
        ticks ^= 1 << tick
