"""The paper's two examples, planned by traffic_gdl and by the paper's literal encoding.

./run python benchmarks/planning.py
"""

import statistics
import sys
import time
from pathlib import Path

from traffic_gdl.planning.rehearsal import rehearse
from traffic_gdl.simulation.scenario import load_scenario

sys.path.append(str(Path(__file__).resolve().parent.parent / "test/planning"))
import literal

ROUNDS = 9


def measure(label, solve, rounds=ROUNDS):
    times = []
    for _ in range(rounds):
        began = time.perf_counter()
        result = solve()
        times.append(1000 * (time.perf_counter() - began))
    print(f"{label:44} median {statistics.median(times):6.0f} ms, worst {max(times):6.0f} ms, {result}")


def main():
    for name in ("lights", "emergency"):
        scenario = load_scenario(name)
        situation = scenario.setup.first_situation()
        for entrant in scenario.entrants():
            situation = situation.joined(entrant.player, entrant.start)
        situation = situation.continued(*scenario.setup.agreed.values())

        def ours(scenario=scenario):
            outcome = rehearse(scenario.setup, scenario.entrants(), budget=60)
            return f"cost {outcome.cost}, optimal: {outcome.optimal}"

        measure(f"{name}: all of `plan`", ours)
        for horizon in (10, 20):
            best, vehicle = (literal.best_cost, "v4") if name == "lights" else (literal.best_joint_cost, "v2")
            measure(
                f"{name}: literal encoding, horizon {horizon}",
                lambda best=best, given=(situation, vehicle, horizon): f"cost {best(*given)}",
                rounds=3,
            )


if __name__ == "__main__":
    main()
