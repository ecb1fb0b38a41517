import numpy as np
import pytest
from energy_helpers import by_slot, case, compared, random_cases, run
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from tariff_helpers import random_rate, saved

from roadwatt.models.energy.tariff import Tiers
from roadwatt.policies.base import Policy
from roadwatt.policies.optimisation.bill_terms import lines_under
from roadwatt.policies.registry import BUILT_IN

with_folder = settings(suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow])


def rows(sinks):
    return {name: sink.frame("summary").iloc[0] for name, sink in sinks.items()}


def test_a_daily_peak_on_paper(cases):
    found = rows(compared(cases / "peak.yaml", [{"name": "peak-shaving", "limit_kw": 200}]))
    assert {name: row.demand_charge for name, row in found.items()} == pytest.approx(
        {"no-storage": 6000, "peak-shaving": 4000, "offline": 4000}
    )
    assert [found[name].energy_cost for name in ("no-storage", "offline")] == pytest.approx([8400, 8400])
    assert (found["offline"].total_cost, found["no-storage"].offline_cost) == pytest.approx((12_400, 12_400))


@pytest.mark.parametrize("policy", ["adaptive", "lookahead", "peak-shaving"])
def test_a_daily_peak_is_halved_once_it_has_been_seen(cases, policy):
    bills = run(cases / "peak.yaml", policy, **{"time.start": "2025-06-24", "time.days": 14}).frame("bills")
    assert bills.peak_kw[1] == pytest.approx(200, rel=0.01)


def test_a_battery_too_weak_for_a_slots_burst_still_lowers_its_window():
    """It gives 20 kW in both hours of the window, whose mean falls from 200 to 180."""
    site = {"A": {"load_kw": ([100] * 12 + [300] + [100] * 11) * 5, "battery_kwh": 100, "discharge_kw": 20}}
    settings = case([10] * 120, site, tariff={"demand_per_kw_month": 5000, "demand_window_min": 120})
    sinks = compared(settings, ["adaptive", "lookahead", "peak-shaving"], **{"time.start": "2025-05-29"})
    peaks_kw = {name: sink.frame("bills").peak_kw[1] for name, sink in sinks.items()}
    assert peaks_kw.pop("no-storage") == 200
    assert peaks_kw == pytest.approx(dict.fromkeys(peaks_kw, 180), rel=0.01)


def test_a_peak_is_shaved_for_the_sake_of_tiers_by_hours_of_use(tmp_path):
    """Each kW less moves 200 kWh a month from 12 to 7. The battery can take 100 kW off the peak."""
    rate = {"energyratestructure": [[{"max": 200, "unit": "kWh/kW", "rate": 12}, {"rate": 7}]]}
    site = {"A": {"load_kw": ([100] * 16 + [300] * 2 + [100] * 6) * 5, "battery_kwh": 200}}
    settings = case([0] * 120, site, tariff=saved(rate, tmp_path))
    sinks = compared(settings, ["adaptive", "lookahead"], **{"time.start": "2025-05-29"})
    bills = {name: sink.frame("bills").iloc[1] for name, sink in sinks.items()}
    assert (bills["adaptive"].peak_kw, bills["lookahead"].peak_kw) == pytest.approx((200, 200), rel=0.01)
    optimum = bills["offline"]
    assert optimum.energy_charge - 7 * optimum.bought_kwh == pytest.approx(5 * 200 * 200 * 2 / 30)


def test_the_optimum_sheds_no_load_to_lower_a_peak():
    settings = case([20, 20], {"A": {"load_kw": [1, 50]}}, tariff={"demand_per_kw_month": 1e7})
    found = rows(compared(settings, ["backup"]))
    assert (found["offline"].unserved_kwh, found["offline"].total_cost) == pytest.approx(
        (0, found["backup"].total_cost)
    )


