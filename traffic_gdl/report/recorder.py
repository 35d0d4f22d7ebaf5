"""Writes a run's folder as the run goes."""

import csv
import json
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import ExitStack, closing
from dataclasses import asdict, dataclass, field, replace
from datetime import datetime
from itertools import count
from pathlib import Path
from statistics import fmean

import numpy as np

from traffic_gdl.audit.finding import Violation
from traffic_gdl.audit.tracks import AUTOMATED, HUMAN, OBSTACLE, PEDESTRIAN
from traffic_gdl.errors import check_room, writing_to
from traffic_gdl.protocol.messages import Event
from traffic_gdl.report.lines import LineFile
from traffic_gdl.report.stopwatch import PlanTime
from traffic_gdl.road.body import Body, Pose
from traffic_gdl.road.memo import kept_with_first
from traffic_gdl.textfile import write_whole

VERSION = 1
SUMMARY, TRACKS, EVENTS, REPORT = "summary.json", "tracks.csv", "events.jsonl", "report.html"
SETTING = "setting.json"
_BUFFERED = 2**13  # characters of tracks


@dataclass(frozen=True)
class Sample:
    name: str
    pose: Pose
    speed: float
    body: Body
    is_person: bool = False


@dataclass(frozen=True)
class Frame:
    """The simulator's truth at one instant."""

    stamp: float
    samples: tuple[Sample, ...]


@dataclass(frozen=True)
class Arrival:
    vehicle: str
    destination: str
    time_s: float
    delay_s: float


@dataclass(frozen=True)
class Unfinished:
    """A trip that has ended short of its destination, with the time that it had lost by then."""

    vehicle: str
    delay_s: float
    towed: bool = False


@dataclass(frozen=True)
class Crossed:
    """A pedestrian's walk has ended, on the other side or with the run."""

    name: str
    crossing: str
    delay_s: float
    is_across: bool = True


@dataclass(frozen=True)
class Summary:
    version: int
    vehicles: int
    arrived: int
    collisions: int
    mean_delay_s: float | None
    plan_ms: dict[str, float | None]
    sim_s: float
    wall_s: float
    arrivals: list[Arrival]
    missing: list[str]
    """Those that neither arrived nor were towed away."""
    unfinished: list[Unfinished] = field(default_factory=list)
    """Those that were due and did not arrive."""
    violations: list[Violation] = field(default_factory=list)
    excused: list[Violation] = field(default_factory=list)
    """Rules that a vehicle broke and could not have kept."""
    delay_s: dict[str, float | None] = field(default_factory=dict)
    """The mean for each kind of traveller."""
    comfortable: float | None = None
    """The share of the connected vehicles' trips."""

    @property
    def is_good(self) -> bool:
        return not (self.collisions or self.missing or self.violations)

    @classmethod
    def read(cls, folder: Path) -> "Summary":
        found = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
        arrivals = [Arrival(**each) for each in found["arrivals"]]
        unfinished = [Unfinished(**each) for each in found.get("unfinished", ())]
        audit = {key: [Violation(**each) for each in found.get(key, ())] for key in ("violations", "excused")}
        return cls(**found | {"arrivals": arrivals, "unfinished": unfinished} | audit)


def new_folder(scenario: Path) -> Path:
    """A folder in runs/ that no earlier run has."""
    name = f"{scenario.stem}-{datetime.now():%Y%m%d-%H%M%S}"
    folders = (Path("runs", f"{name}-{number}" if number > 1 else name) for number in count(1))
    return next(folder for folder in folders if not folder.exists())


def prepare(folder: Path) -> None:
    """Makes the folder, and removes any results in it, which would pass for that of the new run."""
    with writing_to(folder):
        folder.mkdir(parents=True, exist_ok=True)
        for name in (SUMMARY, TRACKS, REPORT, SETTING):
            (folder / name).unlink(missing_ok=True)
        (folder / EVENTS).write_bytes(b"")


