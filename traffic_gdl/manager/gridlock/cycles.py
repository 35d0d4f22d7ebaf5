"""Cycles in a graph of who waits for whom."""

from collections.abc import Collection, Mapping, Sequence

from traffic_gdl.road.graph import hops, shortest_route

Waits = Mapping[str, Collection[str]]
"""Maps each that waits to those that it waits for."""


def heads(waits: Waits) -> list[list[str]]:
    """The groups that wait for nobody outside themselves: single ones that wait for nobody, and whole cycles."""
    links = _links(waits)
    reached = {name: hops(name, links).keys() for name in waits}
    closed = (name for name in waits if all(name in reached.get(each, ()) for each in reached[name]))
    return [list(group) for group in dict.fromkeys(tuple(sorted(reached[name])) for name in closed)]


def cycles(waits: Waits) -> list[list[str]]:
    """The largest groups in which each waits for every other, at first hand or not."""
    links = _links(waits)
    reached = {name: hops(name, links).keys() for name in waits}
    groups = (tuple(sorted(each for each in reached[name] if name in reached.get(each, ()))) for name in waits)
    return [list(group) for group in dict.fromkeys(groups) if len(group) > 1]


def shortest_cycle(waits: Waits, name: str) -> list[str]:
    """From one that is in a cycle, by way of those that it waits for, to one that waits for it."""
    links = _links(waits)
    routes = (shortest_route(other, name, links) for other in sorted(waits[name]))
    return [name, *min((route for route in routes if route), key=len)[:-1]]


def in_words(cycle: Sequence[str]) -> str:
    """As in "a waits for b, which waits for a"."""
    first, *others = cycle
    return f"{first} waits for " + ", which waits for ".join([*others, first])


def without(waits: Waits, name: str) -> Waits:
    return {each: [other for other in others if other != name] for each, others in waits.items() if each != name}


def _links(waits: Waits) -> list[tuple[str, str]]:
    return [(name, other) for name, others in waits.items() for other in sorted(others)]
