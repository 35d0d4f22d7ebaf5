"""Makes the nodes of one process, and fits them to the world that they run in.

Whatever loads a simulator or a fault injector is imported only where it is asked for, so that the processes of real
vehicles and roadsides never load either.
"""

import argparse
from functools import partial
from pathlib import Path

from traffic_gdl.bringup.options import CLIENT, ROADSIDE_NODES, VEHICLE_NODES
from traffic_gdl.bringup.recorder import RecorderNode
from traffic_gdl.decision.decider import DecisionSettings
from traffic_gdl.errors import InputError
from traffic_gdl.protocol.messages import Command
from traffic_gdl.report.recorder import new_folder
from traffic_gdl.ros.nodes.adapter import AdapterNode
from traffic_gdl.ros.nodes.client import ClientNode
from traffic_gdl.ros.nodes.departures import hold_back
from traffic_gdl.ros.nodes.logbook import LogbookNode
from traffic_gdl.ros.nodes.manager import ManagerNode
from traffic_gdl.ros.nodes.occupancy import OccupancyNode, OwnOccupancyNode
from traffic_gdl.ros.nodes.vehicle import DecisionNode, DriverNode, PlanNode, VehicleNode
from traffic_gdl.ros.nodes.wiring import DRIVER_TOPIC
from traffic_gdl.ros.shell import Shell
from traffic_gdl.ros.transforms import TransformListener
from traffic_gdl.scenario.file import VehicleSection
from traffic_gdl.scenario.run_offs import run_offs
from traffic_gdl.scenario.scenario import Scenario
from traffic_gdl.scenario.simulators import FOREIGN
from traffic_gdl.vehicle.run_off import RunOff


def assemble(options: argparse.Namespace, scenario: Scenario | None, hosted: list[Shell]) -> None:
    """Adds the nodes to `hosted` before it fits them, so that the caller can close them even if that fails."""
    if options.watch and options.kind not in ("simulator", "observer", "manager"):
        raise InputError(f"the {options.kind} node has no page to --watch; the simulator, observer and manager have")
    hosted += _nodes(options, scenario)
    if options.faults and scenario:
        from traffic_gdl.ros.simulation import faults

        for node in hosted:
            faults.inject(node, scenario)
    elif hosted:  # Our stepped worlds give every pose in the map, and every mount as a parameter.
        transforms = TransformListener(hosted[0])
        for node in (each for each in hosted if each.has_parameter("map_frame")):
            node.read_frames(transforms)
    if options.sim in FOREIGN:
        _fit_for_foreign_world(hosted, scenario)


def _nodes(options: argparse.Namespace, scenario: Scenario | None) -> list[Shell]:
    if options.kind == CLIENT:
        if scenario:
            raise InputError("the client node takes no --scenario; give it the vehicle's size and limits as parameters")
        return [ClientNode(options.namespace)]
    if scenario is None:
        if options.kind in ROADSIDE_NODES:
            raise InputError(f"the {options.kind} node needs --scenario")
        return [_vehicle_node(options, None, None)]
    if options.kind in VEHICLE_NODES:
        first, every = options.share
        vehicles = scenario.connected[first - 1 :: every]
        # `--sim` has a default, so only `--faults`, as a launch gives it, shows that these are no real vehicles.
        if options.faults:
            vehicles = [scenario.as_run(each) for each in vehicles]
        return [_vehicle_node(options, each, scenario) for each in vehicles]
    if options.kind == "manager":
        return _manager_nodes(options, scenario)
    return [_roadside_node(options, scenario)]


def _vehicle_node(options: argparse.Namespace, listed: VehicleSection | None, scenario: Scenario | None) -> VehicleNode:
    kind, junction = options.kind, options.namespace
    if kind == "plan":
        return PlanNode(listed, scenario, junction)
    if kind == "decision":
        return DecisionNode(listed, scenario.agent if scenario else DecisionSettings(), junction)
    if kind == "driver":
        return DriverNode(listed, options.out, junction, is_simulated=options.faults)
    return AdapterNode(listed, junction)


def _manager_nodes(options: argparse.Namespace, scenario: Scenario) -> list[Shell]:
    """A manager that is alone brings the nodes that it would otherwise have beside it."""
    out = options.out or Path()
    manager = ManagerNode(scenario, out)
    if manager.is_alone:
        return [manager, OwnOccupancyNode(scenario), LogbookNode(scenario, out, manager, is_watched=options.watch)]
    if options.watch:
        raise InputError("--watch is for a manager whose scenario lists no vehicles; else give it to the observer")
    return [manager]


def _roadside_node(options: argparse.Namespace, scenario: Scenario) -> Shell:
    if options.kind == "occupancy":
        return OccupancyNode(scenario)
    out = options.out or new_folder(scenario.path)
    if options.kind == "recorder":
        return RecorderNode(scenario, out, options.namespace)
    if options.kind == "observer":
        from traffic_gdl.ros.simulation.observer import ObserverNode

        return ObserverNode(scenario, out, is_watched=options.watch)
    from traffic_gdl.ros.simulation.simulator import SimulatorNode

    return SimulatorNode(scenario, out, recorded=options.record, is_watched=options.watch)


def _fit_for_foreign_world(hosted: list[Shell], scenario: Scenario | None) -> None:
    """In a world that others move, a vehicle does not vanish, its wheels need an adapter, and it may come early."""
    distances = run_offs(scenario) if scenario else {}
    vehicles = scenario.connected if scenario else []
    destinations = {vehicle.id: vehicle.destination for vehicle in vehicles}
    waits = scenario and scenario.sim == "external"  # Gazebo and CARLA are given each vehicle when it is due.
    wheels: dict[str, AdapterNode] = {}
    for node in hosted:
        if isinstance(node, AdapterNode) and wheels.setdefault(node.command_topic, node) is not node:
            other = wheels[node.command_topic].vehicle
            raise node.bad_parameter("command_topic", f"is that of {other} too; put {{vehicle}} into it")
        if isinstance(node, DriverNode):
            distance = node.parameter("run_off", distances.get(destinations.get(node.vehicle, ""), 0.0))
            node.wrap(partial(RunOff, body=node.body, limits=node.limits, distance=distance))
            node.divert(Command, node.vehicle, DRIVER_TOPIC)
        if isinstance(node, AdapterNode) and scenario and scenario.sim == "gazebo":
            from traffic_gdl.ros.simulation import faults

            faults.inject_stalls(node, scenario)
        departures = {each.id: each.depart for each in vehicles if each.depart and each.id in node.vehicles}
        if departures and waits and isinstance(node, VehicleNode | OccupancyNode):
            hold_back(node, departures)
