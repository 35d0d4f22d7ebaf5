"""What puts things into a world that others move, and takes them out. Its calls may be slow, and raise StageError."""

from collections.abc import Callable
from typing import Protocol

from traffic_gdl.scenario.file import VehicleSection


class StageError(Exception):
    """The simulator has not done as it was asked."""


def failure_of(change: Callable[[], None], *, puts_in: bool) -> str:
    """Makes the change. Returns why it has failed, or nothing."""
    try:
        change()
    except StageError as error:
        return f"it could not be {'put in' if puts_in else 'taken out'}: {error}"
    return ""


class Stage(Protocol):
    def add(self, vehicle: VehicleSection) -> None: ...

    def remove(self, vehicle: VehicleSection) -> None: ...

    def removes(self, vehicle: VehicleSection) -> bool:
        """Whether it is to be taken out when it has arrived."""
