"""What a world knows of a vehicle that is in it."""

import math
from dataclasses import dataclass

from traffic_gdl.protocol.messages import Course, Report
from traffic_gdl.road.path import Path
from traffic_gdl.scenario.file import VehicleSection
from traffic_gdl.simulation.car import Car
from traffic_gdl.simulation.manners import Itinerary
from traffic_gdl.simulation.people import SafetyDriver


@dataclass
class Trip:
    vehicle: VehicleSection
    car: Car
    way: Path
    """From where it appeared, as it would go on an empty road."""
    driver: SafetyDriver | None = None
    asked_at: float | None = None
    course: Course | None = None
    report: Report | None = None
    miss: float = math.inf
    """The nearest that it has come to its destination."""
    on_road: bool = True
    """If not it has arrived, and its sensors go on only until it has noticed."""
    itinerary: Itinerary | None = None
    """It is worked out once a human driver needs it."""
