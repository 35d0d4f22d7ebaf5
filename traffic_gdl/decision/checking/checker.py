"""Searches the agent's state space for a run that satisfies a formula."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass

from traffic_gdl.decision.checking.properties import Formula
from traffic_gdl.decision.checking.statespace import StateSpace, Transition, distinct
from traffic_gdl.decision.checking.tableau import Owed, Tableau, TooComplexError

_MOST_EDGES = 300_000


@dataclass(frozen=True)
class Trace:
    steps: tuple[Transition, ...]
    loop: int | None
    """The step that follows the last, for ever. Without one, it does not matter what follows."""


@dataclass(frozen=True)
class _Edge:
    """In the product of the state space and the formula's automaton."""

    transition: Transition
    target: int
    put_off: Owed
    settles: bool


_Graph = list[list[_Edge]]


def find_run(space: StateSpace, formula: Formula) -> Trace | None:
    graph = _product(space, formula)
    everywhere = range(len(graph))
    if settled := _path(graph, 0, everywhere, lambda edge: edge.settles):
        return Trace(tuple(edge.transition for edge in settled), None)
    for component in sorted(_components(graph), key=min):
        inside = [edge.put_off for node in component for edge in graph[node] if edge.target in component]
        if inside and not frozenset.intersection(*inside):
            return _lasso(graph, component)
    return None


def _product(space: StateSpace, formula: Formula) -> _Graph:
    """Its nodes are numbered breadth first."""
    tableau, atoms = Tableau(formula), formula.atoms
    choices = [distinct(transitions, atoms) for transitions in space]
    nodes, numbers, graph, edges = [(0, tableau.start)], {(0, tableau.start): 0}, _Graph(), 0
    for state, owed in nodes:
        graph.append([])
        for (facts, target), transition in choices[state].items():
            for rest, put_off in tableau.ways(owed, facts):
                if (number := numbers.setdefault((target, rest), len(nodes))) == len(nodes):
                    nodes.append((target, rest))
                graph[-1].append(_Edge(transition, number, put_off, settles=not rest))
            if edges + len(graph[-1]) > _MOST_EDGES:
                raise TooComplexError
        edges += len(graph[-1])
    return graph


def _components(graph: _Graph) -> Iterator[set[int]]:
    """The strongly connected components, by Kosaraju's two passes."""
    finished, seen, stack = [], {0}, [(0, iter(graph[0]))]
    sources: list[set[int]] = [set() for _ in graph]
    while stack:
        node, edges = stack[-1]
        for edge in edges:
            sources[edge.target].add(node)
            if edge.target not in seen:
                seen.add(edge.target)
                stack.append((edge.target, iter(graph[edge.target])))
                break
        else:
            finished.append(stack.pop()[0])
    for root in reversed(finished):
        if root in seen:
            seen.remove(root)
            component = [root]
            for node in component:
                component += (found := sources[node] & seen)
                seen -= found
            yield set(component)


def _lasso(graph: _Graph, component: set[int]) -> Trace:
    """A way into the component, and a loop inside it in which no `until` is put off throughout."""
    entry = min(component)
    stem = _path(graph, 0, range(len(graph)), lambda edge: edge.target == entry) if entry else []
    waiting = set[int]().union(*(edge.put_off for node in component for edge in graph[node]))
    loop: list[_Edge] = []
    while waiting:
        loop += _path(graph, loop[-1].target if loop else entry, component, lambda edge: not waiting <= edge.put_off)
        waiting.intersection_update(loop[-1].put_off)
    if not loop or loop[-1].target != entry:
        loop += _path(graph, loop[-1].target if loop else entry, component, lambda edge: edge.target == entry)
    return Trace(tuple(edge.transition for edge in stem + loop), len(stem))


def _path(graph: _Graph, start: int, within: Collection[int], wanted: Callable[[_Edge], bool]) -> list[_Edge]:
    """A shortest path that ends with a wanted edge, or an empty one if there is none."""
    came: dict[int, tuple[int, _Edge]] = {}
    queue = [start]
    for node in queue:
        for edge in graph[node]:
            if edge.target not in within:
                continue
            if wanted(edge):
                path = [edge]
                while node != start:
                    node, edge = came[node]
                    path.append(edge)
                return path[::-1]
            if edge.target != start and edge.target not in came:
                came[edge.target] = node, edge
                queue.append(edge.target)
    return []
