"""The boxes that a scenario's events put on the road."""

from traffic_gdl.road.body import Body, Pose
from traffic_gdl.scenario.file import EventSection
from traffic_gdl.scenario.scenario import Scenario

BOX = Body(1.0, 1.0)


def obstacles_of(scenario: Scenario) -> dict[str, tuple[EventSection, Pose]]:
    """By their names in the tracks."""
    placed = ((event, Pose(*event.obstacle, 0.0)) for event in scenario.events if event.obstacle)
    return {f"obstacle{number}": each for number, each in enumerate(placed, 1)}
