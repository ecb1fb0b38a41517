"""The engine against Ciw, an independent queueing simulator, given the same arrivals and charge times."""

import ciw
import numpy as np
import pytest
from queue_helpers import TWO_PEAKS

from roadwatt.models.preparation import prepare
from roadwatt.outputs.store.writer import MemorySink
from roadwatt.scenarios.load import load
from roadwatt.sim.engine import simulate


class Gaps(ciw.dists.Distribution):
    """Ciw adds each gap to the last arrival, so it is given the gap that lands on the next one."""

    def __init__(self, times):
        self._times = iter(times)

    def sample(self, t=None, ind=None):
        return next(self._times, float("inf")) - (t or 0)


class Durations(ciw.dists.Distribution):
    def __init__(self, minutes):
        self._minutes = minutes

    def sample(self, t=None, ind=None):
        return self._minutes[ind.id_number - 1]


def ciw_waits(arrive_min, charge_min, units):
    network = ciw.create_network(
        arrival_distributions=[Gaps(arrive_min.tolist())],
        service_distributions=[Durations(charge_min.tolist())],
        number_of_servers=[units],
    )
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_customers(len(arrive_min))
    return np.array([record.waiting_time for record in sorted(simulation.get_all_records())])


@pytest.mark.parametrize(("model", "days", "least_cars"), [("exponential", 131, 100_000), ("fixed", 10, 7000)])
def test_every_car_waits_as_long_as_in_ciw(model, days, least_cars):
    units = 16
    scenario = load(
        {
            "time": {"days": days, "slot_min": 60},
            "roads": {"edges": [["A", "B", 100]]},
            "demand": {"flows": [["A", "B", 60]], "profile": TWO_PEAKS.tolist()},
            "charging": {"model": model, "minutes": 20},
            "stations": {"A": units},
        }
    )
    sink = MemorySink(keep=["sessions"])
    simulate(prepare(scenario), 0, sink)
    sessions = sink.frame("sessions").sort_values("trip")
    charge_min = sessions.end_min - sessions.start_min if model == "exponential" else np.full(len(sessions), 20.0)
    assert len(sessions) >= least_cars
    assert 0.3 < (sessions.wait_min > 0).mean() < 0.9
    assert charge_min.mean() == pytest.approx(20, rel=0.02)
    assert np.abs(ciw_waits(sessions.arrive_min, charge_min, units) - sessions.wait_min).max() < 1e-9
