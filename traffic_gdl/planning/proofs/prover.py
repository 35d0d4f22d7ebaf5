"""Proves or refutes all properties of one scenario."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from traffic_gdl import shipped
from traffic_gdl.errors import InputError
from traffic_gdl.gdl import syntax, validity
from traffic_gdl.gdl.clauses import Clause, predicate
from traffic_gdl.gdl.game import Game
from traffic_gdl.gdl.solver import Deadline, OutOfTimeError
from traffic_gdl.gdl.syntax import Rule, Term, show, variables
from traffic_gdl.planning.proofs import cutoff, priorities, progress
from traffic_gdl.planning.proofs.cast import Cast
from traffic_gdl.planning.proofs.invariants import PROVEN, holding_at_first, inductive, search
from traffic_gdl.planning.proofs.plays import VIOLATED, Plays
from traffic_gdl.planning.proofs.result import Finding
from traffic_gdl.planning.proofs.signals import SIGNALS_SAFE
from traffic_gdl.planning.rules.vocabulary import BEYOND_THE_GAME
from traffic_gdl.planning.setup import Setup
from traffic_gdl.planning.situation import Situation

_KEPT_APART = ("no_collision", "no_swap", "no_crossing")


def is_inherited(name: str, finding: Finding) -> bool:
    """Whether what a manager or a group lets vehicles drive is sure to have the property too.

    The interlocking keeps bodies apart however late they are, only the authority changes priorities, and signals go by
    the clock. Any other property speaks of ticks, which vehicles do not keep to.
    """
    return bool(finding.holds) and name in (*_KEPT_APART, "priorities_valid", SIGNALS_SAFE)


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


def prove(setup: Setup, game: Game, cast: Cast, depth: int, seconds: float) -> dict[str, Finding]:
    """What is found of each property, by name. One holds only if it does so for all of the cast.

    `game` comes from `with_properties`. Each kind of search may take `seconds`.
    """
    empty = replace(setup, game=game).first_situation()
    names = list(dict.fromkeys(clause.head[1] for clause in game.clauses if predicate(clause.head) == VIOLATED))
    beyond = {clause.head[1]: cause for clause in game.defining(VIOLATED) if (cause := _beyond_the_game(game, clause))}
    listed, names = names, [name for name in names if name not in beyond]
    plays, arcs = cast.plays(empty), [*setup.road.arcs, *empty.scheduled("addarc")]
    found = {} if cast.is_whole else _proven_for_any_number(cast, empty, names, seconds)
    if rest := [name for name in names if name not in found]:
        # Those that are proven already may be what the rest rely on.
        proven = _proven(plays, names, seconds)
        searched = _searched(plays, [name for name in rest if name not in proven], depth, seconds)
        found |= {name: _for_all_of(cast, (proven | searched)[name]) for name in rest}
    found |= {name: Finding(None, cause) for name, cause in beyond.items()}
    return {show(name): found[name] for name in listed} | {
        progress.DESTINATIONS_REACHABLE: progress.destinations_reachable(empty, cast.everyone, seconds),
        progress.DEADLOCK_FREE: _for_all_of(cast, progress.deadlock_free(plays, arcs, depth, seconds)),
    }


def _beyond_the_game(game: Game, clause: Clause) -> str:
    facts = (kind.name for kind in BEYOND_THE_GAME if game.reads(clause, kind))
    return next((f"it depends on '{name}', which the game does not know of; a run's audit does" for name in facts), "")


def _for_all_of(cast: Cast, finding: Finding) -> Finding:
    """What follows for all vehicles from a finding about those that are played."""
    if cast.is_whole or finding.holds is False:
        return finding
    played, count = len(cast.played), len(cast.everyone)
    return Finding(None, f"not proven for all {count} vehicles; for {played} of them, {finding.reason}")


def _proven_for_any_number(cast: Cast, empty: Situation, names: list[Term], seconds: float) -> dict[Term, Finding]:
    game = empty.rulebook.game
    counts = {name: count for name in names if (count := cutoff.vehicles_in_a_violation(game, name)) is not None}
    if not (counts and cutoff.vehicles_only_hinder(game)):
        return {}
    most = max(counts.values())
    finding = Finding(True, f"proven by induction for any {most} vehicles, and more could only hinder those")
    return dict.fromkeys(_proven(cast.plays_of_any(most, empty), list(counts), seconds), finding)


def _proven(plays: Plays, names: list[Term], seconds: float) -> dict[Term, Finding]:
    game, loose = plays.situation.rulebook.game, priorities.without_priorities(plays)
    plain = [name for name in names if loose and not priorities.is_about_priorities(game, name)]
    found = inductive(loose, plain, Deadline(seconds)) if loose else {}
    rest, deadline = [name for name in names if name not in plain], Deadline(seconds)
    with suppress(OutOfTimeError):
        of_the_road = (name for name in rest if cutoff.vehicles_in_a_violation(game, name) == 0)
        kept = [name for name in of_the_road if priorities.is_kept_on_any_road(game, name, deadline)]
        found |= dict.fromkeys(holding_at_first(plays, kept, deadline), PROVEN)
    return found | inductive(plays, [name for name in rest if name not in found], Deadline(seconds / 2))


def _searched(plays: Plays, names: list[Term], depth: int, seconds: float) -> dict[Term, Finding]:
    game, loose = plays.situation.rulebook.game, priorities.without_priorities(plays)
    games = [priorities.with_fixed_priorities(plays), plays]
    plain = [name for name in names if loose and not priorities.is_about_priorities(game, name)]
    found = search(games, plain, depth, Deadline(seconds), loose=loose)
    return found | search(games, [name for name in names if name not in plain], depth, Deadline(seconds))
