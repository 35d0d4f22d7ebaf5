"""The taxi's working day. It finds its own way, and does at each hazard what the agent says."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from traffic_gdl.decision import vocabulary
from traffic_gdl.decision.agent import Agent, Cycle
from traffic_gdl.decision.impact import AHEAD, least_damage
from traffic_gdl.protocol.messages import Event
from traffic_gdl.taxi.town import Cell, Ride, Status, Town

SECOND = 1.0  # s for one cycle of the agent, and for one cell at full speed
_SLOW = 3  # cycles for one cell when slowed
_WEATHER_LASTS = 5  # cycles of standing in a harsh cell, after which it clears
_PATIENCE = 60  # cycles without getting anywhere, after which the taxi is stranded


@dataclass
class TaxiLeg:
    """A ride, or the way back to the depot."""

    name: str
    ride: Ride
    track: list[tuple[Cell, bool]]
    """Each cell that the taxi was in, and whether a human drove there."""
    first_event: int = 0
    """Its place among the shift's events."""
    outcome: str = ""
    reason: str = ""
    known: Mapping[Cell, Status] = field(default_factory=dict)
    """The taxi's map at the end."""

    @property
    def story(self) -> str:
        return f"{self.name}, {self.ride.start} to {self.ride.destination}: {self.outcome}, {self.reason}"


@dataclass(frozen=True)
class Shift:
    town: Town
    legs: list[TaxiLeg]
    events: list[Event]
    seconds: float

    def count(self, event: str) -> int:
        return sum(each.event == event for each in self.events)

    @property
    def is_good(self) -> bool:
        """Whether the taxi parked with no collision. An impact that no braking could avoid is not held against it."""
        return bool(self.count("parked")) and not self.count("collision")

    @property
    def story(self) -> str:
        return (
            f"Rides served: {self.count('served')} of {len(self.town.rides)}. "
            f"Cells found: {len(self.legs[-1].known)} of {self.town.size**2}. "
            f"Unavoidable impacts: {self.count('impact')}. Avoidable collisions: {self.count('collision')}."
        )


class _StrandedError(Exception):
    pass


class Taxi:
    def __init__(self, town: Town, agent: Agent) -> None:
        self._town = town
        self._agent = agent
        self._at = town.depot
        self._known = {town.depot: town.status(town.depot)}
        self._cleared: set[Cell] = set()
        self._legs: list[TaxiLeg] = []
        self._events: list[Event] = []
        self._now = 0.0
        self._at_wheel = self._moving = False

    def work(self) -> Shift:
        depot = self._town.depot
        try:
            for number, ride in enumerate(self._town.rides, 1):
                self._begin(f"Ride {number}", ride)
                self._end(*self._serve(ride))
            self._begin("The way back", Ride(self._at, depot))
            self._drive_to(depot)
            self._end("parked", f"at {self._at}")
        except _StrandedError:
            self._end("stranded", f"the agent will not drive on from {self._at}, and no human takes over")
        return Shift(self._town, self._legs, self._events, self._now)

    def _begin(self, name: str, ride: Ride) -> None:
        self._legs.append(TaxiLeg(name, ride, [(self._at, False)], len(self._events)))
        self._look_around()

    def _end(self, outcome: str, reason: str) -> None:
        leg = self._legs[-1]
        leg.outcome, leg.reason, leg.known = outcome, reason, dict(self._known)
        self._log(outcome, f"{leg.name.lower()}: {reason}")
        self._moving = False
        if self._at_wheel:
            self._at_wheel = False  # The human hands back between rides.
            self._cycle({})

    def _serve(self, ride: Ride) -> tuple[str, str]:
        if self._route(ride.destination) is None:
            return "refused", "no way leads to the destination"
        if not self._drive_to(ride.start):
            return "refused", "no way leads to the passenger"
        self._log("boarded", f"at {self._at}")
        if not self._drive_to(ride.destination):
            return "refused", f"no way leads to the destination, so the passenger gets out at {self._at}"
        return "served", f"after {len(self._legs[-1].track) - 1} cells"

    def _route(self, end: Cell) -> list[Cell] | None:
        """A shortest way to a cell. The taxi takes an unknown cell to be clear until it finds otherwise."""
        return self._town.route(self._at, end, lambda cell: not self._known.get(cell, Status.CLEAR).blocks)

    def _drive_to(self, end: Cell) -> bool:
        while (route := self._route(end)) is not None:
            if all(map(self._enter, route)):
                return True
        return False

    def _look_around(self) -> None:
        """Notes the cells next to the taxi, but for red ones: nothing shows of those until it is driving into them."""
        for cell in self._town.neighbours(self._at):
            if self._town.status(cell) is not Status.RED:
                self._known[cell] = self._town.status(cell)

    def _enter(self, cell: Cell) -> bool:
        status = self._known[cell] = self._town.status(cell)
        if status is Status.RED:
            self._face_emergency(cell)
        elif status is Status.YELLOW:
            self._log("detour", f"{vocabulary.YELLOW} at {cell}")
            self._cycle({vocabulary.YELLOW: f"at {cell}"})
        else:
            self._cross(cell)
            self._look_around()
        return not status.blocks

    def _cross(self, cell: Cell) -> None:
        covered = stood = 0
        for _ in range(_PATIENCE):
            harsh = self._town.status(cell) is Status.ORANGE and cell not in self._cleared
            cycle = self._cycle({vocabulary.ORANGE: f"at {cell}"} if harsh else {})
            self._moving = not _stops(cycle)
            if self._moving:
                covered += 1 if "slow_speed" in cycle.done else _SLOW
            else:
                stood += 1
            if stood >= _WEATHER_LASTS:
                self._cleared.add(cell)
            if covered >= _SLOW:
                self._at = cell
                self._legs[-1].track.append((cell, cycle.manual))
                return
        raise _StrandedError

    def _face_emergency(self, cell: Cell) -> None:
        cycle = self._cycle({vocabulary.RED: f"at {cell}"})
        if not cycle.manual and "brakes" not in cycle.done:
            self._log("collision", f"at {cell}, for nobody braked")
        elif (ways := self._town.impacts.get(cell)) and self._moving:
            way = AHEAD if cycle.manual else least_damage(ways)
            choice = ", ".join(f"{each} {harm.name.lower()}" for each, harm in ways.items())
            self._log("impact", f"at {cell} it took the way {way}, of {choice}")
        self._moving = False

    def _cycle(self, levels: dict[str, str]) -> Cycle:
        """Runs the agent for one second. A ready human who is asked in that second has the wheel in the next."""
        ready = self._legs[-1].ride.human_ready
        known = {vocabulary.READY: ready, vocabulary.AT_WHEEL: self._at_wheel, vocabulary.STANDING: not self._moving}
        cycle = self._agent.decide([*levels, *(name for name, holds in known.items() if holds)], self._now)
        for event, reason in self._agent.changes(levels):
            self._log(event, reason)
        self._at_wheel |= ready and vocabulary.REQUEST in cycle.done
        self._now += SECOND
        return cycle

    def _log(self, event: str, reason: str) -> None:
        self._events.append(Event(self._now, "taxi", event, reason))


def _stops(cycle: Cycle) -> bool:
    return "brakes" in cycle.done or "stop" in cycle.done
