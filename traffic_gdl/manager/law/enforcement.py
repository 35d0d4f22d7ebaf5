"""Asks the rules for the duties, and turns them and the constraints into limits on what each vehicle is granted."""

import math
from collections import defaultdict
from collections.abc import Hashable

from traffic_gdl.errors import InputError
from traffic_gdl.gdl.syntax import Term
from traffic_gdl.law.checks import figures
from traffic_gdl.law.duties import (
    KEEP_CLEAR,
    MAX_SPEED,
    MIN_GAP,
    MUST_LET_CROSS,
    MUST_STOP,
    MUST_WAIT_AT,
    MUST_YIELD,
    Duty,
)
from traffic_gdl.law.law import Law, passing_facts
from traffic_gdl.law.playing import play
from traffic_gdl.manager.control import TrafficControl
from traffic_gdl.manager.law import crossings, speeds, waiting, yielding
from traffic_gdl.manager.law.driven import DrivenGame
from traffic_gdl.manager.law.gaps import Gaps
from traffic_gdl.manager.law.knots import Knots
from traffic_gdl.manager.law.restraint import Restraint, because_of
from traffic_gdl.manager.law.stops import Stops
from traffic_gdl.manager.law.timing import Timing
from traffic_gdl.manager.law.withholding import Withholding
from traffic_gdl.manager.precedence.boxes import Box, boxes_to_keep_out_of, from_the_line, is_outside
from traffic_gdl.manager.precedence.order import Reversals
from traffic_gdl.manager.precedence.reservation import SHORT
from traffic_gdl.manager.traffic import Traffic
from traffic_gdl.road.signals.shown import AdaptiveSignals

_NOTICE = 3.0  # s before a period or a signal changes from which its duties are kept, so that there is time to brake
_LONGEST_GAP = 10.0  # s, unless the rules name a longer one
_QUEUING = 8.0  # s for which a human driver who stands in a vehicle's way is expected to stay
_RETRY = 0.5  # s
_IN_VAIN = 10.0  # s for which a vehicle that could not be put back is not recalled for that again


