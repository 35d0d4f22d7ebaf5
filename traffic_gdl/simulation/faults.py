"""Trouble that a scenario asks for: a bad radio, restarts and stalls, as actors that wrap another, and noise."""

import heapq
import math
import random
from collections.abc import Callable, Sequence
from itertools import count

from traffic_gdl.protocol.actor import Actor, deliver
from traffic_gdl.protocol.messages import Announcement, Authority, Command, Offer, Proposal, Report, Verdict
from traffic_gdl.road.body import Pose
from traffic_gdl.scenario.file import EventSection, LinkSection, NoiseSection

_OVER_THE_AIR = (Announcement, Offer, Proposal, Verdict, Report, Authority)


class Radio:
    """Loses, repeats, delays and so reorders what the actor inside it hears and says. By default that is a manager."""

    def __init__(
        self,
        actor: Actor,
        link: LinkSection,
        seed: int | str,
        heard: tuple[type, ...] = _OVER_THE_AIR,
        said: tuple[type, ...] = _OVER_THE_AIR,
    ) -> None:
        self.inputs = actor.inputs
        self._actor = actor
        self._heard, self._said = heard, said
        self._link, self._delay = link, link.delay
        self._is_steady = not (link.loss or link.duplicate or link.jitter)
        self._dice = random.Random(f"radio/{seed}")
        self._in_flight: list[tuple[float, int, bool, object]] = []
        self._order = count()

    def receive(self, message: object, now: float) -> list[object]:
        if isinstance(message, self._heard):
            self._transmit(message, now, inbound=True)
            return self._deliver(now) if self._in_flight and self._in_flight[0][0] <= now + 1e-9 else []
        return self._send(self._actor.receive(message, now), now) + self._deliver(now)

    def update(self, now: float) -> list[object]:
        return self._deliver(now) + self._send(self._actor.update(now), now) + self._deliver(now)

    def _send(self, messages: Sequence[object], now: float) -> list[object]:
        for message in messages:
            if isinstance(message, self._said):
                self._transmit(message, now, inbound=False)
        return [message for message in messages if not isinstance(message, self._said)]

    def _transmit(self, message: object, now: float, *, inbound: bool) -> None:
        if self._is_steady:
            heapq.heappush(self._in_flight, (now + self._delay, next(self._order), inbound, message))
            return
        link, dice = self._link, self._dice
        for _ in range(1 + (dice.random() < link.duplicate)):
            if dice.random() >= link.loss:
                due = now + link.delay + dice.uniform(0, link.jitter)
                heapq.heappush(self._in_flight, (due, next(self._order), inbound, message))

    def _deliver(self, now: float) -> list[object]:
        delivered: list[object] = []
        while self._in_flight and self._in_flight[0][0] <= now + 1e-9:
            _, _, inbound, message = heapq.heappop(self._in_flight)
            if not inbound:
                delivered.append(message)
            elif replies := deliver(self._actor, message, now):
                delivered += self._send(replies, now)
        return delivered


class Restarting:
    """Throws away the actor inside it at each outage, and makes a new one, from the time, when that is over."""

    def __init__(
        self,
        make: Callable[[float], Actor],
        inputs: tuple[type, ...],
        outages: Sequence[EventSection],
        kill: Callable[[], None] | None = None,
    ) -> None:
        self._make = make
        self._outages = outages
        self._kill = kill
        self._actor: Actor | None = None
        self.inputs = inputs
        self._since: float | None = None

    def receive(self, message: object, now: float) -> Sequence[object]:
        actor = self._actor if self._actor and not self._outages else self._alive(now)
        return actor.receive(message, now) if actor else []

    def update(self, now: float) -> Sequence[object]:
        return actor.update(now) if (actor := self._alive(now)) else []

    def _alive(self, now: float) -> Actor | None:
        if self._actor and not self._outages:
            return self._actor
        since, self._since = now if self._since is None else self._since, now
        if self._actor and any(since + 1e-9 < outage.at <= now + 1e-9 for outage in self._outages):
            if self._kill:
                self._kill()
            self._actor = None
        if any(outage.is_on(now) for outage in self._outages):
            return None
        self._actor = self._actor or self._make(now)
        return self._actor


class Stalling:
    """Turns each command for the actor inside it into a stop, while the vehicle is stalled."""

    def __init__(self, actor: Actor, is_stalled: Callable[[float], bool]) -> None:
        self.inputs = actor.inputs
        self._actor = actor
        self._is_stalled = is_stalled

    def receive(self, message: object, now: float) -> Sequence[object]:
        if isinstance(message, Command) and self._is_stalled(now):
            message = Command(message.vehicle, 0.0, 0.0)
        return self._actor.receive(message, now)

    def update(self, now: float) -> Sequence[object]:
        return self._actor.update(now)


class OdometryNoise:
    """Adds independent Gaussian errors to each pose."""

    def __init__(self, noise: NoiseSection, seed: int) -> None:
        self._position, self._yaw = noise.position, noise.yaw
        self._dice = random.Random(f"noise/{seed}")

    def blur(self, pose: Pose) -> Pose:
        if not (self._position or self._yaw):
            return pose
        gauss = self._dice.gauss
        yaw = math.remainder(gauss(pose.yaw, self._yaw), math.tau)
        return Pose(gauss(pose.x, self._position), gauss(pose.y, self._position), yaw)
