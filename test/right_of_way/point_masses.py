"""Real pilots in vehicles that keep exactly to their courses, with no lidar and no agent to save them.

It is many times faster than a run, and can make each pilot's looks late or lose them.
"""

import math
import random
from collections import deque
from dataclasses import dataclass, field
from functools import cache
from itertools import combinations

from traffic_gdl import maps, shipped
from traffic_gdl.protocol.messages import Announcement, Authority, Event, Report, SeenObject
from traffic_gdl.road.body import Body, Limits, as_array
from traffic_gdl.unmanaged.right_of_way.assumptions import SharedAssumptions
from traffic_gdl.unmanaged.right_of_way.itinerary import Chart
from traffic_gdl.unmanaged.right_of_way.law import read_law
from traffic_gdl.unmanaged.right_of_way.messages import Surroundings, TurnSignal
from traffic_gdl.unmanaged.right_of_way.pilot import Pilot

STEP = 0.05
CAR, VAN = (Body(), Limits()), (Body(7.0, 2.2), Limits(acceleration=1.2, braking=3.0))
NIMBLE = (Body(3.5, 1.6), Limits(acceleration=3.5, braking=6.0))


def chart_of(road, fleet=()):
    road = maps.load(shipped.find("roads", road)).road if isinstance(road, str) else road
    law = read_law(shipped.find("laws", "right_before_left"), road.drives_on)
    return Chart(road, frozenset(), SharedAssumptions.among(law, fleet), 112.5)


@dataclass
class Trip:
    start: str
    destination: str
    depart: float = 0.0
    speed: float = 0.0
    body: Body = field(default_factory=Body)
    limits: Limits = field(default_factory=Limits)
    readable: bool = True
    lag: int = 0
    """The steps by which its looks are late."""
    loss: float = 0.0
    stalls: tuple = ()
    arrived: float | None = None


class _Vehicle:
    def __init__(self, name, trip, chart):
        self.name, self.trip, self.speed = name, trip, trip.speed
        self.pilot = Pilot(Announcement(name, trip.destination, trip.body, trip.limits), trip.start, chart, 1)
        route = chart.itinerary(trip.body, trip.start, trip.destination).route
        self.path, self.finish = route.path, route.end * route.path.step
        self.speeds = route.path.speeds(trip.limits).tolist()
        self.progress, self.limit, self.turn = 0.0, None, ""
        self.pose, self.looks = route.path.pose(0.0), deque()
        self.pilot.receive(Report(name, 0.0, 1, 1, self.pose, self.speed), 0.0)

    def hear(self, messages, events):
        for message in messages:
            if isinstance(message, Authority) and not message.recall:
                self.limit = message.limit
            elif isinstance(message, Authority) and self.limit is not None:
                self.limit = min(self.limit, self.progress + self.trip.limits.stopping_distance(self.speed, 0.25))
            elif isinstance(message, TurnSignal) and self.trip.readable:
                self.turn = message.turn
            elif isinstance(message, Event):
                events.append(message)

    def move(self, now):
        limits, speed = self.trip.limits, self.speed
        target = max(self.speeds[self.path.index(self.progress + speed * STEP)], speed - limits.braking * STEP)
        if self.limit is None:
            target = max(speed - limits.braking * STEP, 0.0)
        else:
            target = min(target, limits.speed_to_stop_in(self.limit - self.progress, 0.25))
        if any(begin <= now < end for begin, end in self.trip.stalls):
            target = 0.0
        self.speed = min(max(target, speed - limits.emergency_braking * STEP), speed + limits.acceleration * STEP)
        self.progress += (speed + self.speed) / 2 * STEP
        self.pose = self.path.pose(self.progress)


@cache
def _chart(road, mixed):
    return chart_of(road, [CAR, VAN, NIMBLE] if mixed else [CAR])


def havoc(seed):
    """A road, a sight, and trips that meet, with late and lost looks, stalls and unreadable signals."""
    dice = random.Random(f"havoc/{seed}")
    mixed = dice.random() < 0.3
    chart = _chart(dice.choice(["crossing", "crossing", "crossing", "t_junction", "roundabout"]), mixed)
    road, trips, spread = chart.road, [], dice.choice([0, 2, 6])
    for start in [*road.entries, *dice.choices(road.entries, k=dice.randint(0, 3))]:
        body, limits = dice.choice([CAR, VAN, NIMBLE]) if mixed else CAR
        end = dice.choice([end for end in road.exits if end.split("_")[0] != start.split("_")[0]])
        stalls = [(at := dice.uniform(2, 14), at + dice.choice([0.3, 1, 6])) for _ in range(dice.choice([0, 0, 1, 4]))]
        lag, loss = dice.choice([(0, 0), (0, 0), (3, 0), (0, 0.3), (1, 0.2)])
        trips.append(
            Trip(
                f"{start}3",
                f"{end}3",
                dice.uniform(0, spread),
                dice.choice([0, road.speed_limit * 0.8]),
                body,
                limits,
                readable=dice.random() < 0.7,
                lag=lag,
                loss=loss,
                stalls=tuple(stalls),
            )
        )
    return chart, dice.choice([112.5, 112.5, 85 if mixed else 45]), trips


def roll(chart, trips, sight=112.5, until=200.0, seed=0, watcher=None):
    """Sets when each trip arrived, and returns the pairs that collided and the pilots' events."""
    dice, to_come = random.Random(seed), sorted(enumerate(trips), key=lambda each: each[1].depart)
    vehicles, collided, events = [], set(), []
    for step in range(round(until / STEP)):
        now = step * STEP
        if step % 2 == 0:
            _admit(chart, to_come, vehicles, now)
            seen = {each: SeenObject(each.pose, each.speed, each.trip.body, True, each.turn) for each in vehicles}
            for own in vehicles:
                near = tuple(thing for each, thing in seen.items() if each is not own and _distance(each, own) <= sight)
                if dice.random() >= own.trip.loss:
                    own.looks.append(
                        (step + own.trip.lag, Surroundings(own.name, now, own.pose, own.speed, sight, near))
                    )
            collided |= {(a.name, b.name) for a, b in combinations(vehicles, 2) if _touch(a, b)}
            if watcher:
                watcher(now, vehicles)
        for each in list(vehicles):
            while each.looks and each.looks[0][0] <= step:
                each.hear(each.pilot.receive(each.looks.popleft()[1], now), events)
            each.hear(each.pilot.update(now), events)
            each.move(now)
            if each.progress >= each.finish - 2 * each.trip.body.margin:
                each.trip.arrived = now + STEP
                vehicles.remove(each)
        if not vehicles and not to_come:
            break
    return collided, events


def _admit(chart, to_come, vehicles, now):
    for number, trip in [each for each in to_come if each[1].depart <= now + 1e-9]:
        start = chart.road.waypoints[trip.start]
        needed = trip.body.length + trip.limits.stopping_distance(trip.speed, 0.5)
        ahead = (each for each in vehicles if each.trip.start == trip.start)
        if all(math.dist(start, (each.pose.x, each.pose.y)) > needed + each.trip.body.length / 2 for each in ahead):
            to_come.remove((number, trip))
            vehicles.append(_Vehicle(f"v{number}", trip, chart))


def _distance(one, other):
    return math.hypot(one.pose.x - other.pose.x, one.pose.y - other.pose.y)


def _touch(one, other):
    if _distance(one, other) > one.trip.body.radius + other.trip.body.radius:
        return False
    a, b = (each.trip.body.outlines(as_array(each.pose))[0] for each in (one, other))
    return a.intersects(b)
