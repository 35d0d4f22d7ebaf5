"""The process of one trial."""

import pickle
import sys

from traffic_gdl.bench.trials import carry_out
from traffic_gdl.errors import InputError

if __name__ == "__main__":
    try:
        carry_out(*pickle.load(sys.stdin.buffer))
    except InputError as error:
        sys.exit(str(error))
