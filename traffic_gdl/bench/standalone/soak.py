"""An hour of simulated traffic with a lossy radio. Each ten minutes stand beside the first ten.

./run python -m traffic_gdl.bench.standalone.soak
"""

import os
import statistics
import sys
import tempfile
from pathlib import Path

from traffic_gdl import shipped
from traffic_gdl.bench.accounts import write_scenario
from traffic_gdl.report.recorder import Recorder
from traffic_gdl.report.stopwatch import PlanTime
from traffic_gdl.scenario.scenario import load_scenario
from traffic_gdl.simulation.runner import Runner

_TRAFFIC = {"per_hour": 500, "duration": 3600}
_LINK = {"loss": 0.3, "duplicate": 0.1, "delay": 0, "jitter": 0}


class _PlanTimes:
    """Gathers the seconds that each request for a plan takes."""

    inputs: tuple[type, ...] = (PlanTime,)
    outputs: tuple[type, ...] = ()

    def __init__(self) -> None:
        self.seconds: list[float] = []

    def receive(self, message: object, now: float) -> list[object]:
        if isinstance(message, PlanTime):
            self.seconds.append(message.seconds)
        return []

    def update(self, now: float) -> list[object]:
        return []


def main() -> int:
    with tempfile.TemporaryDirectory() as name:
        folder, road = Path(name), shipped.find("roads", "irregular")
        scenario = load_scenario(str(write_scenario(folder, road, None, traffic=_TRAFFIC, link=_LINK)))
        runner = Runner(scenario, Recorder(folder / "out", [vehicle.id for vehicle in scenario.vehicles]))
        times = _PlanTimes()
        runner.attach(times)
        print("minute  requests  median ms  memory MB  journal kB")
        for minute in range(10, 61, 10):
            while runner.now < 60 * minute and not runner.world.finished:
                runner.step()
            memory = int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6
            journal = sum(path.stat().st_size for path in folder.glob("out/journal.*")) / 1e3
            median = 1000 * statistics.median(times.seconds)
            print(f"{minute:6}  {len(times.seconds):8}  {median:9.0f}  {memory:9.0f}  {journal:10.0f}", flush=True)
            times.seconds.clear()
        summary = runner.run()
        print(f"{summary.arrived} of {summary.vehicles} arrived, {summary.collisions} collisions")
        return 0 if summary.is_good else 1


if __name__ == "__main__":
    sys.exit(main())
