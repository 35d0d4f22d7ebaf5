"""GDL itself: syntax, validity, translation and play."""

import subprocess
import sys

import clingo
import pytest
from hypothesis import given
from hypothesis import strategies as st
from stories import shared, traffic_gdl

from traffic_gdl.errors import InputError
from traffic_gdl.gdl import asp, solver, states, syntax, validity

# Two players count to three. Either may add one, but not both at once.
RACE = """
(role A) (ROLE x-Player)
(init (count 0))
(succ 0 1) (succ 1 2) (succ 2 3)
(<= (legal ?p +) (role ?p))
(<= (legal ?p not) (role ?p))
(<= (next (count ?T)) (true (count ?n)) (succ ?n ?t) (or (does a +) (does x-player +)))
(<= (next (count ?n)) (true (count ?n)) (not (or (does a +) (does x-player +))))
(<= ⊥ (does a +) (does x-player +))
(<= terminal (true (count 2)))
"""


def game(text):
    return validity.checked(syntax.parse(text, "game.kif"))


def plays(text, horizon):
    control = clingo.Control(["0", "--warn=none"])
    control.add("base", [], asp.program(game(text), horizon))
    control.ground([("base", [])])
    with control.solve(yield_=True) as models:
        return sorted(sorted(map(str, model.symbols(shown=True))) for model in models)


def test_a_tiny_game_has_exactly_these_plays():
    assert plays(RACE, 0) == [
        ['does("x-player","+",0)', 'does(a,"not",0)'],
        ['does("x-player","not",0)', 'does(a,"+",0)'],
        ['does("x-player","not",0)', 'does(a,"not",0)'],
    ]


def test_counting_heeds_constraints_and_the_end_of_the_game():
    # After two ticks, 4 of the 9 sequences have reached 2, and 5 go on in 3 ways each.
    assert list(states.count_sequences(game(RACE), 3)) == [3, 9, 15]
    assert len(plays(RACE, 2)) == 15 + 4


def test_input_limits_the_moves_in_the_translation():
    assert plays("(role r) (legal r a) (legal r b) (input r a)", 0) == [["does(r,a,0)"]]


def test_a_static_and_a_changing_predicate_may_share_a_name():
    text = "(role r) (init on) (p 0) (<= p (not (true on))) (<= (legal r a) p) (<= (legal r b) (p 0))"
    assert plays(text, 0) == [["does(r,b,0)"]]


def test_names_of_the_translation_are_free_for_games():
    text = "(role r) (_time 7) (time maxtime) (<= (legal r (_over ?t)) (or (_time ?t) (time ?t)))"
    assert list(states.count_sequences(game(text), 2)) == [2, 4]
    assert len(plays(text, 1)) == 4


def test_recursion_and_nested_terms():
    text = """
    (role r) (init (in (room a))) (door a b) (door b c)
    (<= (path ?x ?y) (door ?x ?y)) (<= (path ?x ?z) (door ?x ?y) (path ?y ?z))
    (<= (legal r (walk (room ?y))) (true (in (room ?x))) (path ?x ?y) (not (distinct ?x ?x)))
    (<= (next (in ?room)) (does r (walk ?room)))
    """
    assert list(states.count_sequences(game(text), 3)) == [2, 1, 0]


@pytest.mark.parametrize(
    "name", ["ticTacToe", "connectFour", "maze", "buttons", "roshambo2", "nim1", "eightPuzzle", "test_case_5c"]
)
def test_public_games_have_their_known_counts(name):
    rows = dict(line.split("\t") for line in shared("data/gdl/counts.tsv").read_text().splitlines())
    expected = [int(count) for count in rows[f"{name}.kif"].split()]
    found = validity.checked(syntax.read(shared(f"data/gdl/{name}.kif")))
    assert list(states.count_sequences(found, len(expected))) == expected
    assert validity.warnings(found) == []


