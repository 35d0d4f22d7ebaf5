"""traffic-gdl verify --protocol"""

import gc
import multiprocessing
import os
import signal

from traffic_gdl.cli.common import BAD_RESULT, SUCCESS, print_json, say
from traffic_gdl.interlocking.checker import trace
from traffic_gdl.interlocking.checker.cases import CASES
from traffic_gdl.interlocking.checker.invariants import PROPERTIES
from traffic_gdl.interlocking.checker.model import Case
from traffic_gdl.interlocking.checker.search import Counterexample, Search


def verify_protocol(*, as_json: bool) -> int:
    states, shortest = 0, dict[str, Counterexample]()
    with multiprocessing.Pool(min(os.cpu_count() or 1, len(CASES)), _prepare) as pool:
        for case, (count, counterexamples) in zip(CASES, pool.imap(_explore, CASES), strict=True):
            say(f"{case.name}: {count} states")
            states += count
            for found in counterexamples:
                if found.broken not in shortest or len(found.moves) < len(shortest[found.broken].moves):
                    shortest[found.broken] = found
    if as_json:
        print_json({"properties": {name: _verdict(shortest.get(name)) for name in PROPERTIES}, "states": states})
    else:
        for name, meaning in PROPERTIES.items():
            print(f"{name}: {'refuted' if name in shortest else 'holds'}\n  {meaning}")
            if name in shortest:
                _print_trace(shortest[name])
        held = len(PROPERTIES) - len(shortest)
        print(f"{held} of {len(PROPERTIES)} properties hold for the interlocking, over {states} states")
    return BAD_RESULT if shortest else SUCCESS


def _prepare() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The command's own process ends the pool.
    gc.disable()  # The search makes millions of tuples, and no cycles among them.


def _explore(case: Case) -> tuple[int, list[Counterexample]]:
    search = Search(case)
    counterexamples = list(search.counterexamples())
    states = search.states
    del search
    gc.collect()
    return states, counterexamples


def _verdict(found: Counterexample | None) -> dict[str, object]:
    if found is None:
        return {"holds": True}
    steps = [
        {"step": trace.describe(move), "vehicles": trace.whereabouts(move, found.vehicles)} for move in found.moves
    ]
    return {"holds": False, "case": found.case, "trace": steps, "loop": None}


def _print_trace(found: Counterexample) -> None:
    print(f"  A shortest trace, in which {found.case}:")
    before: dict[str, str] = {}
    for number, move in enumerate(found.moves, 1):
        print(f"  {number:3} {trace.describe(move)}")
        now = trace.whereabouts(move, found.vehicles)
        for name in now:
            if now[name] != before.get(name):
                print(f"        {name} {now[name]}")
        before = now
