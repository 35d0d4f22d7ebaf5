"""Works out from the rules when a proof for a few vehicles holds for any number.

Take a play that violates a property, and strike out all vehicles but those of the violation. If vehicles only ever
hinder each other, what is left is still a play, and still violates it. So a property that no play of that many
vehicles violates is violated by none. Whatever this does not fully understand has no such number.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from traffic_gdl.gdl.clauses import Clause, Literal, Predicate, predicate
from traffic_gdl.gdl.game import DOES, FALSE, INIT, LEGAL, NEXT, TRUE, Game
from traffic_gdl.gdl.rewriting import inlined
from traffic_gdl.gdl.syntax import Term, arguments, is_variable
from traffic_gdl.planning.rules.vocabulary import AT, TRAITS
from traffic_gdl.planning.schedule import RTA

_MOST_CASES = 64  # of one property, with its helpers written out
_EXITED = Predicate("exited", 1)


class _Relation(NamedTuple):
    kind: Predicate
    is_fluent: bool


def vehicles_in_a_violation(game: Game, name: Term) -> int | None:
    """The most vehicles on which one violation of the property depends. None if that may be all there are."""
    reading, most = _reading(game), 0
    for clause in (clause for clause in game.clauses if clause.head == ("violated", name)):
        cases = list(islice(inlined(game, clause, lambda each: not reading.is_own(each)), _MOST_CASES))
        if len(cases) == _MOST_CASES or not all(reading.is_own(each) for case in cases for each in case.body):
            return None
        most = max([most, *(len(reading.vehicles(case)) for case in cases)])
    return most


def vehicles_only_hinder(game: Game) -> bool:
    """Whether all that some vehicles can do among others, they can also do with those others gone."""
    reading = _reading(game)
    own = {_Relation(LEGAL, False), _Relation(AT, True), _Relation(_EXITED, True)}
    return own.isdisjoint(reading.shared) and _Relation(FALSE, False) not in reading.erratic


class _Reading:
    def __init__(self, game: Game) -> None:
        self._game = game
        self._places = game.places_fed_by([(kind, 0) for kind in (DOES, AT, *TRAITS)])
        self.shared: set[_Relation] = set()
        """The relations that may depend on other vehicles than an atom of them names."""
        self.erratic: set[_Relation] = set()
        """Of those, the ones in which an atom may come to hold because a vehicle is gone."""
        self._grow(self.shared, self._depends_on_others)
        self._grow(self.erratic, self._may_hold_for_an_absence)

    def is_own(self, literal: Literal) -> bool:
        """Whether the condition depends only on the road, and on the vehicles that it names."""
        return self.shared.isdisjoint(self._relations(literal.atom))

    def vehicles(self, clause: Clause) -> set[Term]:
        """The terms in the clause's conditions that may stand for a vehicle."""
        atoms = [_subject(each.atom) for each in clause.body]
        found = {
            part for atom in atoms for n, part in enumerate(arguments(atom)) if (predicate(atom), n) in self._places
        }
        return found - {RTA}

    def _grow(self, found: set[_Relation], belongs: Callable[[Clause], bool]) -> None:
        while True:
            heads = {each for clause in self._game.clauses if belongs(clause) for each in self._relations(clause.head)}
            if heads <= found:
                return
            found |= heads

    def _depends_on_others(self, clause: Clause) -> bool:
        names_all = self.vehicles(clause) <= set(arguments(_subject(clause.head)))
        return not (names_all and all(map(self.is_own, clause.body)))

    def _may_hold_for_an_absence(self, clause: Clause) -> bool:
        if predicate(clause.head) == INIT:  # What it sets is set anew by whoever comes first.
            return self._depends_on_others(clause)
        return not all(
            self.erratic.isdisjoint(self._relations(each.atom)) if each.positive else self.is_own(each)
            for each in clause.body
        )

    def _relations(self, atom: Term) -> Iterator[_Relation]:
        """The relation that an atom is of. With a variable for its fluent, that is every fluent."""
        subject = _subject(atom)
        if not is_variable(subject):
            yield _Relation(predicate(subject), subject is not atom)
            return
        yield _Relation(AT, True)
        for clause in (*self._game.defining(INIT), *self._game.defining(NEXT)):
            yield _Relation(predicate(clause.head[1]), True)


def _subject(atom: Term) -> Term:
    return atom[1] if predicate(atom) in (TRUE, NEXT, INIT) else atom


@lru_cache(maxsize=4)
def _reading(game: Game) -> _Reading:
    return _Reading(game)
