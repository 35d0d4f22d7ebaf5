"""traffic-gdl prove"""

import argparse
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path

from traffic_gdl.cli.common import (
    BAD_RESULT,
    SUCCESS,
    Commands,
    add_command,
    add_json,
    add_scenario,
    print_json,
    say,
    scenario_of,
    seconds,
    whole_number,
)
from traffic_gdl.cli.drawing import add_draw
from traffic_gdl.planning.offline_planning import Entrant
from traffic_gdl.planning.proofs import prover
from traffic_gdl.planning.proofs.cast import Cast
from traffic_gdl.planning.proofs.result import Finding
from traffic_gdl.planning.proofs.signals import SIGNALS_SAFE, signals_safe
from traffic_gdl.planning.rules.rulebook import short_place
from traffic_gdl.planning.rules.vocabulary import traffic_warnings
from traffic_gdl.planning.schedule import MAX_HORIZON
from traffic_gdl.report.drawings import draw_counterexamples
from traffic_gdl.scenario.scenario import Scenario

_VERDICTS = {True: "holds", False: "REFUTED", None: "unknown"}


def add_commands(commands: Commands) -> None:
    parser = add_command(commands, "prove", prove, "prove lights --properties mine.kif")
    add_scenario(parser)
    add_json(parser)
    parser.add_argument("--properties", type=Path, action="append", default=[], metavar="FILE", help="your own, in GDL")
    parser.add_argument(
        "--depth", type=whole_number(0, MAX_HORIZON), default=30, metavar="N", help="the last tick to search (30)"
    )
    parser.add_argument("--budget", type=seconds, default=30.0, metavar="SECONDS", help="for each kind of search (30)")
    add_draw(parser, "the road, with each counterexample,")


def prove(options: argparse.Namespace) -> int:
    """Prove or refute properties of the rules on a scenario's road."""
    scenario = scenario_of(options)
    own = [rule for path in options.properties for rule in prover.read_properties(path)]
    game = prover.with_properties(scenario.setup.game, own)
    names = [vehicle.id for vehicle in scenario.vehicles]
    for warning in traffic_warnings(game, scenario.road, names, scenario.setup.periods):
        if warning not in scenario.warnings:
            say(f"warning: {warning}")
    cast = Cast.of(scenario.setup, game, scenario.entrants())
    for line in _coverage(scenario, cast):
        say(line)
    findings = prover.prove(scenario.setup, game, cast, options.depth, options.budget)
    if scenario.setup.signals:
        findings |= {SIGNALS_SAFE: signals_safe(scenario.road)}
    is_played = scenario.control != "right_before_left"
    inherited = [name for name, finding in findings.items() if is_played and prover.is_inherited(name, finding)]
    if options.json:
        properties = {name: _as_json(each) | {"on_the_road": name in inherited} for name, each in findings.items()}
        played = [each.player.vehicle for each in cast.played]
        print_json({"properties": properties, "vehicles": len(cast.everyone), "played": played})
    else:
        for name, finding in findings.items():
            _print(name, finding)
        _print_inheritance(findings, inherited, is_played=is_played)
    refuted = {name: finding for name, finding in findings.items() if finding.holds is False}
    if options.draw:
        bodies = {vehicle.id: vehicle.body for vehicle in scenario.vehicles}
        draw_counterexamples(options.draw, scenario.path.stem, scenario.setup, game, refuted, bodies)
        say(f"{'Each counterexample' if refuted else 'With nothing refuted, only the road'} is drawn in {options.draw}")
    return BAD_RESULT if refuted else SUCCESS


def _coverage(scenario: Scenario, cast: Cast) -> Iterator[str]:
    """Says which vehicles the findings are about."""

    def trips(entrants: Iterable[Entrant]) -> str:
        return ", ".join(f"{each.player.vehicle} from {each.start} to {each.player.destination}" for each in entrants)

    if not scenario.connected:
        yield "The scenario has no connected vehicle, so a car is put at each way in."
    if cast.at_first:
        yield f"Vehicles: {trips(cast.at_first)}"
    if cast.later:
        yield f"Coming at any time: {trips(cast.later)}"
    if not cast.is_whole:
        more = len(cast.everyone) - len(cast.played)
        yield f"Not played: {more} more. A property is said to hold only if it is proven for those too."
    for rule in (scenario.setup.whole_game or scenario.setup.game).rules:
        if rule not in scenario.setup.game.rules:
            yield f"Not played: {short_place(rule)}, since it depends on the periods. It can only forbid more."
    if scenario.road.signals and not scenario.setup.signals:
        yield "Not covered: the road's signals, which are off."
    if strangers := len(scenario.vehicles) - len(scenario.connected):
        yield f"Not covered: the {strangers} with no radio, which the game does not know of."


def _print_inheritance(findings: Mapping[str, Finding], inherited: Sequence[str], *, is_played: bool) -> None:
    if not is_played:
        print("The road inherits none of these: under right_before_left, vehicles do not play the game.")
        return
    if inherited:
        print(f"The road inherits {', '.join(inherited)}, however late vehicles run.")
    if others := [name for name, finding in findings.items() if finding.holds and name not in inherited]:
        print(f"Only of the game, whose ticks a vehicle may not keep to: {', '.join(others)}.")


def _as_json(finding: Finding) -> dict[str, object]:
    return {key: value for key, value in asdict(finding).items() if key != "trace" or finding.holds is False}


def _print(name: str, finding: Finding) -> None:
    print(f"{_VERDICTS[finding.holds]:8} {name}: {finding.reason}")
    for step in finding.trace:
        places = ", ".join(f"{vehicle} at {waypoint}" for vehicle, waypoint in step.at.items())
        print(f"{'':8} tick {step.tick}: {places}" + "".join(f"; {who}: {move}" for who, move in step.does.items()))
