"""Refuses rules whose duties are malformed, and warns of what the road cannot guarantee."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from traffic_gdl.errors import InputError
from traffic_gdl.gdl import asp, validity
from traffic_gdl.gdl.clauses import Clause, predicate
from traffic_gdl.gdl.game import DOES, FALSE, INIT, LEGAL, NEXT, Game
from traffic_gdl.gdl.solver import Deadline, Solver
from traffic_gdl.gdl.syntax import Term, arguments, functor, is_variable, parse, show, symbol, variables
from traffic_gdl.law.constraints import OBSERVED
from traffic_gdl.law.duties import FORMS, MAX_SPEED, duty_clauses, figure_in, figure_of
from traffic_gdl.law.law import Law
from traffic_gdl.planning.rules.layout_facts import TURN
from traffic_gdl.planning.rules.vocabulary import DURING, GIVEN, SIGNAL, WAVED_THROUGH, WILL_DRIVE, check_traffic_rules
from traffic_gdl.planning.situation import SERVED_BEFORE
from traffic_gdl.road.junctions.layout import layout_of


def traffic_rules(texts: Iterable[tuple[str, str]], source: str) -> Game:
    """The game of rule files, by name and text, which `source` lists. Raises InputError at the first fault."""
    game = validity.checked(rule for name, text in texts for rule in parse(text, name))
    check_traffic_rules(game, source)
    check_law(game)
    return game


def check_law(game: Game) -> None:
    for clause in game.clauses:
        for fault in (*_malformed(game, clause), *_misplaced_facts(game, clause)):
            raise InputError(f"{clause.rule.place}: {fault}")
    for clause in duty_clauses(game):
        figures(game, clause)


def figures(game: Game, duty: Clause) -> list[float]:
    """The seconds or speeds that a duty may have, as far as the rules alone tell. Raises InputError at a bad one."""
    if (written := figure_in(duty.head)) is None:
        return []
    try:
        return [figure_of(functor(duty.head), each) for each in _values(game, duty, written)]
    except ValueError as error:
        raise InputError(f"{duty.rule.place}: {error}") from None


def law_warnings(law: Law, *, is_played: bool) -> Iterator[str]:
    """`is_played` is whether vehicles drive under a manager, at the roadside or in one of them."""
    for each in law.constraints:
        if doubt := each.doubt if is_played else "with no manager and no radio, vehicles do not go by it":
            yield f"{each.clause.rule.place}: this constraint cannot be guaranteed on the road: {doubt}"
    edges = {(symbol(a), symbol(b)) for a, b in law.road.edges}
    for clause in law.duties:
        arc = arguments(clause.head)[1:3]
        if functor(clause.head) == MAX_SPEED and not any(map(is_variable, arc)) and arc not in edges:
            yield f"{clause.rule.place}: no arc leads from '{show(arc[0])}' to '{show(arc[1])}'"
    for clause in law.game.clauses if TURN not in law.game.defined else ():
        for atom in (each.atom for each in clause.body if predicate(each.atom) == TURN):
            shared = (each for junction in layout_of(law.road) for each in junction.shared_turns)
            if missed := next((each for each in shared if is_variable(atom[3]) or atom[3] == each[1]), None):
                cause = f"the way {missed[1]} from {missed[0]} has no arc of its own, so 'turn' does not know of it"
                yield f"{clause.rule.place}: {cause}"


def _malformed(game: Game, clause: Clause) -> Iterator[str]:
    forms = [form for form in FORMS.values() if functor(form) == functor(clause.head)]
    if forms and predicate(clause.head) not in FORMS and predicate(clause.head) not in game.used:
        yield f"this duty is written {' or '.join(map(show, forms))}, and not {show(clause.head)}"
    elif predicate(clause.head) in FORMS:
        if any(predicate(each.atom) == DOES for each in game.behind(clause.body)):
            yield "a duty has to be known before a move is made, so it may not depend on 'does'; use 'will_drive'"
        for part in arguments(clause.head):
            if isinstance(part, tuple):
                yield f"a duty takes names and numbers, and not {show(part)}"


def _misplaced_facts(game: Game, clause: Clause) -> Iterator[str]:
    kind = predicate(clause.head)
    sets_the_road = kind in (INIT, NEXT) and predicate(clause.head[1]) in OBSERVED
    decides_plans = kind in (LEGAL, SERVED_BEFORE) or sets_the_road
    if (decides_plans or kind == FALSE) and game.reads(clause, WILL_DRIVE):
        yield "only a duty may depend on 'will_drive', since the other rules decide the route; use 'moves'"
    for fact in (SIGNAL, WAVED_THROUGH) if decides_plans or kind == FALSE else ():
        if game.reads(clause, fact):
            yield f"only a duty may depend on '{fact.name}', since plans know nothing of seconds; derive 'must_wait_at'"
    if decides_plans and game.reads(clause, DURING):
        yield "only a duty or a constraint may depend on 'during'"


def _values(game: Game, duty: Clause, written: Term) -> list[Term]:
    """What the rule file's own facts let a variable stand for."""
    if isinstance(written, tuple) or not is_variable(written):
        return [written]
    supplied = game.depending_on(*map(predicate, GIVEN)) | game.temporal
    own = tuple(each for each in duty.body if each.binds and predicate(each.atom) not in supplied)
    if not any(written in variables(each.atom) for each in own):
        return []
    lines = [asp.rule(game, each) for each in game.clauses_for(*(predicate(each.atom) for each in own))]
    lines += [asp.rule(game, replace(duty, body=own), head=f"_value({asp.term(written)})"), "_time(0). #show _value/1."]
    atoms = Solver(game, "\n".join(lines), Deadline()).consequences()
    return sorted((asp.gdl_term(atom.arguments[0]) for atom in atoms), key=show)
