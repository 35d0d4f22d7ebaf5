"""The keys of a scenario file."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field, model_validator

from traffic_gdl.planning.schedule import MAX_HORIZON
from traffic_gdl.protocol.messages import Announcement
from traffic_gdl.road.body import JERK, Body, Limits
from traffic_gdl.road.file import Coordinate
from traffic_gdl.road.graph import Arc
from traffic_gdl.yamlfile import Name, Section

VERSION = 1
MAX_TRIPS = 100_000
MANAGER = "manager"  # as `restart` names it
OCCUPANCY = "occupancy"  # likewise, unless a vehicle has that name
SHORT_NOTICE = 0.6  # s that a vehicle in a stream of traffic may keep its speed after it has appeared, and still stop

Control = Literal["managed", "right_before_left", "v2v"]
Seconds = Annotated[float, Field(ge=0, le=1e6)]
Duration = Annotated[float, Field(gt=0, le=1e6)]
Tick = Annotated[int, Field(ge=0, le=10**6)]
Acceleration = Annotated[float, Field(ge=0.01, le=20)]


class VehicleSection(Section):
    id: Name
    start: str
    destination: str
    plan: dict[Tick, str] | None = None
    depart: Seconds = 0.0
    speed: Annotated[float, Field(ge=0, le=100)] = 0.0
    length: Annotated[float, Field(ge=0.1, le=40)] = Body.length
    width: Annotated[float, Field(ge=0.05, le=10)] = Body.width
    kind: Name = "car"
    emergency: bool = False
    connected: bool = True
    turn_signals: bool = True
    reckless: bool = False
    """Whether its human driver heeds no light, priority or crossing."""
    reverses: bool | None = None
    """None counts as false, but see `Scenario.as_run`."""
    acceleration: Acceleration = Limits.acceleration
    braking: Acceleration = Limits.braking
    emergency_braking: Acceleration = Limits.emergency_braking
    top_speed: Annotated[float, Field(ge=0.01, le=100)] = Limits.top_speed
    cornering: Acceleration | None = None
    jerk: Annotated[float, Field(ge=0, le=100)] | None = None
    hardest_braking: Annotated[float, Field(ge=0, le=20)] | None = None
    """None counts as 0, but see `Scenario.as_run`."""

    adapts: ClassVar[bool] = False
    """Whether it may appear slower than `speed`, rather than wait for room."""

    @property
    def body(self) -> Body:
        return Body(self.length, self.width)

    @property
    def limits(self) -> Limits:
        cornering = self.cornering or min(Limits.cornering, self.braking)
        jerk = (JERK if self.jerk is None else self.jerk) if self.connected else 0.0
        forces = self.acceleration, self.braking, self.emergency_braking, cornering
        return Limits(*forces, self.top_speed, jerk, self.hardest_braking or 0.0)

    @property
    def via(self) -> tuple[str, ...]:
        """The waypoints that it has to pass, in this order. Only SUMO's demand has any."""
        return ()

    @property
    def announcement(self) -> Announcement:
        return Announcement(
            self.id, self.destination, self.body, self.limits, self.kind, self.emergency, bool(self.reverses), self.via
        )

    @model_validator(mode="after")
    def _possible(self) -> "VehicleSection":
        if not self.body.is_possible:
            raise ValueError(f"{self.length:g} m long and {self.width:g} m wide is no shape for a vehicle")
        if self.emergency_braking < self.braking:
            raise ValueError(f"emergency_braking, {self.emergency_braking:g}, is less than braking, {self.braking:g}")
        if self.hardest_braking and self.hardest_braking < self.emergency_braking:
            raise ValueError(
                f"hardest_braking, {self.hardest_braking:g}, is less than emergency_braking, {self.emergency_braking:g}"
            )
        if self.jerk and self.jerk < 0.1:
            raise ValueError(f"jerk, {self.jerk:g}, has to be at least 0.1, or 0 for no limit")
        if not self.connected and (self.jerk is not None or self.hardest_braking is not None):
            raise ValueError("'jerk' and 'hardest_braking' are for connected vehicles, and a human drives this one")
        if not self.connected and (self.plan is not None or self.emergency):
            raise ValueError("a vehicle with no radio can neither hold a plan nor claim an emergency")
        if self.connected and self.reckless:
            raise ValueError("only a human driver can be reckless; add 'connected: false'")
        return self


