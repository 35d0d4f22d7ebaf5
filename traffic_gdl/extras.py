"""Libraries that only some commands need."""

import os
import subprocess
from contextlib import suppress
from importlib import import_module, invalidate_caches
from types import ModuleType

from traffic_gdl import shipped
from traffic_gdl.errors import InputError

INSTALLER = "TRAFFIC_GDL_RUN"
"""The variable in which ./run names itself. Any other environment is the user's, and nothing is installed there."""


def need(module: str, extra: str, purpose: str) -> ModuleType:
    """Imports a module that comes with one of the package's extras. `purpose` begins the message if it is missing."""
    with suppress(ImportError):
        return import_module(module)
    if script := os.environ.get(INSTALLER):
        with suppress(OSError):
            subprocess.run([script, "install", extra], stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, check=False)
        invalidate_caches()
    library = module.partition(".")[0]
    try:
        return import_module(module)
    except ImportError as error:
        is_absent = isinstance(error, ModuleNotFoundError) and (error.name or "").partition(".")[0] == library
        fault = "" if is_absent else f", which fails to load ({error})"
        raise InputError(f"{purpose} needs {library}{fault}; {how_to_install(extra)}") from None


def how_to_install(extra: str) -> str:
    # Only where pip has put the package does it know the name. Elsewhere it would ask an index for it.
    if shipped.IS_FROM_WHEEL:
        return f'do pip install "traffic_gdl[{extra}]"'
    return f"in traffic_gdl's folder, do pip install '.[{extra}]'"
