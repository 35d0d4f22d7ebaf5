"""Libraries that only some commands need."""

from importlib import import_module
from types import ModuleType

from traffic_gdl.errors import InputError


def need(module: str, extra: str, purpose: str) -> ModuleType:
    """Imports a module that comes with one of the package's extras. `purpose` begins the message if it is missing."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(f"{purpose} needs {module}; in traffic_gdl's folder, do pip install '.[{extra}]'") from None
