"""A small BDI interpreter: ordered plans of a trigger, a guard and a body."""

import re
from collections.abc import Set
from dataclasses import dataclass
from pathlib import Path

from traffic_gdl.errors import InputError, suggestion
from traffic_gdl.textfile import read_text

GOAL = "liability_controller"
BELIEFS = ("unavoidable_obstacle", "harsh_environment", "avoidable_obstacle", "human_controller_ready")
ACTIONS = ("brakes", "slow_speed", "sound_alarm", "request_handover", "keep_control")

_PLAN = re.compile(r"\s*\+!(\w+)\s*\{([^}]*)\}\s*<-([^;]*);")


@dataclass(frozen=True)
class AgentPlan:
    trigger: str
    guard: tuple[tuple[str, bool], ...]
    body: tuple[str, ...]
    place: str


def read_plans(path: Path) -> tuple[AgentPlan, ...]:
    text, plans, at = re.sub("//.*", "", read_text(path, comment="//")).rstrip(), [], 0
    while at < len(text):
        line = text.count("\n", 0, len(text) - len(text[at:].lstrip())) + 1
        if not (found := _PLAN.match(text, at)):
            raise InputError(f"{path}:{line}: a plan is written +!goal {{guard}} <- step, step;")
        guard = tuple((part.split()[-1], "~" not in part) for part in found[2].split(",") if part.strip())
        body = tuple(step.strip() for step in found[3].split(","))
        unknown = [name for name, _ in guard if name not in BELIEFS]
        unknown += [step for step in body if step not in ACTIONS and not step.startswith("+!")]
        if unknown:
            raise InputError(f"{path}:{line}: '{unknown[0]}' is unknown{suggestion(unknown[0], BELIEFS + ACTIONS)}")
        plans.append(AgentPlan(found[1], guard, body, f"{path.name}:{line}"))
        at = found.end()
    return tuple(plans)


def deliberate(plans: tuple[AgentPlan, ...], beliefs: Set[str]) -> tuple[frozenset[str], str]:
    """The actions that these beliefs call for, and the place of the plan that began them."""
    actions, places, goals = set[str](), [], [GOAL]
    for goal in goals:
        for plan in plans:
            if plan.trigger == goal and all((name in beliefs) == held for name, held in plan.guard):
                places.append(plan.place)
                actions.update(step for step in plan.body if step in ACTIONS)
                goals += [step[2:] for step in plan.body if step not in ACTIONS and step[2:] not in goals]
                break
    return frozenset(actions), places[0] if places else ""
