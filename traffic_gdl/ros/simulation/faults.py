"""Puts a scenario's `link` and restarts around the product's nodes, which know nothing of them."""

import os
import signal

from traffic_gdl.ros.nodes.adapter import AdapterNode
from traffic_gdl.ros.nodes.departures import run_time
from traffic_gdl.ros.nodes.manager import ManagerNode
from traffic_gdl.ros.nodes.occupancy import OccupancyNode
from traffic_gdl.ros.nodes.vehicle import DecisionNode, DriverNode, PlanNode
from traffic_gdl.ros.shell import Shell
from traffic_gdl.scenario.file import MANAGER
from traffic_gdl.scenario.scenario import Scenario
from traffic_gdl.simulation.equipment import troubled, troubled_occupancy
from traffic_gdl.simulation.faults import Radio, Restarting, Stalling


def inject(node: Shell, scenario: Scenario) -> None:
    """Wraps the node's actor in the faults that concern it. Each wrapper goes outside those before it."""
    match node:
        case ManagerNode():
            node.wrap_maker(lambda make: Restarting(make, node.inputs, scenario.outages(MANAGER), _die))
            node.wrap(lambda manager: Radio(manager, scenario.link, scenario.seed))
        case OccupancyNode():
            node.wrap_maker(lambda make: troubled_occupancy(scenario, make))
        case PlanNode():
            node.wrap_maker(lambda make: troubled(node.planner, scenario, node.vehicle, make))
        case DecisionNode() | DriverNode():
            node.wrap_maker(lambda make: Restarting(make, node.inputs, scenario.outages(node.vehicle)))


def inject_stalls(node: AdapterNode, scenario: Scenario) -> None:
    if stalls := [event for event in scenario.events if event.stall == node.vehicle]:
        in_the_run = run_time(node)
        node.wrap(lambda actor: Stalling(actor, lambda now: any(each.is_on(in_the_run(now)) for each in stalls)))


def _die() -> None:
    """Makes the outage a real one: the process dies, and whoever launched it starts another."""
    os.kill(os.getpid(), signal.SIGKILL)
