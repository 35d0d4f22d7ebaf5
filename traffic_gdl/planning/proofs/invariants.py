"""Properties that are to hold in every reachable state: proof by induction, refutation by bounded search."""

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress

from clingo import Function, Number, Symbol, parse_term

from traffic_gdl.gdl import asp
from traffic_gdl.gdl.solver import Deadline, OutOfTimeError, Solver
from traffic_gdl.gdl.states import State
from traffic_gdl.gdl.syntax import Term
from traffic_gdl.planning.proofs.plays import TRACE, Plays, state_at
from traffic_gdl.planning.proofs.presence import absence_lemma, playing
from traffic_gdl.planning.proofs.result import Finding
from traffic_gdl.planning.schedule import RTA

# Most properties are not inductive alone. These are tried along with them, and used only where proven too.
_LEMMAS = f"""
_violated(_one_place,T) :- _role(V), _turn(T), 2 {{ true(at(V,B),T) ; true(exited(V),T) }}.
_violated(_some_place,T) :- true({playing("?v")},T), V != {RTA}, _turn(T),
    0 {{ true(at(V,B),T) ; true(exited(V),T) }} 0.
_violated(_lasts(F),T) :- _initially(F), _turn(T), not true(F,T).
#show _violated(P,maxTime) : _violated(P,maxTime).
"""
PROVEN = Finding(True, "proven by induction")
_MOST_FALSE_ALARMS = 50  # in one tick of a search


def search(
    games: Sequence[Plays],
    properties: Collection[Term],
    depth: int,
    deadline: Deadline,
    *,
    loose: Plays | None = None,
    program: str = "",
    is_real: Callable[[State], bool] | None = None,
) -> dict[Term, Finding]:
    """Looks for the shortest play that violates each property. Finding none proves nothing.

    The last of `games` is the real one, and any before it allow less. `loose` allows more. They serve
    only to find a violation, or to rule one out, more quickly. `program` may define properties, and
    `is_real` has the last word on a state that seems to violate one.
    """
    found: dict[Term, Finding] = {}
    searched = -1
    with suppress(OutOfTimeError):
        while searched < depth and len(found) < len(properties):
            last = searched + 1
            suspects = [name for name in properties if name not in found]
            if loose:
                solver = loose.from_start(last, deadline, program)
                suspects = [name for name in suspects if _counterexample(solver, name, last, None) is not None]
            for plays in games:
                if suspects := [name for name in suspects if name not in found]:
                    solver = plays.from_start(last, deadline, TRACE + program)
                    for name in suspects:
                        if (atoms := _counterexample(solver, name, last, is_real)) is not None:
                            found[name] = Finding(False, f"violated at tick {last}", plays.trace(atoms, last))
            searched = last
    outcome = f"no violation was found up to tick {searched}" if searched >= 0 else "there was no time to search"
    return {name: found.get(name) or Finding(None, f"not proven by induction, and {outcome}") for name in properties}


def inductive(plays: Plays, properties: Collection[Term], deadline: Deadline, program: str = "") -> dict[Term, Finding]:
    """Those of the properties that induction proves in time."""
    try:
        return dict.fromkeys(_kept(plays, properties, program, deadline) if properties else (), PROVEN)
    except OutOfTimeError:
        return {}


def holding_at_first(plays: Plays, properties: Collection[Term], deadline: Deadline) -> list[Term]:
    solver = plays.from_start(0, deadline, "")
    return [name for name in properties if _counterexample(solver, name, 0, None) is None]


def _kept(plays: Plays, properties: Collection[Term], program: str, deadline: Deadline) -> set[Term]:
    """The largest set of the properties and lemmas that holds at first and that, taken together, every move keeps."""
    initially = "".join(f"_initially({asp.term(fluent)})." for fluent in sorted(plays.first_state, key=str))
    lemmas = initially + _LEMMAS + absence_lemma(plays.situation.rulebook.game) + program
    refuted = {atom.arguments[0] for atom in plays.from_start(0, deadline, lemmas).possibilities()}
    step = plays.from_anywhere(deadline, lemmas)
    hypotheses = [atom.symbol for atom in step.control.symbolic_atoms.by_signature("_violated", 2)]
    while True:
        assumed = [
            (atom, False) for atom in hypotheses if atom.arguments[1].number == 0 and atom.arguments[0] not in refuted
        ]
        broken = {atom.arguments[0] for atom in step.possibilities(assumed)}
        if broken <= refuted:
            return {name for name in properties if _symbol(name) not in refuted}
        refuted |= broken


def _counterexample(
    solver: Solver, name: Term, last: int, is_real: Callable[[State], bool] | None
) -> Sequence[Symbol] | None:
    violation = Function("_violated", [_symbol(name), Number(last)])
    if solver.control.symbolic_atoms[violation] is None:
        return None
    for _ in range(_MOST_FALSE_ALARMS):
        if (answer := solver.solve([(violation, True)])) is None:
            return None
        state = state_at(answer.atoms, last)
        if is_real is None or is_real(state):
            return answer.atoms
        holding = ", ".join(f"true({asp.term(fluent)},{last})" for fluent in state)
        solver.add(f":- {holding}, {{ true(F,{last}) }} {len(state)}.")
    raise OutOfTimeError("too many states only seem to violate it")


def _symbol(name: Term) -> Symbol:
    return parse_term(asp.term(name))
