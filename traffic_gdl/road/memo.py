"""Keeps what has been worked out about a path, a route or a scan for just as long as that lives."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

_Function = TypeVar("_Function", bound=Callable[..., Any])
_MISSING = object()


def kept_with_first(function: _Function) -> _Function:
    """Caches a function's results in its first argument. One of fixed size would fail in traffic that exceeds it."""
    name = f"{function.__module__}.{function.__qualname__}"

    @wraps(function)
    def kept(owner: object, *more: object) -> object:
        results = owner.__dict__.get(name)
        if results is None:
            results = owner.__dict__[name] = {}
        elif (result := results.get(more, _MISSING)) is not _MISSING:
            return result
        return results.setdefault(more, function(owner, *more))

    return cast(_Function, kept)
