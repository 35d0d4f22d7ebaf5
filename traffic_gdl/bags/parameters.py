"""Reads parameter files and command lines, and gives each node the values that ROS would, without ROS."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar

import yaml

from traffic_gdl.errors import InputError
from traffic_gdl.textfile import read_text
from traffic_gdl.wire.parameters import checked

SettingsT = TypeVar("SettingsT")
Values = dict[str, Any]

_ALL = "/**"
_KEY = "ros__parameters"


@dataclass(frozen=True)
class Parameters:
    sections: Mapping[str, Values] = field(default_factory=dict)
    """By the pattern of the nodes that each is for. A later one wins."""

    def of(self, node: str) -> Values:
        return {
            name: value
            for pattern, values in self.sections.items()
            if re.fullmatch(re.escape(pattern).replace(r"/\*\*", r"(/\w+)*").replace(r"/\*", r"/\w+"), node)
            for name, value in values.items()
        }

    def within(self, namespace: str) -> "Parameters":
        """Those for the nodes in a namespace, as if that were the root."""
        found = Parameters()
        for pattern, values in self.sections.items():
            if inner := pattern_within(pattern, namespace):
                found = found.joined(Parameters({inner: values}))
        return found if namespace else self

    def joined(self, later: "Parameters") -> "Parameters":
        """These parameters with `later` on top. A pattern keeps its first place; that for all nodes comes first."""
        patterns = dict.fromkeys([_ALL, *self.sections, *later.sections])
        return Parameters({each: self.sections.get(each, {}) | later.sections.get(each, {}) for each in patterns})


def pattern_within(pattern: str, namespace: str) -> str:
    """What is left of a pattern for the nodes in a namespace. It is empty if the pattern is for none of them."""
    parts = pattern.split("/")[1:]
    for name in namespace.split("/")[1:]:
        if parts[0] == "**":
            break
        if parts[0] not in ("*", name) or len(parts) == 1:
            return ""
        del parts[0]
    return "/" + "/".join(parts)


def read_parameters(path: Path) -> Parameters:
    found = Parameters()
    for pattern, values in _sections(path, _typed(read_text(path, comment="#"), path), ""):
        found = found.joined(Parameters({pattern: dict(_flat(values, ""))}))
    return found


def from_arguments(arguments: Sequence[str]) -> Parameters:
    """The parameters on a node's command line."""
    found = Parameters()
    for flag, word in pairwise(arguments):
        if flag == "--params-file":
            found = found.joined(read_parameters(Path(word)))
        elif flag in ("-p", "--param"):
            name, _, value = word.partition(":=")
            node, _, name = name.rpartition(":")
            found = found.joined(Parameters({f"/{node}" if node else _ALL: {name: _typed(value, word)}}))
    return found


def settings(defaults: SettingsT, values: Mapping[str, Any], node: str, prefix: str = "") -> SettingsT:
    """A dataclass with the values that the parameters give its fields."""
    found: Values = dict(vars(defaults))
    for name, default in found.items():
        if (name, values.get(name)) == ("cornering", math.inf):  # A vehicle in SUMO, which is not steered.
            found[name] = math.inf
            continue
        try:
            found[name] = checked(name, values[prefix + name], default) if prefix + name in values else default
        except ValueError as error:
            raise InputError(f"parameter '{prefix}{name}' of {node}: {error}") from None
    return type(defaults)(**found)


class _Loader(yaml.SafeLoader):
    """YAML as ROS reads it: 1e-1 is a number, a date is text, a key may come again, and there are no aliases."""

    def compose_node(self, parent: Any, index: Any) -> Any:
        if self.check_event(yaml.AliasEvent):
            mark = self.peek_event().start_mark  # type: ignore[no-untyped-call]
            raise yaml.MarkedYAMLError(problem="ROS takes no aliases", problem_mark=mark)
        return super().compose_node(parent, index)

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        found: dict[Any, Any] = {}
        for key, value in node.value:
            found = _merged(found, {str(key.value): self.construct_object(value, deep=True)})
        return found


def _merged(earlier: Any, later: Any) -> Any:
    if not (isinstance(earlier, dict) and isinstance(later, dict)):
        return later
    return earlier | {key: _merged(earlier.get(key), value) for key, value in later.items()}


_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"), list("-+.0123456789")
)
_Loader.add_constructor("tag:yaml.org,2002:timestamp", lambda _, node: node.value)


def _number(loader: _Loader, node: yaml.ScalarNode) -> object:
    """YAML 1.1 would make 90 of 1:30, and 10 of 1_0."""
    if ":" in node.value or "_" in node.value:
        return node.value
    return loader.construct_yaml_int(node) if node.tag.endswith("int") else loader.construct_yaml_float(node)


_Loader.add_constructor("tag:yaml.org,2002:int", _number)
_Loader.add_constructor("tag:yaml.org,2002:float", _number)


def _typed(text: str, source: Path | str) -> Any:
    try:
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"{source}:{line}: is not valid YAML: {error.problem}") from None
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise InputError(f"{source}: is not valid YAML: {str(error).splitlines()[0]}") from None


def _sections(path: Path, tree: Any, node: str) -> Iterator[tuple[str, Any]]:
    if not isinstance(tree, dict):
        where = f"{path}: {node.lstrip('/')}" if node else path
        raise InputError(f"{where}: expected the name of a node, '{_KEY}' under that, and then the parameters")
    for key, value in tree.items():
        if key != _KEY:
            yield from _sections(path, value, f"{node}/{str(key).strip('/')}")
        elif not node or not isinstance(value, dict | None):
            raise InputError(f"{path}: '{_KEY}' belongs under a node's name, and holds names and values")
        else:
            yield node, value or {}


def _flat(tree: Mapping[Any, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in tree.items():
        yield from _flat(value, f"{prefix}{key}.") if isinstance(value, dict) else [(f"{prefix}{key}", value)]
