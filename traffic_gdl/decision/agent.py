"""The interpreter and the handover logic together. Vehicles, the taxi and the model checker all call `advance`."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

from traffic_gdl.decision.handover import NOT_ASKED, OPEN, URGENT, Handover
from traffic_gdl.decision.interpreter import Deliberation, deliberate
from traffic_gdl.decision.plans import Program
from traffic_gdl.decision.vocabulary import FLAGS, LEVELS, REQUEST, TIME_UP


@dataclass(frozen=True)
class Memory:
    """All that one cycle passes on to the next."""

    notes: frozenset[str] = frozenset()
    """The beliefs that plans have added."""
    handover: Handover = Handover()  # noqa: RUF009


@dataclass(frozen=True)
class Cycle:
    percepts: frozenset[str]
    thought: Deliberation
    memory: Memory

    @property
    def manual(self) -> bool:
        return self.memory.handover.manual

    @cached_property
    def done(self) -> list[str]:
        """The actions that reach the vehicle. While a human drives, none does."""
        return [] if self.manual else [action for action in FLAGS if action in self.thought.actions]


def advance(program: Program, memory: Memory, sensed: frozenset[str]) -> Cycle:
    handover = memory.handover.sensing(sensed)
    percepts = sensed.union(handover.percepts)
    thought = deliberate(program, percepts | memory.notes)
    memory = Memory(thought.beliefs - percepts, handover.acting(asks=REQUEST in thought.actions))
    return Cycle(percepts, thought, memory)


class Agent:
    """Runs the cycles against a clock, which reaches them only as the percept `time_up`."""

    def __init__(self, program: Program, escalate_after: float, stop_after: float) -> None:
        self._program = program
        self._deadlines = {OPEN: escalate_after, URGENT: stop_after}
        self._advance = lru_cache(maxsize=8)(partial(advance, program))
        self._asked_at = 0.0
        self._plans = ""
        self._before = self._latest = Cycle(frozenset(), Deliberation(frozenset(), frozenset(), (), {}), Memory())

    @property
    def plans(self) -> str:
        """The places of the plans behind the latest cycle."""
        return self._plans

    def decide(self, percepts: Iterable[str], now: float) -> Cycle:
        sensed, memory = set(percepts), self._latest.memory
        if self._program.levels == "single":
            sensed.difference_update([level for level in LEVELS if level in sensed][1:])
        if memory.handover.stage == NOT_ASKED:
            self._asked_at = now
        if now - self._asked_at >= self._deadlines.get(memory.handover.stage, math.inf) - 1e-6:
            sensed.add(TIME_UP)
        self._before, self._latest = self._latest, self._advance(memory, frozenset(sensed))
        if self._latest is not self._before:
            self._plans = ", ".join(map(self._program.place, self._latest.thought.intentions))
        return self._latest

    def changes(self, causes: Mapping[str, str]) -> Iterator[tuple[str, str]]:
        """The events that the latest cycle began, with their reasons. `causes` says what is behind some beliefs."""
        before, cycle = self._before, self._latest
        if cycle is before:
            return
        done, already = cycle.done, before.done
        begun = {FLAGS[name]: self._program.place(cycle.thought.actions[name]) for name in done if name not in already}
        if cycle.manual and not before.manual:
            begun["manual"] = self.plans
        if not cycle.manual and (before.manual or (already and not done)):
            begun["autonomous"] = self.plans
        for event, place in begun.items():
            held = cycle.thought.beliefs
            beliefs = [f"{name}: {causes[name]}" for name in causes if name in held] + sorted(held.difference(causes))
            yield event, (", ".join(beliefs) or "no hazard") + (f" ({place})" if place else "")
