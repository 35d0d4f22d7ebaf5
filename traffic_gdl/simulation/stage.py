"""What puts things into a world that others move, and takes them out. Its calls may be slow, and raise StageError."""

from typing import Protocol

from traffic_gdl.scenario.file import VehicleSection


class StageError(Exception):
    """The simulator has not done as it was asked."""


class Stage(Protocol):
    def add(self, vehicle: VehicleSection) -> None: ...

    def remove(self, vehicle: VehicleSection) -> None: ...

    def removes(self, vehicle: VehicleSection) -> bool:
        """Whether it is to be taken out when it has arrived."""
