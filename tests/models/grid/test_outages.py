from datetime import UTC, datetime

import numpy as np
import pytest

from roadwatt.models.clock import Clock
from roadwatt.models.grid.outages import Availability, Failures, FixedOutage, OutageRule, draw_outages
from roadwatt.models.series import Solar, average_steps
from roadwatt.models.streams import Streams


def clock_of(days, slot_min=20):
    return Clock(datetime(2024, 6, 3, tzinfo=UTC), "UTC", days * 1440, slot_min)


def drawn(timing, days=1, sites=("A",), slot_min=20):
    return draw_outages([OutageRule(timing, None)], clock_of(days, slot_min), sites, None, Streams(0, 0))


@pytest.mark.parametrize(
    ("start", "minutes", "rounded"), [(125, 50, [120, 180]), (131, 1, [140, 160]), (109, 22, [100, 140])]
)
def test_outages_round_to_the_nearest_boundaries_and_last_a_slot(start, minutes, rounded):
    rows = drawn(FixedOutage(start, minutes)).rows(72)
    assert [*rows["start_min"], *rows["end_min"]] == rounded


def test_availability_is_the_share_of_connected_slots_and_sites_are_independent():
    connected = drawn(Availability(0.8), 100, ("A", "B")).connected
    assert connected.mean() == pytest.approx(0.8, abs=0.015)
    assert connected.all(axis=1).mean() == pytest.approx(0.64, abs=0.02)


def test_random_failures_are_in_their_steady_state_from_the_first_slot():
    # Failures as an infinite-server queue: up with probability exp(-rate x mean).
    connected = drawn(Failures(365, 720), 2, tuple(map(str, range(1500))), 5).connected
    assert connected[[0, -1]].mean(axis=1) == pytest.approx([np.exp(-0.5)] * 2, abs=0.04)


def test_solar_draws_average_to_their_stated_mean():
    clock, solar = clock_of(1), Solar(10)
    assert solar.mean(clock)[:72].sum() / 3 == pytest.approx(0.6 * 10 * 12 * 2 / np.pi)
    draws = np.array([solar.draw(clock, np.random.default_rng(seed)) for seed in range(400)])
    assert draws.mean(axis=0) == pytest.approx(solar.mean(clock), rel=0.06)
    assert np.corrcoef(draws[:, 36], draws[:, 37])[0, 1] > 0.8


def test_steps_are_averaged_by_time():
    averages = average_steps(np.array([0.0, 30, 60]), np.array([0.1, 0.4]), np.array([0.0, 20, 40, 60]))
    assert averages.tolist() == [0.1, pytest.approx(0.25), 0.4]
