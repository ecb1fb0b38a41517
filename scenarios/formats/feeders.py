"""What the readers of electrical networks share."""

from typing import Any

import numpy as np

from roadwatt.models.feeder import Feeder


def plain_feeder(**given: Any) -> Feeder:
    """A feeder supplied at 1 pu from its first bus, with no generator, shunt, tap or rating but those given."""
    buses, branches = len(given["buses"]), len(given["tail"])
    at_buses = dict.fromkeys(("generation_kw", "generation_kvar", "shunt_kw", "shunt_kvar"), 0.0) | {
        "held_v_pu": np.nan
    }
    on_branches = {"g_pu": 0.0, "b_pu": 0.0, "ratio": 1.0, "shift_deg": 0.0, "rating_kva": np.inf}
    defaults: dict[str, Any] = {"slack": 0, "slack_v_pu": 1.0}
    defaults |= {name: np.full(buses, value) for name, value in at_buses.items()}
    defaults |= {name: np.full(branches, value) for name, value in on_branches.items()}
    return Feeder(**defaults | given)
