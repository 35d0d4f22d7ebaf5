"""A driver whose commands come from the vehicle's own controller. It only ever slows them."""

import math
from dataclasses import dataclass, replace

from traffic_gdl.perception.sensors import SensorSettings
from traffic_gdl.protocol.actor import RefusedError
from traffic_gdl.protocol.messages import Authority, Course, Decision, Odometry
from traffic_gdl.road.body import COMMAND_TIMEOUT, Body, Limits
from traffic_gdl.road.corridor import envelope_of
from traffic_gdl.vehicle import gate
from traffic_gdl.vehicle.driver import Driver, DriverSettings
from traffic_gdl.vehicle.gate import Demand, Urgency
from traffic_gdl.vehicle.own_controller.corridor_keeping import CorridorKeeper
from traffic_gdl.vehicle.own_controller.messages import Allowed, Room, Wish

LEAVES_CORRIDOR = "its controller would take it out of its corridor"
_NEW_PATH = Demand(0.0, Urgency.GENTLE, "it waits for a course along its new path")
_JITTER = 0.05  # m/s, and twice that in rad/s
_COMES_TO_REST = 0.2  # s, from so slight a speed
_WISH_LASTS = 0.5  # s


@dataclass(frozen=True)
class OwnVehicle:
    name: str
    body: Body
    """Centred on the point that its odometry follows, as its path is."""
    limits: Limits
    tolerance: float
    needs_agent: bool = False
    agent_ahead: float = 0.0
    """How far ahead of that point the agent takes the body's centre to be."""

    @property
    def envelope(self) -> Body:
        return envelope_of(self.body, self.tolerance)


