"""The cache of built messages. CMake is left out here; every test on DDS uses what it builds."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from traffic_gdl.errors import InputError
from traffic_gdl.ros import interfaces

pytest.importorskip("fcntl")


@pytest.fixture
def builds(tmp_path, monkeypatch):
    """The builds so far, of a package in tmp_path."""
    for name in ("CMakeLists.txt", "package.xml", "msg/A.msg"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    done = []

    def cmake(work, log):
        done.append(work)
        time.sleep(0.1)  # So that another start finds it under way.
        (work / "install/python/own").mkdir(parents=True)
        (work / "install/python/own/__init__.py").touch()

    monkeypatch.setattr(interfaces, "_cmake", cmake)
    monkeypatch.delenv("TRAFFIC_GDL_CACHE", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return done


def test_two_first_starts_build_once_and_a_changed_message_builds_again(builds, tmp_path):
    with ThreadPoolExecutor(2) as pool:
        (prefix,) = set(pool.map(lambda _: interfaces.built(tmp_path, "own"), range(2)))
    assert (prefix.parent, len(builds)) == (tmp_path / "cache/traffic_gdl", 1)
    (tmp_path / "msg/A.msg").write_text("bool more")
    assert interfaces.built(tmp_path, "own") != prefix


def test_a_cache_that_cannot_be_written_to_gets_one_message(builds, tmp_path):
    (tmp_path / "cache").touch()
    with pytest.raises(InputError, match=r"cannot be built into .*; TRAFFIC_GDL_CACHE names another folder"):
        interfaces.built(tmp_path, "own")
