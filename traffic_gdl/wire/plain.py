"""Messages as JSON, exact to the last bit. A field that has been added or dropped since does no harm."""

import base64
import json
from dataclasses import is_dataclass
from typing import Any, get_args, get_origin

import numpy as np

from traffic_gdl.road.body import Floats
from traffic_gdl.wire.convert import fields_of


def dumps(message: object) -> str:
    return json.dumps(message, default=_plain, separators=(",", ":"))


def loads(kind: type, text: str) -> Any:
    """Raises ValueError if the text is no such message."""
    try:
        return _restored(kind, json.loads(text))
    except (TypeError, RecursionError) as error:
        raise ValueError(str(error)) from None


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, np.ndarray):
        short = value.astype("<f4")  # A scan's ranges lose nothing by it.
        packed = short if np.array_equal(short, value, equal_nan=True) else value.astype("<f8")
        return f"{packed.dtype.str}:{base64.b64encode(packed.tobytes()).decode()}"
    kind: type = type(value)
    return {name: getattr(value, name) for name in fields_of(kind)}


def _restored(kind: Any, value: Any) -> Any:
    if kind == Floats:
        dtype, _, data = str(value).partition(":")
        return np.frombuffer(base64.b64decode(data), dtype).astype(float)
    if get_origin(kind) is tuple:
        return tuple(_restored(get_args(kind)[0], item) for item in value)
    if isinstance(kind, type) and is_dataclass(kind):
        return kind(**{name: _restored(each, value[name]) for name, each in fields_of(kind).items() if name in value})
    return kind(value)
