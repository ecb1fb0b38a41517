"""Plan and simulate EV fast-charging networks.

Only the names in `__all__` are public. They are imported on first use, which keeps the command line quick to start.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from roadwatt import figures, queues
    from roadwatt._functions import (
        calibrate,
        check,
        compare,
        coverage,
        examples,
        expanded_graph,
        export,
        load,
        open_results,
        plan,
        report,
        rollout,
        run,
        sensitivity,
        size,
        sweep,
        validate,
    )
    from roadwatt.models.energy.dispatch import Dispatch, Slot
    from roadwatt.models.errors import CancelledError, InputError, NoPlanError, PolicyError, RoadwattError
    from roadwatt.models.plan import Plan
    from roadwatt.models.scenario import Scenario
    from roadwatt.outputs.results import Results
    from roadwatt.policies.base import Policy, Setup
    from roadwatt.policies.sharing.base import SharingPolicy

__all__ = [
    "CancelledError",
    "Dispatch",
    "InputError",
    "NoPlanError",
    "Plan",
    "Policy",
    "PolicyError",
    "Results",
    "RoadwattError",
    "Scenario",
    "Setup",
    "SharingPolicy",
    "Slot",
    "calibrate",
    "check",
    "compare",
    "coverage",
    "examples",
    "expanded_graph",
    "export",
    "figures",
    "load",
    "open_results",
    "plan",
    "queues",
    "report",
    "rollout",
    "run",
    "sensitivity",
    "size",
    "sweep",
    "validate",
]

_HOMES = {
    **dict.fromkeys(("CancelledError", "InputError", "NoPlanError", "PolicyError", "RoadwattError"), "models.errors"),
    "Plan": "models.plan",
    **dict.fromkeys(("Policy", "Setup"), "policies.base"),
    **dict.fromkeys(("Dispatch", "Slot"), "models.energy.dispatch"),
    "Results": "outputs.results",
    "Scenario": "models.scenario",
    "SharingPolicy": "policies.sharing.base",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name == "__version__":
            return import_module("importlib.metadata").version("roadwatt")
        if name in ("figures", "gym", "queues"):  # `gym` needs an extra, so `import *` leaves it out.
            return import_module(f"roadwatt.{name}")
        if name not in __all__:
            raise AttributeError(f"module 'roadwatt' has no attribute {name!r}")
        return getattr(import_module(f"roadwatt.{_HOMES.get(name, '_functions')}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
