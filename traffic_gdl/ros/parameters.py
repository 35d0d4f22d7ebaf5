"""A node whose parameters are checked and described, and of which some can be changed while it runs."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from functools import cache, partial
from typing import Any, TypeVar

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node

from traffic_gdl import shipped
from traffic_gdl.errors import InputError
from traffic_gdl.wire.parameters import checked

SettingsT = TypeVar("SettingsT")


class ConfiguredNode(Node):
    def __init__(self, name: str, namespace: str) -> None:
        super().__init__(name, namespace=namespace)
        self._live: dict[str, tuple[Any, Callable[[Any], None]]] = {}
        self.add_on_set_parameters_callback(self._change)

    def settings(
        self, defaults: SettingsT, prefix: str = "", live: Collection[str] = (), unused: Collection[str] = ()
    ) -> SettingsT:
        """Declares a parameter for each field of a dataclass, and returns it with the values that they have.

        The fields in `live` are set again whenever their parameters are. Those in `unused` get none.
        """

        def change(name: str, value: Any) -> None:
            setattr(found, name, value)

        values = {
            name: self.parameter(prefix + name, default, partial(change, name) if name in live else None)
            for name, default in vars(defaults).items()
            if name not in unused
        }
        found = type(defaults)(**values)
        return found

    def parameter(self, name: str, default: Any, on_change: Callable[[Any], None] | None = None) -> Any:
        """With no `on_change`, it is read-only."""
        description = _descriptions()[name.rpartition(".")[2]]
        # Typed loosely, so that a 2 in a file may stand for 2.0.
        descriptor = ParameterDescriptor(description=description, read_only=not on_change, dynamic_typing=True)
        value = self.declare_parameter(name, list(default) if isinstance(default, tuple) else default, descriptor).value
        if on_change:
            self._live[name] = default, on_change
        try:
            return checked(name, value, default)
        except ValueError as error:
            raise self.bad_parameter(name, str(error)) from None

    def bad_parameter(self, name: str, cause: str) -> InputError:
        return InputError(f"parameter '{name}' of {self.get_fully_qualified_name()}: {cause}")

    def _change(self, parameters: Sequence[Any]) -> Any:
        """Takes on all of the values, or none."""
        changes = []
        for each in (each for each in parameters if each.name in self._live):
            default, on_change = self._live[each.name]
            try:
                changes.append((on_change, checked(each.name, each.value, default)))
            except ValueError as error:
                return SetParametersResult(successful=False, reason=f"'{each.name}' {error}")
        for on_change, value in changes:
            on_change(value)
        return SetParametersResult(successful=True)


@cache
def _descriptions() -> dict[str, str]:
    """The comment on each parameter's line in the shipped file, whether or not the line itself is commented out."""
    text = shipped.PARAMETERS.read_text(encoding="utf-8")
    return defaultdict(str, re.findall(r"^    (?:# )?(\w+): .*?  # (.+)$", text, re.MULTILINE))
