"""Finds the files that earlier releases wrote or read. Each release has a folder here, named after its commit."""

from pathlib import Path

import pytest
import yaml

FOLDER = Path(__file__).parent


def content(path):
    return yaml.safe_load(path.read_text(encoding="utf-8"))


def scenarios(folder=FOLDER, pattern="**/*.yaml"):
    return [path for path in sorted(folder.glob(pattern)) if "road" in content(path)]


def managed_scenario_in(folder):
    """A journal or a run's folder belongs to the one scenario beside it that has a manager."""
    (path,) = (each for each in scenarios(folder, "*.yaml") if content(each).get("control", "managed") == "managed")
    return path


def for_each(paths):
    """Runs a test on each, as `path`."""
    paths = sorted(paths)
    assert paths, "a test of released files has found none"
    return pytest.mark.parametrize("path", paths, ids=[path.relative_to(FOLDER).as_posix() for path in paths])


def released(pattern):
    return for_each(FOLDER.glob(f"*/**/{pattern}"))
