"""Programs that stand in for CARLA with its bridge, and for model cars, on real DDS.

They know a run only by the files that `export` writes. CARLA's waits for the nodes at each step, so that a
test does not depend on how fast the machine is.
"""

import array
import atexit
import json
import math
import signal
import sys
import time
from contextlib import suppress
from itertools import count
from pathlib import Path

import numpy as np
import yaml
from standins import STEP, CarlaCar, Robot

_FASTEST = 4  # times real time
_PATIENCE = 1.0  # s for which a step waits for an answer, as CARLA's bridge does
_TF_LATE = 4.0  # s


class World:
    def __init__(self):
        import rclpy
        from rclpy.executors import SingleThreadedExecutor

        rclpy.init(args=[], signal_handler_options=rclpy.SignalHandlerOptions.NO)
        atexit.register(rclpy.shutdown)  # DDS is slow to give up on a peer that has said no goodbye.
        self.node, self._executor = rclpy.create_node("standin"), SingleThreadedExecutor()
        self._executor.add_node(self.node)
        self.cars, self.awaited, self._outlets = {}, set(), {}
        self.now = 0.0

    def publish(self, topic, message, qos=10):
        if topic not in self._outlets:
            self._outlets[topic] = self.node.create_publisher(type(message), topic, qos)
        self._outlets[topic].publish(message)

    def on_command(self, kind, topic, name, obey):
        def heard(message):
            self.awaited.discard(name)
            if name in self.cars:
                obey(self.cars[name], message)

        self.node.create_subscription(kind, topic, heard, 10)

    def stamped(self, message, frame):
        from builtin_interfaces.msg import Time

        whole, nanoseconds = divmod(round(self.now * 1e9), 10**9)
        message.header.stamp, message.header.frame_id = Time(sec=whole, nanosec=nanoseconds), frame
        return message

    def odometry(self, car, frame, origin=(0.0, 0.0)):
        from nav_msgs.msg import Odometry

        message = self.stamped(Odometry(), frame)
        pose, twist = message.pose.pose, message.twist.twist
        pose.position.x, pose.position.y = float(car.x - origin[0]), float(car.y - origin[1])
        pose.orientation.z, pose.orientation.w = math.sin(car.yaw / 2), math.cos(car.yaw / 2)
        twist.linear.x, twist.linear.y, twist.angular.z = float(car.speed), float(car.sideways), float(car.yaw_rate)
        return message

    def scan(self, frame, angles, ranges, limits):
        from sensor_msgs.msg import LaserScan

        message = self.stamped(LaserScan(ranges=array.array("f", ranges), scan_time=0.0), frame)
        message.angle_min, message.angle_max = float(angles[0]), float(angles[-1])
        message.angle_increment, (message.range_min, message.range_max) = float(angles[1] - angles[0]), limits
        return message

    def spin(self, least, most):
        began = time.monotonic()
        while (left := began + (most if self.awaited else least) - time.monotonic()) > 0:
            self._executor.spin_once(timeout_sec=left)

    def simulate(self, began, clock_topic, sense):
        from nav_msgs.msg import Odometry
        from rosgraph_msgs.msg import Clock

        for step in count():
            self.now = began + step * STEP
            for car in self.cars.values():
                car.step()
            self.publish(clock_topic, Clock(clock=self.stamped(Odometry(), "").header.stamp))
            self.awaited = set(self.cars)
            sense(step)
            self.spin(STEP / _FASTEST, _PATIENCE)


