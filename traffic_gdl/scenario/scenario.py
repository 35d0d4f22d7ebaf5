"""A scenario, read and checked against its road and its rules."""

import math
import random
import shlex
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from pathlib import Path

from traffic_gdl import maps, shipped
from traffic_gdl.decision.decider import DecisionSettings
from traffic_gdl.errors import InputError
from traffic_gdl.gdl import syntax
from traffic_gdl.law.checks import law_warnings
from traffic_gdl.law.duties import MUST_LET_CROSS, derives
from traffic_gdl.law.law import Law, for_planning
from traffic_gdl.planning import referee
from traffic_gdl.planning.offline_planning import Entrant
from traffic_gdl.planning.rules.vocabulary import traffic_warnings
from traffic_gdl.planning.schedule import Schedule, rta_action
from traffic_gdl.planning.setup import Setup
from traffic_gdl.protocol.plan import Move, Plan
from traffic_gdl.road import path as paths
from traffic_gdl.road.body import Body, Pose
from traffic_gdl.road.conflicts import sizes_for
from traffic_gdl.road.design import design_car
from traffic_gdl.road.graph import Road
from traffic_gdl.road.signals.shown import switched_on
from traffic_gdl.scenario import by_law, checks
from traffic_gdl.scenario.file import (
    MAX_TRIPS,
    OCCUPANCY,
    VERSION,
    Control,
    EventSection,
    LinkSection,
    NoiseSection,
    ScenarioFile,
    SensorSection,
    VehicleSection,
)
from traffic_gdl.scenario.patience import patience
from traffic_gdl.scenario.pedestrians import walks_of
from traffic_gdl.scenario.refusals import without_a_lawful_route
from traffic_gdl.scenario.rules import find, rules_of, with_crossing_rules
from traffic_gdl.scenario.sensors import detectors_of, sensors_of
from traffic_gdl.scenario.sumo.traffic import traffic_of
from traffic_gdl.scenario.sumo.vehicles import LaneVehicle
from traffic_gdl.scenario.walk import Walk
from traffic_gdl.unmanaged.right_of_way import law
from traffic_gdl.unmanaged.right_of_way.itinerary import Chart
from traffic_gdl.yamlfile import YamlFile

DEFAULT = "four_cars"
_TYRE_GRIP = 9.0  # m/s²; no simulated vehicle brakes harder, unless its emergency braking says so


@dataclass(frozen=True)
class Scenario:
    path: Path
    seed: int
    setup: Setup
    vehicles: tuple[VehicleSection, ...]
    link: LinkSection
    events: tuple[EventSection, ...]
    time_limit: float | None
    agent: DecisionSettings
    warnings: tuple[str, ...]
    control: Control
    sim: str
    """The simulator that it is to run in."""
    network: bytes = b""
    """The road as SUMO loads it, if SUMO has a part in the scenario."""
    begin: float = 0.0
    """The time of the demand at which the run starts."""
    chart: Chart | None = None
    """The road as vehicles know it under `right_before_left`."""
    noise: NoiseSection = field(default_factory=NoiseSection)
    refused: Mapping[str, str] = field(default_factory=dict)
    """The vehicles that are never put on the road, each with the reason."""
    sensors: tuple[SensorSection, ...] = ()
    """Those at the roadside that the world simulates."""
    walks: tuple[Walk, ...] = ()
    has_own_network: bool = False
    """Whether the road is a SUMO network, whose drivers know its signals and priorities."""

    @property
    def road(self) -> Road:
        return self.setup.road

    @property
    def connected(self) -> list[VehicleSection]:
        return [vehicle for vehicle in self.vehicles if vehicle.connected]

    def as_run(self, vehicle: VehicleSection) -> VehicleSection:
        """The vehicle for a run that `sim` really moves. By default it reverses in the built-in world.

        There and in SUMO, it is also known how hard it can brake.
        """
        known: dict[str, object] = {}
        if self.sim == "builtin" and vehicle.reverses is None:
            known["reverses"] = True
        if self.sim in ("builtin", "sumo") and vehicle.connected and vehicle.hardest_braking is None:
            known["hardest_braking"] = max(_TYRE_GRIP, vehicle.emergency_braking)
        return vehicle.model_copy(update=known) if known else vehicle

    @property
    def scripted_until(self) -> float:
        """The time by which every vehicle is due, and all that the scenario arranges has happened."""
        setup = self.setup
        ticks = max([setup.schedule.end, *(plan.end for plan in setup.agreed.values())])
        ends = (event.end if math.isfinite(event.end) else event.at for event in self.events)
        has_timed_bans = setup.game is not (setup.whole_game or setup.game)
        bans = (time for spans in setup.periods.values() for span in spans for time in span if has_timed_bans)
        return max(
            [
                ticks * setup.tick_seconds,
                *bans,
                *ends,
                *(each.depart for each in self.vehicles),
                *(each.depart for each in self.walks),
            ]
        )

    @cached_property
    def patience(self) -> float:
        """The seconds with no progress after which a run gives up, if it has no time limit."""
        return patience(self.setup, self.vehicles, self.link)

    def outages(self, name: str) -> list[EventSection]:
        """The times for which the nodes of that name are down. Those of a vehicle that is towed away stay so."""
        return [event for event in self.events if name in (event.restart, event.release)]

    @property
    def occupancy_outages(self) -> list[EventSection]:
        """Those of the occupancy map. Where a vehicle has its name, `restart` means that vehicle."""
        return [] if any(vehicle.id == OCCUPANCY for vehicle in self.vehicles) else self.outages(OCCUPANCY)

    def entrants(self) -> list[Entrant]:
        """The connected vehicles, as the game has them."""
        return [
            Entrant(
                self.setup.player_for(each.announcement),
                each.start,
                math.ceil(each.depart / self.setup.tick_seconds - 1e-9),
            )
            for each in self.connected
        ]

    def free_route(self, vehicle: VehicleSection) -> Sequence[str]:
        """Its waypoints, as it would go on an empty road."""
        if isinstance(vehicle, LaneVehicle) and vehicle.on_rails:
            return vehicle.route
        return self.road.route(vehicle.start, vehicle.destination, vehicle.via) or ()

    def free_path(self, vehicle: VehicleSection) -> paths.Path:
        """From the pose in which the vehicle appears to its destination, as it would go on an empty road."""
        planned = vehicle.plan[min(vehicle.plan)] if vehicle.plan else None
        return _free_path(self.road, vehicle.body, vehicle.start, vehicle.destination, vehicle.via, planned)


