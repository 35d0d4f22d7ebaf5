"""Launches into a world that others move."""

import yaml
from dds import PATIENCE, started
from stories import Run


def launched(environment, scenario, sim, out, parameters=None, more=()):
    if parameters:
        file = out.with_name("parameters.yaml")
        file.write_text(yaml.safe_dump({node: {"ros__parameters": each} for node, each in parameters.items()}))
        more = [*more, "--params", file]
    return started(environment, "traffic_gdl", "launch", scenario, "--sim", sim, "--out", out, *more)


def finished(process, out):
    output = process.communicate(timeout=3 * PATIENCE)[0]
    logs = "".join(log.read_text() for log in (out / "logs").glob("*.log"))
    assert process.returncode == 0, output + logs
    assert "Traceback" not in logs, logs
    Run(out).assert_clean()
    return Run(out)
