"""Cars and lidars that behave as the sources of Gazebo and of CARLA's ros-bridge say. They share no code with ours."""

import math

import numpy as np

STEP = 0.05
_SLICES = 10


def clip(value, low, high):
    return min(max(value, low), high)


class Bicycle:
    """Its pose is that of the centre. No stand-in has a timeout: the last command stays in force."""

    def __init__(self, pose, size, wheelbase):
        self.x, self.y, self.yaw = pose
        self.size, self.wheelbase = size, wheelbase
        self.speed = self.angle = self.acceleration = 0.0

    @property
    def yaw_rate(self):
        return self.speed * math.tan(self.angle) / self.wheelbase

    @property
    def sideways(self):
        return self.yaw_rate * self.wheelbase / 2

    def step(self, seconds=STEP):
        dt, before = seconds / _SLICES, self.speed
        for _ in range(_SLICES):
            self.work(dt)
            cos, sin = math.cos(self.yaw), math.sin(self.yaw)
            self.x += (self.speed * cos - self.sideways * sin) * dt
            self.y += (self.speed * sin + self.sideways * cos) * dt
            self.yaw += self.yaw_rate * dt
        self.acceleration = (self.speed - before) / seconds


class GazeboCar(Bicycle):
    """AckermannSteering and a gpu_lidar, set up from the model's SDF."""

    def __init__(self, model):
        plugins = {plugin.get("name").rpartition(":")[2]: plugin for plugin in model.iter("plugin")}
        self.name, self._steering = model.get("name"), plugins["AckermannSteering"]
        x, y, _, _, _, yaw = _numbers(model, "pose")
        super().__init__((x, y, yaw), _numbers(model, "link/collision/geometry/box/size"), self._setting("wheel_base"))
        sensor, odometry = model.find("link/sensor"), plugins["OdometryPublisher"]
        self.spawn, self.mount = (x, y), _numbers(sensor, "pose")
        self.scan_topic = sensor.findtext("topic")
        self.scan_frame = f"{self.name}/{model.find('link').get('name')}/{sensor.get('name')}"
        self.odometry_topic = odometry.findtext("odom_topic", f"/model/{self.name}/odometry")
        self.wheel_odometry_topic = self._steering.findtext("odom_topic", f"/model/{self.name}/odometry")
        self.odometry_frame = odometry.findtext("odom_frame", f"{self.name}/odom")
        beams = (_numbers(sensor, f"lidar/scan/horizontal/{key}")[0] for key in ("min_angle", "max_angle", "samples"))
        first, last, count = beams
        self.angles = np.linspace(first, last, int(count))
        self.range_min, self.range_max = (_numbers(sensor, f"lidar/range/{key}")[0] for key in ("min", "max"))
        self._velocities = self._setting("min_velocity", -math.inf), self._setting("max_velocity", math.inf)
        self._accelerations = self._setting("min_acceleration", -1e9), self._setting("max_acceleration", 1e9)
        self._tightest = self.wheelbase / math.sin(self._setting("steering_limit", 0.5))
        self._gain = self._setting("steer_p_gain", 1.0)
        self.twist, self._turning = (0.0, 0.0), 0.0

    def _setting(self, key, default=None):
        return float(self._steering.findtext(key, default))

    def work(self, dt):
        self.speed, self._turning = (
            was + clip(clip(wanted, *self._velocities) - was, *(limit * dt for limit in self._accelerations))
            for wanted, was in zip(self.twist, (self.speed, self._turning), strict=True)
        )
        wanted = 0.0
        if abs(self._turning) >= 0.001:
            radius = math.copysign(max(abs(self.speed / self._turning), self._tightest), self._turning)
            wanted = math.atan(self.wheelbase / radius)
        self.angle += self._gain * (wanted - self.angle) * dt

    def ranges(self, cars):
        """A beam on this edge of the cube that Gazebo renders reads the opposite edge."""
        angles = np.where(np.isclose(self.angles, -math.pi / 4), math.pi / 4, self.angles)
        directions = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(len(angles))])
        found = cast(self, self.mount[:3], directions, cars)
        return np.where(found < self.range_min, -np.inf, np.where(found > self.range_max, np.inf, found))


