"""A scenario as SDF, for Gazebo Harmonic and later."""

import math
from collections.abc import Callable
from itertools import pairwise
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from traffic_gdl.errors import InputError
from traffic_gdl.road.body import MAX_STEERING, Body, Pose
from traffic_gdl.scenario.file import VehicleSection
from traffic_gdl.scenario.scenario import Scenario
from traffic_gdl.simulation.foreign import extent, first_vehicles, start_of
from traffic_gdl.simulation.obstacles import BOX, obstacles_of

WORLD = "traffic_gdl"
_STEP = 0.005  # s; Gazebo publishes /clock at each step, and every process of ours has to take that in
_DENSITY = 100.0  # kg/m³ of a body's box
_FRICTION = 3.0  # The rear wheels alone have to give the emergency braking.
_LIDAR_RANGE = 12  # vehicle lengths


def lidar_mount(body: Body) -> tuple[float, ...]:
    """Just ahead of the bumper, from where half a circle holds nothing of the vehicle itself."""
    return round(0.51 * body.length, 6), 0.0, round(0.3 * body.width, 6), 0.0, 0.0, 0.0


def world(scenario: Scenario, model_name: Callable[[str], str], junction: str = "") -> str:
    """Its own parts have a hyphen in their names, which no vehicle's model has."""
    if any(vehicle.id == "world" for vehicle in scenario.vehicles):
        raise InputError(f"{scenario.path}: vehicles: SDF keeps the name 'world' for itself")
    found = Element("world", name=WORLD)
    _add(found, "physics", name="steps", type="ignored", max_step_size=_STEP, real_time_factor=1)
    for system in ("Physics", "UserCommands", "SceneBroadcaster"):
        _plugin(found, system)
    _plugin(found, "Sensors", render_engine="ogre2")
    _add(found, "light", name="the-sun", type="directional", diffuse=(0.9, 0.9, 0.9, 1), direction=(-0.4, 0.2, -0.9))
    found.append(_ground(scenario))
    found.extend(_car(scenario, vehicle, model_name(vehicle.id), junction) for vehicle in first_vehicles(scenario))
    found.extend(_box(name, pose) for name, (event, pose) in obstacles_of(scenario).items() if not event.at)
    return _document(found)


def model(scenario: Scenario, vehicle: VehicleSection, name: str, junction: str = "") -> str:
    """One vehicle at its start, to put into a world that is running."""
    return _document(_car(scenario, vehicle, name, junction))


def box(name: str, pose: Pose) -> str:
    """One obstacle, to put into a world that is running."""
    return _document(_box(name, pose))


def box_name(obstacle: str) -> str:
    return f"the-{obstacle}"


def frames(name: str, junction: str) -> tuple[str, str]:
    """The frames of a model's odometry and its scans. At the root, they are what Gazebo calls them by itself."""
    model = f"{junction}/{name}".lstrip("/")
    return f"{model}/base_footprint", f"{model}/chassis/lidar"


def _document(content: Element) -> str:
    root = Element("sdf", version="1.9")
    root.append(content)
    ElementTree.indent(root)
    return f'<?xml version="1.0"?>\n{ElementTree.tostring(root, encoding="unicode")}\n'


def _add(parent: Element, tag: str, /, **parts: object) -> Element:
    """`name`, `type` and `filename` become attributes, and the rest elements. A dictionary nests."""
    element = ElementTree.SubElement(parent, tag)
    for key, value in parts.items():
        if key in ("name", "type", "filename"):
            element.set(key, str(value))
        elif isinstance(value, dict):
            _add(element, key, **value)
        else:
            words = value if isinstance(value, tuple) else (value,)
            ElementTree.SubElement(element, key).text = " ".join(
                f"{word:.12g}" if isinstance(word, float) else str(word) for word in words
            )
    return element


