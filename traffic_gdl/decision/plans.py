"""Reads a plan file."""

from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from pathlib import Path

from traffic_gdl import shipped
from traffic_gdl.decision.tokens import Token, Tokens
from traffic_gdl.decision.vocabulary import ACTIONS, PERCEPTS
from traffic_gdl.errors import InputError, suggestion

LEVEL_CHOICES = ("single", "any")
_DEFAULTS = {"goals": "liability_controller", "properties": "safety", "levels": "any"}


class Do(Enum):
    """The kinds of step, by the sign that begins each."""

    ADOPT = "+!"
    BELIEVE = "+"
    FORGET = "-"
    ACT = ""


@dataclass(frozen=True)
class PlanStep:
    kind: Do
    name: str


@dataclass(frozen=True)
class AgentPlan:
    trigger: str
    guard: tuple[tuple[str, bool], ...]
    """Each belief, and whether it has to be held or absent."""
    body: tuple[PlanStep, ...]
    line: int


@dataclass(frozen=True)
class Program:
    path: Path
    goals: tuple[str, ...]
    """Those that every reasoning cycle begins with."""
    plans: tuple[AgentPlan, ...]
    achievements: frozenset[str]
    """The goals that are not adopted while the belief of the same name is held."""
    properties: tuple[Path, ...]
    levels: str
    """`single` if it is to be told of only one level of hazard at a time."""

    @cached_property
    def plans_for(self) -> dict[str, list[AgentPlan]]:
        """Every goal that the file names, with its plans in order."""
        found: dict[str, list[AgentPlan]] = {goal: [] for goal in (*self.goals, *self.named(Do.ADOPT))}
        for plan in self.plans:
            found.setdefault(plan.trigger, []).append(plan)
        return found

    @property
    def beliefs(self) -> list[str]:
        """Every belief that it can test."""
        return [*PERCEPTS, *self.named(Do.BELIEVE, Do.FORGET)]

    def named(self, *kinds: Do) -> list[str]:
        return list(dict.fromkeys(step.name for plan in self.plans for step in plan.body if step.kind in kinds))

    def place(self, plan: AgentPlan) -> str:
        return f"{self.path.name}:{plan.line}"


def read_program(name: str) -> Program:
    """`name` is a path, or the name of a plan file that ships."""
    return _Reader(shipped.find("agents", name)).program()


class _Reader:
    def __init__(self, path: Path) -> None:
        self._tokens = Tokens(path, _DEFAULTS)
        self._kinds: dict[str, str] = {}
        self._tested: list[Token] = []

    def program(self) -> Program:
        tokens, plans = self._tokens, []
        while tokens.next.text:
            plans.append(self._plan())
        if not plans:
            raise InputError(f"{tokens.path}: holds no plans")
        levels = self._header("levels")
        if levels.text not in LEVEL_CHOICES:
            raise tokens.error(levels.line, f"the levels are 'single' or 'any', not {levels.text[:100]!r}")
        triggers, goals = {plan.trigger for plan in plans}, self._list("goals")
        for goal in goals:
            tokens.check_known(goal, "plan for the goal", triggers)
        program = Program(
            tokens.path,
            tuple(goal.text for goal in goals),
            tuple(plans),
            frozenset(goal for goal, kind in self._kinds.items() if kind == "achieve"),
            tuple(dict.fromkeys(map(self._property_file, self._list("properties")))),
            levels.text,
        )
        known = set(program.beliefs)
        for belief in self._tested:
            tokens.check_known(belief, "belief", known)
        return program

    def _header(self, key: str) -> Token:
        return self._tokens.headers.get(key, Token(_DEFAULTS[key], 1))

    def _list(self, key: str) -> list[Token]:
        header = self._header(key)
        items = [Token(text.strip(), header.line) for text in header.text.split(",") if text.strip()]
        if not items:
            raise self._tokens.error(header.line, f"':{key}:' names nothing")
        return items

    def _property_file(self, name: Token) -> Path:
        try:
            return shipped.find("agents/properties", name.text, self._tokens.path.parent)
        except InputError as error:
            raise self._tokens.error(name.line, str(error)) from None

    def _plan(self) -> AgentPlan:
        tokens, guard = self._tokens, list[tuple[str, bool]]()
        line = tokens.next.line
        tokens.expect("+!", "a plan, which is written +!goal {guard} <- step, step;")
        trigger = self._goal()
        if tokens.skip("{"):
            while not tokens.skip("}"):
                if guard:
                    tokens.expect(",", "',' or '}'")
                guard.append(self._condition())
        tokens.expect("<-")
        body = [self._step()]
        while not tokens.skip(";"):
            tokens.expect(",", "',' or ';'")
            body.append(self._step())
        return AgentPlan(trigger, tuple(guard), tuple(body), line)

    def _goal(self) -> str:
        tokens = self._tokens
        goal = tokens.name("a goal")
        if tokens.skip("["):
            kind = tokens.name("'achieve' or 'perform'")
            tokens.check_known(kind, "kind of goal", ("achieve", "perform"))
            tokens.expect("]")
            if self._kinds.setdefault(goal.text, kind.text) != kind.text:
                raise tokens.error(kind.line, f"'{goal.text}' is marked [{self._kinds[goal.text]}] earlier in the file")
        return goal.text

    def _condition(self) -> tuple[str, bool]:
        held = not self._tokens.skip("~")
        self._tokens.expect("B", "'B belief' or '~B belief'")
        self._tested.append(self._tokens.name("a belief"))
        return self._tested[-1].text, held

    def _step(self) -> PlanStep:
        tokens = self._tokens
        kind = next(kind for kind in Do if kind is Do.ACT or tokens.skip(kind.value))
        if kind is Do.ADOPT:
            return PlanStep(kind, self._goal())
        name = tokens.name("an action, +!goal, +belief or -belief" if kind is Do.ACT else "a belief")
        if kind is Do.ACT:
            tokens.check_known(name, "action", ACTIONS)
        elif name.text in PERCEPTS:
            raise tokens.error(name.line, f"'{name.text}' is a percept, which no plan can add or remove")
        return PlanStep(kind, name.text)


def goals_without_plans(program: Program) -> list[str]:
    """A warning for each step that adopts a goal in vain."""
    triggers = {plan.trigger for plan in program.plans}
    return [
        f"{program.path}:{plan.line}: there is no plan for the goal '{step.name}'{suggestion(step.name, triggers)}"
        for plan in program.plans
        for step in plan.body
        if step.kind is Do.ADOPT and step.name not in triggers
    ]