class CarlaCar(Bicycle):
    """An Audi A2 with a slow engine and drag, whose steer is that of the inner wheel and is geared down at speed."""

    def __init__(self, pose):
        super().__init__(pose, (3.72, 1.79, 1.54), 2.506)
        self.throttle = self.brake = self.steer = self._pull = 0.0
        self.drive = None
        """Speed, steering angle and acceleration, if carla_ackermann_control is in charge."""

    def work(self, dt):
        if self.drive:
            speed, angle, acceleration = self.drive
            held = acceleration if abs(acceleration) >= 1 else clip((speed - self.speed) / 0.1, -8, 3)
            change = held if speed else -8
        else:
            inner = -self.steer * math.radians(70) * np.interp(3.6 * self.speed, (0, 20, 60), (1, 0.9, 0.8))
            angle = math.atan(math.tan(inner) / (1 + abs(math.tan(inner)) * 0.75 / self.wheelbase))
            self._pull += (4.5 * self.throttle - self._pull) * dt / 0.15
            change = self._pull - 8 * self.brake - 0.4 - 0.05 * self.speed
        self.speed = max(self.speed + change * dt, 0.0)
        self.angle += (angle - self.angle) * dt / 0.04

    def cloud(self, lidar, cars, thinning=1):
        """One step's sweep from the roof, with the ground and its own body. The nose dips as it brakes."""
        sweep = math.tau * float(lidar["rotation_frequency"]) * STEP
        channels = int(lidar["channels"])
        beams = round(float(lidar["points_per_second"]) * STEP / channels / thinning)
        ups = np.radians(np.linspace(float(lidar["upper_fov"]), float(lidar["lower_fov"]), channels // thinning))
        return cloud(self, lidar["z"], np.arange(beams) * sweep / beams, ups, cars, -0.004 * self.acceleration)


class Robot(Bicycle):
    """A model car whose motor controller takes a speed and a steering angle."""

    def __init__(self, pose, size):
        super().__init__(pose, size, 0.6 * size[0])
        self.drive = 0.0, 0.0

    def work(self, dt):
        self.speed += clip(self.drive[0] - self.speed, -8 * dt, 8 * dt)
        self.angle = self.drive[1]


def cloud(car, height, bearings, ups, things, pitch=0.0, slope=0.0):
    """In the lidar's frame. A positive pitch is nose down, and the ground rises ahead by `slope`."""
    bearing, up = (each.ravel() for each in np.meshgrid(bearings, ups))
    rays = np.column_stack([np.cos(up) * np.cos(bearing), np.cos(up) * np.sin(bearing), np.sin(up)])
    cos, sin = math.cos(pitch), math.sin(pitch)
    level = rays @ np.array([[cos, 0, -sin], [0, 1, 0], [sin, 0, cos]])
    descent = slope * level[:, 0] - level[:, 2]
    found = np.where(descent > 1e-9, height / np.maximum(descent, 1e-9), np.inf)
    found = np.minimum(found, cast(car, (0, 0, height), level, things))
    hit = found < 25 * height
    return rays[hit] * found[hit, None]


def cast(car, mount, directions, things):
    """The distance along each ray, given in the car's axes, to the nearest box that stands on the ground."""
    found = np.full(len(directions), np.inf)
    origin = np.array([car.x, car.y, 0]) + _turn(car.yaw) @ mount
    for thing in things:
        start = _turn(-thing.yaw) @ (origin - (thing.x, thing.y, thing.size[2] / 2))
        pace = 1 / (directions @ _turn(car.yaw - thing.yaw).T + 1e-12)
        middle, half = -start * pace, np.abs(pace) * thing.size / 2
        enters, leaves = (middle - half).max(axis=1).clip(0), (middle + half).min(axis=1)
        found = np.where(enters <= leaves, np.minimum(found, enters), found)
    return found


def _turn(yaw):
    return np.array([[math.cos(yaw), -math.sin(yaw), 0], [math.sin(yaw), math.cos(yaw), 0], [0, 0, 1]])


def _numbers(element, path):
    return [float(word) for word in element.findtext(path).split()]
