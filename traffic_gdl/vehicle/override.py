"""Keeps a vehicle's manual-override switch in step with the handover. While it is on, our brakes are ignored."""

from dataclasses import dataclass

from traffic_gdl.protocol.messages import Decision, HumanDriver


@dataclass(frozen=True)
class Switch:
    on: bool


class Override:
    """A human who throws the switch has taken the wheel. One who takes over otherwise has it thrown for them.

    A mere request to take over never throws it, since the agent may still have to brake.
    """

    def __init__(self, vehicle: str) -> None:
        self._vehicle = vehicle
        self._on = self._by_us = self._manual = False

    def switched(self, on: bool, now: float) -> list[object]:
        hands_back = self._on and not on and not self._by_us
        self._on, self._by_us = on, self._by_us and on
        return [HumanDriver(self._vehicle, now, ready=True, in_control=False)] if hands_back else self.update(now)

    def decided(self, decision: Decision) -> list[object]:
        takes_over, self._manual = decision.manual and not self._manual, decision.manual
        if takes_over and not self._on:
            self._on = self._by_us = True
        elif self._by_us and not decision.manual:
            self._on = self._by_us = False
        else:
            return []
        return [Switch(self._on)]

    def update(self, now: float) -> list[object]:
        is_thrown_by_human = self._on and not self._by_us
        return [HumanDriver(self._vehicle, now, ready=True, in_control=True)] if is_thrown_by_human else []
