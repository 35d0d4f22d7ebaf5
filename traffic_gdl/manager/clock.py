"""Turns seconds into ticks, and so runs the signals. No vehicle enters an arc while it is closed."""

from collections.abc import Set

from traffic_gdl.manager.control import Ledger
from traffic_gdl.manager.precedence.reservation import Reservation
from traffic_gdl.manager.settings import ManagerSettings
from traffic_gdl.planning.route import Leg
from traffic_gdl.planning.rules.rulebook import fact
from traffic_gdl.planning.situation import Situation
from traffic_gdl.protocol.messages import Signal
from traffic_gdl.road.graph import Arc

_MOST_CATCHING_UP = 4  # ticks


class GameClock:
    def __init__(self, ledger: Ledger, settings: ManagerSettings) -> None:
        self._ledger = ledger
        self._settings = settings
        self._due: float | None = None
        self._held = False
        self._preview: tuple[Situation, Situation] | None = None
        self._lights: tuple[Situation, frozenset[Arc], frozenset[Arc]] | None = None

    def update(self) -> None:
        """Ends the ticks that are over. One that closes an arc is held for late vehicles while traffic moves."""
        ledger, seconds = self._ledger, self._ledger.setup.tick_seconds
        if self._due is None:
            self._due = ledger.now + seconds
        while ledger.now >= self._due - 1e-9:
            late = self._yet_to_enter(ledger.situation.arc_set - self._following().arc_set)
            moving = ledger.now - ledger.last_motion < self._settings.patience
            if late and moving and ledger.now - self._due < self._settings.signal_hold:
                self._held = True
                return
            for vehicle, leg, (start, end) in late:
                ledger.withdraw(vehicle, leg, f"the arc from {start} to {end} closes before it gets there")
            ledger.situation = self._following()
            self._due = max(self._due, ledger.now - (0 if self._held else _MOST_CATCHING_UP * seconds)) + seconds
            self._held = False

    def allows(self, leg: Leg) -> bool:
        """Whether the leg may be begun. It may ahead of its tick, if no wait was planned and its arc stays open."""
        situation = self._ledger.situation
        if leg.tick <= situation.tick:
            return True
        if leg.after_wait or leg.arc not in situation.arc_set:
            return False
        schedule, ticks = situation.schedule, range(situation.tick, leg.tick)
        return not schedule.has_actions or all(schedule.at(tick) != fact("delarc", *leg.arc) for tick in ticks)

    def awaited(self, booking: Reservation) -> list[tuple[int, float]]:
        """The first pose of each leg ahead that is not allowed yet, and when its tick is due."""
        ledger, route = self._ledger, booking.route
        start, seconds = self._due or ledger.now, ledger.setup.tick_seconds
        return [
            (route.begin(number) + 1, start + (leg.tick - ledger.situation.tick - 1) * seconds)
            for number, leg in enumerate(route.legs)
            if booking.granted <= route.begin(number) < route.path.last and not self.allows(leg)
        ]

    def signals(self) -> tuple[Signal, ...]:
        """Each arc that is switched, or not as the road has it. One stays open for a vehicle committed to it."""
        situation, road = self._ledger.situation, self._ledger.setup.road
        if self._lights is None or self._lights[0] is not situation:
            is_open = situation.arc_set
            switched = is_open.symmetric_difference(road.arcs).union(situation.scheduled("addarc", "delarc"))
            self._lights = situation, switched, frozenset(road.edges) - is_open
        _, switched, shut = self._lights
        held = {arc for _, _, arc in self._yet_to_enter(shut)}
        return tuple(Signal(*arc, open=arc in held or arc not in shut) for arc in sorted(switched | held))

    def _following(self) -> Situation:
        situation = self._ledger.situation
        if self._preview is None or self._preview[0] is not situation:
            self._preview = situation, situation.advanced()
        return self._preview[1]

    def _yet_to_enter(self, arcs: Set[Arc]) -> list[tuple[str, int, Arc]]:
        """The vehicles, with the leg and the arc, that by their plans should have entered one of the arcs."""
        return [
            (name, number, leg.arc)
            for name, booking in self._ledger.order.bookings.items()
            if not arcs.isdisjoint(booking.route.arcs)
            for number, leg in enumerate(booking.route.legs)
            if leg.arc in arcs and leg.tick <= self._ledger.situation.tick
            if booking.progress <= booking.route.begin(number) and (number or not booking.route.behind)
        ]