class Carla(World):
    """The bridge, carla_spawn_objects and carla_ackermann_control, on a server that has been up for a while."""

    def __init__(self, folder):
        from carla_msgs.srv import DestroyObject, SpawnObject
        from rclpy.qos import DurabilityPolicy, QoSProfile

        super().__init__()
        settings = yaml.safe_load(Path(folder, "bridge.yaml").read_text())["/**"]["ros__parameters"]
        assert settings["fixed_delta_seconds"] == STEP
        self._egos, self._latched = settings["ego_vehicle_role_name"], QoSProfile(depth=1)
        self._latched.durability = DurabilityPolicy.TRANSIENT_LOCAL
        self._roles, self._sensors, self._overridden, self._ids = {}, {}, {}, count(86)
        self.node.create_service(SpawnObject, "/carla/spawn_object", self._spawn_asked)
        self.node.create_service(DestroyObject, "/carla/destroy_object", self._destroy_asked)
        for entry in json.loads(Path(folder, "objects.json").read_text())["objects"]:
            point = entry["spawn_point"]
            actor = self._spawn(entry["type"], entry["id"], (point["x"], point["y"], math.radians(point["yaw"])), {}, 0)
            for sensor in entry["sensors"]:
                self._spawn(sensor["type"], sensor["id"], None, sensor | sensor.get("spawn_point", {}), actor)
        self.simulate(1234.5, "/clock", self._sense)

    def _spawn_asked(self, request, response):
        place, turn = request.transform.position, request.transform.orientation
        attributes = {each.key: each.value for each in request.attributes} | {"z": place.z}
        pose = place.x, place.y, 2 * math.atan2(turn.z, turn.w)
        response.id = self._spawn(request.type, request.id, pose, attributes, request.attach_to)
        return response

    def _destroy_asked(self, request, response):
        response.success = bool(self.cars.pop(self._roles.pop(request.id, None), None))
        return response

    def _spawn(self, kind, role, pose, attributes, parent):
        from ackermann_msgs.msg import AckermannDrive
        from carla_msgs.msg import CarlaEgoVehicleControl, CarlaEgoVehicleInfo
        from geometry_msgs.msg import Twist
        from std_msgs.msg import Bool

        actor = next(self._ids)
        if parent:
            self._sensors[self._roles[parent]][kind] = role, attributes
            return actor
        assert kind == "vehicle.audi.a2"
        self._roles[actor], self._sensors[role], self.cars[role] = role, {}, CarlaCar(pose)

        def automatic(obey):
            return lambda car, message: None if self._overridden.get(role) else obey(car, message)

        def switch(message):
            self._overridden[role] = message.data

        if role in self._egos:
            prefix = f"/carla/{role}"
            self.on_command(CarlaEgoVehicleControl, f"{prefix}/vehicle_control_cmd", role, automatic(_control))
            self.on_command(AckermannDrive, f"{prefix}/ackermann_cmd", role, automatic(_ackermann))
            self.on_command(Twist, f"{prefix}/twist", role, automatic(_twist))
            self.node.create_subscription(Bool, f"{prefix}/vehicle_control_manual_override", switch, self._latched)
            self.publish(f"{prefix}/vehicle_info", CarlaEgoVehicleInfo(id=actor, rolename=role), self._latched)
        return actor

    def _sense(self, step):
        from sensor_msgs.msg import PointCloud2, PointField

        names = ("x", "y", "z", "intensity")
        fields = [
            PointField(name=name, offset=4 * n, datatype=PointField.FLOAT32, count=1) for n, name in enumerate(names)
        ]
        for role, car in self.cars.items():
            if self._overridden.get(role):  # The human holds the brake.
                car.throttle, car.brake, car.drive = 0.0, 1.0, None
                self.awaited.discard(role)
            if sensor := self._sensors[role].get("sensor.pseudo.odom"):
                self.publish(f"/carla/{role}/{sensor[0]}", self.odometry(car, "map"))
            # Every other cloud, with a ninth of its points, to spare the machine.
            if (sensor := self._sensors[role].get("sensor.lidar.ray_cast")) and step % 2:
                points = np.pad(car.cloud(sensor[1], self.cars.values(), thinning=3), ((0, 0), (0, 1)))
                cloud = PointCloud2(
                    height=1, width=len(points), fields=fields, point_step=16, row_step=16 * len(points)
                )
                cloud.data = array.array("B", points.astype("<f4").tobytes())
                self.publish(f"/carla/{role}/{sensor[0]}", self.stamped(cloud, f"{role}/{sensor[0]}"))


def _control(car, message):
    assert not message.reverse
    car.throttle, car.brake, car.steer = message.throttle, message.brake, message.steer


def _ackermann(car, message):
    car.drive = message.speed, message.steering_angle, message.acceleration


def _twist(car, message):
    car.throttle, car.brake = message.linear.x / 10, 0.0


def robots(places, drift="0"):
    """Model cars on the wall clock, with topics and frames of their own, and odometry from where each began.

    With a `drift` in m/s, the odometry slips sideways. TF then corrects it, and says where the lidars are. As on a
    busy network, the corrections get through only some time after somebody has asked for them.
    """
    from ackermann_msgs.msg import AckermannDriveStamped
    from geometry_msgs.msg import TransformStamped
    from rclpy.qos import DurabilityPolicy, QoSProfile
    from standins import cast
    from tf2_msgs.msg import TFMessage

    def transform(parent, child, x, y):
        message = world.stamped(TransformStamped(child_frame_id=child), parent)
        message.transform.translation.x, message.transform.translation.y = float(x), float(y)
        return message

    world, places, angles = World(), json.loads(places), np.radians(np.arange(-90, 91))
    directions = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(len(angles))])

    def obey(car, message):
        car.drive = message.drive.speed, message.drive.steering_angle

    for name, (x, y) in places.items():
        world.cars[name] = Robot((x, y, 0.0), (0.45, 0.18, 0.15))
        world.on_command(AckermannDriveStamped, f"/robots/{name}/drive", name, obey)
    world.now = began = time.time()
    if drift := float(drift):
        mounts = TFMessage(transforms=[transform("base_link", "laser", 0.23, 0)])
        world.publish("/tf_static", mounts, QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL))
        corrections, unasked_at = world.node.create_publisher(TFMessage, "/tf", 10), began
    for step in count():
        # If this process is held up, so are the cars, which would otherwise run on unseen.
        elapsed, world.now = min(time.time() - world.now, 2 * STEP), time.time()
        for name, car in world.cars.items():
            car.step(elapsed + 1e-9)
            origin = places[name][0], places[name][1] + drift * (world.now - began)
            if drift and not corrections.get_subscription_count():
                unasked_at = world.now
            elif drift and world.now > unasked_at + _TF_LATE:
                corrections.publish(TFMessage(transforms=[transform("map", f"{name}/odom", *origin)]))
            world.publish(f"/robots/{name}/wheel_odom", world.odometry(car, f"{name}/odom", origin))
            if step % 2:
                ranges = cast(car, (0.23, 0, 0.05), directions, world.cars.values())
                world.publish(f"/robots/{name}/laser", world.scan("laser", angles, ranges, (0.005, 6.0)))
        world.spin(STEP, STEP)


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        {"carla": Carla, "robots": robots}[sys.argv[1]](*sys.argv[2:])
