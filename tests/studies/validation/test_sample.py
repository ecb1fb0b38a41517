import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from queue_helpers import TWO_PEAKS, poisson_times, waits
from scipy import stats

from roadwatt.models.preparation import prepare
from roadwatt.models.queues import random_waits
from roadwatt.scenarios.load import load
from roadwatt.studies.validation.sample import Trial, mean_of, observe, quantile_of, recursion_starts


@given(st.lists(st.floats(0, 200), max_size=40), st.integers(1, 50))
def test_the_recursion_gives_the_waits_of_a_line(times, units):
    times = np.sort(times)
    assert recursion_starts(times, units, 20) - times == pytest.approx(waits(times, 20, units), abs=1e-9)


def test_symmetric_values_get_about_students_interval():
    values = np.random.default_rng(0).normal(100, 1, 400)
    low, high = stats.t.interval(0.99, 399, values.mean(), stats.sem(values))
    found = mean_of(values, 0.01, unseen=1e-9)
    assert (found.value, found.low) == pytest.approx((values.mean(), low), abs=1e-3)
    assert high <= found.high < high + 0.1 * (high - low)


@pytest.mark.parametrize(("units", "peak_load"), [(1, 0.1), (1, 0.9), (10, 0.4), (10, 0.7), (10, 1.2), (60, 0.7)])
def test_intervals_keep_their_promise_when_waits_are_skewed_or_rare(units, peak_load):
    generator, arrivals = np.random.default_rng(0), TWO_PEAKS * 3 * units * peak_load
    days = [poisson_times(generator, arrivals, 60) for _ in range(2000)]
    totals = [(recursion_starts(day, units, 20) - day).sum() for day in days]
    truth = random_waits(arrivals, 60, units, 20).total_min
    found = [mean_of(generator.choice(totals, 20), 0.02, unseen=20) for _ in range(500)]
    assert np.mean([not each.low <= truth <= each.high for each in found]) <= 0.035


def test_the_warm_up_is_left_out(cases):
    """Of the rush's 210 cars, the 120 of the first two hours come before minute 120."""
    (whole,), (late,) = (observe(Trial(prepare(load(cases / "rush.yaml")), 0, warm_up_min)) for warm_up_min in (0, 120))
    times = np.concatenate([np.arange(120) + 0.5, 122 + 4 * np.arange(90)])
    assert (whole.cars, late.cars) == (210, 90)
    assert late.total_min == pytest.approx(waits(times, 20, 10)[120:].sum())
    assert quantile_of([whole], 0.5, 0.01, 0).value == pytest.approx(np.median(waits(times, 20, 10)), rel=0.03)
