"""traffic-gdl plan"""

import argparse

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
)
from traffic_gdl.planning.rehearsal import Outcome, rehearse


def add_commands(commands: Commands) -> None:
    parser = add_command(commands, "plan", plan, "plan lights --json")
    add_scenario(parser)
    add_json(parser)
    parser.add_argument(
        "--budget", type=seconds, default=10.0, metavar="SECONDS", help="for a plan for all vehicles at once (10)"
    )


def plan(options: argparse.Namespace) -> int:
    """Negotiate in the listed order and print the plans; nothing drives."""
    scenario = scenario_of(options)
    for vehicle in scenario.connected:
        if vehicle.emergency and vehicle.id not in scenario.setup.authorised:
            say(f"warning: {vehicle.id} is not authorised as an emergency vehicle, and is treated as an ordinary one")
    outcome = rehearse(scenario.setup, scenario.entrants(), options.budget)
    (_print_json if options.json else _print_text)(outcome)
    return BAD_RESULT if outcome.rejected else SUCCESS


def _print_json(outcome: Outcome) -> None:
    plans = {
        name: {"moves": {str(move.tick): move.waypoint for move in plan.moves}, "exit": plan.exit}
        for name, plan in outcome.plans.items()
    }
    print_json(
        {
            "plans": plans,
            "rta": {str(tick): action for tick, action in outcome.rta.items()},
            "rejected": outcome.rejected,
            "cost": outcome.cost,
            "optimal": outcome.optimal,
            "solve_ms": round(outcome.solve_seconds * 1000, 1),
        }
    )


def _print_text(outcome: Outcome) -> None:
    for name, plan in outcome.plans.items():
        print(f"{name}: {plan}")
    if outcome.rta:
        print("rta:", ", ".join(f"{action} at {tick}" for tick, action in outcome.rta.items()))
    for name, reason in outcome.rejected.items():
        print(f"{name} has no plan: {reason}")
    if outcome.cost:
        proof = "optimal" if outcome.optimal else "not proven optimal"
        print(f"The last plan costs {', '.join(map(str, outcome.cost))} ({proof})")
        print(f"Planning took {outcome.solve_seconds * 1000:.0f} ms")
