import pytest
from hypothesis import HealthCheck, settings

pytest.register_assert_rewrite("stories")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(params=["perfect", "lossy"])
def link(request):
    from stories import LOSSY

    return LOSSY if request.param == "lossy" else {}
