"""Turns seconds into ticks, and so runs the signals. No vehicle enters an arc while it is closed."""

import math
from collections.abc import Set

from traffic_gdl.law.law import Law
from traffic_gdl.manager.control import TrafficControl
from traffic_gdl.manager.settings import ManagerSettings
from traffic_gdl.manager.traffic import Traffic
from traffic_gdl.planning.situation import Situation
from traffic_gdl.protocol.messages import Signal
from traffic_gdl.road.graph import Arc

_MOST_CATCHING_UP = 4  # ticks
_MOST_MISSED = 10_000  # ticks; with more, the clock is not one that began with the run


class GameClock:
    def __init__(self, settings: ManagerSettings) -> None:
        self._settings = settings
        self._held = False
        self._preview: tuple[Situation, Situation] | None = None
        self._lights: tuple[Situation, frozenset[Arc], frozenset[Arc]] | None = None

    def update(self, control: TrafficControl) -> None:
        """Ends the ticks that are over. One that closes an arc is held for late vehicles while traffic moves."""
        traffic = control.traffic
        now, seconds, due = traffic.now, traffic.setup.tick_seconds, traffic.tick_due
        keeps_time = _has_to_keep_time(traffic)
        if due is None:
            due = (traffic.situation.tick + 1) * seconds if keeps_time else now + seconds
            control.set_tick(traffic.situation, due)
        while now >= due - 1e-9:
            traffic = control.traffic
            late = _yet_to_enter(traffic, traffic.situation.arc_set - self._following(traffic.situation).arc_set)
            last_motion = max((each.progressed_at for each in traffic.vehicles.values()), default=-math.inf)
            if late and now - last_motion < self._settings.patience and now - due < self._settings.signal_hold:
                self._held = True
                return
            for vehicle, leg, (start, end) in late:
                control.withdraw(vehicle, leg, f"the arc from {start} to {end} closes before it gets there")
            if not keeps_time:
                due = max(due, now - (0 if self._held else _MOST_CATCHING_UP * seconds))
            due += seconds
            control.set_tick(self._following(control.traffic.situation), due)
            self._held = False

    def signals(self, traffic: Traffic) -> tuple[Signal, ...]:
        """Each arc that is switched, or not as the road has it. One stays open for a vehicle committed to it."""
        situation, road = traffic.situation, traffic.setup.road
        if self._lights is None or self._lights[0] is not situation:
            is_open = situation.arc_set
            switched = is_open.symmetric_difference(road.arcs).union(situation.scheduled("addarc", "delarc"))
            self._lights = situation, switched, frozenset(road.edges) - is_open
        _, switched, shut = self._lights
        held = {arc for _, _, arc in _yet_to_enter(traffic, shut)}
        return tuple(Signal(*arc, open=arc in held or arc not in shut) for arc in sorted(switched | held))

    def _following(self, situation: Situation) -> Situation:
        if self._preview is None or self._preview[0] is not situation:
            self._preview = situation, situation.advanced()
        return self._preview[1]


def _has_to_keep_time(traffic: Traffic) -> bool:
    """Whether the rules count ticks, so that a new manager or group has to make up those that it has missed.

    Signals and plans that vehicles have brought are not skipped for that.
    """
    setup, situation = traffic.setup, traffic.situation
    missed = traffic.now / setup.tick_seconds - situation.tick
    is_free = not (situation.schedule.has_actions or setup.agreed)
    return is_free and -1 < missed < _MOST_MISSED and Law.of(setup).has_clock


def _yet_to_enter(traffic: Traffic, arcs: Set[Arc]) -> list[tuple[str, int, Arc]]:
    """The vehicles, with the leg and the arc, that by their plans should have entered one of the arcs."""
    if not arcs:
        return []
    return [
        (name, number, leg.arc)
        for name, reservation in traffic.order.reservations.items()
        if not arcs.isdisjoint(reservation.route.arcs)
        for number, leg in enumerate(reservation.route.legs)
        if leg.arc in arcs and leg.tick <= traffic.situation.tick
        if reservation.progress <= reservation.route.begin(number) and (number or not reservation.route.behind)
    ]
