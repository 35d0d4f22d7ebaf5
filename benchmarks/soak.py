"""An hour of simulated traffic with a lossy radio. Each ten minutes stand beside the first ten.

./run python benchmarks/soak.py
"""

import os
import statistics
import sys
import tempfile
from pathlib import Path

from traffic_gdl.report.stopwatch import PlanTime

sys.path.append(str(Path(__file__).resolve().parent.parent / "test"))
from stories import LOSSY, listen, run_until, start


def main():
    with tempfile.TemporaryDirectory() as folder:
        runner = start(
            Path(folder), traffic={"per_hour": 500, "duration": 3600}, link=LOSSY | {"delay": 0, "jitter": 0}
        )
        requests = listen(runner, PlanTime)
        print("minute  requests  median ms  memory MB  journal kB")
        for minute in range(10, 61, 10):
            run_until(runner, 60 * minute)
            memory = int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6
            journal = sum(path.stat().st_size for path in Path(folder).glob("out/journal.*")) / 1e3
            median = 1000 * statistics.median(request.seconds for request in requests)
            print(f"{minute:6}  {len(requests):8}  {median:9.0f}  {memory:9.0f}  {journal:10.0f}", flush=True)
            requests.clear()
        summary = runner.run()
        print(f"{summary.arrived} of {summary.vehicles} arrived, {summary.collisions} collisions")
        return not summary.is_good


if __name__ == "__main__":
    sys.exit(main())
