"""A robot with a controller of its own, which shares no code with ours, and a junction in one process to put it in."""

import math
from collections import defaultdict
from functools import partial
from itertools import combinations, count

import numpy as np
import shapely
from stories import start

from traffic_gdl.perception.sensors import SensorSettings
from traffic_gdl.protocol.messages import Announcement, Authority, Course, Event, Odometry, Report, Verdict
from traffic_gdl.road.body import Body, Limits, Pose, as_array
from traffic_gdl.road.space import reserved_poses
from traffic_gdl.vehicle.driver import DriverSettings
from traffic_gdl.vehicle.own_controller.escort import Escort
from traffic_gdl.vehicle.own_controller.gated_driver import GatedDriver, OwnVehicle
from traffic_gdl.vehicle.own_controller.messages import Allowed, OwnPath, Wish

STEP = 0.05


def line_through(places, rounding=0.0, beyond=0.0):
    """Points along these places, with the corners cut, and so far beyond the last."""
    places = np.array(places, dtype=float)
    last = places[-1] - places[-2]
    line = shapely.LineString([*places, places[-1] + last / np.linalg.norm(last) * beyond])
    spacing = line.length / 400
    points = shapely.get_coordinates(line.interpolate(np.linspace(0, line.length, 401)))
    for _ in range(round(3 * (rounding / spacing) ** 2 / 8)):
        points[1:-1] = (points[:-2] + points[1:-1] + points[2:]) / 3
    return points


class Robot:
    """It pursues a point on its path, `off` metres to the left, or weaves by that much. Its wheels stop on silence.

    With `pivots`, it drives from corner to corner, and turns on the spot at each.
    """

    def __init__(self, path, scale=1.0, off=0.0, weaves=False, yaw=None, pivots=False, final_yaw=None, cruise=None):
        self.scale, self.off, self.weaves, self.pivots, self.final_yaw = scale, off, weaves, pivots, final_yaw
        self.body = Body(4.5 * scale, 1.8 * scale)
        self.x, self.y = path[0]
        self.yaw = math.atan2(*np.subtract(path[1], path[0])[::-1]) if yaw is None else yaw
        self.speed = self.yaw_rate = self.driven = self.furthest_off = 0.0
        self.cruise, self.command, self.commanded_at = cruise or 6 * scale**0.5, (0.0, 0.0), -math.inf
        self.follow(path)

    def follow(self, path):
        self.path, self.line, self.corner = np.array(path, dtype=float), shapely.LineString(path), 1

    @property
    def distance(self):
        return self.line.distance(shapely.Point(self.x, self.y))

    def wish(self):
        if self.pivots:
            return self._to_next_corner()
        along = self.line.project(shapely.Point(self.x, self.y))
        left, ahead = self.line.length - along, (1.2 * self.scale + 0.15 * self.scale**0.5 * self.speed)
        if left < 0.1 * self.scale:
            return 0.0, 0.0
        aim = min(along + ahead, self.line.length)
        behind, target = (complex(*self.line.interpolate(at).coords[0]) for at in (aim - self.scale / 10, aim))
        heading = (target - behind) / abs(target - behind)
        off = self.off * (math.sin(along / self.scale / 6) if self.weaves else min(along / self.scale / 10, 1))
        target += heading * (max(ahead - left, 0) + 1j * off)
        seen = (target - complex(self.x, self.y)) * np.exp(-1j * self.yaw)
        speed = min(self.cruise, math.sqrt(4 * left))
        return speed, speed * 2 * seen.imag / abs(seen) ** 2

    def _to_next_corner(self):
        if self.corner == len(self.path):
            error = math.remainder((self.yaw if self.final_yaw is None else self.final_yaw) - self.yaw, math.tau)
            return 0.0, float(np.clip(3 * error, -1, 1)) * (abs(error) > 0.02)
        seen = (complex(*self.path[self.corner]) - complex(self.x, self.y)) * np.exp(-1j * self.yaw)
        if abs(seen) < 0.1 * self.scale:
            self.corner += 1
            return 0.0, 0.0
        error = float(np.angle(seen))
        if abs(error) > 0.05 and abs(seen) > self.scale:
            return 0.0, float(np.clip(3 * error, -1, 1))
        return min(self.cruise, math.sqrt(2 * abs(seen)), 3 * abs(seen)), error

    def move(self, now, seconds):
        speed, yaw_rate = self.command if now - self.commanded_at < 0.25 else (0.0, 0.0)
        curvature = yaw_rate / speed if speed else self.yaw_rate / self.speed if self.speed else None
        self.speed += float(np.clip(speed - self.speed, -8 * seconds, 2.6 * seconds))
        self.yaw_rate = curvature * self.speed if self.speed else yaw_rate if not speed else 0.0
        course = self.yaw + self.yaw_rate * seconds / 2
        self.x += self.speed * seconds * math.cos(course)
        self.y += self.speed * seconds * math.sin(course)
        self.yaw += self.yaw_rate * seconds
        self.driven += abs(self.speed) * seconds
        self.furthest_off = max(self.furthest_off, self.distance)


