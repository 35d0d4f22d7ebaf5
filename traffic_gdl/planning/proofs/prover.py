"""Proves or refutes all properties of one scenario."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from traffic_gdl import shipped
from traffic_gdl.errors import InputError
from traffic_gdl.gdl import syntax, validity
from traffic_gdl.gdl.clauses import predicate
from traffic_gdl.gdl.game import Game
from traffic_gdl.gdl.solver import Deadline, OutOfTimeError
from traffic_gdl.gdl.syntax import Rule, Term, show, variables
from traffic_gdl.planning.offline_planning import Entrant
from traffic_gdl.planning.proofs import priorities, progress
from traffic_gdl.planning.proofs.invariants import PROVEN, holding_at_first, inductive, search
from traffic_gdl.planning.proofs.plays import VIOLATED, Plays
from traffic_gdl.planning.proofs.result import Finding
from traffic_gdl.planning.rules.rulebook import size_symbol
from traffic_gdl.planning.setup import Setup
from traffic_gdl.protocol.plan import Player
from traffic_gdl.road.graph import hops


def read_properties(path: Path) -> tuple[Rule, ...]:
    rules = syntax.read(path)
    if not any(syntax.functor(rule.head) == VIOLATED.name for rule in rules):
        raise InputError(f"{path}: holds no property; one is written (<= (violated NAME) condition...)")
    return rules


def with_properties(game: Game, own: Iterable[Rule]) -> Game:
    """The rules, joined with the built-in properties and the user's."""
    built_in = syntax.read(shipped.ROOT / "config/properties.kif")
    taken = {progress.DEADLOCK_FREE, progress.DESTINATIONS_REACHABLE, *(rule.head[1] for rule in built_in)}
    joined = validity.checked([*built_in, *game.rules, *own])
    for clause in joined.clauses:
        if VIOLATED in (predicate(literal.atom) for literal in clause.body):
            raise InputError(f"{clause.rule.place}: 'violated' may only appear as the head of a rule")
        if syntax.functor(clause.head) == VIOLATED.name and clause.rule not in built_in:
            if predicate(clause.head) != VIOLATED or any(variables(clause.head)):
                raise InputError(f"{clause.rule.place}: a property is written (<= (violated NAME) condition...)")
            if clause.head[1] in taken:
                raise InputError(f"{clause.rule.place}: '{show(clause.head[1])}' is the name of a built-in property")
    return joined


def cast(setup: Setup, entrants: Sequence[Entrant]) -> list[Entrant]:
    """The vehicles that proofs are about: the first at each start, or if there are none, one at each way in."""
    first: dict[str, Entrant] = {}
    for entrant in sorted(entrants, key=lambda entrant: entrant.tick):
        first.setdefault(entrant.start, entrant)
    road = setup.road
    for start in () if first else road.entries or tuple(road.waypoints)[:2]:
        distances = hops(start, road.arcs)
        end = max([name for name in road.exits if name in distances] or list(distances), key=distances.__getitem__)
        first[start] = Entrant(Player(f"v{len(first) + 1}", end, size_symbol(setup.sizes[0])), start, 0)
    return list(first.values())


def prove(setup: Setup, game: Game, entrants: Sequence[Entrant], depth: int, seconds: float) -> dict[str, Finding]:
    """What is found of each property, by name.

    `game` comes from `with_properties`. Each kind of search may take `seconds`.
    """
    situation = replace(setup, game=game).first_situation()
    for entrant in entrants:
        situation = situation.joined(entrant.player, entrant.start)
    names = list(dict.fromkeys(clause.head[1] for clause in game.clauses if predicate(clause.head) == VIOLATED))
    found = _invariants(Plays(situation), names, depth, seconds)
    arcs = [*setup.road.arcs, *situation.scheduled("addarc")]
    return {show(name): found[name] for name in names} | {
        progress.DESTINATIONS_REACHABLE: progress.destinations_reachable(situation, seconds),
        progress.DEADLOCK_FREE: progress.deadlock_free(situation, arcs, depth, seconds),
    }


def _invariants(plays: Plays, names: list[Term], depth: int, seconds: float) -> dict[Term, Finding]:
    game, loose = plays.situation.rulebook.game, priorities.without_priorities(plays)
    games = [priorities.with_fixed_priorities(plays), plays]
    plain = [name for name in names if loose and not priorities.is_about_priorities(game, name)]
    found: dict[Term, Finding] = {}
    if loose:
        found = inductive(loose, plain, Deadline(seconds))
        found |= search(games, [name for name in plain if name not in found], depth, Deadline(seconds), loose=loose)
    rest, deadline = [name for name in names if name not in plain], Deadline(seconds)
    with suppress(OutOfTimeError):
        kept = [name for name in rest if priorities.is_kept_on_any_road(game, name, deadline)]
        found |= dict.fromkeys(holding_at_first(plays, kept, deadline), PROVEN)
    rest = [name for name in rest if name not in found]
    found |= inductive(plays, rest, Deadline(seconds / 2))
    return found | search(games, [name for name in rest if name not in found], depth, Deadline(seconds))
