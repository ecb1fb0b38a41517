"""Running totals of the drivers who are lost, the energy that cars go without, and the time that they stand idle."""

import numpy as np

from roadwatt.models.arrays import Columns, Floats
from roadwatt.sim.recording.records import CHARGED, GAVE_UP, LOST


class ServiceTally:
    def __init__(self, stations: int) -> None:
        names = "gave_up lost lost_kwh short_kwh unmet_kwh idle_min held_min logged simulated_min logged_min"
        self._totals = {name: np.zeros(stations) for name in names.split()}

    def add(self, log: Columns, logged_stay_min: Floats | None) -> None:
        """`logged_stay_min` is NaN for a session that the log gives no end."""
        outcome = log["outcome"]
        held_min = log["end_min"] - log["arrive_min"] - log["line_min"]
        self._add("held_min", log["station"], held_min)
        idle = np.flatnonzero(log["idle_min"] > 0)
        self._add("idle_min", log["station"][idle], log["idle_min"][idle])
        # Most sessions get all that they want, and add nothing here.
        short = np.flatnonzero(log["short_kwh"])
        station = log["station"][short]
        kwh = log["short_kwh"][short]
        own = outcome[short]
        self._add("gave_up", station, own == GAVE_UP)
        self._add("lost", station, own == LOST)
        self._add("lost_kwh", station, kwh * (own == LOST))
        self._add("short_kwh", station, kwh * (own == CHARGED))
        self._add("unmet_kwh", station, kwh * (own != GAVE_UP))
        if logged_stay_min is not None:
            both = (logged_stay_min > 0) & (outcome == CHARGED)
            for name, amounts in (("logged", both), ("simulated_min", held_min), ("logged_min", logged_stay_min)):
                self._add(name, log["station"][both], amounts[both])

    def measures(self, stations: slice, sessions: float, charged_kwh: float, has_stays: bool) -> dict[str, float]:
        """A driver who goes on to another station counts there. `has_stays` is whether a log has end times."""
        total = {name: float(own[stations].sum()) for name, own in self._totals.items()}
        wanted_kwh = charged_kwh + total["unmet_kwh"]
        found = {
            "lost_share": total["lost"] / max(sessions - total["gave_up"], 1),
            "sessions_lost": total["lost"],
            "lost_kwh": total["lost_kwh"],
            "short_kwh": total["short_kwh"],
            "delivered_share": charged_kwh / wanted_kwh if wanted_kwh else 1.0,
            "idle_share": total["idle_min"] / total["held_min"] if total["idle_min"] else 0.0,
        }
        if has_stays:
            count = total["logged"] or np.nan
            found |= {
                "stay_simulated_min": total["simulated_min"] / count,
                "stay_logged_min": total["logged_min"] / count,
            }
        return found

    def _add(self, name: str, station: np.ndarray, amounts: np.ndarray) -> None:
        self._totals[name] += np.bincount(station, amounts, len(self._totals[name]))
