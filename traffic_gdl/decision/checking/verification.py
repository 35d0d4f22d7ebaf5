"""Checks a plan file against its properties."""

from collections.abc import Iterator
from functools import lru_cache

from traffic_gdl.decision.checking.checker import Trace, find_run
from traffic_gdl.decision.checking.properties import Formula, Property, read_properties
from traffic_gdl.decision.checking.statespace import StateSpace, explore
from traffic_gdl.decision.checking.tableau import TooComplexError
from traffic_gdl.decision.plans import Program, goals_without_plans
from traffic_gdl.errors import InputError


def counterexample(space: StateSpace, claim: Property) -> Trace | None:
    return _run(space, Formula("not", (claim.formula,)), claim)


def warnings(program: Program, space: StateSpace, claims: tuple[Property, ...]) -> Iterator[str]:
    """Of plans that are never taken, and of properties that hold only because their premise never does."""
    yield from goals_without_plans(program)
    taken = {id(plan) for transitions in space for each in transitions for plan in each.cycle.thought.intentions}
    for plan in program.plans:
        if id(plan) not in taken:
            yield f"{program.path}:{plan.line}: this plan is never taken"
    for claim in claims:
        for premise in claim.formula.premises:
            if not _run(space, Formula("eventually", (premise,)), claim):
                yield f"{claim.place}: the premise of {claim.name} can never occur: {premise}"


def insist_on_properties(program: Program) -> None:
    """Raises InputError unless they all hold. One process checks the same plans and properties only once."""
    if failed := _failures(program, read_properties(program)):
        raise InputError(
            f"{program.path}: fails {', '.join(failed)}; `traffic-gdl verify --plans` shows how, "
            "and the decision node's parameter verify:=false runs it all the same"
        )


@lru_cache(maxsize=16)
def _failures(program: Program, claims: tuple[Property, ...]) -> tuple[str, ...]:
    space = explore(program, program.levels)
    return tuple(claim.name for claim in claims if counterexample(space, claim))


def _run(space: StateSpace, formula: Formula, claim: Property) -> Trace | None:
    try:
        return find_run(space, formula)
    except TooComplexError:
        raise InputError(f"{claim.place}: {claim.name} is too complex to check; split it in two") from None
