"""Puts vehicles into CARLA's world and takes them out, through the services of its ros-bridge."""

import math
import threading
from contextlib import suppress
from functools import partial
from typing import Any

from diagnostic_msgs.msg import KeyValue
from rclpy.node import Node

from traffic_gdl.errors import InputError
from traffic_gdl.ros.qos import profile
from traffic_gdl.scenario.file import VehicleSection
from traffic_gdl.scenario.scenario import Scenario
from traffic_gdl.simulation.carla import spawning
from traffic_gdl.simulation.stage import StageError
from traffic_gdl.wire.names import namespace
from traffic_gdl.wire.topics import Qos

_ANSWER_WAIT = 30.0  # s


class CarlaStage:
    """Spawns and destroys CARLA's vehicles. Each is taken out on arrival, as a town's road seldom goes straight on."""

    def __init__(self, scenario: Scenario, node: Node, blueprint: str) -> None:
        try:
            from carla_msgs.msg import CarlaEgoVehicleInfo
            from carla_msgs.srv import DestroyObject, SpawnObject
        except ImportError:
            raise InputError("CARLA needs carla_msgs; source the workspace that has its ros-bridge") from None
        self._scenario = scenario
        self._blueprint = blueprint
        self._spawn = node.create_client(SpawnObject, "/carla/spawn_object")
        self._destroy = node.create_client(DestroyObject, "/carla/destroy_object")
        self._actors: dict[str, int] = {}
        for vehicle in scenario.connected:
            topic, callback = f"/carla/{namespace(vehicle.id)}/vehicle_info", partial(self._identified, vehicle.id)
            node.create_subscription(CarlaEgoVehicleInfo, topic, callback, profile(Qos(1, latched=True)))

    def add(self, vehicle: VehicleSection) -> None:
        entry = spawning.spawned(self._scenario, vehicle, namespace(vehicle.id), self._blueprint)
        sensors = entry.pop("sensors")
        actor = self._actors[vehicle.id] = self._spawned(entry, 0)
        try:
            for sensor in sensors:
                self._spawned(sensor, actor)
        except StageError:
            with suppress(StageError):
                self.remove(vehicle)
            raise

    def removes(self, vehicle: VehicleSection) -> bool:
        return True

    def remove(self, vehicle: VehicleSection) -> None:
        if vehicle.id not in self._actors:
            raise StageError("the bridge has not said which actor it is")
        if not _call(self._destroy, self._destroy.srv_type.Request(id=self._actors[vehicle.id])).success:
            raise StageError("the bridge destroys only what it has spawned itself")

    def _identified(self, vehicle: str, info: Any) -> None:
        self._actors[vehicle] = info.id

    def _spawned(self, entry: dict[str, Any], parent: int) -> int:
        request = self._spawn.srv_type.Request(type=entry.pop("type"), id=entry.pop("id"), attach_to=parent)
        if point := entry.pop("spawn_point", None):
            place, turn, yaw = request.transform.position, request.transform.orientation, math.radians(point["yaw"])
            place.x, place.y, place.z = point["x"], point["y"], point["z"]
            turn.z, turn.w = math.sin(yaw / 2), math.cos(yaw / 2)
        request.attributes = [KeyValue(key=key, value=str(value)) for key, value in entry.items()]
        response = _call(self._spawn, request)
        if response.id == -1:
            raise StageError(response.error_string)
        return int(response.id)


def _call(client: Any, request: Any) -> Any:
    """Calls a service and waits for the answer, and so must not run on the thread that spins."""
    answered = threading.Event()
    if not client.service_is_ready():
        raise StageError(f"nobody serves {client.srv_name}")
    future = client.call_async(request)
    future.add_done_callback(lambda _: answered.set())
    if not answered.wait(_ANSWER_WAIT):
        raise StageError(f"{client.srv_name} does not answer")
    return future.result()