class Recorder:
    inputs: tuple[type, ...] = (Frame, Event, Arrival, Unfinished, Crossed, PlanTime)

    def __init__(self, folder: Path, vehicles: Sequence[str], on_event: Callable[[Event], None] | None = None) -> None:
        prepare(folder)
        self.folder = folder
        self.origin = 0.0
        """What the nodes' clock read when the run began."""
        self.humans: Collection[str] = ()
        """Those of the vehicles that have no radio."""
        self._vehicles = dict.fromkeys(vehicles)
        self._walks: list[Crossed] = []
        self._on_event = on_event
        self._files = ExitStack()
        self._events = self._files.enter_context(closing(LineFile(folder / EVENTS)))
        self._tracks_file = self._files.enter_context(closing(LineFile(folder / TRACKS, _BUFFERED)))
        self._tracks = csv.writer(self._tracks_file)
        self._tracks.writerow(["time", "vehicle", "x", "y", "yaw", "speed", "length", "width", "kind"])
        self._tracks_file.flush()
        self._arrivals: list[Arrival] = []
        self._unfinished: list[Unfinished] = []
        self._plan_times: list[float] = []
        self._collisions = 0
        self._now = 0.0

    def receive(self, message: object, now: float) -> list[object]:
        self._now = now
        match message:
            case Frame():
                time = str(round(message.stamp, 3))
                for each in message.samples:
                    x, y, yaw = round(each.pose.x, 4), round(each.pose.y, 4), round(each.pose.yaw, 4)
                    speed, kind = round(abs(each.speed), 4), self._kind_of(each)
                    self._tracks.writerow((time, cell(each.name), x, y, yaw, speed, *_size(each.body), kind))
            case Arrival():
                self._arrivals.append(
                    Arrival(message.vehicle, message.destination, round(now, 2), round(message.delay_s, 2))
                )
                self._log(Event(now, message.vehicle, "arrived", f"at {message.destination}"))
            case Unfinished():
                self._unfinished.append(replace(message, delay_s=round(max(message.delay_s, 0.0), 2)))
            case Crossed():
                self._walks.append(message)
                where = f"at {message.crossing}" if message.crossing else "where there is no crossing"
                lost = f"{where}, having lost {message.delay_s:.1f} s"
                self._log(Event(now, message.name, "crossed" if message.is_across else "stuck", lost))
            case Event():
                if message.event == "collision":
                    self._collisions += 1
                elif message.event == "journal":  # If it shares a full disk with the run, that ends both.
                    check_room(self.folder)
                self._log(message)
            case PlanTime():
                self._plan_times.append(message.seconds * 1000)
        return []

    def update(self, now: float) -> list[object]:
        return []

    def summary(self, wall_seconds: float) -> Summary:
        """Ends the recording, and returns the run's summary."""
        self._tracks_file.close()
        violations, excused, comfortable = self._audit()
        self._files.close()
        arrived, times = {arrival.vehicle for arrival in self._arrivals}, self._plan_times
        towed = {each.vehicle for each in self._unfinished if each.towed}
        trips: list[Arrival | Unfinished] = [*self._arrivals, *self._unfinished]
        percentiles = {"p50": 50, "p99": 99, "max": 100}
        summary = Summary(
            VERSION,
            len(self._vehicles),
            len(arrived),
            self._collisions,
            _mean_delay(trips),
            {name: round(float(np.percentile(times, q)), 1) if times else None for name, q in percentiles.items()},
            round(self._now, 2),
            round(wall_seconds, 2),
            self._arrivals,
            [name for name in self._vehicles if name not in arrived and name not in towed],
            self._unfinished,
            violations,
            excused,
            {
                AUTOMATED: _mean_delay(each for each in trips if each.vehicle not in self.humans),
                HUMAN: _mean_delay(each for each in trips if each.vehicle in self.humans),
                PEDESTRIAN: _mean_delay(self._walks),
            },
            comfortable,
        )
        text = json.dumps(asdict(summary), indent=2, ensure_ascii=False)
        write_whole(self.folder / SUMMARY, f"{text}\n".encode())
        return summary

    def close(self) -> None:
        """Keeps what there is of a run that may have ended with no summary."""
        self._files.close()

    def _audit(self) -> tuple[list[Violation], list[Violation], float | None]:
        """The violations, those that are excused, and the share of comfortable trips. This one judges nothing."""
        return [], [], None

    def _kind_of(self, sample: Sample) -> str:
        if sample.is_person:
            return PEDESTRIAN
        return HUMAN if sample.name in self.humans else AUTOMATED if self._is_vehicle(sample.name) else OBSTACLE

    def _is_vehicle(self, name: str) -> bool:
        return name in self._vehicles

    def _log(self, event: Event) -> None:
        self._events.write(event_line(event))
        if self._on_event:
            self._on_event(event)


def _mean_delay(trips: Iterable[Arrival | Unfinished | Crossed]) -> float | None:
    delays = [each.delay_s for each in trips]
    return round(fmean(delays), 2) if delays else None


@kept_with_first
def _size(body: Body) -> tuple[str, str]:
    """The length and the width, as cells of tracks.csv."""
    return str(round(body.length, 4)), str(round(body.width, 4))


def event_line(event: Event) -> str:
    """An event as a line of events.jsonl."""
    line = {"time": round(event.stamp, 3), "vehicle": event.vehicle, "event": event.event, "reason": event.reason}
    return json.dumps(line) + "\n"


def cell(name: str) -> str:
    """A name as a cell of a CSV file. One that begins like a formula is marked, since a spreadsheet would run it."""
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@", "'")) else name
