"""Mean delay on the standard crossing under SUMO's right before left and under ours, with the same vehicles.

./run python -m traffic_gdl.bench.standalone.right_before_left_delay
"""

import argparse
import sys
import tempfile
from pathlib import Path
from statistics import fmean

from traffic_gdl.bench import accounts, crossing


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--rates", type=int, nargs="+", default=[100, 200, 300], help="vehicles an hour on each arm")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--duration", type=float, default=crossing.DURATION, help="seconds of demand")
    parser.add_argument("--sight", type=float, help="metres that our vehicles see")
    options = parser.parse_args()
    keys = {"control": "right_before_left"} | ({"sight": options.sight} if options.sight else {})
    good, end = True, options.duration + accounts.GRACE
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        network = crossing.write_network(folder)
        for rate in options.rates:
            their_runs, our_runs = [], []
            for seed in range(options.seeds):
                demand = crossing.write_demand(folder, rate, seed, options.duration)
                our_runs.append(accounts.under_ours(network, demand, folder / "run", end, keys))
                their_runs.append(accounts.under_sumo(network, demand, folder, end))
            theirs, ours = ([delay for run in runs for delay in run.all_delays] for runs in (their_runs, our_runs))
            arrived = [sum(len(run.delays) for run in runs) for runs in (their_runs, our_runs)]
            sent, collisions = sum(run.trips for run in our_runs), sum(run.collisions for run in our_runs)
            print(
                f"{rate} an hour: SUMO {fmean(theirs):.2f} s (worst {max(theirs):.0f} s),"
                f" traffic_gdl {fmean(ours):.2f} s (worst {max(ours):.0f} s);"
                f" of {sent} vehicles {arrived[0]} and {arrived[1]} arrive, with {collisions} collisions among ours",
                flush=True,
            )
            good &= arrived[1] == sent and not collisions and fmean(ours) <= fmean(theirs)
    return 0 if good else 1


if __name__ == "__main__":
    sys.exit(main())
