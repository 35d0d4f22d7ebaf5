"""What a bag says of its run: the scenario with its road, rules and plans, and the parameters.

It is a message like any other, so it stays with the bag when that is converted, cut short or taken out of its folder.
"""

import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import yaml
from pydantic import BaseModel, ValidationError

from traffic_gdl import shipped
from traffic_gdl.bags.parameters import Parameters, read_parameters
from traffic_gdl.decision.decider import DecisionSettings
from traffic_gdl.errors import InputError
from traffic_gdl.road.file import road_text
from traffic_gdl.scenario import file as scenario_file
from traffic_gdl.scenario.scenario import Scenario, load_scenario
from traffic_gdl.wire import plan_file
from traffic_gdl.yamlfile import YamlFile

VERSION = 1
TOPIC, TYPE = "/recorder/run", "std_msgs/msg/String"
DEFAULT_PARAMETERS = shipped.PARAMETERS

_KEPT_KEYS = {"version", "control", "tick", "closed", "rta", "authorised", "link", "events", "time_limit"}
_KEPT_KEYS |= {"periods", "signals", "sensors"}


class _Stored(BaseModel):
    """The stored description of a run. Each text is in the format of a user's file, which stays readable anyway."""

    version: int
    seed: int
    sim: str
    scenario: str
    road: str
    rules: list[str]
    rule_names: list[str] = []
    plans: dict[str, str]
    parameters: dict[str, dict[str, Any]]
    shipped_parameters: dict[str, dict[str, Any]]
    """Empty if the run had a file of its own."""


def describe(scenario: Scenario, parameters: Parameters, *, as_shipped: bool) -> str:
    """The run's description. Maps and demand become a road and vehicles, so a replay needs none of their libraries."""
    found = YamlFile(scenario.path).read(scenario_file.ScenarioFile, scenario_file.VERSION)
    keys = found.model_dump(mode="json", by_alias=True, exclude_defaults=True, include=_KEPT_KEYS)
    known = set(scenario_file.VehicleSection.model_fields)
    keys["vehicles"] = [
        each.model_dump(mode="json", exclude_defaults=True, include=known) for each in scenario.vehicles
    ]
    if scenario.sensors:
        keys["sensors"] = [each.model_dump(mode="json", by_alias=True) for each in scenario.sensors]
    return _Stored(
        version=VERSION,
        seed=scenario.seed,
        sim=scenario.sim,
        scenario=yaml.safe_dump(keys, allow_unicode=True, default_flow_style=None, sort_keys=False),
        road=road_text(scenario.road),
        rules=[text for _, text in scenario.setup.rule_texts],
        rule_names=[name for name, _ in scenario.setup.rule_texts],
        plans=plan_file.carried(scenario.agent.plans),
        parameters=dict(parameters.sections),
        shipped_parameters=dict(read_parameters(DEFAULT_PARAMETERS).sections) if as_shipped else {},
    ).model_dump_json()


@dataclass(frozen=True)
class Run:
    _stored: _Stored

    @classmethod
    def read(cls, text: str, bag: Path) -> "Run":
        try:
            if (version := json.loads(text)["version"]) != VERSION:
                raise InputError(f"{bag}: describes its run in version {version}, and this release reads {VERSION}")
            return cls(_Stored.model_validate_json(text))
        except (ValidationError, ValueError, KeyError, TypeError, RecursionError):
            raise InputError(f"{bag}: what {TOPIC} holds is not the description of a run") from None

    @property
    def parameters(self) -> Parameters:
        return Parameters(self._stored.parameters)

    def changed_defaults(self) -> Parameters:
        """The values in config/parameters.yaml that have changed since the run, if the run went by that file."""
        # By the node's name alone, since earlier releases wrote the patterns before it otherwise.
        then = {pattern.rpartition("/")[2]: values for pattern, values in self._stored.shipped_parameters.items()}
        changed = {}
        for pattern, values in read_parameters(DEFAULT_PARAMETERS).sections.items() if then else ():
            before = then.get(pattern.rpartition("/")[2], {})
            changed[pattern] = {name: value for name, value in values.items() if before.get(name) != value}
        return Parameters(changed)

    @property
    def is_on_rails(self) -> bool:
        """Whether the run was in SUMO, which moves vehicles along lanes that the road in the bag does not describe."""
        return self._stored.sim == "sumo"

    @property
    def rule_texts(self) -> tuple[tuple[str, str], ...]:
        """The name and the text of each rule file. The first release stored no names."""
        numbered = [f"rules{number}.kif" for number in range(1, len(self._stored.rules) + 1)]
        names = self._stored.rule_names if len(self._stored.rule_names) == len(numbered) else numbered
        return tuple(zip(names, self._stored.rules, strict=True))

    def load(self, scenario: str) -> Scenario:
        """Loads another scenario with this run's seed and simulator."""
        return load_scenario(scenario, self._stored.seed, self._stored.sim)

    def scenario(self, scratch: Path) -> Scenario:
        stored = self._stored
        rules = {f"rules{number}.kif": text for number, text in enumerate(stored.rules, 1)}
        text = f"{stored.scenario}\nroad: road.yaml\nrules: [{', '.join(rules)}]\n"
        for name, content in {"scenario.yaml": text, "road.yaml": stored.road, **rules}.items():
            (scratch / name).write_text(content, encoding="utf-8")
        agent = DecisionSettings(plans=plan_file.restored(stored.plans, scratch))
        return replace(load_scenario(str(scratch / "scenario.yaml")), agent=agent)
