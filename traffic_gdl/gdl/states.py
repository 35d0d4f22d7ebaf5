"""Plays a game: its first state, the legal moves in a state, and the state after a joint move."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import islice, product
from math import prod

from traffic_gdl.errors import InputError
from traffic_gdl.gdl import asp
from traffic_gdl.gdl.clauses import Predicate, predicate
from traffic_gdl.gdl.game import DOES, FALSE, INIT, LEGAL, NEXT, ROLE, TERMINAL, Game, fluents_in
from traffic_gdl.gdl.solver import Deadline, Solver
from traffic_gdl.gdl.steady import derives, steady_fluents
from traffic_gdl.gdl.syntax import Term, arguments, functor, is_variable, show

MAX_DEPTH = 1000
MAX_TRANSITIONS = 2_000_000  # in one layer of a count
_BATCH = 500

State = frozenset[Term]
JointMove = Mapping[Term, Term]


def ask(
    game: Game,
    goals: Sequence[Predicate],
    cases: Sequence[tuple[State, JointMove]],
    facts: str = "",
    *,
    tried: bool = False,
) -> list[set[Term]]:
    """For each state and joint move, the instances of the goals that hold. `facts` is static ASP.

    The cases are evaluated in one grounding, each at a tick of its own. With `tried`, `legal` is
    derived only for the moves that are made.
    """
    lines = [facts, "#show."]
    for clause in game.clauses_for(*goals):
        kind, head, extra = predicate(clause.head), None, asp.watch(clause)
        if tried and kind == LEGAL and LEGAL not in game.used:
            extra.append(asp.atom(game, ("does", *arguments(clause.head))))
        if kind in (INIT, NEXT, FALSE):  # No rule reads these, so they need no atom of their own.
            head = f"_found({asp.term(clause.head)},{'0' if kind == INIT else 'T'})"
        lines.append(asp.rule(game, clause, head=head, extra=extra))
    for goal in set(goals) - {INIT, NEXT, FALSE}:
        pattern = (goal.name, *(f"?x{index}" for index in range(goal.arity))) if goal.arity else goal.name
        lines.append(f"_found({asp.term(pattern)},T) :- {asp.atom(game, pattern)}, _time(T).")
    lines += [f"_time(0..{len(cases) - 1}).", "#show _found/2."]
    for tick, (state, moves) in enumerate(cases):
        lines.append(asp.state(state, tick))
        lines += [f"does({asp.term(role)},{asp.term(move)},{tick})." for role, move in moves.items()]
    solver = Solver(game, "\n".join(lines), Deadline())
    found: list[set[Term]] = [set() for _ in cases]
    for atom in solver.consequences():
        instance, case = atom.arguments
        found[case.number].add(asp.gdl_term(instance))
    return found


def initial_state(game: Game, facts: str = "") -> State:
    return frozenset(atom[1] for atom in ask(game, [INIT], [(frozenset(), {})], facts)[0])


def next_state(
    game: Game, state: State, moves: JointMove, facts: str = "", *, but: frozenset[Predicate] = frozenset()
) -> State:
    """The state after a joint move, whether or not that move is allowed, less the kinds of fluent in `but`."""
    steady = steady_fluents(game, frozenset(map(functor, moves.values()))) - but
    read, verbs = _bearing_on_the_rest(game, steady | but)
    found = _next_fluents(
        game,
        state if read is None else of_kinds(state, read),
        frozenset((role, move) for role, move in moves.items() if verbs is None or functor(move) in verbs),
        facts,
    )
    return found - of_kinds(found, steady | but) | of_kinds(state, steady)


@lru_cache(maxsize=64)
def _bearing_on_the_rest(game: Game, known: frozenset[Predicate]) -> tuple[set[Predicate] | None, set[str] | None]:
    """The kinds of fluent and of move on which the other fluents of the next state depend. None stands for all."""
    behind = game.behind(each for clause in game.defining(NEXT) if not derives(clause, known) for each in clause.body)
    fluents, verbs = fluents_in(behind), {functor(each.atom[2]) for each in behind if predicate(each.atom) == DOES}
    return (
        None if any(is_variable(kind.name) for kind in fluents) else fluents,
        None if any(map(is_variable, verbs)) else verbs,
    )


@lru_cache(maxsize=256)
def _next_fluents(game: Game, state: State, moves: frozenset[tuple[Term, Term]], facts: str) -> State:
    return frozenset(atom[1] for atom in ask(game, [NEXT], [(state, dict(moves))], facts)[0])


def of_kinds(state: State, kinds: Collection[Predicate]) -> State:
    groups = _by_kind(state)
    return frozenset[Term]().union(*(groups.get((kind.name, kind.arity), ()) for kind in kinds))


@lru_cache(maxsize=16)
def _by_kind(state: State) -> dict[tuple[Term, int], State]:
    """A state's fluents, by their name and arity."""
    groups = defaultdict(list)
    for fluent in state:
        groups[(fluent, 0) if isinstance(fluent, str) else (fluent[0], len(fluent) - 1)].append(fluent)
    return {kind: frozenset(fluents) for kind, fluents in groups.items()}


def count_sequences(game: Game, depth: int) -> Iterator[int]:
    """How many sequences of allowed joint moves there are of length 1, 2 and so on up to `depth`."""
    roles = sorted((atom[1] for atom in ask(game, [ROLE], [(frozenset(), {})])[0]), key=show)
    ways = Counter({initial_state(game): 1})
    for length in range(1, depth + 1):
        options = {}
        for (state, _), found in _in_batches(game, [LEGAL, TERMINAL], ((state, {}) for state in ways)):
            if "terminal" not in found:
                options[state] = [[atom[2] for atom in found if atom[1] == role] for role in roles]
        sizes = {state: prod(map(len, moves)) for state, moves in options.items()}
        if length == depth and FALSE not in game.defined:
            yield sum(ways[state] * size for state, size in sizes.items())
            return
        if sum(sizes.values()) > MAX_TRANSITIONS:
            raise InputError(f"depth {length} has more than the limit of {MAX_TRANSITIONS} moves to follow")
        cases = (
            (state, dict(zip(roles, joint, strict=True))) for state in options for joint in product(*options[state])
        )
        following: Counter[State] = Counter()
        for (state, _), found in _in_batches(game, [NEXT, FALSE], cases):
            if "false" not in found:
                following[frozenset(atom[1] for atom in found)] += ways[state]
        ways = following
        yield sum(ways.values())


def _in_batches(
    game: Game, goals: Sequence[Predicate], cases: Iterable[tuple[State, JointMove]]
) -> Iterator[tuple[tuple[State, JointMove], set[Term]]]:
    remaining = iter(cases)
    while batch := list(islice(remaining, _BATCH)):
        yield from zip(batch, ask(game, goals, batch), strict=True)
