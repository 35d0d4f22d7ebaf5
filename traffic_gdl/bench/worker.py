"""The process of one trial."""

import pickle
import sys

from traffic_gdl.bench.trials import carry_out
from traffic_gdl.errors import InputError
from traffic_gdl.gc_tuning import collect_less

if __name__ == "__main__":
    try:
        task = pickle.load(sys.stdin.buffer)
        collect_less()
        carry_out(*task)
    except InputError as error:
        sys.exit(str(error))
