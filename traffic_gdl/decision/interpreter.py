"""A small BDI interpreter, in the manner of GWENDOLEN."""

from collections.abc import Mapping
from dataclasses import dataclass

from traffic_gdl.decision.plans import AgentPlan, Do, PlanStep, Program


@dataclass(frozen=True)
class Deliberation:
    """One reasoning cycle."""

    beliefs: frozenset[str]
    """As they are at its end."""
    goals: frozenset[str]
    intentions: tuple[AgentPlan, ...]
    """The plans that were taken, in order."""
    actions: Mapping[str, AgentPlan]
    """Each with the plan that first called for it."""


def deliberate(program: Program, beliefs: frozenset[str]) -> Deliberation:
    """Pursues the program's goals, depth first, each by the first of its plans whose guard holds.

    A goal is adopted at most once, so the cycle always ends. One with no applicable plan is passed over
    and the steps after it still run, so that it can never keep the brakes off.
    """
    held, goals, intentions, actions = set(beliefs), set[str](), [], dict[str, AgentPlan]()
    pending: list[tuple[PlanStep, AgentPlan | None]] = [
        (PlanStep(Do.ADOPT, goal), None) for goal in reversed(program.goals)
    ]
    while pending:
        step, parent = pending.pop()
        kind, name = step.kind, step.name
        if kind is Do.ACT and parent:
            actions.setdefault(name, parent)
        elif kind is Do.BELIEVE:
            held.add(name)
        elif kind is Do.FORGET:
            held.discard(name)
        elif name not in goals and not (name in program.achievements and name in held):
            goals.add(name)
            if plan := _applicable(program.plans_for[name], held):
                intentions.append(plan)
                pending += [(each, plan) for each in reversed(plan.body)]
    return Deliberation(frozenset(held), frozenset(goals), tuple(intentions), actions)


def _applicable(plans: list[AgentPlan], held: set[str]) -> AgentPlan | None:
    for plan in plans:
        for belief, wanted in plan.guard:
            if (belief in held) != wanted:
                break
        else:
            return plan
    return None
