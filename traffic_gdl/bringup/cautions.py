"""What to warn of at the start of a launch, whichever way it is started."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from traffic_gdl.bags.parameters import pattern_within, read_parameters
from traffic_gdl.scenario.scenario import Scenario
from traffic_gdl.simulation import foreign


def cautions(scenario: Scenario, params: Path | None, namespace: str, environment: Mapping[str, str]) -> Iterator[str]:
    yield from foreign.warnings(scenario)
    if cause := open_to_the_network(environment):
        yield f"anyone on the network can command the vehicles and the manager, as {cause}; see docs/security.md"
    if params and namespace:
        for pattern, values in read_parameters(params).sections.items():
            if values and not pattern_within(pattern, namespace):
                yield f"{params}: '{pattern}' is for no node in {namespace}; '/**{pattern}' would be"


def open_to_the_network(environment: Mapping[str, str]) -> str:
    """Why DDS is open to other machines, or nothing if it is not."""
    if environment.get("ROS_SECURITY_ENABLE") == "true" and environment.get("ROS_SECURITY_STRATEGY") == "Enforce":
        return ""
    if environment.get("ROS_LOCALHOST_ONLY") == "1":
        return ""
    if environment.get("ROS_DISTRO") == "humble":  # It knows neither of the variables below.
        return "ROS_LOCALHOST_ONLY is not 1"
    if environment.get("ROS_AUTOMATIC_DISCOVERY_RANGE") not in ("LOCALHOST", "OFF"):
        return "ROS_AUTOMATIC_DISCOVERY_RANGE is not LOCALHOST"
    return "ROS_STATIC_PEERS is set" if environment.get("ROS_STATIC_PEERS") else ""
