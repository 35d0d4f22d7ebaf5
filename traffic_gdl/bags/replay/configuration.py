"""The scenario and the parameters of a replay: those of the recorded run, with whatever the user gives on top."""

import json
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

from traffic_gdl.bags.parameters import Parameters, Values, settings
from traffic_gdl.bags.run import Run
from traffic_gdl.decision.decider import Decider, DecisionSettings
from traffic_gdl.errors import InputError, suggestion
from traffic_gdl.perception.sensors import SensorSettings
from traffic_gdl.road.body import Body, Limits
from traffic_gdl.scenario import equipment
from traffic_gdl.scenario.scenario import Scenario, load_scenario
from traffic_gdl.wire import plan_file, trace
from traffic_gdl.wire.names import namespace

_GROUPS = (Body(), Limits(), SensorSettings(), DecisionSettings())
_DEFAULTS = {name: value for group in _GROUPS for name, value in vars(group).items()}


class Configuration:
    def __init__(
        self, run: Run | None, scenario: str | None, given: Parameters, scratch: Path, note: Callable[[str], None]
    ) -> None:
        """`scratch` is a folder for the files that the bag carries."""
        self._run = run
        self._scenario_is_given = scenario is not None
        self._scratch = scratch
        self._note = note
        self._recorded = run.parameters if run else Parameters()
        self._changes = [*([run.changed_defaults()] if run else []), given]
        # ROS passes over a name that no node knows, and a check with a misspelt threshold would then just pass.
        for name in (name for values in given.sections.values() for name in values):
            if name.rpartition(".")[2] not in _DEFAULTS and (hint := suggestion(name, _DEFAULTS, likeness=0.85)):
                note(f"the parameter '{name}' has no effect{hint}")
        self.scenario: Scenario | None = None
        if scenario is not None:
            self.scenario = run.load(scenario) if run else load_scenario(scenario)
            for warning in self.scenario.warnings:
                note(warning)
        elif run:
            try:
                self.scenario = run.scenario(scratch)
            except InputError as error:
                cause = str(error).replace(f"{scratch}/", "")
                note(f"the scenario in the bag cannot be used, so give one with --scenario: {cause}")
        self.has_manager = bool(self.scenario and equipment.has_roadside(self.scenario))
        if self.has_manager and run and run.is_on_rails and scenario is None:
            self.has_manager = False
            note("the manager does not run, since it needs SUMO's lanes; --scenario gives it those")
        self._listed = {each.id: each for each in self.scenario.connected} if self.scenario else {}

    def of(self, node: str) -> Values:
        return self._recorded.of(node) | self._changed(node)

    def of_vehicle(self, vehicle: str, kind: str) -> Values:
        """The parameters of one of a vehicle's nodes. As in `launch`, they win over the scenario's values."""
        return self._from_scenario(vehicle) | self.of(node_of(vehicle, kind))

    def decider(self, vehicle: str, values: Values) -> Decider:
        node = node_of(vehicle, "decision")
        # Plans that fail their properties are replayed all the same, which shows what they would have done.
        agent = settings(DecisionSettings(), values | {"verify": False}, node)
        body, limits = settings(Body(), values, node), settings(Limits(), values, node)
        return Decider(vehicle, body, limits, settings(SensorSettings(), values, node), agent)

    def traced_decider(self, vehicle: str, setup: str) -> Decider:
        """A decider set up as the one that wrote the trace was, apart from what the user has changed since."""
        try:
            found = json.loads(setup)
            if (version := found["version"]) != trace.VERSION:
                raise InputError(
                    f"the trace of {vehicle} is of version {version}, and this release reads {trace.VERSION}"
                )
            then = _DEFAULTS | found["parameters"] | {"plans": plan_file.restored(found["plans"], self._scratch)}
        except (ValueError, KeyError, TypeError, RecursionError):
            raise InputError(f"the trace of {vehicle} has a setup that cannot be read") from None
        node = node_of(vehicle, "decision")
        listed = self._from_scenario(vehicle) if self._scenario_is_given else {}
        # Without the run's parameters there is no telling which of the scenario's defaults they overrode.
        overridden = (
            self._recorded.of(node) if self._run else [name for name in listed if listed[name] == _DEFAULTS[name]]
        )
        now = then | {name: value for name, value in listed.items() if name not in overridden} | self._changed(node)
        decider = self.decider(vehicle, now)
        for group in _GROUPS:
            before, after = (vars(settings(group, values, node)) for values in (then, now))
            for name in before:
                if name not in ("plans", "verify") and before[name] != after[name]:
                    self._note(f"{name} is {after[name]}, and was {before[name]} in the recorded run")
        if now["plans"] != then["plans"] and plan_file.carried(str(now["plans"])) != found["plans"]:
            self._note(f"the plans are those in {now['plans']}, which differ from those of the recorded run")
        return decider

    def _changed(self, node: str) -> Values:
        return {name: value for layer in self._changes for name, value in layer.of(node).items()}

    def _from_scenario(self, vehicle: str) -> Values:
        listed = self._listed.get(vehicle)
        shape = asdict(listed.body) | asdict(listed.limits) if listed else {}
        return shape | ({"plans": self.scenario.agent.plans} if self.scenario else {})


def node_of(vehicle: str, kind: str) -> str:
    return f"/{namespace(vehicle)}/{kind}"
