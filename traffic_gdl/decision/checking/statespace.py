"""Every state that the agent can reach, found by running it on every set of percepts."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations

from traffic_gdl.decision.agent import Cycle, Memory, advance
from traffic_gdl.decision.plans import Program
from traffic_gdl.decision.vocabulary import LEVELS, SENSED
from traffic_gdl.errors import InputError

MAX_TRANSITIONS = 200_000


@dataclass(frozen=True, eq=False)
class Transition:
    cycle: Cycle
    facts: frozenset[str]
    """The atoms that are true of the cycle."""
    target: int


StateSpace = list[list[Transition]]
"""The transitions from each state. State 0 is the first."""


def explore(program: Program, levels: str) -> StateSpace:
    """The transitions with the fewest percepts come first, which keeps counterexamples plain."""
    every = (frozenset(each) for size in range(len(SENSED) + 1) for each in combinations(SENSED, size))
    inputs = [sensed for sensed in every if levels == "any" or len(sensed.intersection(LEVELS)) <= 1]
    memories, numbers, space = [Memory()], {Memory(): 0}, StateSpace()
    for memory in memories:
        if len(memories) * len(inputs) > MAX_TRANSITIONS:
            raise InputError(
                f"{program.path}: has more than the limit of {MAX_TRANSITIONS} transitions; use fewer beliefs"
            )
        space.append([])
        for sensed in inputs:
            cycle = advance(program, memory, sensed)
            if (target := numbers.setdefault(cycle.memory, len(memories))) == len(memories):
                memories.append(cycle.memory)
            space[-1].append(Transition(cycle, _facts(cycle), target))
    return space


def distinct(transitions: list[Transition], atoms: frozenset[str]) -> dict[tuple[frozenset[str], int], Transition]:
    """One transition for each that these atoms, or its target, tell apart."""
    found: dict[tuple[frozenset[str], int], Transition] = {}
    for each in transitions:
        found.setdefault((each.facts & atoms, each.target), each)
    return found


def _facts(cycle: Cycle) -> frozenset[str]:
    thought = cycle.thought
    kinds: dict[str, Iterable[str]] = {
        "P ": cycle.percepts,
        "B ": thought.beliefs,
        "G ": thought.goals,
        "I ": [plan.trigger for plan in thought.intentions],
        "ID ": thought.actions,
        "A ": () if cycle.manual else thought.actions,
    }
    return frozenset([letter + name for letter, names in kinds.items() for name in names])