@lru_cache(maxsize=256)
def _free_path(
    road: Road, body: Body, start: str, destination: str, via: tuple[str, ...], planned: str | None
) -> paths.Path:
    route = road.route(start, destination, via) or [start]
    firsts = [(start, name) for name in (planned, *route[1:], *(b for a, b in road.edges if a == start)) if name]
    yaw = next((road.heading(edge) for edge in firsts if edge in road.edges), 0.0)
    path = paths.standing(road, body, Pose(*road.waypoints[start], yaw))
    return paths.extend(path, road, body, route)[0] if len(route) > 1 else path


def load_scenario(name: str, seed: int = 0, sim: str = "builtin") -> Scenario:
    """`name` is a path, or the name of a scenario that ships."""
    path = shipped.find("scenarios", name)
    file = YamlFile(path)
    found = file.read(ScenarioFile, VERSION)
    chart = maps.load(find(file, ("road",), "roads", found.road))
    checks.check_signals(file, found, chart.road)
    texts, game = rules_of(file, found)
    checks.check_periods(file, found)
    checks.check_duties(found, game)
    checks.check_vehicles(file, found, chart.road)
    checks.check_reversing(file, found, sim)
    traffic = traffic_of(
        file, found, chart, [*found.vehicles, *_random_trips(file, found, chart.road, seed)], seed, sim
    )
    road, vehicles = traffic.road, _with_humans(file, found, traffic.vehicles, seed)
    checks.check_names(file, found, vehicles)
    checks.warn_of_unknown_names(file, found, vehicles)
    walks = walks_of(file, found, road, traffic.walks, [each.id for each in vehicles], seed)
    if any(walk.crossing for walk in walks) or found.pedestrians:
        texts, game = with_crossing_rules(file, found, texts, game)
    sensors = sensors_of(file, found, road, vehicles, sees_people=bool(walks) or derives(game, MUST_LET_CROSS))
    checks.check_events(file, found, road, vehicles, [each.id for each in sensors])
    checks.check_roadside(file, found, vehicles)
    checks.check_route_lengths(file, found, road, vehicles)
    checks.check_closed(file, found, road)
    road, by_sight = _under_the_law(file, found, road, vehicles)
    connected = [vehicle for vehicle in vehicles if vehicle.connected]
    setup = Setup(
        road,
        for_planning(game),
        tick_seconds=found.tick or road.tick_seconds,
        closed=frozenset(found.closed),
        schedule=_schedule(file, found, road),
        authorised=frozenset(found.authorised),
        agreed={vehicle.id: _plan(vehicle.id, vehicle.plan) for vehicle in connected if vehicle.plan is not None},
        sizes=sizes_for(vehicle.body for vehicle in connected) or (design_car(road),),
        whole_game=game,
        periods=found.periods,
        rule_texts=tuple((source.name, text) for source, text in texts.items()),
        signals=switched_on(road.signals, found.signals),
        detectors=detectors_of(file, road, sensors) if found.signals == "adaptive" else {},
    )
    refused = without_a_lawful_route(setup, connected) if found.control != "right_before_left" else {}
    setup = replace(setup, expected=_first_at_each_start([each for each in connected if each.id not in refused]))
    if found.rta.actions and (objection := referee.check_schedule(setup.first_situation())):
        raise file.error(("rta", "actions"), objection.reason)
    agent = (
        DecisionSettings(plans=str(find(file, ("agent",), "agents", found.agent).resolve()))
        if found.agent
        else DecisionSettings()
    )
    warnings = (
        *file.warnings,
        *chart.warnings,
        *traffic.warnings,
        *(f"{source}: holds no rules" for source in texts if all(rule.source != str(source) for rule in game.rules)),
        *traffic_warnings(game, road, [each.id for each in vehicles], found.periods),
        *dict.fromkeys(law_warnings(Law.of(setup), is_played=found.control != "right_before_left")),
    )
    return Scenario(
        path,
        seed,
        setup,
        vehicles,
        found.link,
        found.events,
        found.time_limit,
        agent,
        warnings,
        found.control,
        sim,
        network=traffic.network,
        begin=traffic.begin,
        chart=by_sight,
        noise=found.noise,
        refused=refused,
        sensors=sensors,
        walks=walks,
        has_own_network=bool(chart.network),
    )