class Junction:
    """A scenario's run, with robots added. It keeps everyone's track, and what was said."""

    inputs = (Odometry, Authority, Verdict, Event)

    def __init__(self, folder, **keys):
        self.runner = start(folder, time_limit=600, **keys)
        self.robots, self.clients, self.bodies = {}, {}, defaultdict(Body)
        self.tracks, self.events, self.verdicts, self.recalled = defaultdict(dict), [], [], set()
        self.trespasses, self.agents = [], {}
        self.noise, self._dice = (0.0,) * 5, np.random.default_rng(0)
        self._sessions = count(10**6, 10**6)
        self.runner.attach(self)

    def add(self, name, robot, *, sends_path=True, **options):
        self.robots[name], self.bodies[name] = robot, robot.body
        self.start_client(name, sends_path=sends_path, **options)
        return robot

    def start_client(self, name, *, sends_path=True, **options):
        body = self.robots[name].body
        own = OwnVehicle(name, body, Limits(), **{"tolerance": body.width / 3, **options})
        announcement = Announcement(name, "", body, tolerance=own.tolerance)
        make = partial(GatedDriver, own, SensorSettings(), DriverSettings())
        self.clients[name] = Escort(own, announcement, make, next(self._sessions))
        if sends_path:
            self.send_path(name, self.robots[name].path)

    def send_path(self, name, path):
        self.robots[name].follow(path)
        self._tell(name, OwnPath(np.array(path, dtype=float)))

    def places(self, *waypoints):
        return [self.runner._scenario.road.waypoints[name] for name in waypoints]

    def said(self, event, vehicle=None):
        return [each.reason for each in self.events if each.event == event and vehicle in (None, each.vehicle)]

    def run(self, seconds, until=lambda: False):
        end = self.runner.now + seconds
        while self.runner.now < end and not until():
            self.runner.step()
            now = self.runner.now
            for name, robot in self.robots.items():
                robot.move(now, STEP)
                self.tracks[name][now] = pose = Pose(robot.x, robot.y, robot.yaw)
                if robot.speed or robot.yaw_rate:
                    self._check_hold(name, pose)
                x, y, yaw, speed, yaw_rate = self._dice.normal(
                    (robot.x, robot.y, robot.yaw, robot.speed, robot.yaw_rate), self.noise
                ).tolist()
                self._tell(name, Odometry(name, now, "map", Pose(x, y, yaw), speed, yaw_rate))
                speed, yaw_rate = robot.wish()
                self._tell(name, Wish(speed, 0.0, yaw_rate))
                if name in self.clients:
                    self._send(name, self.clients[name].update(now))
        return until()

    def have_arrived(self):
        robots = (
            math.dist((each.x, each.y), each.path[-1]) < each.scale and not each.speed for each in self.robots.values()
        )
        cars = (
            each.id in self.tracks
            and math.dist(self.last_place(each.id), *self.places(each.destination)) < each.body.length
            for each in self.runner._scenario.vehicles
        )
        return all(robots) and all(cars)

    def last_place(self, name):
        pose = next(reversed(self.tracks[name].values()))
        return pose.x, pose.y

    def assert_safe(self, scale=1.0):
        assert not self.trespasses
        assert self.least_gap() > 0.3 * scale

    def least_gap(self):
        return min(map(self._gap, combinations(self.tracks, 2)), default=math.inf)

    def _check_hold(self, name, pose):
        """Notes a robot that moves on the road outside the space that it holds."""
        outline = self.bodies[name].outlines(as_array(pose))[0]
        if held := self.runner.manager.traffic.order.reservations.get(name):
            poses, indices = reserved_poses(held.way.path, held.body, held.announcement.limits)
            outlines = held.body.padded().outlines(poses[(indices >= held.progress) & (indices <= held.granted)])
            near = outlines[shapely.intersects(outlines, outline)]
            is_out = not shapely.covers(near, outline).any() and not shapely.union_all(near).covers(outline)
        else:
            is_out = len(self.runner._scenario.road.edge_lines.query(outline, "dwithin", self.bodies[name].width / 2))
        if is_out:
            self.trespasses.append((self.runner.now, name))

    def _gap(self, names):
        times = sorted(self.tracks[names[0]].keys() & self.tracks[names[1]].keys())
        rows = (np.array([[*vars(self.tracks[name][at]).values()] for at in times]).reshape(-1, 3) for name in names)
        outlines = (self.bodies[name].outlines(poses) for name, poses in zip(names, rows, strict=True))
        return shapely.distance(*outlines).min(initial=math.inf)

    def receive(self, message, now):
        if isinstance(message, Odometry):
            self.tracks[message.vehicle][now] = message.pose
        elif isinstance(message, Event):
            self.events.append(message)
        else:
            if isinstance(message, Verdict):
                self.verdicts.append(message)
            elif message.recall:
                self.recalled.add(message.vehicle)
            self._tell(message.vehicle, message)
        return []

    def _tell(self, name, message):
        if name in self.clients:
            self._send(name, self.clients[name].receive(message, self.runner.now))

    def _send(self, name, messages):
        for message in messages:
            if isinstance(message, Allowed):
                robot, wish = self.robots[name], message.wish
                robot.command = (wish.ahead * message.share, wish.yaw_rate * message.share)
                robot.commanded_at = self.runner.now
                continue
            if name in self.agents and isinstance(message, (Course, Report)):
                self.agents[name].receive(message, self.runner.now)
            if isinstance(message, (Announcement, Report, Event)):
                if not isinstance(message, Event):
                    self.runner._roadside[0].receive(message, self.runner.now)  # The occupancy, as its node has it.
                self.runner.send([message])
