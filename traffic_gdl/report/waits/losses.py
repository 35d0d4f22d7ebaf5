"""Shares a vehicle's delay out among the causes of its waits."""

import math
from typing import NamedTuple

from traffic_gdl.protocol.messages import Course
from traffic_gdl.report.board import Dossier, Traveller
from traffic_gdl.report.recorder import Sample
from traffic_gdl.report.waits.explainer import LOOKING
from traffic_gdl.road.body import Floats

_CAUGHT_UP = 0.98  # of the speed that it would have alone
_LEAST = 0.05  # s
_LINGERS = 1.0  # s after a wait for which a loss counts for it, even if the vehicle seems to have caught up


class _Moment(NamedTuple):
    time: float
    sample: Sample


class Losses:
    """It follows how fast the vehicle would be at each place if it were alone, and counts what it takes longer.

    Slowing down for a wait and getting up to speed again count for that wait.
    """

    def __init__(self, traveller: Traveller, speed: float) -> None:
        """`speed` is the one at which it would have appeared on an empty road."""
        self._limits = traveller.limits
        self._free_speed = min(speed, traveller.limits.top_speed)
        self._course: Course | None = None
        self._speeds: Floats | None = None
        self._top_speed = 0.0
        self._last: _Moment | None = None
        self._cause, self._held_at = "", 0.0
        self._unclaimed, self._hint = 0.0, ""
        self._seconds: dict[str, float] = {}
        self._since: dict[str, float] = {}

    def add(self, cause: str, seconds: float, time: float) -> None:
        self._seconds[cause] = self._seconds.get(cause, 0.0) + seconds
        self._since.setdefault(cause, time)

    def follow(self, time: float, sample: Sample, dossier: Dossier | None, cause: str) -> None:
        """`cause` is what it waits for now, if anything."""
        last, self._last = self._last, _Moment(time, sample)
        if last:
            self._unclaimed += time - last.time - self._free_time(last.sample, sample, dossier)
        is_behind = abs(sample.speed) < _CAUGHT_UP * self._free_speed
        is_easing_off = bool(last and abs(sample.speed) < abs(last.sample.speed) and is_behind)
        if cause:
            self._cause, self._held_at = self._cause if cause == LOOKING and self._cause else cause, time
        elif is_easing_off and dossier and dossier.authority and dossier.authority.reason:
            self._cause, self._hint = "", dossier.authority.reason
        if self._cause or not is_behind:
            self._settle(time)
        if not is_behind and time > self._held_at + _LINGERS:
            self._cause = ""

    def told(self) -> list[tuple[str, float, float]]:
        """Each cause with its seconds and when it first held, the greatest first."""
        self._settle(self._last.time if self._last else 0.0)
        found = [(cause, round(lost, 2), round(self._since[cause], 3)) for cause, lost in self._seconds.items()]
        return sorted((each for each in found if each[1] >= _LEAST), key=lambda each: -each[1])

    def _settle(self, time: float) -> None:
        eased = f"eases off for {self._hint}" if self._hint else "keeps a little below its speed"
        self.add(self._cause or eased, self._unclaimed, time)
        self._unclaimed, self._hint = 0.0, ""

    def _free_time(self, before: Sample, now: Sample, dossier: Dossier | None) -> float:
        way = math.hypot(now.pose.x - before.pose.x, now.pose.y - before.pose.y)
        first = self._free_speed
        if now.speed < 0:
            return -way / first if first else 0.0
        reached = math.sqrt(first**2 + 2 * self._limits.acceleration * way)
        self._free_speed = max(min(reached, self._allowed(dossier)), now.speed)
        if not (way and self._free_speed):
            return 0.0
        top = max(self._free_speed, self._top_speed)
        return 2 * way / (first + self._free_speed) + self._limits.lag * max(self._free_speed - first, 0.0) / top

    def _allowed(self, dossier: Dossier | None) -> float:
        if not (dossier and dossier.is_on_course and dossier.course and dossier.report) or dossier.course.reverse:
            return self._free_speed
        if self._speeds is None or self._course is not dossier.course:
            self._course, self._speeds = dossier.course, dossier.course.path.speeds(self._limits)
            self._top_speed = float(self._speeds.max())
        return float(self._speeds[dossier.course.path.index(dossier.report.progress)])
