"""Reads a YAML file into a checked model, and points at the line of whatever is wrong."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar

import yaml
from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationError, model_validator

from traffic_gdl.errors import InputError, suggestion
from traffic_gdl.textfile import read_text

MAX_NESTING = 32
MAX_VALUES = 2_000_000  # Counted with aliases expanded, which a small file can make endless.
MAX_NAME_LENGTH = 100

Key = tuple[str | int, ...]


def check_name(name: str) -> str:
    """Returns the name of a waypoint or vehicle, or raises ValueError if it cannot be one."""
    if not name.strip() or not name.isprintable() or len(name) > MAX_NAME_LENGTH:
        raise ValueError(f"a name has 1 to {MAX_NAME_LENGTH} printable characters")
    return name


Name = Annotated[str, AfterValidator(check_name)]


class _UnknownKeyError(ValueError):
    def __init__(self, key: str, hint: str) -> None:
        super().__init__(f"unknown key{hint}")
        self.key = key


class Section(BaseModel):
    """A mapping in a user's file. A key with no value counts as absent, and may get a warning."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: object) -> object:
        if not isinstance(data, dict):
            return data
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in data:
            if key not in known:
                raise _UnknownKeyError(key, suggestion(key, known) or f"; known are {', '.join(known)}")
        return {key: value for key, value in data.items() if value is not None}


SectionT = TypeVar("SectionT", bound=Section)