class GatedDriver(Driver):
    """Off the road it needs no authority, and reports that it has left."""

    def __init__(self, vehicle: OwnVehicle, sensors: SensorSettings, settings: DriverSettings, session: int) -> None:
        super().__init__(vehicle.name, vehicle.body, vehicle.limits, sensors, settings, session)
        self.keeper: CorridorKeeper | None = None
        self.trip: int | None = None
        """The only one on whose course it may move."""
        self.is_held_back = False
        """Whether the controller wants to move, and the corridor leaves it no room to."""
        self._own = vehicle
        self._came_rolling, self._easing, self._eases_in = False, None, False
        self._wish, self._wished_at = Wish(), -math.inf
        self._last_safe = Wish()
        self._allowed = 0.0
        self._told_to_roll_at = self._told_to_turn_at = -math.inf
        self._may_turn = False
        self._may_be_rebooked = False
        """Whether it has been recalled with no course. It must not even turn then, since its hold may be replaced."""

    @property
    def odometry(self) -> Odometry | None:
        return self._sensors.latest

    @property
    def has_left(self) -> bool:
        return self._left

    @property
    def is_waiting(self) -> bool:
        """Whether it has yet to be given a course that it may move on."""
        return self._may_be_rebooked or self._client.course.trip != self.trip

    def is_at_rest(self, now: float) -> bool:
        odometry = self._fresh_odometry(now)
        return odometry is not None and self._body.is_standing(self._as_reported(odometry).speed)

    def wish(self, now: float) -> Wish:
        return self._wish if now - self._wished_at <= _WISH_LASTS else Wish()

    def go_alone(self, course: Course, limit: float) -> list[object]:
        self._left, self._may_be_rebooked = True, False
        self._client.go_alone(course, limit)
        self._keep_to(course, 0.0, limit)
        return [course]

    def receive(self, message: object, now: float) -> list[object]:
        if isinstance(message, Wish):
            if not math.isfinite(message.speed_at(1.0)):
                raise RefusedError(f"a command for {self._vehicle} holds a figure that is not a number")
            self._wish, self._wished_at = message, now
            odometry = self._fresh_odometry(now)
            return [self._gated(odometry, now)] if odometry and not self._is_manual(now) else []
        if isinstance(message, Odometry):
            message = self._without_jitter(message, now)
        return [] if isinstance(message, Authority) and self._left else super().receive(message, now)

    def update(self, now: float) -> list[object]:
        return [] if self._fresh_odometry(now) else self._command(now)

    def troubles(self) -> list[str]:
        if self.odometry is None:
            return [f"{self._vehicle} stops: no odometry comes"]
        cause = LEAVES_CORRIDOR if self.is_held_back else self._cause
        return [f"{self._vehicle} stops: {cause}"] if cause in (*gate.FAULTS, LEAVES_CORRIDOR) else []

    def _obey(self, authority: Authority, odometry: Odometry, now: float) -> bool:
        is_new = super()._obey(authority, odometry, now)
        if is_new and (authority.recall or authority.course.serial):
            self._may_be_rebooked = not authority.course.serial
        if self.keeper:
            self.keeper.limit = self._client.limit
        return is_new

    def _follow(self, odometry: Odometry, authority: Authority) -> None:
        course = authority.course
        if not course.allowance:
            raise RefusedError(f"{self._vehicle} is given a course that is not along its own path")
        if self.keeper and course.origin == self._client.course.origin:
            self._keep_to(course, self.keeper.progress, self._client.limit)
        else:
            self._keep_to(course, authority.progress, authority.limit)

    def _keep_to(self, course: Course, progress: float, limit: float) -> None:
        envelope = self._body.grown(course.allowance)
        self._follower = self.keeper = CorridorKeeper(course.path, envelope, self._limits, progress, limit)
        if self.odometry:
            self.keeper.locate(self.odometry.pose, 0.0 if self._left else limit - progress)

    def _locate(self, elapsed: float) -> None:
        had_left = self._left
        super()._locate(elapsed)
        if self._left and not had_left and self.keeper:
            # The manager ends a course where it would come on to the road again.
            self.keeper.limit = self.keeper.path.last * self.keeper.path.step
            self._may_be_rebooked = False
            self._client.go_alone(self._client.course, self.keeper.limit)

    def _without_jitter(self, odometry: Odometry, now: float) -> Odometry:
        """A slight speed is noise if the wheels have been told to stand. Its pose still shows if it drifts."""
        is_still = abs(odometry.speed) < _JITTER and now - self._told_to_roll_at > _COMES_TO_REST
        is_steady = abs(odometry.yaw_rate) < 2 * _JITTER and now - self._told_to_turn_at > _COMES_TO_REST
        return replace(
            odometry, speed=0.0 if is_still else odometry.speed, yaw_rate=0.0 if is_steady else odometry.yaw_rate
        )

    def _as_reported(self, odometry: Odometry) -> Odometry:
        """One that turns on the spot does not stand."""
        if not self._body.is_standing(odometry.speed):
            return odometry
        return replace(odometry, speed=max(odometry.speed, self._body.width / 2 * abs(odometry.yaw_rate), key=abs))

    def _is_manual(self, now: float) -> bool:
        decision = self._fresh_decision(now)
        return decision is not None and decision.manual

    def _command(self, now: float) -> list[object]:
        odometry = self._fresh_odometry(now)
        if self._is_manual(now):
            self._cause = "a human drives"
            return []
        if odometry is None:
            self._cause, self._allowed, self._may_turn = gate.STALE_ODOMETRY.cause, 0.0, False
            return [Allowed(self._last_safe, 0.0)]
        demands = self._demands(odometry, now)
        self._allowed = self._gate.apply(demands, abs(odometry.speed), self._period)
        self._cause = self._gate.cause
        self._may_turn = all(each.speed > 0 or each.cause == gate.END_OF_AUTHORITY for each in demands)
        keeper = self.keeper if self.keeper and self.keeper.is_open and not self.is_waiting else None
        stop_point = keeper.path.pose(keeper.limit) if keeper else odometry.pose
        return [self._gated(odometry, now), Room(stop_point, self._allowed)]

    def _demands(self, odometry: Odometry, now: float) -> list[Demand]:
        decision = self._fresh_decision(now)
        demands = gate.agent_stops(decision) if self._own.needs_agent or self._decision else []
        if self.keeper is None:
            silence = self._client.demands(0.0, 0.0, now)
            return [*demands, *(each for each in silence if each is gate.SILENT_MANAGER), gate.NO_COURSE]
        demands += self._demands_on_course(self.keeper, odometry, self._from_its_origin(decision), now)
        return [*demands, _NEW_PATH] if self.is_waiting else demands

    def _from_its_origin(self, decision: Decision | None) -> Decision | None:
        return replace(decision, clear=decision.clear - self._own.agent_ahead) if decision else None

    def _gated(self, odometry: Odometry, now: float) -> Allowed:
        allowed, body = self._within_corridor(odometry, now), self._body
        if not body.is_standing(allowed.share * allowed.wish.speed):
            self._told_to_roll_at = now
        if not body.is_standing(allowed.share * allowed.wish.yaw_rate * body.radius):
            self._told_to_turn_at = now
        return allowed

    def _within_corridor(self, odometry: Odometry, now: float) -> Allowed:
        """As much of the wish as the gate allows, and as leaves the vehicle able to stop within its corridor."""
        wish, keeper, radius = self.wish(now), self.keeper, self._body.radius
        wanted, self.is_held_back = wish.speed_at(radius), False
        rolling = 0.0 if self._body.is_standing(odometry.speed) else odometry.speed
        share = min(self._allowed / wish.speed, 1.0) if wish.speed else float(self._may_turn)
        is_reversal = wish.ahead * rolling < 0 and abs(wish.ahead) >= abs(wish.left)
        has_to_stop_first = bool(rolling) and (is_reversal or not wish.speed)
        if has_to_stop_first or not (wanted and share and keeper and keeper.is_open):
            # A command to stop keeps the steering where it was, since that is the way which is known to be free.
            return Allowed(self._last_safe if rolling else wish, 0.0)
        # This is how it would stop if no further command came. Distances are those that its corners travel.
        hard = replace(self._limits, braking=self._limits.emergency_braking)
        delay, stretch = COMMAND_TIMEOUT + max(now - odometry.stamp, 0.0), wanted / wish.speed if rolling else 1.0
        needed = hard.stopping_distance(abs(rolling), 0.0) * stretch
        room = keeper.room(odometry.pose, wish, radius, max(hard.stopping_distance(share * wanted, delay), needed))
        if room < needed and self._last_safe.speed:
            self._cause = LEAVES_CORRIDOR
            slower = max(abs(rolling) - 3 * hard.braking * self._period, 0.0)
            return Allowed(self._last_safe, min(slower / self._last_safe.speed, 1.0))
        self._last_safe = wish
        if room < math.inf and (kept := hard.speed_to_stop_in(room, delay) / wanted) < share:
            share, self._cause = kept, LEAVES_CORRIDOR
            self.is_held_back = kept * wanted < max(_JITTER, self._body.length / 10) and kept < 0.5
        return Allowed(wish, share)
