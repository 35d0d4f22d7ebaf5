"""Works out from the rules which of them can be decided for one or two vehicles in one tick, whatever others do.

Those can be looked up in a table. Whatever this does not fully understand, it leaves to the solver.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import islice

from traffic_gdl.gdl.clauses import Clause, Literal, Predicate, joined_groups, predicate
from traffic_gdl.gdl.game import DOES, FALSE, LEGAL, TRUE, Game, fluents_in
from traffic_gdl.gdl.rewriting import inlined, reads_as
from traffic_gdl.gdl.steady import steady_fluents
from traffic_gdl.gdl.syntax import Term, arguments, functor, is_variable
from traffic_gdl.planning.rules.vocabulary import AT, DESTINATION, TRAITS, moves_as_usual
from traffic_gdl.planning.schedule import RTA

VERBS = ("stay", "go", "exit")

_MOST_CASES = 64  # of one constraint, with its helpers written out


@dataclass(frozen=True)
class Case:
    """Conditions on two vehicles, which may be the same one, and on the road."""

    clause: Clause
    first: Term
    second: Term


@dataclass(frozen=True)
class Locality:
    legal: dict[str, list[Case]]
    """For each verb, the cases in which a move is legal."""
    clashes: list[Case]
    """The cases in which a constraint is broken."""
    links: list[list[Case]]
    """The relations between vehicles in which the rules forbid a circle, each as its cases."""
    road: frozenset[Predicate]
    """The fluents that only the authority changes. The cases read no others but `at`."""
    is_whole: bool
    """Whether these are all the rules that a vehicle could break."""


@lru_cache(maxsize=16)
def locality(game: Game) -> Locality | None:
    """The game's local rules, or None if even what a vehicle may do, or where that takes it, depends on others."""
    return _Reader(game).read()


def circle_in(game: Game, constraint: Clause) -> list[Case] | None:
    """The cases of a relation between vehicles, if all that the constraint does is to forbid a circle in it."""
    return _Reader(game).link(constraint)


def _subject(atom: Term) -> "Term | None":
    """The role that an atom speaks of, if it is a move, a position or what the scenario says of a vehicle."""
    if predicate(atom) == TRUE:
        return atom[1][1] if predicate(atom[1]) == AT else None
    return atom[1] if predicate(atom) in (DOES, *TRAITS) else None


def _place(literal: Literal) -> "Term | None":
    """The waypoint that a literal names, or else its move, if it can hold only of a vehicle that is on the road."""
    atom = literal.atom
    if literal.positive and predicate(atom) == TRUE and predicate(atom[1]) == AT:
        return atom[1][2]
    if literal.positive and predicate(atom) == DOES and functor(atom[2]) in ("go", "exit"):
        return atom[2][1] if arguments(atom[2]) else "?anywhere"
    return None


