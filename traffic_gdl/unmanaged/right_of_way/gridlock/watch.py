"""Reports a gridlock that a vehicle is in or stands behind, once it has lasted."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from traffic_gdl.manager.gridlock.cycles import in_words
from traffic_gdl.protocol.messages import Event, SeenObject
from traffic_gdl.road.body import Body
from traffic_gdl.unmanaged.right_of_way.gridlock.standstill import Knot, knots
from traffic_gdl.unmanaged.right_of_way.itinerary import Chart
from traffic_gdl.unmanaged.right_of_way.messages import UNREADABLE, Surroundings

_LOOK_AFTER = 3  # s for which something has stood, before a vehicle that stands looks for knots
_REPORT_AFTER = 8  # s for which all in a circle have stood
_PARKED_AFTER = 30  # s for which one has held others up with nothing that is seen to hold it


@dataclass(frozen=True)
class _Known:
    knot: Knot
    due: int
    """When it counts as a gridlock."""
    reported: str = ""


class GridlockWatch:
    """It looks on each whole second, so that all vehicles judge the same instant, and only one of them reports."""

    def __init__(self, vehicle: str, chart: Chart) -> None:
        self._vehicle, self._chart = vehicle, chart
        self._second: int | None = None
        self._stands_since: dict[SeenObject, int] = {}
        self._known: list[_Known] = []
        self._in_vain = ""

    def troubles(self) -> list[str]:
        return [f"gridlock: {text}" for text in (*(each.reported for each in self._known), self._in_vain) if text]

    def update(self, look: Surroundings, turn: str, body: Body, reason: str, now: float) -> list[Event]:
        """`reason` is what the vehicle waits for at its line, if anything."""
        if (second := math.floor(look.stamp)) == self._second:
            return []
        me = SeenObject(look.pose, look.speed, body, turn=turn)
        self._second = second
        self._time_those_that_stand([me, *look.objects], second)
        before, self._known = self._known, []
        was_in_vain, self._in_vain = self._in_vain, ""
        if me not in self._stands_since or second - min(self._stands_since.values()) < _LOOK_AFTER:
            return []
        here, events = (look.pose.x, look.pose.y), []
        junctions = tuple(each for each in self._chart.junctions if math.dist(each.centre, here) <= look.sight)
        for knot in knots(self._chart, junctions, frozenset([me, *look.objects])):
            known = next((each for each in before if _is_same(each.knot, knot)), None) or self._new(knot, second)
            known = replace(known, knot=knot)  # Others may have joined the queue behind it, or have closed up.
            if not known.reported and second >= known.due and self._reporter(knot, known.due) == me:
                known = replace(known, reported=self._story(knot, me))
                events.append(Event(now, self._vehicle, "gridlock", known.reported))
            self._known.append(known)
        if reason and self._waits_in_vain(me, look.objects, second):
            self._in_vain = f"{self._vehicle} waits for {reason}, and nothing in sight moves; move {self._vehicle}"
            events += [] if was_in_vain else [Event(now, self._vehicle, "gridlock", self._in_vain)]
        return events

    def _waits_in_vain(self, me: SeenObject, others: Sequence[SeenObject], second: int) -> bool:
        """Whether all in sight are vehicles that have long stood, and yet no knot explains why this one waits."""
        if any(me in (*each.knot.members, *each.knot.held) for each in self._known):
            return False
        since = [self._stands_since.get(each, second) for each in (me, *others)]
        return second - max(since) >= _PARKED_AFTER and all(each.is_vehicle for each in others)

    def _time_those_that_stand(self, objects: Sequence[SeenObject], second: int) -> None:
        before = self._stands_since
        self._stands_since = {
            seen: next((since for each, since in before.items() if _is_where(each, seen)), second)
            for seen in objects
            if seen.body.is_standing(seen.speed)
        }

    def _new(self, knot: Knot, second: int) -> _Known:
        if len(knot.members) == 1:
            return _Known(knot, second + _PARKED_AFTER)
        return _Known(knot, max(self._stands_since[each] for each in knot.members) + _REPORT_AFTER)

    def _reporter(self, knot: Knot, due: int) -> SeenObject | None:
        """Of those whose signals show a pilot, and that stood there in time, the nearest to the one to move."""
        to_move = knot.members[0].pose

        def rank(seen: SeenObject) -> tuple[int, float]:
            return max(self._stands_since[seen], due), math.hypot(seen.pose.x - to_move.x, seen.pose.y - to_move.y)

        return min((each for each in (*knot.members, *knot.held) if each.turn != UNREADABLE), key=rank, default=None)

    def _story(self, knot: Knot, me: SeenObject) -> str:
        first, *others = (self._label(each, me) for each in knot.members)
        if others:
            return f"{in_words([first, *others])}; move {first}"
        held = self._label(me if me in knot.held else knot.held[0], me)
        return f"{first} has long stood in the way of {held}, and is not seen to wait for anything; move {first}"

    def _label(self, seen: SeenObject, me: SeenObject) -> str:
        """Vehicles see no names, so another is told by its length and its place."""
        if seen == me:
            return self._vehicle
        return f"the {seen.body.length:.3g} m vehicle near {self._chart.road.locate(seen.pose)[1]}"


def _is_same(one: Knot, other: Knot) -> bool:
    """Whether two knots from different looks have the same members."""
    has_all = all(any(_is_where(each, theirs) for theirs in other.members) for each in one.members)
    return has_all and len(one.members) == len(other.members)


def _is_where(one: SeenObject, other: SeenObject) -> bool:
    return math.hypot(one.pose.x - other.pose.x, one.pose.y - other.pose.y) <= 2 * one.body.margin
