"""Who gives way to whom. The law is a GDL file, which is evaluated once into a table."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from traffic_gdl.errors import InputError
from traffic_gdl.gdl import states, syntax, validity
from traffic_gdl.gdl.clauses import Predicate, predicate
from traffic_gdl.gdl.game import Game
from traffic_gdl.road.junctions.junction import MIRRORED, TURNS

DEFAULT = "right_before_left"

_GIVES_WAY = Predicate("gives_way", 3)
_BY_ONE_RULE = Predicate("gives_way_by_one_rule", 3)


@dataclass(frozen=True)
class Law:
    cases: frozenset[tuple[str, str, str]]
    """The cases in which a vehicle gives way: its turn, the side from which another comes, and that one's turn."""
    game: Game = field(compare=False)

    def gives_way(self, turn: str, side: str, other: str) -> bool:
        return (turn, side, other) in self.cases

    def rules_for(self, turn: str, side: str, other: str) -> list[syntax.Rule]:
        """The law's rules by which a vehicle gives way in this case."""
        return [rule for rule, cases in self._cases_by_rule if (turn, side, other) in cases]

    @cached_property
    def _cases_by_rule(self) -> list[tuple[syntax.Rule, set[tuple[syntax.Term, ...]]]]:
        found = []
        for rule in (each for each in self.game.rules if predicate(each.head) == _GIVES_WAY):
            copy = replace(rule, head=(_BY_ONE_RULE.name, *syntax.arguments(rule.head)))
            (atoms,) = states.ask(Game([*self.game.rules, copy]), [_BY_ONE_RULE], [(frozenset(), {})])
            found.append((rule, set(map(syntax.arguments, atoms))))
        return found


def read_law(path: Path, drives_on: str) -> Law:
    game = validity.checked([*syntax.read(path), *syntax.parse(f"(drives_on {drives_on})", str(path))])
    if _GIVES_WAY not in game.defined:
        raise InputError(f"{path}: a law has to define (gives_way ?turn ?side ?other)")
    # A typo that turns a rule off would send a vehicle first that has to wait.
    for warning in validity.warnings(game):
        raise InputError(warning)
    (found,) = states.ask(game, [_GIVES_WAY], [(frozenset(), {})])
    cases = sorted((syntax.show(atom[1]), syntax.show(atom[2]), syntax.show(atom[3])) for atom in found)
    for turn, side, other in cases:
        case = f"{path}: (gives_way {turn} {side} {other})"
        if turn not in TURNS or other not in TURNS or side not in MIRRORED:
            raise InputError(f"{case}: a turn is left, straight or right, and a side is left, oncoming or right")
        if (other, MIRRORED[side], turn) in cases:
            raise InputError(f"{case}: the other vehicle gives way too, so neither could go")
    return Law(frozenset(cases), game)
