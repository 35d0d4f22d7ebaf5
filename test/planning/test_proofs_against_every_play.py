"""The prover against a visit to every state of a small game, which vehicles join and leave as they do at a manager."""

from dataclasses import replace
from itertools import combinations, product

import pytest
from stories import car, straight_road, write_scenario

from traffic_gdl.gdl import states, syntax
from traffic_gdl.gdl.game import FALSE, LEGAL, NEXT
from traffic_gdl.planning.proofs import cast, prover
from traffic_gdl.planning.proofs.plays import VIOLATED
from traffic_gdl.scenario.scenario import load_scenario

VEHICLES = [car("one", "w0", "w2"), car("two", "w0", "w2", depart=1), car("three", "w0", "w2", depart=2, kind="bus")]
IDLE_AUTHORITY = "(<= false (does rta ?m) (distinct ?m noop))"
RULES = {
    "none": "",
    "keep back": "(<= false (does ?v (go ?b)) (true (at ?w ?b)))",
    "memory of a bus": """(<= (next (bus_was ?b)) (true (at ?w ?b)) (kind ?w bus))
        (<= false (does ?v (go ?b)) (true (bus_was ?b)))
        (<= false (does ?v (go ?b)) (true (at ?w ?b)) (kind ?w bus))""",
    "stop first": "(<= (next (stopped ?v)) (stays ?v w1)) (<= false (moves ?v w1 w2) (not (true (stopped ?v))))",
    "escort": "(<= bus_about (kind ?w bus)) (<= false (moves ?v w1 w2) (not bus_about))",
    "not while a car is about": "(<= false (moves ?v w0 w1) (kind ?v bus) (kind ?w car))",
    "alarm": """(<= (init alarm) (kind ?w bus)) (<= (next alarm) (true alarm))
        (<= false (moves ?v w1 w2) (not (true alarm)))""",
}
PROPERTIES = {
    "moves_off": "(true (at ?v w1))",
    "car_gets_there": "(true (at ?v w2)) (kind ?v car)",
    "bus_gets_there": "(true (at ?v w2)) (kind ?v bus)",
    "tailgates": "(follows ?v ?w)",
    "tailgates_a_bus": "(follows ?v ?w) (kind ?w bus)",
    "road_is_full": "(true (at ?u w0)) (true (at ?v w1)) (true (at ?w w2))",
    "bus_moves_among_cars": "(moves ?v w0 w1) (kind ?v bus) (kind ?w car)",
}


def violated_in_some_play(empty, entrants):
    first, *later = entrants
    start = empty.joined(first.player, first.start)
    pending, seen, found = [(start, tuple(later))], set(), set()
    while pending:
        now, to_come = pending.pop()
        if (key := (now.state, frozenset(now.players.values()), to_come)) in seen:
            continue
        seen.add(key)
        roles = [each.role for each in now.players.values()]
        choices = product(["stay", "exit", ("go", "w1"), ("go", "w2")], repeat=len(roles))
        cases = [(now.state, dict(zip(roles, each, strict=True)) | {"rta": "noop"}) for each in choices]
        goals = [LEGAL, NEXT, FALSE, VIOLATED]
        answers = states.ask(now.rulebook.game, goals, cases, now.facts(*goals), tried=True)
        for (_, moves), atoms in zip(cases, answers, strict=True):
            if "false" not in atoms and all(("legal", *move) in atoms for move in moves.items()):
                found |= {atom[1] for atom in atoms if atom[0] == "violated"}
                following = replace(now, state=frozenset(atom[1] for atom in atoms if atom[0] == "next"))
                pending += coming_and_going(following, to_come)
    return found


def coming_and_going(now, to_come):
    exited = [name for name in now.players if name not in now.positions]
    for leaving in (each for count in range(len(exited) + 1) for each in combinations(exited, count)):
        rest = now.without(*leaving)
        yield rest, to_come
        for entrant in (each for each in to_come if each.start not in rest.positions.values()):
            yield rest.joined(entrant.player, entrant.start), tuple(each for each in to_come if each is not entrant)


@pytest.mark.parametrize("rules", RULES)
def test_what_is_proven_no_play_violates_and_what_is_refuted_one_does(rules, tmp_path, monkeypatch):
    path = write_scenario(tmp_path, road=straight_road(3), kif=IDLE_AUTHORITY + RULES[rules], vehicles=VEHICLES)
    scenario = load_scenario(str(path))
    mine = "".join(f"(<= (violated {name}) {conditions})" for name, conditions in PROPERTIES.items())
    game = prover.with_properties(scenario.setup.game, syntax.parse(mine, "mine.kif"))
    violated = violated_in_some_play(replace(scenario.setup, game=game).first_situation(), scenario.entrants())
    assert violated

    def verdicts(most_played, depth):
        monkeypatch.setattr(cast, "MOST_PLAYED", most_played)
        found = prover.prove(scenario.setup, game, cast.Cast.of(scenario.setup, game, scenario.entrants()), depth, 120)
        return ({name for name in PROPERTIES if found[name].holds is verdict} for verdict in (True, False))

    _, refuted = verdicts(most_played=3, depth=7)
    assert refuted == violated
    proven, refuted = verdicts(most_played=1, depth=3)
    assert refuted <= violated
    assert proven.isdisjoint(violated)