def _plugin(parent: Element, system: str, /, **settings: object) -> None:
    words = "".join(f"-{letter.lower()}" if letter.isupper() else letter for letter in system)
    _add(parent, "plugin", filename=f"gz-sim{words}-system", name=f"gz::sim::systems::{system}", **settings)


def _paint(*colour: float) -> dict[str, object]:
    return {"ambient": (*colour, 1), "diffuse": (*colour, 1)}


def _grip() -> dict[str, object]:
    return {"friction": {"ode": {"mu": _FRICTION, "mu2": _FRICTION}}}


def _ground(scenario: Scenario) -> Element:
    """The lanes are only painted on, so there is no edge for a wheel or a lidar to meet."""
    road, width = scenario.road, max((vehicle.width for vehicle in scenario.connected), default=Body.width)
    west, south, east, north = extent(scenario)
    x, y = (west + east) / 2, (south + north) / 2
    ground = _add(Element("world"), "model", name="road-surface", static="true", pose=(x, y, 0, 0, 0, 0))
    link = _add(ground, "link", name="ground")
    slab = {"pose": (0, 0, -width / 2, 0, 0, 0), "geometry": {"box": {"size": (east - west, north - south, width)}}}
    _add(link, "collision", name="collision", **slab, surface=_grip())
    _add(link, "visual", name="visual", **slab, material=_paint(0.45, 0.55, 0.4))
    pieces = (piece for arc in road.arcs for piece in pairwise(road.shape(arc)) if piece[0] != piece[1])
    for number, ((ax, ay), (bx, by)) in enumerate(pieces):
        pose = ((ax + bx) / 2 - x, (ay + by) / 2 - y, 0, 0, 0, math.atan2(by - ay, bx - ax))
        box = {"box": {"size": (math.hypot(bx - ax, by - ay), 1.7 * width, width / 100)}}
        _add(link, "visual", name=f"lane{number}", pose=pose, geometry=box, material=_paint(0.2, 0.2, 0.2))
    return ground


def _box(name: str, pose: Pose) -> Element:
    place = (pose.x, pose.y, BOX.width / 2, 0, 0, 0)
    found = _add(Element("world"), "model", name=box_name(name), static="true", pose=place)
    link, shape = _add(found, "link", name="box"), {"box": {"size": (BOX.length, BOX.width, BOX.width)}}
    _add(link, "collision", name="collision", geometry=shape)
    _add(link, "visual", name="visual", geometry=shape, material=_paint(0.9, 0.5, 0.1))
    return found


