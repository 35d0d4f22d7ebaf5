"""Gives one vehicle its course and its authority from what it sees, where there is no manager."""

import math
from dataclasses import replace
from itertools import count

from traffic_gdl.protocol.messages import Announcement, Authority, Course, Event, Report
from traffic_gdl.road.body import REACTION
from traffic_gdl.road.junctions.junction import STRAIGHT
from traffic_gdl.unmanaged.right_of_way import separation
from traffic_gdl.unmanaged.right_of_way.assumptions import STALE_AFTER
from traffic_gdl.unmanaged.right_of_way.deciding import program
from traffic_gdl.unmanaged.right_of_way.deciding.turn_taking import TurnTaking
from traffic_gdl.unmanaged.right_of_way.deciding.watch import Watch
from traffic_gdl.unmanaged.right_of_way.gridlock.blocks import circuits_entered
from traffic_gdl.unmanaged.right_of_way.gridlock.clearing import Clearing
from traffic_gdl.unmanaged.right_of_way.gridlock.watch import GridlockWatch
from traffic_gdl.unmanaged.right_of_way.itinerary import Chart, Itinerary, Passage, find_on
from traffic_gdl.unmanaged.right_of_way.messages import Surroundings, TurnSignal, check
from traffic_gdl.unmanaged.right_of_way.scene import Scene, SceneCar

_AHEAD = 1.0  # s of speeding up for which it has authority on an open road
_LEASE = 0.3  # s of the same, past a line at which it can still stop: a late look then cannot carry it much further


