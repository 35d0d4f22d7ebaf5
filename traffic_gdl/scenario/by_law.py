"""The part of a scenario that follows from the law of right of way."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from traffic_gdl.errors import InputError
from traffic_gdl.road.graph import Road
from traffic_gdl.scenario.file import ScenarioFile, VehicleSection
from traffic_gdl.unmanaged.right_of_way.assumptions import SharedAssumptions
from traffic_gdl.unmanaged.right_of_way.itinerary import Chart
from traffic_gdl.unmanaged.right_of_way.law import read_law
from traffic_gdl.unmanaged.right_of_way.priorities import priorities
from traffic_gdl.yamlfile import Key, YamlFile

_SIGHT = 25  # lengths of the longest vehicle


def chart_of(law: Path, found: ScenarioFile, road: Road, vehicles: Sequence[VehicleSection]) -> Chart:
    assumptions = SharedAssumptions.among(
        read_law(law, road.drives_on), [(each.body, each.limits) for each in vehicles]
    )
    return Chart(road, frozenset(found.closed), assumptions, found.sight or _SIGHT * assumptions.largest.length)


def with_priorities(file: YamlFile, chart: Chart) -> Road:
    """Those that the road has of its own stand, as signs do."""
    road, signed = chart.road, set(chart.road.priorities)
    try:
        added = (pair for pair in priorities(chart) if pair not in signed and pair[::-1] not in signed)
        return replace(road, priorities=(*road.priorities, *added))
    except InputError as error:
        raise file.error(("law",), str(error)) from None


def check_trips(file: YamlFile, found: ScenarioFile, chart: Chart, vehicles: Sequence[VehicleSection]) -> None:
    """That each can be made with no manager and no radio."""
    for index, vehicle in enumerate(vehicles):
        key: Key = ("vehicles", index) if index < len(found.vehicles) else ("control",)
        if vehicle.plan is not None or vehicle.emergency:
            what = "emergency" if vehicle.emergency else "plan"
            raise file.error((*key, what), f"under 'control: {found.control}' nobody can be told of this")
        try:
            passages = chart.itinerary(vehicle.body, vehicle.start, vehicle.destination, vehicle.via).passages
        except InputError as error:
            raise file.error(key, f"'{vehicle.id}' cannot drive under 'control: {found.control}': {error}") from None
        for swept in (passage.swept for passage in passages):
            needed = swept.junction.sight_needed(swept.path.pose(swept.lines.wait - swept.body.margin))
            if needed > chart.sight:
                cause = f"'{vehicle.id}' needs a sight of {needed:.3g} m to see across a junction from its line"
                raise file.error(("sight",) if found.sight else key, f"{cause}, and has {chart.sight:g} m")