class Erratic(Policy):
    def decide(self, slot):
        return slot.balance(np.random.default_rng(slot.index).choice([-np.inf, -4, 0, 6, np.inf], len(slot.sizes)))


def with_random_rate(settings, seed, folder, **changes):
    """Its few hours straddle a new year, and the rate is scaled so that every term matters in them."""
    rate = random_rate(np.random.default_rng(seed), kwh=6000, kw=25, price=10, per_kw=4000)
    rate["demandwindow"] = (60, 120, 240)[seed % 3]
    if seed % 5 == 0 and "demandratestructure" in rate:
        del rate["flatdemandstructure"]
    settings["time"]["hours"] -= 0.4 * (seed % 2)  # Every other horizon ends inside a slot.
    settings["time"]["start"] = "2024-12-31 21:00"
    settings["market"]["tariff"] = saved(rate | changes, folder)
    return settings


@with_folder
@given(random_cases(), st.integers(0, 2**32))
def test_no_policy_beats_the_optimum_under_any_rate(tmp_path, settings, seed):
    sinks = compared(with_random_rate(settings, seed, tmp_path), [*BUILT_IN, Erratic])
    for name, row in rows(sinks).items():
        assert row.total_cost >= row.offline_cost - 1e-2, name
        bills = sinks[name].frame("bills")
        assert (bills.total + bills.other_cost).sum() == pytest.approx(row.total_cost)


@with_folder
@given(st.integers(0, 2**32))
def test_the_bound_on_demand_charges_is_exact_where_there_is_no_choice(tmp_path, seed):
    site = {"A": {"load_kw": np.random.default_rng(seed).uniform(0, 40, 8).tolist()}}
    found = rows(compared(with_random_rate(case([0] * 8, site), seed, tmp_path, mincharge=0), ["backup"]))
    assert found["offline"].demand_charge == pytest.approx(found["backup"].demand_charge, rel=1e-6)


@pytest.mark.parametrize(
    ("tiers", "start", "lines"),
    [
        ([Tiers((1, 3), (10,))], 0, [(1, 0), (3, -20)]),
        ([Tiers((3, 1), (10,))], 0, [(1, 0)]),
        ([Tiers((3, 1), (10,))], 12, [(1, 20)]),
        ([Tiers((4, 0, 5), (10, 20))], 0, [(2, 0), (5, -60)]),
        ([Tiers((0, 3), (10,)), Tiers((0, 2), (10,))], 0, [(0, 0), (2, -20)]),
    ],
)
def test_tiers_are_bounded_by_the_highest_convex_curve_below_them(tiers, start, lines):
    assert lines_under(tiers, start) == lines


@given(random_cases(max_slots=24), st.sampled_from([0, 0.4]))
def test_adaptive_sets_no_new_peak_to_charge_on_its_first_day(settings, reserve):
    settings["market"]["tariff"], settings["outages"] = {"demand_per_kw_month": 5000}, []
    sink = run(
        settings,
        {"name": "adaptive", "reserve": reserve},
        **{f"microgrids.sites.{name}.link_kw": 0 for name in settings["microgrids"]["sites"]},
    )
    bought = by_slot(sink, "bought_kwh")
    new_peak = np.diff(np.maximum.accumulate(bought), axis=0, prepend=0) > 1e-6
    assert (bought <= np.maximum(by_slot(sink, "demand_kwh") - by_slot(sink, "renewable_kwh"), 0) + 1e-6)[
        new_peak
    ].all()


@pytest.mark.parametrize("policy", ["adaptive", {"name": "adaptive", "reserve": 0.1}, "lookahead", "peak-shaving"])
def test_a_new_month_begins_with_the_limit_of_the_last(policy):
    """The mean load is 110, and the evening takes 600 of the 700 kWh, so the night must refill at that limit."""
    site = {"A": {"load_kw": ([80] * 16 + [260] * 4 + [80] * 4) * 6, "battery_kwh": 700, "start_level": 1}}
    settings = case([10] * 144, site, tariff={"demand_per_kw_month": 2000})
    bills = run(settings, policy, **{"time.start": "2025-01-29"}).frame("bills")
    assert bills.peak_kw[1] == pytest.approx(110, rel=0.05)


