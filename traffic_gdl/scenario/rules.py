"""The rule files of a scenario: those that it lists, and those that come with signals and with pedestrians."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from traffic_gdl import shipped
from traffic_gdl.errors import InputError
from traffic_gdl.gdl import syntax
from traffic_gdl.gdl.game import Game
from traffic_gdl.law.checks import traffic_rules
from traffic_gdl.law.duties import MUST_LET_CROSS, MUST_WAIT_AT, derives, duty_clauses
from traffic_gdl.planning.rules.layout_facts import CROSSING
from traffic_gdl.planning.rules.vocabulary import SIGNAL
from traffic_gdl.scenario.file import ScenarioFile
from traffic_gdl.yamlfile import Key, YamlFile

Rules = tuple[Mapping[Path, str], Game]
"""The text of each file, and their game."""


def find(file: YamlFile, key: Key, kind: str, name: str) -> Path:
    try:
        return shipped.find(kind, name, file.path.parent)
    except InputError as error:
        raise file.error(key, str(error)) from None


def rules_of(file: YamlFile, found: ScenarioFile) -> Rules:
    """Signals bring their own, unless one that is listed stops for them."""
    listed = [find(file, ("rules", index), "rules", name) for index, name in enumerate(found.rules)]
    texts, game = _read(file, listed)
    waits = (clause for clause in duty_clauses(game) if clause.head[0] == MUST_WAIT_AT)
    if found.signals == "off" or any(game.reads(clause, SIGNAL) for clause in waits):
        return texts, game
    if SIGNAL in game.defined:
        raise file.error(
            ("signals",), "the rules define 'signal' themselves, so they cannot read the lights; rename it"
        )
    return _read(file, [*listed, _shipped("signals")])


def with_crossing_rules(file: YamlFile, found: ScenarioFile, texts: Mapping[Path, str], game: Game) -> Rules:
    """For a scenario in which people use crossings, unless its own rules say who goes first there."""
    key = ("pedestrians" if found.pedestrians else "demand" if found.demand else "events",)
    if found.control != "managed":
        if key != ("demand",):
            raise file.error(key, f"crossings need a manager, and under 'control: {found.control}' there is none")
        file.warn(key, f"under 'control: {found.control}' nobody gives way to its persons, who wait for a gap")
    if found.control != "managed" or derives(game, MUST_LET_CROSS):
        return texts, game
    if CROSSING in game.defined:
        raise file.error(key, "the rules define 'crossing' themselves, so they cannot read the road's; rename it")
    return _read(file, [*texts, _shipped("pedestrians")])


def _read(file: YamlFile, paths: Sequence[Path]) -> Rules:
    texts = syntax.gather(paths)
    return texts, traffic_rules([(str(source), text) for source, text in texts.items()], f"{file.path}: rules")


def _shipped(name: str) -> Path:
    return shipped.find("rules", name, shipped.ROOT / "config" / "rules")
