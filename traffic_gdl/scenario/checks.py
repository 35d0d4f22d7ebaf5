"""Refuses a scenario whose parts do not fit each other, or the road."""

import re
from functools import cache

from traffic_gdl.errors import InputError, suggestion
from traffic_gdl.gdl import syntax
from traffic_gdl.gdl.game import Game
from traffic_gdl.law.duties import MUST_LET_CROSS, duty_clauses
from traffic_gdl.planning.schedule import MAX_HORIZON, RTA
from traffic_gdl.road.file import check_waypoint
from traffic_gdl.road.graph import Road, hops
from traffic_gdl.road.signals.conflicts import clashes
from traffic_gdl.road.signals.timing import amber_for
from traffic_gdl.scenario.file import MANAGER, OCCUPANCY, ScenarioFile, VehicleSection
from traffic_gdl.yamlfile import Key, YamlFile

_SHORT_AMBER = 0.25  # s


def check_names(file: YamlFile, found: ScenarioFile, vehicles: tuple[VehicleSection, ...]) -> None:
    taken = {RTA: "the traffic authority", MANAGER: "the manager"}
    for index, vehicle in enumerate(vehicles):
        if (role := syntax.symbol(vehicle.id)) in taken or re.fullmatch(r"obstacle\d*", role):
            where: Key = ("vehicles", index, "id") if index < len(found.vehicles) else ("demand",)
            raise file.error(where, f"the name '{vehicle.id}' is taken by {taken.get(role, 'obstacles')}")
        taken[role] = f"the earlier vehicle '{vehicle.id}'"


def warn_of_unknown_names(file: YamlFile, found: ScenarioFile, vehicles: tuple[VehicleSection, ...]) -> None:
    """It is no error, since on ROS a vehicle may come that the scenario does not list."""
    known = [vehicle.id for vehicle in vehicles]
    for index, name in enumerate(found.authorised):
        if name not in known:
            hint = "; a list is written [a, b]" if "," in name else suggestion(name, known)
            file.warn(("authorised", index), f"the scenario has no vehicle '{name}'{hint}")


def check_vehicles(file: YamlFile, found: ScenarioFile, road: Road) -> None:
    for index, vehicle in enumerate(found.vehicles):
        key = ("vehicles", index)
        check_waypoint(file, (*key, "start"), vehicle.start, road.waypoints)
        check_waypoint(file, (*key, "destination"), vehicle.destination, road.waypoints)
        for tick, waypoint in (vehicle.plan or {}).items():
            check_waypoint(file, (*key, "plan", str(tick)), waypoint, road.waypoints)
        if not vehicle.connected and vehicle.destination not in hops(vehicle.start, road.arcs):
            raise file.error((*key, "destination"), f"no arcs lead from '{vehicle.start}' to '{vehicle.destination}'")


def check_reversing(file: YamlFile, found: ScenarioFile, sim: str) -> None:
    for index, vehicle in enumerate(found.vehicles):
        if vehicle.reverses and sim == "sumo":
            raise file.error(("vehicles", index, "reverses"), "SUMO's vehicles cannot reverse")
        if vehicle.reverses and not vehicle.connected:
            raise file.error(("vehicles", index, "reverses"), "a vehicle with no radio cannot be told to back up")


def check_events(
    file: YamlFile, found: ScenarioFile, road: Road, vehicles: tuple[VehicleSection, ...], sensors: list[str]
) -> None:
    others = {"restart": [MANAGER, OCCUPANCY], "blind": sensors}
    for index, event in enumerate(found.events):
        if event.close is not None:
            check_waypoint(file, ("events", index, "close"), event.close, road.waypoints)
        for kind in ("stall", "blind", "harsh", "driver_ready", "restart", "release"):
            known = [vehicle.id for vehicle in vehicles] + others.get(kind, [])
            if (name := getattr(event, kind)) is not None and name not in known:
                raise file.error(("events", index, kind), f"there is no vehicle '{name}'{suggestion(name, known)}")
        for vehicle in (each for each in vehicles if each.id == event.release and event.at < each.depart):
            raise file.error(("events", index, "at"), f"'{vehicle.id}' departs only at {vehicle.depart:g} s")


