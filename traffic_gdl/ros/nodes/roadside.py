"""A node at the roadside, which opens topics for any vehicle that announces itself."""

import math
from collections.abc import Collection

from traffic_gdl.manager.control import MAX_VEHICLES
from traffic_gdl.protocol.actor import RefusedError
from traffic_gdl.protocol.messages import Announcement, Event
from traffic_gdl.ros.shell import Shell
from traffic_gdl.scenario.scenario import Scenario
from traffic_gdl.wire.names import checked_namespace
from traffic_gdl.wire.topics import Namespaces

_GUEST_STAYS = 120.0  # s
_SETTLED = 2.0  # s for which a vehicle that has announced itself keeps its name and its namespace from any other


class RoadsideNode(Shell):
    """A guest is a vehicle that the scenario does not list. Its topics are closed well after it has gone."""

    def __init__(self, name: str, scenario: Scenario) -> None:
        super().__init__(name)
        self.listed = {vehicle.id for vehicle in scenario.connected}
        self._announced_at: dict[str, float] = {}

    def pass_on(self, message: object, now: float) -> None:
        if isinstance(message, Announcement) and message.vehicle:
            self._close_for_those_gone(now)
            if not self.admits(message, now):
                return
        super().pass_on(message, now)

    def admits(self, announcement: Announcement, now: float) -> bool:
        """Opens the vehicle's topics if they are not open, or refuses it."""
        name = announcement.vehicle
        try:
            home = checked_namespace(announcement.ros_namespace) or Namespaces(self.names.manager).home_of(name)
            if name not in self.vehicles or home != self.names.home_of(name):
                self._move_in(name, home, now)
        except (RefusedError, ValueError) as error:
            if self.get_name() == "manager":  # The others would only say the same.
                self.send([Event(now, name[:100], "refused", str(error))])
            return False
        self._announced_at[name] = now
        return True

    def expect(self, name: str, home: str, now: float) -> None:
        """Opens the vehicle's topics in that namespace, or else where they usually are, until it says otherwise."""
        if home and name not in self.vehicles:
            self.names.elsewhere[name] = checked_namespace(home)
        self.serve(name)
        self._announced_at.setdefault(name, now - 2 * _SETTLED)

    def still_served(self) -> Collection[str]:
        """The guests whose topics stay open, however long they are silent."""
        return ()

    def _move_in(self, name: str, home: str, now: float) -> None:
        rivals = [other for other in self.vehicles if other == name or self.names.home_of(other) == home]
        for other in rivals:
            if 0 <= now - self._announced_at.get(other, -math.inf) < _SETTLED:
                taken = f"{other} in {self.names.home_of(other)}"
                raise RefusedError(f"{name[:100]} in {home} needs a name and a namespace apart from those of {taken}")
        if not rivals and len(self.vehicles) - len(self.listed) >= MAX_VEHICLES:
            raise RefusedError(f"{name[:100]} is one more than the limit of {MAX_VEHICLES} vehicles")
        for other in rivals:
            self._close_for(other)
        self.names.elsewhere[name] = home
        self.serve(name)

    def _close_for_those_gone(self, now: float) -> None:
        for name in [name for name, at in self._announced_at.items() if abs(now - at) > _GUEST_STAYS]:
            if name not in self.listed and name not in self.still_served():
                self._close_for(name)

    def _close_for(self, name: str) -> None:
        self.stop_serving(name)
        self._announced_at.pop(name, None)
        self.names.elsewhere.pop(name, None)