class _Reader:
    def __init__(self, game: Game) -> None:
        self._game = game
        self._road = steady_fluents(game, frozenset((*VERBS, "noop")))
        while fickle := {kind for kind in self._road if not all(map(self._is_about_the_road, game.setting(kind)))}:
            self._road -= fickle

    def read(self) -> Locality | None:
        game, allowing = self._game, self._game.defining(LEGAL)
        if not moves_as_usual(game):
            return None
        if not all(self._is_tabular(clause.body, [clause.head[1]]) for clause in allowing):
            return None
        legal = {
            verb: [
                Case(replace(clause, body=(*clause.body, Literal(("does", role, move), True))), role, role)
                for clause in allowing
                for role, move in [arguments(clause.head)]
                if is_variable(role) and (is_variable(move) or functor(move) == verb)
            ]
            for verb in VERBS
        }
        # A vehicle that has exited goes on staying, nowhere.
        if any(fluents_in(game.behind(case.clause.body)) for case in legal["stay"]):
            return None
        clashes, links, is_whole = list[Case](), list[list[Case]](), True
        for constraint in game.defining(FALSE):
            if self._is_about_the_road(constraint):
                continue
            if (cases := self._cases(constraint)) is not None:
                clashes += cases
            elif (link := self.link(constraint)) is not None:
                links.append(link)
            else:
                is_whole = False
        return Locality(legal, clashes, links, self._road, is_whole)

    def _is_about_the_road(self, clause: Clause) -> bool:
        behind = self._game.behind(clause.body)
        return all(_subject(each.atom) in (None, RTA) for each in behind) and fluents_in(behind) <= self._road

    def _cases(self, clause: Clause) -> list[Case] | None:
        """The cases of a constraint, or of a clause that relates the two vehicles in its head, if a table fits."""
        cases = []
        for written in islice(inlined(self._game, clause, self._is_helper), _MOST_CASES):
            places = [(_subject(each.atom), place) for each in written.body if (place := _place(each))]
            vehicles = list(dict.fromkeys(who for who, _ in places if who and is_variable(who)))
            # Two vehicles that could each be anywhere would fill the table with all pairs of moves.
            are_near = len(joined_groups(written)) == 1 or not all(is_variable(place) for _, place in places)
            if not (1 <= len(vehicles) <= 2 and are_near and self._is_tabular(written.body, vehicles)):
                return None
            # Likewise a table for each pair of destinations.
            if any(predicate(each.atom) == DESTINATION for each in self._game.behind(written.body)):
                return None
            pair = arguments(written.head) or (vehicles[0], vehicles[-1])
            if set(pair) != set(vehicles):
                return None
            cases.append(Case(written, *pair))
        return cases if len(cases) < _MOST_CASES else None

    def link(self, constraint: Clause) -> list[Case] | None:
        """A relation's cases, if the constraint says just that its transitive closure leads nobody back to itself."""
        kinds = [predicate(literal.atom) for literal in constraint.body]
        for step, chain in (kinds, kinds[::-1]) if len(kinds) == 2 else ():
            r, c, closing = step.name, chain.name, self._game.defining(chain)
            base = f"(<= ({c} ?v ?w) ({r} ?v ?w))"
            longer = [f"(<= ({c} ?v ?w) ({a} ?v ?x) ({b} ?x ?w))" for a, b in ((r, c), (c, r), (c, c))]
            if (
                step.arity == chain.arity == 2
                and {step, chain} <= self._game.defined - TRAITS
                and reads_as(constraint, f"(<= false ({r} ?v ?w) ({c} ?w ?v))")
                and len(closing) == 2
                and any(reads_as(clause, base) for clause in closing)
                and any(reads_as(clause, kif) for clause in closing for kif in longer)
            ):
                found = [self._cases(clause) for clause in self._game.defining(step)]
                return None if None in found else [case for cases in found for case in cases or ()]
        return None

    def _is_helper(self, literal: Literal) -> bool:
        return _subject(literal.atom) is None and self._speaks_of_roles(literal)

    def _speaks_of_roles(self, literal: Literal) -> bool:
        return any(_subject(each.atom) for each in self._game.behind([literal]))

    def _is_tabular(self, body: tuple[Literal, ...], roles: list[Term]) -> bool:
        """Whether each condition is about just one of the roles, or about none, and nothing is remembered."""
        return fluents_in(self._game.behind(body)) <= self._road | {AT} and all(
            any(self._is_own(literal, role, frozenset()) for role in roles) for literal in body
        )

    def _is_own(self, literal: Literal, role: Term, assumed: frozenset[tuple[Predicate, int]]) -> bool:
        """Whether a condition on a role holds or fails whatever other roles there are, and whatever they do."""
        if not self._speaks_of_roles(literal):
            return True
        kind, subject = predicate(literal.atom), _subject(literal.atom)
        if subject is not None and (subject != role or kind not in self._game.defined):
            return subject == role
        return any(
            (kind, index) in assumed or all(self._keeps_to(kind, index, assumed | {(kind, index)}))
            for index, part in enumerate(arguments(literal.atom)[: 1 if subject else None])
            if part == role
        )

    def _keeps_to(self, kind: Predicate, index: int, assumed: frozenset[tuple[Predicate, int]]) -> Iterator[bool]:
        for clause in self._game.defining(kind):
            yield all(self._is_own(literal, clause.head[1 + index], assumed) for literal in clause.body)
