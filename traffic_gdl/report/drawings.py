"""Pages of what was never driven: a road by itself, and the counterexamples of a proof."""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise
from pathlib import Path

import numpy as np

from traffic_gdl.gdl.game import Game
from traffic_gdl.gdl.syntax import show
from traffic_gdl.planning.proofs import progress
from traffic_gdl.planning.proofs.plays import VIOLATED
from traffic_gdl.planning.proofs.result import Finding, PlayedTick
from traffic_gdl.planning.schedule import RTA
from traffic_gdl.planning.setup import Setup
from traffic_gdl.report.page import Page
from traffic_gdl.road.body import Body
from traffic_gdl.road.graph import Arc, Road

_SAMPLES = 8  # to a tick
_PROGRESS = {
    progress.DEADLOCK_FREE: "While any vehicle is on the road, one has to be able to move or to leave.",
    progress.DESTINATIONS_REACHABLE: "Each vehicle has to have a plan when it is alone on the road.",
}


def draw_road(path: Path, title: str, road: Road, body: Body) -> None:
    Page(title, road, body).write(path)


def draw_counterexamples(
    path: Path, title: str, setup: Setup, game: Game, refuted: Mapping[str, Finding], bodies: Mapping[str, Body]
) -> None:
    """Writes a page with a scene for each refuted property, played in ticks. With none, it has just the road.

    `game` has the properties among its rules.
    """
    page = Page(title, setup.road, min(setup.sizes))
    for name, finding in refuted.items():
        page.add("scene", {"name": name, "unit": "tick"})
        end = _play(page, setup, finding.trace, bodies)
        note = f"Refuted: {finding.reason.rstrip('.')}. {_demand(game, name)}"
        page.add("result", {"end": end, "note": note, "fault": finding.trace[-1].tick if finding.trace else None})
    page.write(path)


def _demand(game: Game, name: str) -> str:
    """What a property asks for, in words if its rule has a comment."""
    rules = dict.fromkeys(clause.rule for clause in game.defining(VIOLATED) if show(clause.head[1]) == name)
    return _PROGRESS.get(name) or " ".join(rule.comment or f"This may never hold: {rule}" for rule in rules)


def _play(page: Page, setup: Setup, trace: tuple[PlayedTick, ...], bodies: Mapping[str, Body]) -> int:
    """Adds a counterexample's vehicles, signals and events to the page. Returns the last tick."""
    road, signals = setup.road, dict.fromkeys(sorted(setup.closed), False)
    spelt = {f"{verb} {a} {b}": ((a, b), verb == "addarc") for a, b in road.edges for verb in ("addarc", "delarc")}
    # What is done in the last tick may be the very fault, so that is played too.
    steps = [*trace, *(_after(last) for last in trace[-1:] if last.does)]
    for step in steps:
        page.add("signals", [step.tick, [[*arc, is_open] for arc, is_open in signals.items()]])
        signals.update([spelt[step.does[RTA]]] if step.does.get(RTA) in spelt else [])
        goes = {who: move[3:] for who, move in step.does.items() if move.startswith("go ") and who in step.at}
        page.add("moves", [step.tick, [[step.at[who], end] for who, end in goes.items()]])
        for who, move in step.does.items():
            page.add("event", [step.tick, who, move.split()[0], move.partition(" ")[2]])
    for name in dict.fromkeys(name for step in steps for name in step.at):
        own, body = [step for step in steps if name in step.at], bodies.get(name, min(setup.sizes))
        told = [[step.tick, "", f"At {step.at[name]}: {step.does.get(name, 'stay')}.", "", []] for step in own]
        thing = {"name": name, "role": "car", "length": body.length, "width": body.width, "why": told}
        page.add("thing", thing | {"track": page.track(list(_rows(road, name, own)))})
    return steps[-1].tick if steps else 0


def _after(step: PlayedTick) -> PlayedTick:
    moves = {name: step.does.get(name, "stay") for name in step.at}
    at = {name: move[3:] if move.startswith("go ") else step.at[name] for name, move in moves.items() if move != "exit"}
    return PlayedTick(step.tick + 1, at, {})


def _rows(road: Road, name: str, steps: list[PlayedTick]) -> Iterator[tuple[float, ...]]:
    """A vehicle's rows for `Page.track`. Standing, it faces as its next move begins, or as its last one ended."""
    arcs: list[Arc] = list(pairwise(step.at[name] for step in steps))
    here = steps[0].at[name]
    first = next((arc for arc in (*arcs, *road.arcs) if arc[0] == here != arc[1]), None)
    yaw = road.heading(first) if first else 0.0
    yield steps[0].tick, *road.waypoints[here], yaw, 0.0, -1.0, -1.0
    for step, arc in zip(steps, arcs, strict=False):
        points = np.array(road.shape(arc))
        along = np.append(0.0, np.cumsum(np.hypot(*np.diff(points, axis=0).T)))
        shares = np.linspace(0, 1, _SAMPLES + 1)
        line = np.column_stack([np.interp(shares * along[-1], along, axis) for axis in points.T])
        for share, ((from_x, from_y), (x, y)) in zip(shares[1:], pairwise(line), strict=True):
            yaw = math.atan2(y - from_y, x - from_x) if arc[0] != arc[1] else yaw
            yield step.tick + share, x, y, yaw, 0.0, -1.0, -1.0
