"""Keeps what has been worked out about a path, a route or a scan for just as long as that lives."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kept_with_first(function: _Function) -> _Function:
    """Caches a function's results in its first argument. One of fixed size would fail in traffic that exceeds it."""
    name = f"{function.__module__}.{function.__qualname__}"

    @wraps(function)
    def kept(owner: object, *more: object) -> object:
        try:
            return owner.__dict__[name][more]
        except KeyError:
            return owner.__dict__.setdefault(name, {}).setdefault(more, function(owner, *more))

    return cast(_Function, kept)
