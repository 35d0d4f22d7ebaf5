"""Finds the gridlocks that no plan has ended. It has a vehicle back up if one can, and otherwise reports them."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from traffic_gdl.manager.control import TrafficControl
from traffic_gdl.manager.gridlock.cycles import cycles, heads, in_words, shortest_cycle, without
from traffic_gdl.manager.gridlock.intentions import Impasse
from traffic_gdl.manager.gridlock.making_room import best_manoeuvre
from traffic_gdl.manager.gridlock.standstill import Standstill, StandstillSurvey
from traffic_gdl.manager.keep_out import may_be_vehicle
from traffic_gdl.manager.law.yielding import letting_pass
from traffic_gdl.road.design import design_length
from traffic_gdl.road.graph import Road, hops

_EVERY = 0.5  # s
_BACK_UP_AFTER = 3.0  # s of gridlock, which leaves time for a joint plan
_REPORT_AFTER = 6.0  # s of gridlock; it is found some 3 s after the last vehicle has stopped
_FORGET_AFTER = 3.0  # s out of gridlock
_PARKED_AFTER = 30.0  # s for which a stranger's car stands in the way, with nothing that is seen to hold it
_TOUCHING = 0.1  # design lengths
_MOST_TRIES = 3  # times that one vehicle backs up to make room


class GridlockWatch:
    def __init__(self, control: TrafficControl) -> None:
        self._control = control
        self._survey = StandstillSurvey()
        self._due = self._back_up_at = -math.inf
        self._locked: dict[str, tuple[float, float]] = {}
        """For each in a gridlock, when it was first and last found to be."""
        self._reported: dict[str, str] = {}
        """For each of those, what has been reported."""
        self._tries = Counter[str]()
        self._made_room_for: set[str] = set()
        """Those that have not moved since another backed up in their gridlock."""
        self._passed: set[frozenset[str]] = set()
        """The pairs whose order has been changed in their gridlock."""

    def troubles(self) -> list[str]:
        return [f"gridlock: {text}" for text in dict.fromkeys(self._reported.values())]

    def update(self, reasons: Mapping[str, str], impasse: Impasse) -> None:
        """`reasons` are those of the authorities."""
        traffic = self._control.traffic
        now = traffic.now
        if now < self._due:
            return
        self._due = now + _EVERY - 1e-6
        standstill = self._survey.take(traffic, reasons, impasse)
        groups = [group for group in heads(standstill.waits) if self._is_gridlock(standstill, group)]
        self._locked = {key: times for key, times in self._locked.items() if now - times[1] <= _FORGET_AFTER}
        self._locked |= {key: (self._locked.get(key, (now,))[0], now) for group in groups for key in group}
        self._made_room_for &= standstill.waits.keys()
        lasting = self._locked.keys() | self._made_room_for
        self._reported = {key: text for key, text in self._reported.items() if key in lasting}
        self._tries = Counter({name: tries for name, tries in self._tries.items() if name in traffic.vehicles})
        self._passed = {pair for pair in self._passed if pair <= self._locked.keys()}
        for group in groups:
            if self._let_pass(standstill, group):
                return  # The standstill is out of date.
            age = now - min(self._locked[key][0] for key in group)
            has_outlasted_backing = not self._made_room_for.isdisjoint(group) and not self._is_backing(group)
            report_after = _BACK_UP_AFTER if has_outlasted_backing else _REPORT_AFTER
            if age >= report_after and self._reported.keys().isdisjoint(group):
                self._report(standstill, group)
            if age >= _BACK_UP_AFTER and now >= self._back_up_at and self._back_up(standstill, group):
                return  # The standstill is out of date.

    def _is_gridlock(self, standstill: Standstill, group: list[str]) -> bool:
        """Whether those that wait for nobody else will stand for good. Trouble that is known, and may end, is none."""
        traffic, key = self._control.traffic, group[0]
        if len(group) > 1:
            if any(key in traffic.vehicles for key in group):
                return True
            # Drivers who stand close together at a red light seem to wait for each other.
            stood = min(known.stood for key in group if (known := standstill.strangers[key].known))
            return stood >= traffic.setup.signals.longest_cycle and self._holds_up_a_vehicle(standstill, key)
        if key in standstill.strangers:
            known = standstill.strangers[key].known
            road = traffic.setup.road
            if known is None or not (may_be_vehicle(road, known) or _whole_of(road, standstill, key)):
                return False
            is_parked = traffic.now - known.standing_since > _PARKED_AFTER + traffic.setup.signals.longest_cycle
            return is_parked and self._holds_up_a_vehicle(standstill, key)
        if key not in standstill.impasse.intentions:
            return False
        reservation = traffic.order.reservations[key]
        has_a_road = reservation.rest_along(traffic.setup.road.arcs) is not None
        return key in standstill.impasse.given_up or not has_a_road

    def _holds_up_a_vehicle(self, standstill: Standstill, key: str) -> bool:
        waiting = hops(key, [(other, each) for each, others in standstill.waits.items() for other in others])
        return not self._control.traffic.vehicles.keys().isdisjoint(waiting)

    def _is_backing(self, group: list[str]) -> bool:
        vehicles = self._control.traffic.vehicles
        return any(vehicles[key].backing for key in group if key in vehicles)

    def _let_pass(self, standstill: Standstill, group: list[str]) -> bool:
        """Puts a vehicle before one that it waits for and that waits for a stranger, if it can still go first."""
        order = self._control.traffic.order
        pairs = ((name, other) for name in group for other in standstill.waits[name] if other in group)
        for name, other in pairs:
            is_held_up = not standstill.strangers.keys().isdisjoint(standstill.waits[other])
            precedence = order.precedences.get(name, {}).get(other)
            if not (precedence and precedence.second and is_held_up) or frozenset((name, other)) in self._passed:
                continue
            together = letting_pass(order, other, name, min(precedence.second), inching=True)
            if any(
                self._control.reorder(each, inching=True)
                for each in ({(name, other): precedence.second}, together)
                if each
            ):
                self._passed.add(frozenset((name, other)))
                return True
        return False

    def _back_up(self, standstill: Standstill, group: list[str]) -> bool:
        control, traffic = self._control, self._control.traffic
        if self._is_backing(group) or (len(group) == 1 and _whole_of(traffic.setup.road, standstill, group[0])):
            return False
        tried = {name: self._tries[name] for name in group if self._tries[name] < _MOST_TRIES}
        manoeuvre = best_manoeuvre(traffic, standstill, group, tried)
        if not manoeuvre:
            self._back_up_at = traffic.now + _BACK_UP_AFTER
            return False
        first = next(iter(manoeuvre))
        self._tries[first] += 1
        self._made_room_for.update(group)
        may_not_be_enough = cycles(without({key: standstill.waits[key] for key in group}, first))
        if may_not_be_enough and self._reported.keys().isdisjoint(group):
            self._report(standstill, group)
        for name, path in manoeuvre.items():
            control.back_up(name, path, f"since {_story(standstill, first)}" if name == first else f"for {first}")
        return True

    def _report(self, standstill: Standstill, group: list[str]) -> None:
        """It names the one without which the fewest are left in a cycle, and a connected one if that is as good."""
        waits = {key: standstill.waits[key] for key in group}
        left_locked = {key: sum(map(len, cycles(without(waits, key)))) for key in group}
        chosen = min(group, key=lambda key: (left_locked[key], key in standstill.strangers))
        if len(group) == 1 and (whole := _whole_of(self._control.traffic.setup.road, standstill, chosen)):
            standstill, chosen = replace(standstill, waits=standstill.waits | {whole: []}), whole
        text = f"{_story(standstill, chosen)}; move {standstill.label(chosen)}"
        self._reported |= dict.fromkeys(group, text)
        self._control.log("" if chosen in standstill.strangers else chosen, "gridlock", text)


def _story(standstill: Standstill, key: str) -> str:
    """Who waits for whom, beginning with this one."""
    label = standstill.label(key)
    if standstill.waits[key]:
        return in_words([standstill.label(each) for each in shortest_cycle(standstill.waits, key)])
    if key in standstill.strangers:
        waiting = ", ".join(standstill.label(each) for each, others in standstill.waits.items() if key in others)
        return f"{label} has long stood in the way of {waiting}"
    return f"{label} finds no plan from where it stands, and nobody is in its way"


def _whole_of(road: Road, standstill: Standstill, key: str) -> str:
    """The stranger's vehicle that a small object all but touches. It may seem to wait for that part of itself."""
    vehicles = [
        other for other, zone in standstill.strangers.items() if zone.known and may_be_vehicle(road, zone.known)
    ]
    if key not in standstill.strangers or key in vehicles:
        return ""
    piece, reach = standstill.strangers[key].shape, _TOUCHING * design_length(road)
    return next((other for other in vehicles if standstill.strangers[other].shape.distance(piece) <= reach), "")