def _car(scenario: Scenario, vehicle: VehicleSection, name: str, junction: str) -> Element:
    """Its origin is on the ground, under the centre of the body."""
    body, start = vehicle.body, start_of(scenario, vehicle)
    radius, track, height = min(0.18 * body.width, 0.12 * body.length), 0.8 * body.width, 0.7 * body.width
    mass = _DENSITY * body.length * body.width * height
    car = _add(Element("world"), "model", name=name, pose=(start.x, start.y, radius / 50, 0, 0, start.yaw))
    size = (body.length, body.width, height)
    chassis = _link(car, "chassis", (0, 0, 0), mass, size, centre_height=radius)
    box = {"pose": (0, 0, radius / 2 + height / 2, 0, 0, 0), "geometry": {"box": {"size": size}}}
    _add(chassis, "collision", name="collision", **box)
    colour = (0.8, 0.1, 0.1) if vehicle.emergency else (0.15, 0.35, 0.8)
    _add(chassis, "visual", name="visual", **box, material=_paint(*colour))
    base_frame, lidar_frame = frames(name, junction)
    if vehicle.connected:
        _lidar(chassis, body, name, **({"gz_frame_id": lidar_frame} if junction else {}))
    for side, y in (("left", track / 2), ("right", -track / 2)):
        front, rear = (body.wheelbase / 2, y, radius), (-body.wheelbase / 2, y, radius)
        _link(car, f"{side}_knuckle", front, mass / 50, (2 * radius,) * 3)
        # With no limit on its effort, a joint ignores its other limits.
        _joint(
            car, f"{side}_steering", "chassis", f"{side}_knuckle", (0, 0, 1), lower=-1.2, upper=1.2, effort=1e3 * mass
        )
        _wheel(car, f"front_{side}", f"{side}_knuckle", front, mass / 50, radius)
        _wheel(car, f"rear_{side}", "chassis", rear, mass / 50, radius)
    # The adapter keeps to the vehicle's limits. The plugin's bound the yaw rate by the same figures, so they have to
    # be wider for a short vehicle, and a min_velocity of 0 would forbid right turns.
    change = vehicle.emergency_braking * max(Body.length / body.length, 1.0)
    _plugin(
        car,
        "AckermannSteering",
        # It turns every driven wheel at a rear wheel's speed, so the front ones roll freely.
        left_joint="rear_left_axle",
        right_joint="rear_right_axle",
        left_steering_joint="left_steering",
        right_steering_joint="right_steering",
        kingpin_width=track,
        wheel_separation=track,
        wheel_base=body.wheelbase,
        wheel_radius=radius,
        # It takes the tightest radius from the sine of this, where a bicycle has the tangent.
        steering_limit=math.asin(math.tan(MAX_STEERING)),
        steer_p_gain=100,  # At the default of 1, the wheels take seconds to turn.
        min_acceleration=-change,
        max_acceleration=change,
        odom_topic=f"/model/{name}/wheel_odometry",
    )
    _plugin(car, "OdometryPublisher", odom_frame="map", robot_base_frame=base_frame, odom_publish_frequency=20)
    return car


def _link(
    car: Element, name: str, place: tuple[float, ...], mass: float, size: tuple[float, ...], centre_height: float = 0.0
) -> Element:
    x, y, z = (mass * side**2 / 12 for side in size)
    inertial = {
        "pose": (0, 0, centre_height, 0, 0, 0),
        "mass": mass,
        "inertia": {"ixx": y + z, "iyy": x + z, "izz": x + y},
    }
    return _add(car, "link", name=name, pose=(*place, 0, 0, 0), inertial=inertial)


def _joint(car: Element, name: str, parent: str, child: str, axis: tuple[int, ...], **limit: float) -> None:
    turning = {"xyz": axis, **({"limit": limit} if limit else {})}
    _add(car, "joint", name=name, type="revolute", parent=parent, child=child, axis=turning)


def _wheel(car: Element, name: str, parent: str, place: tuple[float, ...], mass: float, radius: float) -> None:
    wheel = _link(car, f"{name}_wheel", place, mass, (2 * radius,) * 3)
    # A sphere meets the ground at one point, and so turns without scrubbing.
    _add(wheel, "collision", name="collision", geometry={"sphere": {"radius": radius}}, surface=_grip())
    tyre = {"cylinder": {"radius": radius, "length": radius}}
    _add(wheel, "visual", name="visual", pose=(0, 0, 0, math.pi / 2, 0, 0), geometry=tyre, material=_paint(0, 0, 0))
    _joint(car, f"{name}_axle", parent, f"{name}_wheel", (0, 1, 0))


def _lidar(chassis: Element, body: Body, name: str, **more: str) -> None:
    # Gazebo renders them on the faces of a cube, and a beam on an edge, at just 45°, may read the opposite edge.
    beams = {"horizontal": {"samples": 360, "resolution": 1, "min_angle": -math.pi / 2, "max_angle": math.pi / 2}}
    reach = {"min": body.length / 100, "max": _LIDAR_RANGE * body.length}
    settings = {"pose": lidar_mount(body), "topic": f"/model/{name}/scan", "update_rate": 10, "always_on": "true"}
    _add(chassis, "sensor", name="lidar", type="gpu_lidar", **settings, **more, lidar={"scan": beams, "range": reach})