class RtaSection(Section):
    period: Annotated[int, Field(ge=1, le=500)] | None = None
    actions: dict[Annotated[int, Field(ge=0, lt=MAX_HORIZON)], str] = Field(default_factory=dict)


class TrafficSection(Section):
    per_hour: Annotated[float, Field(ge=0, le=1e5)]
    duration: Seconds


class LinkSection(Section):
    loss: Annotated[float, Field(ge=0, le=1)] = 0.0
    duplicate: Annotated[float, Field(ge=0, le=1)] = 0.0
    delay: Seconds = 0.0
    jitter: Seconds = 0.0


class NoiseSection(Section):
    """Standard deviations in odometry, in metres and radians."""

    position: Annotated[float, Field(ge=0, le=10)] = 0.0
    yaw: Annotated[float, Field(ge=0, le=1)] = 0.0


class SensorSection(Section):
    """A sensor on a pole. `noise` is the standard deviation of a position in metres, and of a speed in m/s."""

    id: Name
    at: tuple[Coordinate, Coordinate]
    reach: Annotated[float, Field(gt=0, le=1e4)] = Field(90.0, alias="range")
    height: Annotated[float, Field(gt=0, le=1e3)] = 6.0
    noise: Annotated[float, Field(ge=0, le=10)] = 0.05


class EventSection(Section):
    at: Seconds
    duration: Duration | None = Field(None, alias="for")
    stall: str | None = None
    obstacle: tuple[Coordinate, Coordinate] | None = None
    person: str | tuple[tuple[Coordinate, Coordinate], tuple[Coordinate, Coordinate]] | None = None
    blind: str | None = None
    harsh: str | None = None
    driver_ready: str | None = None
    close: str | None = None
    restart: str | None = None
    release: str | None = None

    @property
    def end(self) -> float:
        return self.at + (self.duration or float("inf"))

    def is_on(self, now: float) -> bool:
        return self.at <= now + 1e-9 < self.end

    @model_validator(mode="after")
    def _one_thing(self) -> "EventSection":
        kinds = [name for name in type(self).model_fields if name not in ("at", "duration")]
        if sum(getattr(self, kind) is not None for kind in kinds) != 1:
            raise ValueError(f"an event has exactly one of {', '.join(kinds)}")
        if self.release is not None and self.duration is not None:
            raise ValueError("a vehicle that is released does not come back, so the event has no 'for'")
        if self.person is not None and self.duration is not None:
            raise ValueError("a person is gone on getting across, so the event has no 'for'")
        return self


class ScenarioFile(Section):
    version: int
    road: str
    rules: tuple[str, ...] = ("standard",)
    agent: str | None = None
    control: Control = "managed"
    sight: Annotated[float, Field(gt=0, le=1e4)] | None = None
    law: str | None = None
    tick: Annotated[float, Field(ge=0.01, le=3600)] | None = None
    closed: tuple[Arc, ...] = ()
    rta: RtaSection = RtaSection()
    authorised: tuple[Name, ...] = ()
    vehicles: tuple[VehicleSection, ...] = ()
    demand: tuple[str, ...] = ()
    traffic: TrafficSection | None = None
    humans: Annotated[float, Field(ge=0, le=1)] = 0.0
    pedestrians: TrafficSection | None = None
    sensors: tuple[SensorSection, ...] | None = None
    link: LinkSection = LinkSection()
    noise: NoiseSection = NoiseSection()
    events: tuple[EventSection, ...] = ()
    periods: dict[Name, tuple[tuple[Seconds, Seconds], ...]] = Field(default_factory=dict)
    signals: Literal["off", "fixed", "adaptive"] = "off"
    time_limit: Duration | None = None

    @model_validator(mode="before")
    @classmethod
    def _lists_of_one(cls, data: object) -> object:
        """Many will write `rules: paper` for `rules: [paper]`, and `[0, 30]` for a period's `[[0, 30]]`."""
        if not isinstance(data, dict):
            return data
        if isinstance(periods := data.get("periods"), dict):
            data = data | {"periods": {name: [each] if _is_flat(each) else each for name, each in periods.items()}}
        return data | {key: [data[key]] for key in ("rules", "authorised", "demand") if isinstance(data.get(key), str)}


def _is_flat(value: object) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(each, str) for each in value)
