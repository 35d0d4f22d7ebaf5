"""An SROS2 policy that lets only each topic's owner publish on it. Writing it needs no ROS."""

from collections.abc import Iterable, Iterator, Sequence
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from traffic_gdl.ros.nodes.wiring import DRIVER_TOPIC
from traffic_gdl.wire.topics import (
    CLIENT_OUTPUTS,
    MARKERS,
    RELOAD_RULES,
    START,
    TF,
    TF_STATIC,
    TOPICS,
    Namespaces,
    Owner,
)

FILE = "policy.xml"
_NODES: dict[Owner, tuple[str, ...]] = {
    "manager": ("manager",),
    "occupancy": ("occupancy",),
    "world": ("simulator", "observer", "recorder"),
    "operator": ("operator",),
    "vehicle": ("plan", "decision", "driver", "adapter", "client"),
}
_OF_EVERY_NODE = ("/rosout", "/parameter_events", "/diagnostics")


def enclave(names: Namespaces, node: str, vehicle: str = "") -> str:
    """The enclave of a vehicle's nodes, or else of that roadside node."""
    owner = next((owner for owner, nodes in _NODES.items() if node in nodes), "world")
    # A vehicle may be called `manager`, so theirs are apart.
    return f"/vehicles{names.home_of(vehicle)}" if vehicle else f"/roadside{names.manager}/{owner}"


def policy(names: Namespaces, vehicles: Sequence[str]) -> str:
    root = Element("policy", version="0.2.0")
    enclaves = SubElement(root, "enclaves")
    for owner, nodes in _NODES.items():
        for vehicle in vehicles if owner == "vehicle" else [""]:
            profiles = SubElement(SubElement(enclaves, "enclave", path=enclave(names, nodes[0], vehicle)), "profiles")
            served = [vehicle] if vehicle else vehicles
            for node in nodes:
                home = names.home_of(vehicle) if vehicle else names.manager or "/"
                profile = SubElement(profiles, "profile", ns=home, node=node)
                _allow(profile, "topic", "publish", _published(names, owner, served))
                _allow(profile, "topic", "subscribe", ["/*"])
                _allow(profile, "service", "reply", ["~/*", *[f"{names.manager}/{RELOAD_RULES}"] * (node == "manager")])
                _allow(profile, "service", "request", [f"{names.manager}/*"] * (owner == "operator"))
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, encoding="unicode")}\n'


def _published(names: Namespaces, owner: Owner, vehicles: Sequence[str]) -> Iterator[str]:
    yield from _OF_EVERY_NODE
    yield from (topic.name for topic in (TF, TF_STATIC) if owner in topic.owners)
    for topic in (*TOPICS.values(), *MARKERS.values(), START):
        if owner in topic.owners:
            yield from (names.of(topic, vehicle) for vehicle in (vehicles if topic.per_vehicle else [""]))
    if owner == "world":
        yield f"{names.manager}/clock"
    if owner == "vehicle":
        own = (DRIVER_TOPIC, *CLIENT_OUTPUTS[1:])
        yield from (f"{names.home_of(vehicle)}/{name}" for vehicle in vehicles for name in own)


def _allow(profile: Element, kind: str, action: str, names: Iterable[str]) -> None:
    if listed := list(names):
        group = SubElement(profile, f"{kind}s", {action: "ALLOW"})
        for name in listed:
            SubElement(group, kind).text = name
