"""Drives one case, and judges it by its audit and by checks that share no code with the product."""

import math
import re
import time
import traceback
from collections import Counter
from dataclasses import dataclass, field, replace

from holds import HoldError, watching_holds
from stories import Run, run_until, start

from campaign.first_sight import is_avoidable
from campaign.mischief import make_mischief
from traffic_gdl.errors import InputError
from traffic_gdl.report.recorder import Frame

PASSED, SKIPPED, REFUSED = "passed", "skipped", "refused"
COLLISION, CRASH, HOLDS, COSTLY = "collision", "crash", "holds touching", "out of processor time"
REPORTED, UNREPORTED = "stuck, reported", "stuck, not reported"
VIOLATION, UNAVOIDABLE, AMONG_OTHERS = "violation", "unavoidable collision", "collision among others"
FAILURES = (COLLISION, UNAVOIDABLE, AMONG_OTHERS, CRASH, HOLDS, VIOLATION, REPORTED, UNREPORTED, COSTLY, REFUSED)
_PATIENCE = 60  # s for which nothing moves, after all trouble is over, before a run counts as stuck


@dataclass(frozen=True)
class Outcome:
    kind: str
    detail: str = ""
    cpu_s: float = 0.0
    sim_s: float = 0.0
    vehicles: int = 0
    events: dict = field(default_factory=dict)
    """How many there were of each kind."""


class _Standstill:
    """Ends a run in which nothing moves any more."""

    inputs = (Frame,)

    def __init__(self, world):
        self._limit, self._since = world.time_limit, world._scenario.scripted_until
        self._patience = _PATIENCE + world._scenario.setup.signals.longest_cycle
        self._places = {}

    def receive(self, frame, now):
        places = {each.name: (each.pose.x, each.pose.y) for each in frame.samples}
        if places.keys() != self._places.keys() or any(math.dist(places[n], self._places[n]) > 0.2 for n in places):
            self._places, self._since = places, max(self._since, now)
        elif self._since + self._patience < now < self._limit.end:
            self._limit.set(now + 0.01)
        return []


def drive(case, folder):
    return _finish(start(folder, case.seed, **case.keys), case, folder)


def _finish(runner, case, folder):
    dice = case.dice()
    runner.attach(_Standstill(runner.world))
    with watching_holds(runner):
        for at, kind in case.mischief:
            run_until(runner, at)
            make_mischief(kind, runner, case.keys, dice)
        runner.run()
    return Run(folder / "out")


def faults(run):
    return [
        *(f"{a} and {b} collide" for a, b in sorted(run.collisions())),
        *(f"{each['vehicle']} breaks {each['rule']}" for each in run.summary["violations"]),
        *(f"{name} never arrives" for name in run.summary["missing"]),
    ]


def judge(case, folder):
    began, runner = time.process_time(), None
    try:
        runner = start(folder, case.seed, **case.keys)
        reckless = {each["id"] for each in case.keys["vehicles"] if each.get("reckless")}
        run = _finish(runner, case, folder)
        outcome = verdict(run, reckless)
        if outcome.kind == COLLISION and any("person" in each for each in case.keys.get("events", ())):
            outcome = replace(outcome, kind=_kind_of_collision(run, case.keys["vehicles"]))
    except HoldError as error:
        outcome = Outcome(HOLDS, str(error))
    except Exception as error:
        if runner is None and isinstance(error, InputError):
            outcome = Outcome(REFUSED, str(error))
        else:
            where = traceback.extract_tb(error.__traceback__)[-1]
            outcome = Outcome(CRASH, f"{type(error).__name__} in {where.name}\n{traceback.format_exc(limit=-4)}")
    spent = round(time.process_time() - began, 2)
    return replace(outcome, cpu_s=spent, sim_s=runner.now if runner else 0.0, vehicles=len(case.keys["vehicles"]))


def _names(event):
    """The vehicle that the event is about or, if it has none, the words of its reason."""
    return {event["vehicle"]} if event["vehicle"] else set(re.findall(r"\w+", event["reason"]))


def _kind_of_collision(run, vehicles):
    """Where people break the law, a collision is ours to answer for if braking at first sight would have avoided it."""
    ours = [pair for pair in run.collisions() if any(run.kinds[name] == "automated" for name in pair)]
    brakes = {each["id"]: each["emergency_braking"] for each in vehicles if "emergency_braking" in each}
    if not run.collisions() or any(is_avoidable(run, *pair, brakes) for pair in ours):
        return COLLISION
    return UNAVOIDABLE if ours else AMONG_OTHERS


def verdict(run, reckless=()):
    events, missing = dict(Counter(event["event"] for event in run.events())), run.summary["missing"]
    crashes = [f"{a} and {b}" for a, b in sorted(run.collisions())]
    crashes = crashes or [f"{event['vehicle']} {event['reason']}" for event in run.events("collision")]
    if crashes:
        return Outcome(COLLISION, "; ".join(crashes), events=events)
    if broken := [each for each in run.summary["violations"] if each["vehicle"] not in reckless]:
        detail = "; ".join(
            f"{each['vehicle']} at {each['time']} s, {each['rule']}: {each['reason']}" for each in broken
        )
        return Outcome(VIOLATION, detail, events=events)
    refused = [event["vehicle"] for event in run.events("refused") if event["reason"].startswith("no lawful route")]
    if not (missing := [name for name in missing if name not in refused]):
        return Outcome(PASSED, events=events)
    # A gridlock among vehicles that went on to arrive is not the one that the run ended in.
    # Strangers have no names in a report, so one that is all about them counts if it came after the last arrival.
    last = max((event["time"] for event in run.events("arrived")), default=0)
    reports = [
        event
        for event in run.events("gridlock")
        if _names(event).intersection(missing) or (not event["vehicle"] and event["time"] >= last)
    ]
    detail = " ".join(missing) + (f": {reports[-1]['reason']}" if reports else "")
    return Outcome(REPORTED if reports else UNREPORTED, detail, events=events)