def check_route_lengths(file: YamlFile, found: ScenarioFile, road: Road, vehicles: tuple[VehicleSection, ...]) -> None:
    """That a plan can hold each route, at one move a tick and a last tick for the exit."""
    if found.control == "right_before_left":
        return
    route = cache(road.route)
    for index, vehicle in enumerate(vehicles):
        if not vehicle.connected or (len(road.waypoints) <= MAX_HORIZON and not vehicle.via):
            continue
        if (moves := len(route(vehicle.start, vehicle.destination, vehicle.via) or ()) - 1) >= MAX_HORIZON:
            is_listed = index < len(found.vehicles)
            key: Key = ("vehicles", index, "destination") if is_listed else ("demand" if found.demand else "traffic",)
            raise file.error(
                key,
                f"the route of '{vehicle.id}' takes {moves} moves, and a plan has at most {MAX_HORIZON - 1};"
                f" {'shorten the route' if vehicle.via else 'crop the road'}, or space the waypoints more widely",
            )


def check_roadside(file: YamlFile, found: ScenarioFile, vehicles: tuple[VehicleSection, ...]) -> None:
    roadside = {MANAGER, OCCUPANCY} - {vehicle.id for vehicle in vehicles}
    keys: list[Key] = [("rta", "actions")] if found.rta.actions else []
    for index, event in enumerate(found.events):
        if event.close is not None or event.restart in roadside:
            keys.append(("events", index, "restart" if event.restart else "close"))
    if keys and found.control != "managed":
        raise file.error(keys[0], f"this needs a manager, and under 'control: {found.control}' there is none")


def check_periods(file: YamlFile, found: ScenarioFile) -> None:
    for name, spans in found.periods.items():
        for index, (begins, ends) in enumerate(spans):
            if ends <= begins:
                raise file.error(("periods", name, index), f"it ends at {ends:g} s, and begins only at {begins:g} s")


def check_signals(file: YamlFile, found: ScenarioFile, road: Road) -> None:
    if found.signals == "off":
        return
    if not road.signals:
        raise file.error(
            ("signals",), f"the road '{found.road}' has no signals; a road file lists them under 'signals'"
        )
    if found.control == "right_before_left":
        raise file.error(("signals",), "under 'control: right_before_left' vehicles go by sight, and see no signals")
    if found.signals == "adaptive" and found.control != "managed":
        raise file.error(("signals",), f"a manager adapts them, and under 'control: {found.control}' there is none")
    for clash in clashes(road):
        file.warn(("signals",), f"the road's program is not safe for human drivers: {clash}")
    for name, program in road.signals.programs.items():
        for group, seconds in program.shortest_ambers.items():
            if seconds < (needed := amber_for(road, road.signals.groups[group])) - _SHORT_AMBER:
                cause = f"the group '{group}' has {seconds:g} s of amber, and at its speed limit needs {needed:.1f} s"
                file.warn(("signals",), f"in the program '{name}', {cause}; some will pass it at red")


def check_duties(found: ScenarioFile, game: Game) -> None:
    for clause in duty_clauses(game) if found.control != "managed" else ():
        needs_sensors = clause.head[0] == MUST_LET_CROSS
        if needs_sensors or found.control == "right_before_left":
            raise InputError(
                f"{clause.rule.place}: '{syntax.functor(clause.head)}' is kept by a manager"
                f"{'' if needs_sensors else ' or a v2v group'}, and under 'control: {found.control}' there is none"
            )


def check_closed(file: YamlFile, found: ScenarioFile, road: Road) -> None:
    for index, arc in enumerate(found.closed):
        if arc not in road.arcs:
            raise file.error(("closed", index), f"the road has no arc from '{arc[0]}' to '{arc[1]}'")