def _first_at_each_start(vehicles: Sequence[VehicleSection]) -> tuple[str, ...]:
    first_at = {vehicle.start: vehicle.id for vehicle in reversed(vehicles) if not vehicle.depart}
    return tuple(reversed(first_at.values()))


def _under_the_law(
    file: YamlFile, found: ScenarioFile, road: Road, vehicles: tuple[VehicleSection, ...]
) -> tuple[Road, Chart | None]:
    by_sight = found.control == "right_before_left"
    if found.sight and not by_sight:
        raise file.error(("sight",), "this is only of use under 'control: right_before_left'")
    if not (by_sight or found.law):
        return road, None
    chart = by_law.chart_of(find(file, ("law",), "laws", found.law or law.DEFAULT), found, road, vehicles)
    if not by_sight:
        return by_law.with_priorities(file, chart), None
    by_law.check_trips(file, found, chart, vehicles)
    return road, chart


def _schedule(file: YamlFile, found: ScenarioFile, road: Road) -> Schedule:
    period, actions = found.rta.period, {}
    for tick, text in found.rta.actions.items():
        key = ("rta", "actions", str(tick))
        if period and tick >= period:
            raise file.error(key, f"a period of {period} has the ticks 0 to {period - 1}")
        try:
            actions[tick] = rta_action(shlex.split(text.strip().removeprefix("(").removesuffix(")")), road.waypoints)
        except (InputError, ValueError) as error:
            raise file.error(key, str(error)) from None
    return Schedule(period, repeating=actions) if period else Schedule(once=actions)


def _plan(vehicle: str, moves: dict[int, str]) -> Plan:
    return Plan(vehicle, tuple(Move(*move) for move in sorted(moves.items())), exit=max(moves, default=-1) + 1)


def _with_humans(
    file: YamlFile, found: ScenarioFile, vehicles: Sequence[VehicleSection], seed: int
) -> tuple[VehicleSection, ...]:
    """Takes the radio from that share of those which are not listed. A greater share has the same ones, and more."""
    listed, drawn = vehicles[: len(found.vehicles)], list(vehicles[len(found.vehicles) :])
    if found.humans and not (found.traffic or found.demand):
        file.warn(("humans",), "this is a share of 'traffic' and 'demand'; a listed vehicle takes 'connected: false'")
    candidates = [number for number, each in enumerate(drawn) if not each.emergency]
    random.Random(f"humans/{seed}").shuffle(candidates)
    for number in candidates[: round(found.humans * len(candidates))]:
        drawn[number] = drawn[number].model_copy(update={"connected": False})
    return (*listed, *drawn)


def _random_trips(file: YamlFile, found: ScenarioFile, road: Road, seed: int) -> Iterator[VehicleSection]:
    traffic = found.traffic
    if traffic is None or not traffic.per_hour:
        return
    if traffic.per_hour * traffic.duration / 3600 > MAX_TRIPS:
        raise file.error(("traffic",), f"that is more than the limit of {MAX_TRIPS} trips")
    ends = {start: road.destinations(start) for start in road.entries}
    starts = [start for start in ends if ends[start]]
    if not starts:
        raise file.error(("traffic",), "the road has no way in from which arcs lead to a way out")
    taken = {syntax.symbol(vehicle.id) for vehicle in found.vehicles}
    names = (name for number in range(1, 10 * MAX_TRIPS) if (name := f"t{number}") not in taken)
    dice, time = random.Random(f"traffic/{seed}"), 0.0
    while (time := time + dice.expovariate(traffic.per_hour / 3600)) < traffic.duration:
        start = dice.choice(starts)
        yield VehicleSection(id=next(names), start=start, destination=dice.choice(ends[start]), depart=round(time, 1))
