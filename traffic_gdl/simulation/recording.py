"""The recorder for a scenario's run, with all that its page has to know of the scenario."""

from collections.abc import Callable
from pathlib import Path

from traffic_gdl.protocol.messages import Event
from traffic_gdl.report.board import Setting, Traveller
from traffic_gdl.report.reporter import Reporter
from traffic_gdl.report.waits.entering import Departure
from traffic_gdl.scenario.scenario import Scenario
from traffic_gdl.simulation.foreign import simulated


def recorder_for(scenario: Scenario, out: Path, on_event: Callable[[Event], None] | None = None) -> Reporter:
    setting = setting_of(scenario)
    heard_of = (each for each in scenario.vehicles if each.id in setting.travellers)
    return Reporter(out, setting, {each.id: Departure(each.depart, each.speed) for each in heard_of}, on_event)


def setting_of(scenario: Scenario) -> Setting:
    players = {each.player.vehicle: each.player for each in scenario.entrants()}
    travellers = {
        each.id: Traveller(
            each.start, each.destination, each.body, each.limits, players.get(each.id), each.id in scenario.refused
        )
        for each in simulated(scenario)
    }
    return Setting(scenario.path.stem, scenario.setup, travellers, scenario.chart)