class Pilot:
    """It keeps nothing that safety depends on, so it can be restarted at any time."""

    inputs: tuple[type, ...] = (Surroundings, Report)
    outputs: tuple[type, ...] = (Authority, TurnSignal)

    def __init__(self, vehicle: Announcement, start: str, chart: Chart, serial: int) -> None:
        """`serial` has to be higher at each restart than any that was used before."""
        self._name, self._body, self._limits = vehicle.vehicle, vehicle.body, vehicle.limits
        self._chart, self._assumptions = chart, chart.assumptions
        self._gap = separation.GAP * vehicle.body.margin
        self._serials = count(serial)
        self._itinerary = chart.itinerary(vehicle.body, start, vehicle.destination, vehicle.via)
        for passage in self._itinerary.passages:
            passage.swept.junction.survey()
            circuits_entered(chart, passage.swept)
        self._course: Course | None = None
        self._report: Report | None = None
        self._look: Surroundings | None = None
        self._passage: Passage | None = None
        self._watch, self._clearing = Watch(), Clearing()
        self._gridlocks = GridlockWatch(self._name, chart)
        self._progress = self._gate = 0.0
        self._reason = ""
        self._spoke_at = -math.inf

    def receive(self, message: object, now: float) -> list[object]:
        match message:
            case Surroundings():
                check(message, now)
                if self._look is None or message.stamp > self._look.stamp:
                    self._look = message
                    return self._speak(now)
            case Report():
                before, self._report = self._report, message
                if before is None or before.session != message.session or message.left:
                    return self._speak(now)
        return []

    def update(self, now: float) -> list[object]:
        stale = self._look is None or now - self._look.stamp > STALE_AFTER
        on_the_road = self._report is not None and not self._report.left
        return self._speak(now) if stale and on_the_road and now - self._spoke_at >= STALE_AFTER / 2 else []

    def troubles(self) -> list[str]:
        return self._gridlocks.troubles()

    def _speak(self, now: float) -> list[object]:
        look, report, self._spoke_at = self._look, self._report, now
        if report is None:
            return []
        authority = Authority(self._name, report.session, next(self._serials), Course(self._name))
        if report.left:
            return [replace(authority, released=True)]
        if look is None or now - look.stamp > STALE_AFTER:
            return self._recall(authority, "an object list", now)
        if (course := self._follow(look)) is None:
            return self._recall(authority, "a place on its route", now)
        if report.course == course.serial:
            course = Course(self._name, course.serial, course.origin, step=course.step, finish=course.finish)
        limit, reason = self._grant(look)
        turn = self._passage.swept.turn if self._passage else STRAIGHT
        return [
            replace(authority, course=course, progress=self._progress, limit=limit, reason=reason),
            TurnSignal(self._name, now, turn),
            *self._tell(reason, now),
            *self._gridlocks.update(look, turn, self._body, reason, now),
        ]

    def _recall(self, authority: Authority, reason: str, now: float) -> list[object]:
        self._watch, self._clearing = Watch(), Clearing()
        return [replace(authority, recall=True, reason=reason), *self._tell(reason, now)]

    def _tell(self, reason: str, now: float) -> list[object]:
        before, self._reason = self._reason, reason
        return [Event(now, self._name, "waits", f"for {reason}")] if reason and reason != before else []

    def _follow(self, look: Surroundings) -> Course | None:
        """Finds the vehicle on its course. One that stands off it gets a new one, unless it is nowhere near."""
        body, path = self._body, self._itinerary.route.path
        if self._course is None:
            self._progress = find_on(self._itinerary, body, look.pose)
        else:
            last = path.pose(self._progress)
            moved = 2 * math.hypot(look.pose.x - last.x, look.pose.y - last.y) + body.step
            self._progress = path.progress(look.pose, self._progress - body.step, self._progress + moved)
        off = body.displacement(look.pose, path.pose(self._progress))
        if off > 2 * body.length:
            self._course = None
            return None
        if off > body.margin and self._itinerary.route.legs and (self._course is None or body.is_standing(look.speed)):
            self._itinerary = self._chart.rejoining(self._itinerary, body, look.pose, self._progress)
            self._course, self._progress = None, 0.0
        self._course = self._course or _course(self._name, self._itinerary, next(self._serials))
        return self._course

    def _grant(self, look: Surroundings) -> tuple[float, str]:
        """The limit, and what it waits for if that is a matter of the junction."""
        body, path, progress = self._body, self._itinerary.route.path, self._progress
        speed = max(look.speed, 0.0)
        seen = progress + look.sight - body.length - self._assumptions.largest.length
        limit = min(progress + self._assumptions.reach(speed, _AHEAD) + body.length, seen, path.last * path.step)
        touched = separation.contacts(path, body, progress, limit + self._gap, look.objects)
        limit = min([limit, *(contact - self._gap for contact in touched.values())])
        passages = self._itinerary.passages_after(progress)
        passage = passages[0] if passages else None
        if passage is not self._passage:
            self._passage, self._watch, self._clearing, self._gate = passage, Watch(), Clearing(), -math.inf
        stops, reason = [each.wait for each in passages[1:2]], ""
        if passage:
            stop, reason = self._at_junction(look, passage, min(stops, default=math.inf))
            stops.append(stop)
        return max(min([limit, *map(self._seen_to_stop_at, stops)]), 0.0), reason

    def _at_junction(self, look: Surroundings, passage: Passage, next_line: float) -> tuple[float, str]:
        swept, progress, speed = passage.swept, self._progress, max(look.speed, 0.0)
        lease, watch = progress + self._assumptions.reach(speed, _LEASE) + speed * REACTION, self._watch
        has_looked = watch.has_looked(look.stamp, in_view=swept.junction.sight_needed(look.pose) <= look.sight)
        if lease + 2 * self._body.length < passage.wait:
            return passage.wait, ""
        scene = Scene.of(SceneCar.on(swept, progress - passage.offset, speed, self._limits), look.objects)
        room = self._clearing.room(scene, look.pose, look.stamp, lambda: self._is_way_free(look, passage))
        inside = passage.offset + room
        watch.note(scene, look.stamp)
        knowledge, action = program.decide(
            program.Knowledge(
                scene,
                has_looked,
                lambda: self._can_leave(look, scene, passage, next_line),
                watch.has_stood,
                lambda: scene.unseen(look),
                lambda: watch.idle(scene) | {car for car in scene.others if separation.is_shut_in(scene, car)},
                tuple(watch.precedence(scene)),
                TurnTaking(scene),
            )
        )
        watch.count(scene, knowledge.turns.delays.keys() - knowledge.turns.waits_for.keys(), look.stamp)
        if action in (program.ACCELERATE, program.IGNORE):
            self._gate = math.inf
            return inside if scene.me.is_committed else min(inside, max(lease + self._body.step, passage.wait)), ""
        # One that was already under way stops where it comfortably can, as long as that is outside the junction.
        comfortable = progress + self._assumptions.limits.stopping_distance(speed, REACTION)
        last = passage.offset + swept.lines.commit - self._body.margin / 2
        self._gate = max(passage.wait, min(self._gate, comfortable, last))
        return min(inside, self._gate), knowledge.reason if action == program.BRAKE else ""

    def _is_way_free(self, look: Surroundings, passage: Passage) -> bool:
        """Whether nothing stands on the way, up to where the vehicle is clear of the junction."""
        standing = [each for each in look.objects if each.body.is_standing(each.speed)]
        end = max(passage.offset + passage.swept.clear, self._progress) + self._gap
        return not separation.contacts(self._itinerary.route.path, self._body, self._progress, end, standing)

    def _can_leave(self, look: Surroundings, scene: Scene, passage: Passage, next_line: float) -> bool:
        """Whether there is room beyond the junction, once all that go before it have closed up to what stands there.

        The last place around a block is no room.
        """
        route, swept = self._itinerary.route, passage.swept
        if any(each.filled_by(swept.junction, look.objects) for each in circuits_entered(self._chart, swept)):
            return False
        if next_line == math.inf and not any(each.body.is_standing(each.speed) for each in look.objects):
            return True
        touched = separation.contacts(route.path, self._body, self._progress, self._progress + look.sight, look.objects)
        standing = (contact - self._gap for each, contact in touched.items() if each.body.is_standing(each.speed))
        wall = min([next_line, *standing])
        ahead = [each.body for each, contact in touched.items() if contact - self._gap < wall]
        merging = [
            car.body
            for car in scene.others
            if car.is_committed and car.lane != swept.lane and car not in scene.queued
            if any(option.swept.way.exit == swept.way.exit for option in car.options)
        ]
        queue = sum(body.length + 2 * self._gap for body in ahead + merging)
        return wall - queue >= min(passage.offset + swept.clear, route.end * route.path.step, next_line)

    def _seen_to_stop_at(self, stop: float) -> float:
        """The limit that makes it brake as early as others expect, since they cannot see how good its brakes are."""
        if stop == math.inf or stop <= self._progress:
            return stop
        speed = self._assumptions.limits.speed_to_stop_in(stop - self._progress, REACTION)
        return min(stop, self._progress + self._limits.stopping_distance(speed, REACTION))


def _course(vehicle: str, itinerary: Itinerary, serial: int) -> Course:
    route, path = itinerary.route, itinerary.route.path
    return Course(
        vehicle,
        serial,
        serial,
        path.poses.ravel(),
        path.step,
        path.speed_limits,
        route.end * path.step,
        route.waypoints,
    )
