import ast
import json
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from standins import GazeboCar
from stories import car, crossing_road, write_scenario

from traffic_gdl.cli.main import main

ODD = ['<a b="&">', "no", "sun", "ground"]


def export(sim, folder, **keys):
    assert main(["export", sim, str(write_scenario(folder, **keys)), "-o", str(folder / "out")]) == 0
    return folder / "out"


@pytest.mark.skipif(not shutil.which("ign"), reason="needs ignition-tools and libsdformat-dev")
@pytest.mark.parametrize("scale", [1.0, 0.1])
def test_the_world_and_the_later_cars_are_valid_sdf_whatever_their_names(tmp_path, scale):
    size = {"length": 4.5 * scale, "width": 1.8 * scale}
    vehicles = [car(name, f"{side}_in2", "e_out2", **size) for name, side in zip(ODD, "wsnw", strict=True)]
    files = sorted(export("gazebo", tmp_path, road=crossing_road(2, scale=scale), vehicles=vehicles).rglob("*.sdf"))
    assert [file.name for file in files] == ["ground.sdf", "world.sdf"]
    for file in files:
        result = subprocess.run(["ign", "sdf", "-k", file], capture_output=True, text=True, check=False)
        assert (result.returncode, result.stdout.strip()) == (0, "Valid."), result.stderr
        assert "Warning" not in result.stderr
    for model in ElementTree.parse(files[1]).findall("world/model")[1:]:
        joints = {joint.get("name") for joint in model.iter("joint")}
        assert len({each.text for each in model.find("plugin") if each.tag.endswith("_joint")} & joints) == 4


def test_no_beam_lies_on_an_edge_of_the_cube_that_gazebo_renders(tmp_path):
    world = export("gazebo", tmp_path, road=crossing_road(2), vehicles=[car("v", "w_in2", "e_out2")]) / "world.sdf"
    degrees = np.degrees(GazeboCar(ElementTree.parse(world).find("world/model[@name='v']")).angles)
    assert (degrees[0], degrees[-1]) == pytest.approx((-90, 90))
    assert np.abs(np.abs(degrees) - 45).min() > 0.1


def test_the_spawn_file_has_the_first_cars_and_the_bridge_lets_all_be_driven(tmp_path):
    out = export("carla", tmp_path, vehicles=[car("no", "b4", "b18"), car("v2", "b12", "b18", depart=5)])
    (first,) = json.loads((out / "objects.json").read_text())["objects"]
    assert first["spawn_point"] == {"x": 30, "y": 30, "z": 0.3, "roll": 0, "pitch": 0, "yaw": -90}
    assert [sensor["id"] for sensor in first["sensors"]] == ["odometry", "lidar"]
    bridge = yaml.safe_load((out / "bridge.yaml").read_text())["/**"]["ros__parameters"]
    assert (bridge["ego_vehicle_role_name"], bridge["town"]) == (["no", "v2"], "Carla/Maps/OpenDriveMap")


def test_carla_finds_asphalt_under_the_whole_road_and_its_run_offs(tmp_path):
    carla = pytest.importorskip("carla")
    out = export("carla", tmp_path, vehicles=[car("v", "b4", "b18")])
    apron = carla.Map("apron", (out / "apron.xodr").read_text())
    for x, y in ((0, 0), (30, 30), (20, -20), (60 + 35, 0)):
        # CARLA's own y points south.
        assert apron.get_waypoint(carla.Location(x, -y + 0.01, 0), project_to_road=False)
    assert not apron.get_waypoint(carla.Location(30, 500, 0), project_to_road=False)


def test_an_opendrive_road_is_carlas_town(tmp_path):
    apron = export("carla", tmp_path / "first", vehicles=[car("v", "b4", "b18")]) / "apron.xodr"
    script = (export("carla", tmp_path, road="first/out/apron.xodr") / "load_map.py").read_text()
    constants = [each.value for each in ast.walk(ast.parse(script)) if isinstance(each, ast.Constant)]
    assert str(apron) in constants
    assert "wall_height=0.0" in script


def test_carla_takes_another_vehicle_type_whose_size_is_the_users_to_give(tmp_path, capsys):
    scenario = write_scenario(tmp_path, vehicles=[car("v", "b4", "b18", length=2.3, width=1.5)])
    assert (
        main(["export", "carla", str(scenario), "-o", str(tmp_path), "--vehicle-type", "vehicle.micro.microlino"]) == 0
    )
    assert "have to hold a vehicle.micro.microlino" in capsys.readouterr().err
    assert json.loads((tmp_path / "objects.json").read_text())["objects"][0]["type"] == "vehicle.micro.microlino"
    observer = yaml.safe_load((tmp_path / "parameters.yaml").read_text())["/observer"]
    assert observer["ros__parameters"] == {"vehicle_type": "vehicle.micro.microlino"}


def test_what_cannot_be_done_gets_one_message(tmp_path, capsys, monkeypatch):
    small = str(write_scenario(tmp_path, vehicles=[car("v", "b4", "b18", length=0.45, width=0.18)]))
    reserved = str(write_scenario(tmp_path / "reserved", vehicles=[car("world", "b4", "b18")]))
    monkeypatch.setenv("PATH", str(tmp_path))
    for arguments, cause in {
        ("export", "carla", small, "-o", str(tmp_path / "out")): "'v' is 0.45 m by 0.18 m, and CARLA's",
        ("export", "gazebo", small, "-o", small): "cannot be written to",
        ("export", "gazebo", reserved, "-o", str(tmp_path / "out")): "SDF keeps the name 'world'",
        ("launch", small, "--sim", "gazebo", "--out", str(tmp_path / "out")): "Gazebo needs the command 'gz'",
    }.items():
        assert main(arguments) == 2
        assert cause in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
