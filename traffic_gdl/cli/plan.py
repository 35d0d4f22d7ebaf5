"""traffic-gdl plan"""

import argparse
from dataclasses import asdict

from traffic_gdl import api
from traffic_gdl.cli.common import (
    BAD_RESULT,
    SUCCESS,
    Commands,
    add_command,
    add_json,
    add_scenario,
    print_json,
    seconds,
    warn,
)
from traffic_gdl.planning.offline_planning import BUDGET


def add_commands(commands: Commands) -> None:
    parser = add_command(commands, "plan", plan, "plan lights --json")
    add_scenario(parser)
    add_json(parser)
    hint = "for a plan for all vehicles at once (%(default)g)"
    parser.add_argument("--budget", type=seconds, default=BUDGET, metavar="SECONDS", help=hint)


def plan(options: argparse.Namespace) -> int:
    """Negotiate in the listed order and print the plans; nothing drives."""
    scenario = api.load_scenario(options.scenario, seed=options.seed)
    warn(scenario.warnings)
    result = api.plan(scenario, budget=options.budget)
    if options.json:
        print_json(asdict(result))
    else:
        _print(result)
    return SUCCESS if result.ok else BAD_RESULT


def _print(result: api.PlanResult) -> None:
    for name, plan in result.plans.items():
        print(f"{name}: {plan}")
    if result.rta:
        print("rta:", ", ".join(f"{action} at {tick}" for tick, action in result.rta.items()))
    for name, reason in result.rejected.items():
        print(f"{name} has no plan: {reason}")
    if result.cost:
        proof = "optimal" if result.optimal else "not proven optimal"
        print(f"The last plan costs {', '.join(map(str, result.cost))} ({proof})")
        print(f"Planning took {result.solve_ms:.0f} ms")
