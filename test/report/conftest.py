import pytest
from pages import chromium
from stories import write_scenario

import traffic_gdl


def _page(scenario, folder, seed=0):
    return traffic_gdl.run(traffic_gdl.load_scenario(scenario, seed=seed), out=folder).folder / "report.html"


@pytest.fixture(scope="session")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture(scope="session")
def lights(tmp_path_factory):
    return _page("lights", tmp_path_factory.mktemp("run"))


@pytest.fixture(scope="session")
def emergency(tmp_path_factory):
    return _page("emergency", tmp_path_factory.mktemp("run"))


@pytest.fixture(scope="session")
def right_before_left(tmp_path_factory):
    return _page("right_before_left", tmp_path_factory.mktemp("run"))


@pytest.fixture(scope="session")
def box(tmp_path_factory):
    """Heavy traffic, with a box on an exit. It holds t17 at its start, where t20 is due next."""
    folder, events = tmp_path_factory.mktemp("run"), [{"at": 30, "obstacle": [1.75, 15], "for": 15}]
    scenario = write_scenario(folder, "crossing", traffic={"per_hour": 1600, "duration": 60}, events=events)
    return _page(scenario, folder / "out", seed=1)