def test_plain_clingo_runs_what_gdl_asp_prints(tmp_path):
    (tmp_path / "race.kif").write_text(RACE, encoding="utf-8")
    program = traffic_gdl("gdl", "asp", tmp_path / "race.kif", "--horizon", 1).stdout
    result = subprocess.run([sys.executable, "-m", "clingo", "0", "-q"], input=program, capture_output=True, text=True)
    assert "Models       : 9" in result.stdout
    assert traffic_gdl("gdl", "count", tmp_path / "race.kif", "--depth", 3, "--json").stdout == "[3, 9, 15]\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("(a)\n(b", "2: this '(' is never closed"),
        ("(a))", "1: this ')' closes nothing"),
        ("(<= a (b)\n(<= c d)", "1: a ')' is missing before the rule on line 2"),
        ("(p ())", "1: '()' is empty"),
        ("(?f a)", "1: a '(' has to be followed by a name"),
        ("(p a\u200b)", "1: 'a\\u200b' holds an invisible character"),
        ("\n(p ?x)", "2: ?x in (p ?x) is unsafe"),
        ("(<= p (not (q ?x)))", "1: ?x in (q ?x) is unsafe"),
        ("(<= p (q ?x) (distinct ?x ?y))", "1: ?y in (distinct ?x ?y) is unsafe"),
        ("(<= (p ?x) (or (q ?x) r))", "1: ?x in (p ?x) is unsafe"),
        ("(<= p q)\n(<= q (not p))", "2: the rules are not stratified"),
        ("(n 0)\n(<= (n (s ?x)) (n ?x))", "2: ?x in (n ?x) breaks the recursion restriction"),
        ("(true a)", "1: 'true' may only appear in the body"),
        ("(<= (does r a) p)", "1: 'does' may only appear in the body"),
        ("(<= p (next a))", "1: 'next' may only appear as the head"),
        ("(<= p (init a))", "1: 'init' may only appear as the head"),
        ("(<= p (does r a))\n(<= (legal r b) p)", "2: 'legal' may not depend on 'does'"),
        ("(<= (init a) (true b))", "1: 'init' may not depend on 'true'"),
        ("(<= (role a) (true b))", "1: 'role' may not depend on 'true'"),
        ("(legal r)", "1: 'legal' takes 2 arguments"),
        ("(<= p (not a b))", "1: 'not' takes one condition"),
        ("(<= p (q ?x) ?x)", "1: the variable ?x stands where a condition should"),
        ("(f " * 100 + ")" * 100, "1: nests deeper than the limit of 64"),
        ("(<= p " + "(or a b) " * 40 + ")", "1: its 'or's make more than 4096 cases"),
    ],
)
def test_an_invalid_game_is_refused_at_its_line(text, message):
    with pytest.raises(InputError) as raised:
        game(text)
    assert str(raised.value).startswith(f"game.kif:{message}")


def test_a_typo_that_turns_a_rule_off_is_warned_of():
    text = "(init (light on)) (legal r go) (school a)\n(<= false (schol a))\n(<= false (true (lihgt on)))\n"
    assert validity.warnings(
        game(text + "(<= false (does r goo))\n(<= false (school a b))\n(<= flase (school a))")
    ) == [
        "game.kif:2: 'schol' is used and never defined; did you mean 'school'?",
        "game.kif:3: 'lihgt' is never made true by 'init' or 'next'; did you mean 'light'?",
        "game.kif:4: 'goo' is never a legal move; did you mean 'go'?",
        "game.kif:5: 'school' has 2 arguments here, and 1 where it is defined",
        "game.kif:6: 'flase' is defined and never used; did you mean 'false'?",
    ]


def test_a_rule_with_endless_instances_is_broken_off_and_named(monkeypatch):
    monkeypatch.setattr(solver, "MAX_SOLVE_SECONDS", 0.3)
    numbers = " ".join(f"(n {number})" for number in range(100))
    text = f"(role r) {numbers}\n(<= (legal r (m ?a ?b ?c ?d ?e)) (n ?a) (n ?b) (n ?c) (n ?d) (n ?e))"
    with pytest.raises(InputError, match=r"game\.kif:2: this rule has too many instances"):
        list(states.count_sequences(game(text), 1))


printable = st.text(
    st.characters(exclude_categories=["C", "Z"]) | st.sampled_from(list(" ();?\"\\%#.:-_'")), min_size=1
)


@given(printable, printable)
def test_any_name_stays_one_symbol_through_kif_and_asp(name, function):
    term = (syntax.symbol("f" + function), syntax.symbol(name))
    (rule,) = syntax.parse(syntax.show(("holds", ("f", term))).replace("(f ", "(g ", 1), "name")
    assert rule.head == ("holds", ("g", term))
    assert asp.gdl_term(clingo.parse_term(asp.term(term))) == term


@given(printable, printable)
def test_different_names_get_different_symbols(one, other):
    assert (syntax.symbol(one) == syntax.symbol(other)) == (one.lower() == other.lower())