class YamlFile:
    """A parsed file. Every scalar stays text until the model asks for a number, so `no` can be a name."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.warnings: list[str] = []
        """What was taken in a way that the file does not show, or is likely to be a slip."""
        self._lines: dict[tuple[str, ...], int] = {}
        text = read_text(path, comment="#")
        try:
            self._check_nesting(text)
            root = yaml.compose(text, Loader=_LOADER)
        except yaml.MarkedYAMLError as error:
            mark = error.problem_mark
            line = mark.line if mark else 0
            tab = "\t" in "".join(text.split("\n")[line : line + 1])
            opened = f" (from line {error.context_mark.line + 1})" if error.context_mark else ""
            cause = "YAML is indented with spaces, and this line has a tab" if tab else f"{error.problem}{opened}"
            raise InputError(f"{path}:{line + 1}: is not valid YAML: {cause}") from None
        except yaml.YAMLError as error:
            raise InputError(f"{path}: is not valid YAML: {str(error).splitlines()[0]}") from None
        if not isinstance(root, yaml.MappingNode):
            raise InputError(f"{path}:1: expected keys and values, beginning with 'version: 1'")
        if _size(root, {}, 0) > MAX_VALUES:
            raise InputError(f"{path}: expands past the limit of {MAX_VALUES} values, {MAX_NESTING} deep")
        self._data = self._plain(root, ())

    def read(self, model: type[SectionT], version: int) -> SectionT:
        found = self._data.get("version")
        if found is None:
            raise self.error(("version",), f"is missing; write 'version: {version}'")
        if found != str(version):
            raise self.error(("version",), f"is {found}, and this release reads version {version}")
        try:
            read = model.model_validate(self._data)
        except ValidationError as error:
            raise self._explain(error.errors()[0]) from None
        for key, cause in _surprises(self._data, read, ()):
            self.warn(key, cause)
        return read

    def warn(self, key: Key, cause: str) -> None:
        self.warnings.append(str(self.error(key, cause)))

    def error(self, key: Key, cause: str) -> InputError:
        """An error at the given key, or at the nearest one around it that the file has."""
        path = tuple(map(str, key))
        line = next((self._lines[path[:n]] for n in range(len(path), 0, -1) if path[:n] in self._lines), 1)
        name = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in key).lstrip(".")
        return InputError(f"{self.path}:{line}: {name}: {cause}")

    def _explain(self, fault: Mapping[str, Any]) -> InputError:
        key = tuple(part for part in fault["loc"] if part != "[key]")
        cause = fault.get("ctx", {}).get("error")
        if isinstance(cause, _UnknownKeyError):
            return self.error((*key, cause.key), str(cause))
        if cause is not None:
            return self.error(key, str(cause))
        if fault["type"] == "missing":
            return self.error(key, "is missing")
        found = f", not '{fault['input'][:40]}'" if isinstance(fault["input"], str) else ""
        return self.error(key, _CAUSES.get(fault["type"], fault["msg"].removeprefix("Input ")) + found)

    def _check_nesting(self, text: str) -> None:
        # Composing recurses, in C where libyaml is present, so the depth is checked beforehand.
        depth = 0
        for event in yaml.parse(text, Loader=_LOADER):
            depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
            if depth > MAX_NESTING:
                raise InputError(f"{self.path}: nests deeper than the limit of {MAX_NESTING}")

    def _plain(self, node: yaml.Node, key: tuple[str, ...]) -> Any:
        self._lines.setdefault(key, node.start_mark.line + 1)
        if isinstance(node, yaml.ScalarNode):
            return None if not node.style and node.value in ("", "~") else node.value
        if isinstance(node, yaml.SequenceNode):
            return [self._plain(item, (*key, str(index))) for index, item in enumerate(node.value)]
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for name, value in node.value:
            where = f"{self.path}:{name.start_mark.line + 1}"
            if not isinstance(name, yaml.ScalarNode):
                raise InputError(f"{where}: a key has to be a single word or number")
            if name.value in own:
                raise InputError(f"{where}: the key '{name.value}' is given twice")
            self._lines[(*key, name.value)] = name.start_mark.line + 1
            if name.value == "<<" and isinstance(value, yaml.MappingNode):
                merged.update(self._plain(value, key))
            else:
                own[name.value] = self._plain(value, (*key, name.value))
        return merged | own


def _surprises(written: Any, read: Any, key: Key) -> Iterator[tuple[Key, str]]:
    """Keys with no value whose default is not simply empty, and keys that are spelt apart but are the same number."""
    if isinstance(read, Section) and isinstance(written, dict):
        values = {field.alias or name: getattr(read, name) for name, field in type(read).model_fields.items()}
        for name, value in written.items():
            if value is not None:
                yield from _surprises(value, values[name], (*key, name))
            elif values[name] not in ((), {}):
                yield (*key, name), f"has no value, so {_as_default(values[name])}"
    elif isinstance(read, tuple) and isinstance(written, list):
        for index, (value, each) in enumerate(zip(written, read, strict=False)):
            yield from _surprises(value, each, (*key, index))
    elif isinstance(read, dict) and isinstance(written, dict) and len(read) < len(written):
        yield key, "has one key in two spellings, and the later counts"


def _as_default(value: object) -> str:
    if value is None or isinstance(value, Section):
        return "it counts as left out"
    if isinstance(value, tuple):
        return f"it is [{', '.join(map(str, value))}]"
    return f"it is {value:g}" if isinstance(value, float) else f"it is {str(value).lower()}"


def _size(node: yaml.Node, known: dict[int, float], depth: int) -> float:
    """The number of values with all aliases expanded, which is infinite if one refers to itself."""
    if depth > MAX_NESTING or isinstance(node, yaml.ScalarNode):
        return 1 if depth <= MAX_NESTING else math.inf
    if id(node) not in known:
        known[id(node)] = math.inf
        parts = node.value if isinstance(node, yaml.SequenceNode) else [part for pair in node.value for part in pair]
        known[id(node)] = 1 + sum(_size(part, known, depth + 1) for part in parts)
    return known[id(node)]


_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_CAUSES = {
    "float_parsing": "should be a number",
    "float_type": "should be a number",
    "int_parsing": "should be a whole number",
    "int_type": "should be a whole number",
    "bool_parsing": "should be true or false",
    "string_type": "should be a single value",
    "tuple_type": "should be a list",
    "dict_type": "should be keys and values",
    "model_type": "should be keys and values",
}
