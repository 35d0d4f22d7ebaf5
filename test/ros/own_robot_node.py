"""Puts robots from own_robots.py on DDS, with odometry that drifts and a localiser that corrects it on TF."""

import contextlib
import json
import math
import pathlib
import sys

import numpy as np
import rclpy
from geometry_msgs.msg import PoseStamped, TransformStamped, Twist
from nav_msgs.msg import Odometry, Path
from own_robots import Robot
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rosgraph_msgs.msg import Clock
from tf2_msgs.msg import TFMessage

DRIFT = 0.01  # rad for each of its own lengths that it drives


class OnDds:
    def __init__(self, node, name, latched, **options):
        self.robot, self.name, self.node, self.now = Robot(**options), name, node, None
        durability = DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE
        self.path = node.create_publisher(Path, f"/{name}/path", QoSProfile(depth=1, durability=durability))
        self.odom = node.create_publisher(Odometry, f"/{name}/odom", 1)
        self.wish = node.create_publisher(Twist, f"/{name}/cmd_vel_in", 1)
        self.tf = node.create_publisher(TFMessage, "/tf", 20)
        self.plan_at, self.plans_every = 0.0, math.inf if latched else 1.0
        node.create_subscription(Twist, f"/{name}/cmd_vel", self.obey, 1)

    def obey(self, command):
        self.robot.command, self.robot.commanded_at = (command.linear.x, command.angular.z), self.now or 0.0

    def step(self, stamp):
        robot, now = self.robot, stamp.sec + stamp.nanosec * 1e-9
        robot.move(now, now - (self.now or now))
        self.now = now
        if now >= self.plan_at:
            self.plan_at = now + self.plans_every
            self.plan()
        turn, shift = DRIFT * robot.driven / robot.body.length, 0.02 * robot.driven
        correction = TransformStamped(child_frame_id=f"{self.name}/odom")
        correction.header.stamp, correction.header.frame_id = stamp, "map"
        correction.transform.translation.x = shift
        correction.transform.rotation.w, correction.transform.rotation.z = math.cos(turn / 2), math.sin(turn / 2)
        self.tf.publish(TFMessage(transforms=[correction]))
        odometry = Odometry(child_frame_id=f"{self.name}/base_link")
        odometry.header.stamp, odometry.header.frame_id = stamp, f"{self.name}/odom"
        place, yaw = complex(robot.x - shift, robot.y) * np.exp(-1j * turn), robot.yaw - turn
        pose, twist = odometry.pose.pose, odometry.twist.twist
        pose.position.x, pose.position.y = float(place.real), float(place.imag)
        pose.orientation.w, pose.orientation.z = math.cos(yaw / 2), math.sin(yaw / 2)
        twist.linear.x, twist.angular.z = float(robot.speed), float(robot.yaw_rate)
        self.odom.publish(odometry)
        wish = Twist()
        wish.linear.x, wish.angular.z = map(float, robot.wish())
        self.wish.publish(wish)

    def plan(self):
        path, points = Path(), self.robot.path
        path.header.frame_id = "map"
        for x, y in points[np.linalg.norm(points - (self.robot.x, self.robot.y), axis=1).argmin() :: 3].tolist():
            path.poses.append(pose := PoseStamped())
            pose.pose.position.x, pose.pose.position.y = x, y
        path.poses[-1].pose.position.x, path.poses[-1].pose.position.y = points[-1].tolist()
        self.path.publish(path)


if __name__ == "__main__":
    rclpy.init(args=[])
    node = Node("robots")
    robots = [
        OnDds(node, name, **options) for name, options in json.loads(pathlib.Path(sys.argv[1]).read_text()).items()
    ]
    node.create_subscription(Clock, "/clock", lambda now: [each.step(now.clock) for each in robots], 1)
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)
