"""Prints all that is public, one thing a line. The nodes are made for real, and asked what they have."""

import argparse
import dataclasses
import inspect
import re
import tempfile
from typing import get_args

import rclpy
from pydantic import BaseModel

import traffic_gdl
from traffic_gdl import shipped
from traffic_gdl.bringup import options
from traffic_gdl.bringup.assembly import assemble
from traffic_gdl.bringup.options import ROADSIDE_NODES, VEHICLE_NODES
from traffic_gdl.cli.main import make_parser
from traffic_gdl.road.file import _RoadFile
from traffic_gdl.scenario.file import ScenarioFile
from traffic_gdl.scenario.scenario import load_scenario

_OF_ROS = ("use_sim_time", "start_type_description_service", "/parameter_events", "/rosout")


def python_api():
    for name in traffic_gdl.__all__:
        thing = getattr(traffic_gdl, name)
        if inspect.isfunction(thing):
            for each in inspect.signature(thing).parameters.values():
                way = "keyword" if each.kind == each.KEYWORD_ONLY else "argument"
                yield f"python {name} {way} {each.replace(annotation=each.empty)}"
            yield f"python {name} returns {inspect.signature(thing).return_annotation.__name__}"
        elif dataclasses.is_dataclass(thing):
            members = {each.name: each.type for each in dataclasses.fields(thing)}
            members |= {
                key: each.fget.__annotations__["return"]
                for key, each in vars(thing).items()
                if isinstance(each, property)
            }
            for member, kind in members.items():
                if not member.startswith("_"):
                    yield f"python {name}.{member}: " + re.sub(r"\w+\.(?=\w)", "", inspect.formatannotation(kind))
        else:
            yield f"python {name}"


def commands(parser):
    yield f"command {parser.prog}"
    places = (action for action in parser._actions if not action.option_strings)
    names = {action: [f"argument {number}"] for number, action in enumerate(places, 1)}
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for inner in action.choices.values():
                yield from commands(inner)
        elif action.dest != "help":
            for name in action.option_strings or names[action]:
                yield from (f"command {parser.prog} {name} {choice}".strip() for choice in action.choices or [""])


def launch_arguments():
    text = (shipped.ROOT / "launch/intersection.launch.py").read_text(encoding="utf-8")
    return (f"launch {name}" for name in re.findall(r'DeclareLaunchArgument\(\s*"(\w+)"', text))


def message_fields():
    for file in shipped.ROOT.glob("msg/*.msg"):
        lines = (line.partition("#")[0].split() for line in file.read_text(encoding="utf-8").splitlines())
        yield f"message {file.stem}: " + ", ".join(" ".join(words) for words in lines if words)


def keys(prefix, kind):
    if inspect.isclass(kind) and not get_args(kind) and issubclass(kind, BaseModel):
        for name, field in kind.model_fields.items():
            yield (key := f"{prefix}.{field.alias or name}")
            yield from keys(key, field.annotation)
    for inner in get_args(kind):
        yield from keys(prefix, inner)


def nodes(folder):
    every = [kind for kind in (*ROADSIDE_NODES, *VEHICLE_NODES) if kind not in ("gazebo", "recorder")]
    for name, sim, kinds in (
        ("four_cars", "builtin", every),
        ("four_cars", "external", ["driver"]),
        ("v2v", "builtin", ["plan"]),
        ("right_before_left", "builtin", ["plan", "simulator"]),
    ):
        scenario = load_scenario(name, sim=sim)
        names = "|".join(vehicle.id for vehicle in scenario.vehicles)
        for kind in kinds:
            given = options.make_parser().parse_args([kind, "--out", folder, "--share=1/100", "--sim", sim])
            assemble(given, scenario, hosted := [])
            (made,) = hosted
            yield from surface_of(made, names)
    assemble(options.make_parser().parse_args(["client"]), None, hosted := [])
    yield from surface_of(hosted[0], "v1")


def surface_of(made, names):
    lines = [f"parameter {each}" for each in made.get_parameters_by_prefix("") if each not in _OF_ROS]
    for verb, ends in (("publishes", made.publishers), ("subscribes", made.subscriptions)):
        lines += [
            f"{verb} {end.topic_name} {end.msg_type.__module__.partition('.')[0]}/{end.msg_type.__name__}"
            for end in ends
            if end.topic_name not in _OF_ROS
        ]
    yield from (f"node {made.get_name()} " + re.sub(rf"\b({names})\b", "NS", line) for line in lines)
    made.close()


if __name__ == "__main__":
    rclpy.init(args=["--ros-args", "-p", "trace:=true", "-r", "client:__ns:=/v1", "--disable-external-lib-logs"])
    with tempfile.TemporaryDirectory() as scratch:
        found = {*python_api(), *commands(make_parser()), *commands(options.make_parser()), *launch_arguments()}
        found |= {*message_fields(), *keys("key scenario", ScenarioFile), *keys("key road", _RoadFile), *nodes(scratch)}
    rclpy.shutdown()
    print(*sorted(found), sep="\n")
