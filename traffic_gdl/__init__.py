"""Gets automated vehicles through junctions, under traffic rules written in GDL.

The names in `__all__` and the messages in `traffic_gdl.msg` are public. Every other module is private.
"""

from pkgutil import extend_path
from typing import TYPE_CHECKING

# The generated `traffic_gdl.msg` is built elsewhere than these sources.
__path__ = extend_path(__path__, __name__)

__all__ = ["InputError", "Plan", "PlanResult", "RunResult", "Scenario", "load_scenario", "plan", "run"]

if TYPE_CHECKING:
    from traffic_gdl.api import Plan, PlanResult, RunResult, Scenario, load_scenario, plan, run
    from traffic_gdl.errors import InputError
else:
    # Loaded on first use, so that a node which only wants the messages needs neither clingo nor shapely.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from traffic_gdl import api

        return getattr(api, name)

    def __dir__() -> list[str]:
        return [*__all__, *(name for name in globals() if name.startswith("__"))]