class Enforcement:
    """Under rules with no duties and no constraints of their own, it does nothing."""

    def __init__(self, control: TrafficControl) -> None:
        self._control = control
        self._law = law = Law.of(control.traffic.setup)
        self._driven = DrivenGame(control.traffic)
        self._withholding = Withholding(control, self._driven)
        self._stops, self._gaps, self._knots = Stops(), Gaps(), Knots()
        gaps = (each for clause in law.duties if clause.head[0] == MIN_GAP for each in figures(law.game, clause))
        self._longest_gap = max([_LONGEST_GAP, *gaps])
        self._asked: Hashable = None
        self._duties: dict[tuple[str, str], list[Duty]] = {}
        """By their kind and the vehicle that owes them."""
        self._owed_from: dict[Duty, float] = {}
        self._faults: dict[str, str] = {}
        self._restraints: dict[str, list[Restraint]] = {}
        self._claims: dict[yielding.Claim, None] = {}
        self._held: dict[yielding.Claim, None] = {}
        """Those of the claims that are due to lights, people or queues."""
        self._tried: dict[yielding.Claim, float] = {}
        """The vehicles that could not be put back, and when."""
        self._queued: dict[str, int] = {}
        self._expected: dict[str, list[Restraint]] = {}
        """The restraints, and the queues of human drivers."""
        self._timing = Timing(control.traffic, {})

    def troubles(self) -> list[str]:
        return [f"{name} is granted nothing: {fault}" for name, fault in self._faults.items()]

    def update(self) -> None:
        """Takes stock of what has been driven, and of the duties."""
        if self._law.is_empty:
            return
        control, traffic = self._control, self._control.traffic
        origins = {name: control.origin_of(name) for name in traffic.order.reservations}
        try:
            self._driven.watch(traffic, origins)
            control.remember(self._driven.recollection)
            self._ask_for_duties(traffic)
            if self._law.watched:
                self._withholding.update()
        except InputError as error:
            self._asked = None
            self._note_faults(dict.fromkeys(origins, f"the rules cannot be evaluated: {error}"))
        if MUST_STOP in self._law.kinds_of_duty:
            self._stops.watch(control.traffic)
        if MIN_GAP in self._law.kinds_of_duty:
            self._gaps.watch(traffic, origins, self._longest_gap)
        for name, reservation in traffic.order.reservations.items() if MAX_SPEED in self._law.kinds_of_duty else ():
            control.limit_speeds(name, speeds.limits_along(reservation.way, self._owed(MAX_SPEED, name)))
        self._restrain(control.traffic)

    def allows(self, vehicle: str, other: str, zone: int) -> bool:
        """Whether the vehicle may be put before the other in that zone."""
        traffic, claim = self._control.traffic, (vehicle, other, zone)
        if self._withholding.stands_held(vehicle) or vehicle in self._knots.knotted:
            return False
        if claim not in self._claims:
            return True
        return yielding.has_a_gap(traffic, claim, self._timing.in_turn(vehicle, other), self._timing.soonest(other))

    def settle_order(self) -> None:
        """Puts each vehicle behind those to which it has to give way, and one that a rule holds behind all."""
        control = self._control
        if self._law.is_empty:
            return
        self._timing = Timing(control.traffic, self._expected)
        self._tried = {claim: time for claim, time in self._tried.items() if control.traffic.now - time < _IN_VAIN}
        held = [name for name in self._withholding.restraints if self._withholding.stands_held(name)]
        behind_all = [
            (name, other, zone)
            for name in (*held, *self._knots.knotted)
            for other in control.traffic.order.precedences[name]
            for zone in control.traffic.order.precedences[other][name].second
        ]
        for claim in (*self._claims, *behind_all):
            (vehicle, other, zone), traffic = claim, control.traffic
            if zone not in traffic.order.precedences[other][vehicle].second:
                continue
            # Space is taken back first, so that it waits as far out as it can.
            if claim not in self._tried and yielding.could_give_back(traffic, claim):
                if not self.allows(*claim):
                    control.recall(vehicle)
            elif traffic.now - self._tried.get(claim, -math.inf) < _RETRY:
                continue
            elif traffic.order.is_open(*claim, inching=True) and not self.allows(*claim):
                self._let_pass(*claim)

    def note_queue(self, vehicle: str, pose: int | None) -> None:
        """The pose at which a human driver holds the vehicle up, if one does. Others then need not wait for it."""
        if pose is None:
            self._queued.pop(vehicle, None)
        elif not self._law.is_empty:
            self._queued[vehicle] = pose

    def limit(self, vehicle: str) -> Restraint | None:
        """The nearest place at which the vehicle has to stop, as far as that is known ahead."""
        return min(self._restraints.get(vehicle, ()), default=None)

    def wanted(self, vehicle: str, pose: int) -> int:
        """The pose, or the end of the box that it is in."""
        for box in self._boxes(vehicle):
            pose = box.beyond if box.has(pose) else pose
        return pose

    def narrowed(self, vehicle: str, reach: int, cause: str) -> Restraint | None:
        """What holds a vehicle back from the pose that it could otherwise go to, and wait at for `cause`."""
        if self._law.is_empty:
            return None
        traffic, found = self._control.traffic, list[Restraint]()
        if traffic.order.reservations[vehicle].granted < reach:
            found += self._gaps.restraints(traffic, self._timing, vehicle, self._owed(MIN_GAP, vehicle))
        reach = min([reach, *(each.pose for each in found)])
        try:
            if self._law.watched and (restraint := self._withholding.check(vehicle, reach)):
                found.append(restraint)
        except InputError as error:
            self._note_faults(self._faults | {vehicle: f"the rules cannot be evaluated: {error}"})
            return Restraint(0, "rules that cannot be evaluated")
        reach = min([reach, *(each.pose for each in found)])
        for box in reversed(self._boxes(vehicle)):
            if (
                box.has(reach)
                and not self._follows_over(vehicle, box, cause)
                and not self._knots.is_locked(traffic, vehicle, cause)
            ):
                duties = (*self._owed(KEEP_CLEAR, ""), *self._owed(MUST_LET_CROSS, vehicle))
                rule = next(each.rule for each in duties if each.place == (box.waypoint,))
                found.append(Restraint(reach := box.before, cause or because_of(rule)))
        return min(found, default=None)

    def _follows_over(self, vehicle: str, box: Box, leader: str) -> bool:
        """Whether the box is a pedestrian crossing, beyond which those ahead have been granted room for the vehicle.

        At a junction that is not enough, since either may yet have to wait for somebody else.
        """
        order = self._control.traffic.order
        is_a_crossing = any(each.place == (box.waypoint,) for each in self._owed(MUST_LET_CROSS, vehicle))
        if not is_a_crossing or leader not in order.reservations:
            return False
        way = order.reservations[vehicle].way
        if any(way.begin(entry) < box.beyond and box.before < clear for entry, clear in way.crossings(order.junctions)):
            return False
        is_restrained = any(each.pose < box.beyond for each in self._expected.get(vehicle, ()))
        return not is_restrained and order.prospect(vehicle, box.beyond) >= box.beyond

    def _boxes(self, vehicle: str) -> list[Box]:
        """Those that the vehicle can still stay out of. One in which a rule has it stop cannot be kept clear.

        A pedestrian crossing is a box too, whatever stops there are.
        """
        if self._law.kinds_of_duty.isdisjoint((KEEP_CLEAR, MUST_LET_CROSS)):
            return []
        road, order = self._control.traffic.setup.road, self._control.traffic.order
        reservation = order.reservations[vehicle]
        zebras = crossings.boxes(road, reservation, self._owed(MUST_LET_CROSS, vehicle))
        stops = [each.pose for each in self._restraints.get(vehicle, ())]
        stops += [reservation.way.begin(n) for n, leg in enumerate(reservation.way.legs) if leg.after_stop]
        found = []
        for box in boxes_to_keep_out_of(road, reservation, order.boxes):
            if is_outside(reservation, box) and not any(map(box.has, stops)):
                longer = from_the_line(reservation, order.junctions, box)
                found.append(box if any(map(longer.has, stops)) else longer)
        return sorted([*found, *(box for box in zebras if is_outside(reservation, box))])

    def _owed(self, kind: str, vehicle: str) -> list[Duty]:
        return self._duties.get((kind, vehicle), [])

    def _ask_for_duties(self, traffic: Traffic) -> None:
        """It asks once a tick, and whenever a way, a period or a signal has changed. Faults then get a new try."""
        driven, setup, now = self._driven, traffic.setup, traffic.now
        bounds = (time for spans in setup.periods.values() for span in spans for time in span)
        changes = [
            *(time for time in bounds if now < time <= now + _NOTICE),
            *setup.signals.changes(now, now + _NOTICE),
        ]
        soon = dict[frozenset[Term], float]()
        for time in [now, *sorted(changes)]:
            soon.setdefault(passing_facts(setup, time), time)
        asked = driven.tick, tuple(soon), tuple(each.way for each in traffic.order.reservations.values())
        if asked == self._asked:
            return
        actors = [driven.actor(traffic, name)._replace(moves=(), stays=False) for name in driven.begun]
        plays = [(driven.memory, [driven.moment(traffic, actors)._replace(passing=each)]) for each in soon]
        self._asked, self._duties, faults = asked, defaultdict(list), dict[str, str]()
        outcomes, self._owed_from = play(Law.of(setup), plays, with_duties=True) if self._law.duties else [], {}
        for time, (outcome,) in zip(soon.values(), outcomes, strict=False):
            faults |= outcome.faults
            for duty in (each for each in outcome.duties if each not in self._owed_from):
                self._duties[duty.kind, duty.vehicle].append(duty)
                self._owed_from[duty] = time
        self._control.keep_clear(frozenset(each.place[0] for each in self._owed(KEEP_CLEAR, "")))
        self._note_faults(faults)

    def _note_faults(self, faults: dict[str, str]) -> None:
        for name in (name for name in faults if name not in self._faults):
            self._control.log(name, "refused", f"it is granted nothing: {faults[name]}")
        self._faults = faults

    def _restrain(self, traffic: Traffic) -> None:
        free, self._restraints, waits = Timing(traffic, {}), {}, {}
        self._queued = {name: pose for name, pose in self._queued.items() if name in traffic.order.reservations}
        self._expected = {}
        self._knots.update(traffic)
        for name, reservation in traffic.order.reservations.items():
            ahead = {duty: self._owed_from[duty] for duty in self._owed(MUST_WAIT_AT, name)}
            waits[name] = waiting.restraints(traffic, free, name, ahead)
            waits[name] += crossings.restraints(traffic, free, name, self._owed(MUST_LET_CROSS, name))
            found = [*self._stops.restraints(traffic, free, name, self._owed(MUST_STOP, name)), *waits[name]]
            if any(reservation.granted > max(each.pose + SHORT, reservation.progress + 1) for each in found):
                self._control.recall(name)
            if name in self._withholding.restraints:
                found.append(self._withholding.restraints[name])
            if name in self._faults:
                found.append(Restraint(reservation.granted, "a duty that makes no sense"))
            self._restraints[name] = self._expected[name] = found
            if 0 < (pose := self._queued.get(name, 0)) <= reservation.way.path.last:
                queue = Restraint(pose - 1, "a queue", traffic.now + _QUEUING)
                waits[name], self._expected[name] = [*waits[name], queue], [*found, queue]
        owed = (duty for name in traffic.order.reservations for duty in self._owed(MUST_YIELD, name))
        self._held = held = waiting.claims(traffic, waits)
        giving_way = ((v, w, zone) for v, w, zone in yielding.claims(traffic, owed) if (w, v, zone) not in held)
        self._claims = held | dict.fromkeys(giving_way)
        self._timing = Timing(traffic, self._expected)

    def _let_pass(self, vehicle: str, other: str, zone: int) -> None:
        """The two alone change places if all can then finish. Else others do too, as far as the rules let them.

        Inching comes last, since it lets them wait inside a junction. Adaptive signals change their phase instead.
        """
        control, order = self._control, self._control.traffic.order
        is_adaptive = isinstance(control.traffic.setup.signals, AdaptiveSignals)
        for inching in (False,) if (vehicle, other, zone) in self._held and is_adaptive else (False, True):
            options = list[Reversals]([{(other, vehicle): frozenset({zone})}])
            together = yielding.letting_pass(order, vehicle, other, zone, inching=inching)
            if together and all(self.allows(*claim) for claim in yielding.put_first(order, together)):
                options.append(together)
            if inching and (squeezing := yielding.squeezing_past(order, vehicle, other, zone)) not in options:
                options.append(squeezing)
            if any(control.reorder(each, inching=inching) for each in options):
                self._timing = Timing(control.traffic, self._expected)
                return
        self._tried[vehicle, other, zone] = control.traffic.now
