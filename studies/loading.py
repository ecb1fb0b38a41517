"""A scenario as jobs take it: read, checked, and with its rule for sharing power built."""

import os
from collections.abc import Mapping
from typing import Any

from roadwatt.models.scenario import Scenario
from roadwatt.policies.sharing.registry import with_sharing_rule
from roadwatt.scenarios import load as reading


def load(
    scenario: str | os.PathLike[str] | Mapping[str, Any] | Scenario, set: Mapping[str, Any] | None = None
) -> Scenario:
    """As `scenarios.load.load`, which itself runs no code of the user's."""
    return with_sharing_rule(reading.load(scenario, set))
