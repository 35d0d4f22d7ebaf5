import os
import signal

import pytest
from hypothesis import HealthCheck, settings

# Else each process that imports numpy starts a thread for each core, which spins while others need that core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

pytest.register_assert_rewrite("stories")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# A shell starts a background job with Ctrl-C ignored, and the processes that the tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(params=["perfect", "lossy"])
def link(request):
    from stories import LOSSY

    return LOSSY if request.param == "lossy" else {}
