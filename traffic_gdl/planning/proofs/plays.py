"""Every way in which the game can be played for ticks 0 to `maxTime`, as an answer set program.

It derives `_violated(Property,Tick)`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from clingo import Number, Symbol

from traffic_gdl.gdl import asp
from traffic_gdl.gdl.clauses import Clause, Predicate, predicate
from traffic_gdl.gdl.game import DOES, FALSE, INIT, LEGAL, NEXT, Game
from traffic_gdl.gdl.solver import Deadline, OutOfTimeError, Solver
from traffic_gdl.gdl.states import State
from traffic_gdl.planning.proofs import presence
from traffic_gdl.planning.proofs.presence import Latecomer
from traffic_gdl.planning.proofs.result import PlayedTick
from traffic_gdl.planning.schedule import RTA
from traffic_gdl.planning.situation import Situation

VIOLATED = Predicate("violated", 1)
_GOALS = (LEGAL, NEXT, FALSE, VIOLATED, presence.INITIAL)
_LONGEST_FLUENT = 2000  # characters

# The last tick may have no joint move, so that a state which allows none is still looked at.
_TURNS = f"""
_turn(0..maxTime).
_time(T) :- _turn(T).
{{ _halted(maxTime) }}.
_to_move(R,T) :- true({presence.playing("?r")},T), _turn(T), not _halted(T).
{{ does(R,M,T) }} :- legal(R,M,T), _to_move(R,T), not _barred(R,M).
:- _to_move(R,T), not 1 {{ does(R,M,T) }} 1.
:- _forbidden(T), _turn(T), not _halted(T).
#show.
"""
TRACE = """
#show true(F,T) : true(F,T), _turn(T).
#show does(R,M,T) : does(R,M,T), _turn(T), M != stay, M != noop.
#minimize { 1,R,T : does(R,M,T), _turn(T), M != stay, M != noop ; 1,V : _joins(V,_) }.
"""


@dataclass(frozen=True)
class Plays:
    situation: Situation
    """With the vehicles that are there in tick 0."""
    latecomers: tuple[Latecomer, ...] = ()
    idle_rta: bool = False
    """Whether the RTA only ever does `noop`. If not, it may do anything that is legal."""
    extra: str = ""
    """More facts in ASP, among which `_barred(Role,Move)` rules a move out."""

    @property
    def first_state(self) -> State:
        return presence.first_state(self.situation)

    @property
    def everyone(self) -> Situation:
        """The situation with the latecomers among its players, each as the first of its choices."""
        later = (replace(each.choices[0].player, role=each.role) for each in self.latecomers)
        return replace(self.situation, players=self.situation.players | {each.vehicle: each for each in later})

    def from_start(self, last: int, deadline: Deadline, program: str) -> Solver:
        start = asp.state(self.first_state, 0) + presence.joining_at_first(self.latecomers)
        return self._solver(last, deadline, start + program)

    def from_anywhere(self, deadline: Deadline, program: str) -> Solver:
        """A solver for two ticks from any set of the fluents that can ever hold, whether or not it is reachable."""
        return self._solver(1, deadline, "".join(f"{{ {atom} }}." for atom in self._possible(deadline)) + program)

    def trace(self, atoms: Sequence[Symbol], last: int) -> tuple[PlayedTick, ...]:
        """The play up to the tick `last`, read from the atoms that TRACE shows."""
        names = self.everyone.names
        words, steps = self.situation.rulebook.words, []
        for tick in range(last + 1):
            moves = [atom.arguments for atom in atoms if atom.name == "does" and atom.arguments[2].number == tick]
            does = {names[asp.gdl_term(who)]: " ".join(words(asp.gdl_term(move))) for who, move, _ in moves}
            positions = presence.situation_in(self.everyone, state_at(atoms, tick)).positions
            steps.append(PlayedTick(tick, positions, dict(sorted(does.items()))))
        return tuple(steps)

    def _solver(self, last: int, deadline: Deadline, program: str) -> Solver:
        game, acting = self._game, self._game.depending_on(DOES)
        lines = [
            f"#const maxTime = {last}.",
            _TURNS,
            presence.coming_and_going(self.situation, self.latecomers),
            program,
        ]
        for clause in self._clauses():
            kind, extra, head = predicate(clause.head), asp.watch(clause), None
            if kind == FALSE:
                head = "_forbidden(T)"
            elif kind == NEXT:
                head = f"_next({asp.term(clause.head[1])},T)"
                extra += ["_turn(T)", "T < maxTime"]
            elif kind == VIOLATED:
                head = f"_violated({asp.term(clause.head[1])},T)"
                extra.append("_turn(T)")
                if any(predicate(each.atom) in acting for each in clause.body):
                    extra.append("not _halted(T)")
            lines.append(asp.rule(game, clause, head=head, extra=extra))
        return Solver(game, "\n".join([*self._base(), *lines]), deadline)

    @property
    def _game(self) -> Game:
        return presence.with_presence(self.situation.rulebook.game)

    def _base(self) -> list[str]:
        idle = f"legal({RTA},noop,T) :- _time(T)." if self.idle_rta else ""
        return [self.situation.rulebook.program(*_GOALS, INIT), self.extra, idle]

    def _clauses(self) -> Iterator[Clause]:
        for clause in self._game.clauses_for(*_GOALS):
            if not (self.idle_rta and predicate(clause.head) == LEGAL and clause.head[1] == RTA):
                yield clause

    def _possible(self, deadline: Deadline) -> Sequence[Symbol]:
        """All `true` atoms of any reachable state, and more: as if nothing ever stopped holding or was forbidden."""
        game = self._game
        lines = [*self._base(), asp.state(self.first_state, 0), "_time(0). #show true/2."]
        lines.append(presence.all_at_once(self.situation, self.latecomers))
        lines += ["does(R,M,0) :- legal(R,M,0), not _barred(R,M).", "true(F,0) :- _next(F), @is_short(F) = 1."]
        for clause in self._clauses():
            kind = predicate(clause.head)
            if kind not in (FALSE, VIOLATED):
                body = tuple(each for each in clause.body if each.positive or predicate(each.atom) not in game.temporal)
                head = f"_next({asp.term(clause.head[1])})" if kind == NEXT else None
                lines.append(asp.rule(game, replace(clause, body=body), head=head, extra=asp.watch(clause)))
        return _BoundedSolver(game, "\n".join(lines), deadline).consequences()


def state_at(atoms: Sequence[Symbol], tick: int) -> State:
    found = (atom.arguments for atom in atoms if atom.name == "true")
    return frozenset(asp.gdl_term(fluent) for fluent, when in found if when.number == tick)


class _BoundedSolver(Solver):
    def is_short(self, fluent: Symbol) -> Symbol:
        if len(str(fluent)) > _LONGEST_FLUENT:
            raise OutOfTimeError("the rules can build ever longer fluents")
        return Number(1)
