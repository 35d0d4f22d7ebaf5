"""The process of one trial."""

import gc
import pickle
import sys

from traffic_gdl.bench.trials import carry_out
from traffic_gdl.errors import InputError

if __name__ == "__main__":
    try:
        task = pickle.load(sys.stdin.buffer)
        gc.freeze()  # As every command and node does.
        carry_out(*task)
    except InputError as error:
        sys.exit(str(error))
