"""A scenario as CARLA's ros-bridge wants it: what to spawn, and a map to spawn it on."""

import math
from pathlib import Path
from typing import Any

from traffic_gdl.errors import InputError
from traffic_gdl.road.body import Body
from traffic_gdl.scenario.file import VehicleSection
from traffic_gdl.scenario.scenario import Scenario
from traffic_gdl.simulation.foreign import extent, start_of

STEP = 0.05  # s
TOWN = "Carla/Maps/OpenDriveMap"
"""What CARLA calls any map that it has made from OpenDRIVE."""
LIDAR_MOUNT = (0.0, 0.0, 2.4, 0.0, 0.0, 0.0)
# Few of CARLA's cars fit inside our default body. This one does, with its axles near where we take them to be.
BLUEPRINT, BLUEPRINT_BODY = "vehicle.audi.a2", Body(3.72, 1.79)
_DROP = 0.3  # m; a car that touches the road when it is spawned is refused
_CHANNELS, _BEAMS = 48, 360
_LANE = 10.0  # m


def check(scenario: Scenario) -> None:
    """The space that is reserved for a vehicle has to hold the car that stands for it."""
    for vehicle in scenario.connected:
        if vehicle.length < BLUEPRINT_BODY.length or vehicle.width < BLUEPRINT_BODY.width:
            raise InputError(
                f"{scenario.path}: vehicles: '{vehicle.id}' is {vehicle.length:g} m by {vehicle.width:g} m, and "
                f"CARLA's {BLUEPRINT} needs {BLUEPRINT_BODY.length:g} m by {BLUEPRINT_BODY.width:g} m"
            )


def spawned(scenario: Scenario, vehicle: VehicleSection, role: str, blueprint: str) -> dict[str, Any]:
    """An entry of the spawn file. It is in ROS's axes, which the bridge converts, but in degrees."""
    start = start_of(scenario, vehicle)
    lidar = {
        "type": "sensor.lidar.ray_cast",
        "id": "lidar",
        "spawn_point": _point(*LIDAR_MOUNT[:3], 0.0),
        "range": math.ceil(12 * vehicle.length),
        "channels": _CHANNELS,
        "upper_fov": 2.0,
        "lower_fov": -35.0,
        # A cloud holds what one step sweeps, so anything slower leaves part of the circle unseen.
        "rotation_frequency": round(1 / STEP),
        "points_per_second": round(_CHANNELS * _BEAMS / STEP),
        "dropoff_general_rate": 0.0,
        "dropoff_zero_intensity": 0.0,
        "noise_stddev": 0.0,
    }
    return {
        "type": blueprint,
        "id": role,
        "spawn_point": _point(start.x, start.y, _DROP, math.degrees(start.yaw)),
        "sensors": [{"type": "sensor.pseudo.odom", "id": "odometry"}, lidar],
    }


def _point(x: float, y: float, z: float, yaw: float) -> dict[str, float]:
    return {"x": float(x), "y": float(y), "z": z, "roll": 0.0, "pitch": 0.0, "yaw": yaw}


def loader(opendrive: Path) -> str:
    """A script that loads the map. The bridge would load it with walls along the road, which every lidar sees."""
    return f"""\
import sys
from pathlib import Path

import carla

client = carla.Client(sys.argv[1] if sys.argv[1:] else "localhost", 2000)
client.set_timeout(60.0)
text = Path({str(opendrive)!r}).read_text(encoding="utf-8")
client.generate_opendrive_world(text, carla.OpendriveGenerationParameters(wall_height=0.0))
"""


def apron(scenario: Scenario) -> str:
    """OpenDRIVE for a road that has none: level asphalt under all of it, as one road of many lanes."""
    west, south, east, north = extent(scenario)
    width = f'<width sOffset="0" a="{_LANE}" b="0" c="0" d="0"/>'
    lanes = "\n".join(
        f'          <lane id="{-number}" type="driving" level="false">{width}</lane>'
        for number in range(1, math.ceil((north - south) / _LANE) + 1)
    )
    return f"""<?xml version="1.0"?>
<OpenDRIVE>
  <header revMajor="1" revMinor="4" name="apron">
    <geoReference>+proj=tmerc +lat_0=0 +lon_0=0</geoReference>
  </header>
  <road name="apron" id="1" junction="-1" length="{east - west:.3f}">
    <planView>
      <geometry s="0" x="{west:.3f}" y="{north:.3f}" hdg="0" length="{east - west:.3f}"><line/></geometry>
    </planView>
    <elevationProfile><elevation s="0" a="0" b="0" c="0" d="0"/></elevationProfile>
    <lanes>
      <laneOffset s="0" a="0" b="0" c="0" d="0"/>
      <laneSection s="0">
        <center><lane id="0" type="none" level="false"/></center>
        <right>
{lanes}
        </right>
      </laneSection>
    </lanes>
  </road>
</OpenDRIVE>
"""
