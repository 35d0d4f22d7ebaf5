"""traffic-gdl verify"""

import argparse
from pathlib import Path

from traffic_gdl import shipped
from traffic_gdl.cli.common import BAD_RESULT, SUCCESS, Commands, add_command, add_json, print_json, warn
from traffic_gdl.cli.verify_protocol import verify_protocol
from traffic_gdl.decision.checking import verification
from traffic_gdl.decision.checking.checker import Trace
from traffic_gdl.decision.checking.promela import promela
from traffic_gdl.decision.checking.properties import read_properties
from traffic_gdl.decision.checking.statespace import Transition, explore
from traffic_gdl.decision.decider import DecisionSettings
from traffic_gdl.decision.plans import LEVEL_CHOICES, Program, read_program
from traffic_gdl.errors import InputError, writing_to


def add_commands(commands: Commands) -> None:
    parser = add_command(commands, "verify", verify, "verify --plans paper --levels any")
    add_plans(parser)
    parser.add_argument(
        "--levels", choices=LEVEL_CHOICES, help="how many levels of hazard at once; by default as the plan file says"
    )
    parser.add_argument("--promela", type=Path, metavar="FILE", help="also write the state graph for Spin")
    parser.add_argument("--protocol", action="store_true", help="check the interlocking instead of the agent")
    add_json(parser)


def add_plans(parser: argparse.ArgumentParser) -> None:
    hint = f"a plan file, or one of {', '.join(shipped.names('agents'))} (%(default)s)"
    parser.add_argument("--plans", default=DecisionSettings.plans, metavar="FILE", help=hint)


def verify(options: argparse.Namespace) -> int:
    """Model-check the decision agent, under every sequence of percepts, or the interlocking under faults."""
    if options.protocol:
        is_given = {
            "--plans": options.plans != DecisionSettings.plans,
            "--levels": options.levels,
            "--promela": options.promela,
        }
        if flag := next(filter(is_given.get, is_given), None):
            raise InputError(f"{flag} is about the decision agent, and cannot go with --protocol")
        return verify_protocol(as_json=options.json)
    program = read_program(options.plans)
    claims, levels = read_properties(program), options.levels or program.levels
    space = explore(program, levels)
    traces = {claim.name: verification.counterexample(space, claim) for claim in claims}
    warnings = list(verification.warnings(program, space, claims))
    if options.promela:
        with writing_to(options.promela):
            options.promela.write_text(promela(space, claims), encoding="utf-8")
    warn(warnings)
    if options.json:
        print_json({"properties": {name: _verdict(program, trace) for name, trace in traces.items()}})
    else:
        for claim in claims:
            print(f"{claim.name}: {'refuted' if traces[claim.name] else 'holds'}")
            if trace := traces[claim.name]:
                print(f"  {claim.formula}")
                _print_trace(program, trace)
        held = sum(trace is None for trace in traces.values())
        size = f"{len(space)} states and {sum(map(len, space))} transitions"
        print(f"{held} of {len(claims)} properties hold for {program.path.name} with --levels {levels}, over {size}")
    return BAD_RESULT if any(traces.values()) else SUCCESS


def _verdict(program: Program, trace: Trace | None) -> dict[str, object]:
    if trace is None:
        return {"holds": True}
    return {"holds": False, "trace": [_step(program, step) for step in trace.steps], "loop": trace.loop}


def _step(program: Program, step: Transition) -> dict[str, list[str]]:
    thought = step.cycle.thought
    return {
        "percepts": sorted(step.cycle.percepts),
        "beliefs": sorted(thought.beliefs),
        "goals": sorted(thought.goals),
        "plans": [program.place(plan) for plan in thought.intentions],
        "actions": [action for action in thought.actions if f"A {action}" in step.facts],
    }


def _print_trace(program: Program, trace: Trace) -> None:
    for number, step in enumerate(trace.steps):
        print(f"  cycle {number}")
        for kind, names in _step(program, step).items():
            if kind != "percepts":  # They are among the beliefs.
                print(f"    {kind:8} {', '.join(names) or 'none'}")
    if trace.loop is not None:
        print(f"  and so on from cycle {trace.loop}, for ever")
