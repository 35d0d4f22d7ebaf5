"""Writes the agent's state graph and its properties for Spin, which shares no code with our checker."""

from collections.abc import Iterator, Sequence

from traffic_gdl.decision.checking.properties import Formula, Property
from traffic_gdl.decision.checking.statespace import StateSpace, distinct

_BITS = 30  # atoms in one int
_SIGNS = {
    "not": "!",
    "always": "[]",
    "eventually": "<>",
    "and": "&&",
    "or": "||",
    "until": "U",
    "unless": "W",
    "release": "V",
    "->": "->",
    "<->": "<->",
}
_BEGUN = "begun"  # Spin's runs have a state before the first cycle, which the claims have to pass over.
_GUARDS = {
    "always": ["->"],
    "eventually": ["and"],
    "until": ["->", "and"],
    "unless": ["->", "and"],
    "release": ["and", "->"],
}
"""In that state, an operand that has to last counts as true, and one that is waited for as false."""


def promela(space: StateSpace, claims: Sequence[Property]) -> str:
    """Each property NAME becomes the claim `p_NAME`, since a name of ours may be a keyword of Spin's."""
    return "\n".join(_lines(space, claims)) + "\n"


def _lines(space: StateSpace, claims: Sequence[Property]) -> Iterator[str]:
    atoms = frozenset[str]().union(*(claim.formula.atoms for claim in claims))
    places = {atom: divmod(number, _BITS) for number, atom in enumerate([_BEGUN, *sorted(atoms)])}
    words = range(len(atoms) // _BITS + 1)
    yield "/* spin -a FILE && cc -o pan pan.c && ./pan -a -m1000000 -N p_NAME */"
    yield f"int {', '.join(f'w{word}' for word in words)};"
    for atom, (word, bit) in places.items():
        yield f"#define {_macro(atom)} ((w{word} & {1 << bit}) != 0)"
    yield "active proctype agent() {"
    for state, transitions in enumerate(space):
        yield f"s{state}: if"
        for facts, target in distinct(transitions, atoms):
            true = [places[atom] for atom in (_BEGUN, *facts)]
            values = "; ".join(f"w{word} = {sum(1 << bit for at, bit in true if at == word)}" for word in words)
            yield f"  :: {values if len(words) == 1 else f'atomic {{ {values} }}'}; goto s{target}"
        yield "  fi;"
    yield "}"
    for claim in claims:
        yield f"ltl p_{claim.name} {{ {_formula(_from_first_cycle(claim.formula))} }}"


def _from_first_cycle(formula: Formula) -> Formula:
    """What is done for an atom would do for any formula, but Spin can take minutes to translate that."""
    begun, operator = Formula(_BEGUN), formula.operator
    if not formula.parts:
        return Formula("until", (Formula("not", (begun,)), Formula("and", (begun, formula))))
    if operator not in _GUARDS:
        return Formula(operator, tuple(map(_from_first_cycle, formula.parts)))
    guarded = zip(_GUARDS[operator], formula.parts, strict=True)
    return Formula(operator, tuple(Formula(guard, (begun, part)) for guard, part in guarded))


def _macro(atom: str) -> str:
    return atom.replace(" ", "_")


def _formula(formula: Formula) -> str:
    parts = [_formula(part) for part in formula.parts]
    return f"({' '.join([*parts[:-1], _SIGNS[formula.operator], parts[-1]])})" if parts else _macro(formula.operator)