def test_adaptive_does_not_charge_up_to_last_months_limit_once_demand_has_fallen():
    site = {"A": {"load_kw": ([500] * 20 + [900] * 4) * 2 + [100] * 48, "battery_kwh": 700}}
    settings = case([10] * 96, site, tariff={"demand_per_kw_month": 2000})
    assert run(settings, **{"time.start": "2025-01-30"}).frame("bills").peak_kw[1] < 150


def test_on_an_unknown_day_adaptive_does_not_trade_what_it_could_not_buy_back():
    site = {"A": {"load_kw": ([80] * 16 + [260] * 4 + [80] * 4) * 3, "battery_kwh": 700, "start_level": 1}}
    sink = run(case(([5] * 6 + [45] * 6 + [5] * 12) * 3, site, tariff={"demand_per_kw_month": 2000}))
    assert by_slot(sink, "level_kwh")[15] == 700


def bursts(days, seed):
    """About eight half-hour charges a day at 100 kW, in 30-minute slots, by day."""
    chance = np.tile(np.repeat([0, 0.3, 0.3, 0.05], 12), days)
    return {"values": (100 * np.random.default_rng(seed).poisson(chance)).tolist(), "step_min": 30}


BURSTY = {
    "time": {"start": "2025-05-25", "days": 37, "slot_min": 30},
    "microgrids": {"battery_kwh": 250, "link_kw": 0, "sites": {"A": {"load_kw": bursts(37, 1)}}},
    "market": {"price": [0.1, 0.1, 0.3, 0.1], "tariff": {"demand_per_kw_month": 8}},
}


def test_adaptive_saves_on_peaks_and_on_energy_where_peak_shaving_saves_on_peaks():
    cost = {name: row.total_cost for name, row in rows(compared(BURSTY, ["adaptive", "peak-shaving"])).items()}
    assert cost["adaptive"] < cost["peak-shaving"] < cost["no-storage"]
    assert cost["no-storage"] - cost["adaptive"] > 0.7 * (cost["no-storage"] - cost["offline"])


@pytest.mark.parametrize("policy", ["adaptive", "peak-shaving"])
def test_a_site_without_a_link_is_run_the_same_beside_others(policy):
    short = {"time.days": 10}
    other = {"microgrids.sites.B": {"load_kw": bursts(37, 2), "battery_kwh": 40, "charge_efficiency": 0.8}}
    alone, beside = (by_slot(run(BURSTY, policy, **changes), "bought_kwh") for changes in (short, short | other))
    assert beside[:, 0] == pytest.approx(alone[:, 0])


@pytest.mark.parametrize("policy", ["adaptive", "lookahead", "peak-shaving"])
def test_later_demand_never_changes_a_decision(policy):
    other = {"values": bursts(37, 1)["values"][:100] + bursts(37, 2)["values"][100:], "step_min": 30}
    one, two = (
        by_slot(run(BURSTY, policy, **{"time.days": 3}, **changes), "bought_kwh")
        for changes in ({}, {"microgrids.sites.A.load_kw": other})
    )
    assert (one[:100] == two[:100]).all()
    assert (one != two).any()


def test_adaptive_keeps_a_reserve_for_blackouts_under_a_demand_charge_too():
    site = {"A": {"battery_kwh": 40, "load_kw": [20] + [10] * 143}}
    day, blackouts = [10] * 16 + [40] * 4 + [35] * 4, [("A", 24 * day + hour) for day in range(6) for hour in (20, 21)]
    sink = run(case(day * 6, site, blackouts, tariff={"demand_per_kw_month": 1}))
    assert by_slot(sink, "unserved_kwh")[48:].sum() == pytest.approx(0, abs=1e-6)
