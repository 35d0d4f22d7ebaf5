"""Takes plans through the referee, off the manager's loop, and then on to the ground."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial

import shapely

from traffic_gdl.law.duties import MUST_YIELD
from traffic_gdl.law.law import Law
from traffic_gdl.manager.control import Routes, TrafficControl
from traffic_gdl.manager.keep_out import Zone
from traffic_gdl.manager.law.withholding import to_go_round
from traffic_gdl.manager.lifecycle import Trigger
from traffic_gdl.manager.own_paths import why_forbidden
from traffic_gdl.manager.traffic import Traffic
from traffic_gdl.manager.worker import Worker
from traffic_gdl.planning import referee
from traffic_gdl.planning.joint.solution import JointSolution
from traffic_gdl.planning.referee import Objection
from traffic_gdl.planning.route import Route
from traffic_gdl.planning.schedule import RTA, Schedule
from traffic_gdl.planning.single.planner import NoPlanError, find_plan
from traffic_gdl.planning.situation import Situation
from traffic_gdl.planning.stops import demanded_stops, waiting_outside
from traffic_gdl.protocol.plan import Plan
from traffic_gdl.road.graph import Arc, turnings

OVERTAKEN = Objection("things have changed for it while its plan was refereed")


class Refereeing:
    def __init__(self, control: TrafficControl, worker: Worker) -> None:
        self._control = control
        self._worker = worker
        self._avoided: dict[str, tuple[Route, dict[Arc, shapely.Geometry]]] = {}
        """For a vehicle at the end of that route: each arc on which it would touch an object, and its outline there."""

    def update(self, traffic: Traffic) -> None:
        """Lets a vehicle try an arc again once it has another route, or once nothing stands where it would be."""
        reservations = traffic.order.reservations
        self._avoided = {
            name: (route, {arc: place for arc, place in places.items() if traffic.keep_out.lasting_at(place)})
            for name, (route, places) in self._avoided.items()
            if name in reservations and reservations[name].route is route
        }

    def run_into(self, vehicle: str) -> list[Zone]:
        """The objects that the vehicle's true path has turned out to touch."""
        places = self._avoided[vehicle][1].values() if vehicle in self._avoided else ()
        return [zone for place in places for zone in self._control.traffic.keep_out.lasting_at(place)]

    def barred(self, vehicles: Collection[str]) -> frozenset[Arc]:
        """The arcs that plans for these vehicles have to do without."""
        traffic, found = self._control.traffic, set[Arc]()
        for name in vehicles:
            found.update(traffic.keep_out.barred(traffic.order.reservations[name].body))
            found.update(self._avoided[name][1] if name in self._avoided else ())
            if len(vehicles) == 1:
                found.update(to_go_round(traffic, name))
                if corridor := traffic.order.reservations[name].route.corridor:
                    found.update(turnings(corridor.waypoints, traffic.situation.usable))
        return frozenset(found)

    def start(
        self,
        plans: Sequence[Plan],
        conclude: Callable[[Objection | None], None],
        schedule: Schedule | None = None,
        *,
        movable: bool = False,
    ) -> None:
        """Tries to have the plans accepted together, with the schedule that they need. `conclude` is told why not.

        Ticks and other plans wait for the worker. Whatever else happens meanwhile could as well have come afterwards.
        """
        before = self._control.traffic
        situation = replace(before.situation, schedule=schedule or before.situation.schedule)
        barred = self.barred([plan.vehicle for plan in plans])

        def work() -> Objection | Routes:
            objection = referee.check(situation.barring(barred), *plans)
            if objection or not movable:
                return objection or {plan: _route(before, situation, plan) for plan in plans}
            return dict(_as_the_law_has_it(before, situation, plan) for plan in plans)

        self._run(work, partial(self._control.accept, schedule=situation.schedule, movable=movable), conclude)

    def start_own_path(self, vehicle: str, conclude: Callable[[Objection | None], None]) -> None:
        """Plans for a vehicle that keeps its own controller, along its path."""
        before = self._control.traffic
        situation, barred = before.situation, self.barred([vehicle])

        def work() -> Objection | Routes:
            try:
                plan = find_plan(situation.barring(barred), vehicle, solid=True).plan
            except NoPlanError as error:
                return why_forbidden(before.setup.road, situation, before.order.reservations[vehicle]) or Objection(
                    str(error)
                )
            return dict([_as_the_law_has_it(before, situation, plan)])

        self._run(work, partial(self._control.accept, schedule=situation.schedule, movable=True), conclude)

    def start_joint(self, solution: JointSolution) -> None:
        """Vehicles may have left or come to grief while it was solved. Their plans are dropped.

        If ticks have passed meanwhile, all the plans are put off alike.
        """
        traffic = self._control.traffic
        able = {name for name, record in traffic.vehicles.items() if record.heeds(Trigger.ACCEPTED)}
        plans = [plan for plan in solution.plans if plan.vehicle in able]
        late = max([0, *(traffic.situation.tick - min(plan.actions()) for plan in plans)])

        def conclude(objection: Objection | None) -> None:
            proof = "proven optimal" if solution.optimal else "not proven optimal"
            accepted = f"one plan for {len(plans)} vehicles at cost {list(solution.cost)}, {proof}"
            self._control.log(RTA, "rejected" if objection else "accepted", objection.reason if objection else accepted)

        if plans:
            schedule = solution.applied_to(traffic.situation).schedule
            self.start([plan.put_off(late) for plan in plans], conclude, schedule)

    def start_apart(
        self, ways: Mapping[str, Sequence[str]], conclude: Callable[[Objection | None], None], *, keeps_order: bool
    ) -> None:
        """Plans for each vehicle along its waypoints, under the rules and among all others but those named here.

        Among themselves they go by the order on the ground, as vehicles do that run late. That is the order which they
        had, along the ways which they had, or else a new one.
        """
        before, barred = self._control.traffic, self.barred(ways)

        def work() -> Objection | Routes:
            routes = {}
            for name, waypoints in ways.items():
                apart = before.situation.without(*(other for other in ways if other != name))
                plan = find_plan(apart.barring(barred | turnings(waypoints, apart.usable)), name).plan
                routes[plan] = _route(before, apart, plan)
            return routes

        accept = partial(self._control.accept, schedule=before.situation.schedule, movable=False)
        self._run(work, self._control.resume if keeps_order else accept, conclude)

    def _run(
        self,
        work: Callable[[], Objection | Routes],
        take_on: Callable[[Routes], Objection | None],
        conclude: Callable[[Objection | None], None],
    ) -> None:
        before = self._control.traffic

        def done(ruling: Objection | Routes) -> None:
            if isinstance(ruling, Objection):
                conclude(ruling)
            else:
                conclude(self._objection_on_the_ground(before, ruling) or take_on(ruling))

        self._worker.start(work, done, lambda cause: conclude(Objection(cause)))

    def _objection_on_the_ground(self, before: Traffic, routes: Routes) -> Objection | None:
        traffic = self._control.traffic
        for plan, route in routes.items():
            name = plan.vehicle
            if name not in traffic.vehicles or not traffic.vehicles[name].heeds(Trigger.ACCEPTED):
                return OVERTAKEN
            reservation = traffic.order.reservations[name]
            if reservation.route is not before.order.reservations[name].route:
                return OVERTAKEN
            if left_out := route.via_left:
                return Objection(f"it has announced that it goes via {left_out[0]}")
            # The new path takes over at the end of the old one, and may not move any pose that is held.
            if plan.moves and reservation.granted > reservation.route.end:
                return Objection("it already holds space beyond its destination")
            for obstruction in traffic.keep_out.ahead_of(reservation, route):
                if obstruction.lasting and obstruction.pose > reservation.granted:
                    _, places = self._avoided.setdefault(name, (reservation.route, {}))
                    arc = route.legs[route.legs_begun(obstruction.pose) - 1].arc
                    places[arc] = reservation.body.padded().outlines(route.path.poses[obstruction.pose][None])[0]
                    return Objection(f"its path runs into {obstruction.name}")
        return None


def _as_the_law_has_it(traffic: Traffic, situation: Situation, plan: Plan) -> tuple[Plan, Route]:
    """The vehicle waits for a rule outside the junction. So it does in the game, unless other plans are in the way.

    Where duties say who gives way, it waits for others as the order has it, and not by the ticks of its plan.
    """
    law = Law.of(traffic.setup)
    if law.is_empty:
        return plan, _route(traffic, situation, plan)
    outside = waiting_outside(situation, plan, traffic.order.junctions.waypoints)
    route = _route(traffic, situation, outside)
    if MUST_YIELD in law.kinds_of_duty:
        route = replace(route, legs=tuple(replace(leg, after_wait=leg.after_stop) for leg in route.legs))
    return plan if outside != plan and referee.check(situation, outside) else outside, route


def _route(traffic: Traffic, situation: Situation, plan: Plan) -> Route:
    """The vehicle's route, continued by a plan that the referee has passed."""
    reservation, ready = traffic.order.reservations[plan.vehicle], situation.resting_place(plan.vehicle)[1]
    stops = demanded_stops(situation, plan)
    return reservation.route.continued(traffic.setup.road, reservation.body, plan, ready, stops)
