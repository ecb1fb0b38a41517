import copy

import numpy as np
import pytest
from energy_helpers import FAR_LINK, compared, run
from hypothesis import given, settings
from hypothesis import strategies as st
from tariff_helpers import hours, random_rate, read, saved

from roadwatt.models.energy.billing import billing_for
from roadwatt.models.energy.meter import UtilityMeter
from roadwatt.policies.base import Policy
from roadwatt.scenarios.load import load

YEAR = {"start": "2018-01-01 00:00", "days": 365, "slot_min": 60}
"""It begins on a Monday and has no leap day, as every year does in SAM."""
CLOCKS = {8760 * 60 // minutes: load({"time": YEAR | {"slot_min": minutes}}).clock for minutes in (60, 30)}


def our_bills(rate, kw):
    clock = CLOCKS[len(kw)]
    billing = billing_for(read(rate)[0], clock)
    meter = UtilityMeter(billing, 1, clock.slot_hours)
    kwh = kw[:, None] * clock.slot_hours
    for slot, bought in enumerate(kwh):
        meter.peaks(slot)
        meter.record_peak(bought)
    meter.record_energy(slice(len(kw)), kwh, billing.energy_rate[: len(kw)])
    return {name: values[:, 0] for name, values in meter.bills(np.zeros(1), np.zeros(1)).items()}


def sams_bills(rate, kw, **more):
    model = pytest.importorskip("PySAM.Utilityrate5").new()
    inputs = pytest.importorskip("PySAM.UtilityRateTools").URDBv8_to_ElectricityRates(copy.deepcopy(rate))
    if "lookbackpercent" in rate:
        # PySAM's converter gives all months one percentage, no range, and leaves out the month's own peak.
        counted = rate.get("lookbackmonths", [True] * 12)
        inputs["ur_billing_demand_lookback_percentages"] = [[100 * rate["lookbackpercent"] * on, 1] for on in counted]
        inputs["ur_billing_demand_lookback_period"] = rate.get("lookbackrange", 11)
        inputs["ur_yearzero_usage_peaks"] = [0] * 12
    model.ElectricityRates.assign(inputs | {"rate_escalation": [0]} | more)
    model.Lifetime.assign({"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0})
    model.SystemOutput.assign({"gen": [0] * 8760, "degradation": [0]})
    model.Load.load = kw.tolist()
    model.execute()
    terms = ("ec", "dc_fixed", "dc_tou", "fixed", "minimum")
    return {term: np.array(getattr(model.Outputs, f"charge_w_sys_{term}_ym")[1]) for term in terms}


@settings(max_examples=max(settings().max_examples // 5, 15))
@given(st.integers(0, 2**32))
def test_random_rates_are_billed_as_sam_bills_them(seed):
    random = np.random.default_rng(seed)
    rate = random_rate(random, kwh=40_000, kw=300, price=0.1, per_kw=12, ratchet_with_tou=False)
    if not any(rate.get("lookbackmonths", [True])):
        rate["lookbackmonths"][0] = True
    kw = random.gamma(2, 25, 8760) * random.uniform(0.3, 1.6, 12).repeat(730)
    assert_same_to_the_cent(our_bills(rate, kw), sams_bills(rate, kw))


def test_a_window_of_two_slots_is_billed_as_sam_bills_their_means():
    random = np.random.default_rng(3)
    rate = random_rate(random, kwh=40_000, kw=300, price=0.1, per_kw=12, ratchet_with_tou=False)
    kw = random.gamma(2, 25, 17_520)
    assert_same_to_the_cent(
        our_bills(rate | {"demandwindow": 60}, kw), sams_bills(rate, kw.reshape(-1, 2).mean(axis=1))
    )


def test_without_a_flat_charge_the_ratchet_follows_the_charged_hours_through_the_seasons():
    random = np.random.default_rng(4)
    summer = hours(lambda hour: int(12 <= hour < 18))
    winter = hours(lambda hour: 2 * (6 <= hour < 9))
    rate = {"energyratestructure": [[{"rate": 0.1}]], "lookbackpercent": 0.8, "lookbackrange": 4}
    rate["demandratestructure"] = [[{"rate": own, "max": 200}, {"rate": 0.7 * own}] for own in (0, 10, 4)]
    for day in ("weekday", "weekend"):
        rate[f"energy{day}schedule"] = [[0] * 24 for _ in range(12)]
        rate[f"demand{day}schedule"] = [list(row) for row in winter[:4] + summer[:5] + winter[:3]]
    kw = random.gamma(2, 25, 8760) * random.uniform(0.2, 2, 12).repeat(730)
    sams = sams_bills(rate, kw, ur_dc_billing_demand_periods=[[1, 0], [2, 1], [3, 1]])
    assert_same_to_the_cent(our_bills(rate, kw), sams)


def assert_same_to_the_cent(ours, sams):
    assert ours["energy_charge"] == pytest.approx(sams["ec"], abs=0.005)
    assert ours["demand_charge"] - ours["tou_demand_charge"] == pytest.approx(sams["dc_fixed"], abs=0.005)
    assert ours["tou_demand_charge"] == pytest.approx(sams["dc_tou"], abs=0.005)
    assert ours["minimum_charge"] == pytest.approx(sams["minimum"], abs=0.005)
    assert ours["total"] == pytest.approx(sum(sams.values()), abs=0.005)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("pge_bev2s", (623_522.62, 18_336, 0, 5_369.28, 647_227.90)),
        ("sce_tou8_d", (294_422.61, 243_456, 151_040, 5_369.28, 694_287.89)),
    ],
)
def test_published_rates_give_the_reference_bills(data, name, expected):
    hour, weekday = np.arange(8760) % 24, np.arange(8760) // 24 % 7
    kw = 100 + 400 * ((hour >= 8) & (hour < 20)) + 300 * ((hour == 17) & (weekday == 4))
    site = {"count": 1, "load_kw": {"values": kw.tolist()}}
    sink = run({"time": YEAR, "microgrids": site, "market": {"tariff": str(data / f"tariffs/{name}.json")}})
    year = sink.frame("bills").sum(numeric_only=True)
    flat = year.demand_charge - year.tou_demand_charge
    found = (year.energy_charge, flat, year.tou_demand_charge, year.fixed_charge, year.total)
    assert found == pytest.approx(expected, abs=0.01)
    assert year.bought_kwh == 2_643_600


def bills(tariff, time, load_kw=10, **market):
    site = {"count": 1, "load_kw": load_kw}
    return run({"time": {"slot_min": 60} | time, "microgrids": site, "market": {"tariff": tariff} | market}).frame(
        "bills"
    )


def test_a_part_of_a_month_pays_its_share_and_gets_its_share_of_the_tiers(tmp_path):
    rate = {
        "energyratestructure": [[{"rate": 0.2, "max": 3000}, {"rate": 0.1}]],
        "flatdemandstructure": [[{"rate": 20, "max": 4}, {"rate": 10}]],
        "fixedchargefirstmeter": 2,
        "fixedchargeunits": "$/day",
    }
    row = bills(saved(rate, tmp_path), {"start": "2025-06-04", "days": 3}, price=0.05).iloc[0]
    assert (row.month, row.month_share, row.bought_kwh, row.peak_kw) == ("2025-06", 0.1, 720, 10)
    assert row.energy_charge == pytest.approx(300 * 0.2 + 420 * 0.1 + 720 * 0.05)
    assert (row.demand_charge, row.fixed_charge) == pytest.approx((0.1 * (4 * 20 + 6 * 10), 6))


def test_months_and_hours_are_those_of_the_wall_clock(tmp_path):
    dear_at_two = hours(lambda hour: int(hour == 2))
    rate = {"energyratestructure": [[{"rate": 0}], [{"rate": 1}]], "fixedchargefirstmeter": 5}
    rate |= {"energyweekdayschedule": dear_at_two, "energyweekendschedule": dear_at_two}
    # March loses the hour from 02:00 on its second Sunday.
    time = {"start": "2025-03-01", "hours": 743 + 720, "timezone": "America/Los_Angeles"}
    found = bills(saved(rate, tmp_path), time, load_kw=1)
    assert found[["month", "bought_kwh", "energy_charge", "fixed_charge"]].to_numpy().tolist() == [
        ["2025-03", 743, 30, 5],
        ["2025-04", 720, 30, 5],
    ]


def test_a_slot_that_spans_two_periods_pays_for_each_by_time(tmp_path):
    rate = {"energyratestructure": [[{"rate": 0}], [{"rate": 1}]], "fueladjustmentsmonthly": [0] * 5 + [0.5] + [9] * 6}
    rate |= dict.fromkeys(("energyweekdayschedule", "energyweekendschedule"), hours(lambda hour: int(hour >= 17)))
    found = bills(saved(rate, tmp_path), {"start": "2025-06-02 00:30", "days": 1, "slot_min": 180}, load_kw=1)
    assert found.energy_charge.item() == pytest.approx(7 + 24 * 0.5)


def test_an_inline_ratchet_and_minimum_on_paper():
    by_day = {"values": [100] * 31 + [10] * 28 + [90] * 31, "step_min": 1440}
    tariff = {"demand_per_kw_month": 10, "ratchet": 0.8, "fixed_per_month": 50, "minimum_per_month": 900}
    found = bills(tariff, {"start": "2025-01-01", "days": 90, "slot_min": 1440}, by_day, price=0)
    assert found.demand_charge.tolist() == pytest.approx([1000, 800, 900])
    assert found.fixed_charge.tolist() == pytest.approx([50, 100, 50])
    assert found.total.tolist() == pytest.approx([1050, 900, 950])


@pytest.mark.parametrize(
    ("start", "window_min", "high_quarter", "peak_kw"),
    [
        ("00:00", 30, 48, 200),
        ("00:00", 60, 48, 150),
        ("00:15", 30, 0, 300),
        ("00:15", 30, 1, 200),
        ("00:00", 40, 8, 300),
    ],
)
def test_a_peak_is_the_mean_of_a_window_on_the_clock(start, window_min, high_quarter, peak_kw):
    load_kw = {"values": [300 if quarter == high_quarter else 100 for quarter in range(96)], "step_min": 15}
    tariff = {"demand_per_kw_month": 10, "demand_window_min": window_min}
    found = bills(tariff, {"start": f"2025-06-01 {start}", "days": 1, "slot_min": 15}, load_kw, price=0)
    assert (found.peak_kw.item(), found.demand_charge.item()) == pytest.approx((peak_kw, 10 * peak_kw / 30))


def test_a_ratchet_holds_each_time_of_use_charge_to_its_own_earlier_peaks(tmp_path):
    rate = {"demandratestructure": [[{"rate": 1}], [{"rate": 10}]], "lookbackpercent": 0.8, "lookbackrange": 11}
    rate |= dict.fromkeys(("demandweekdayschedule", "demandweekendschedule"), hours(lambda hour: int(hour >= 12)))
    load_kw = {"values": [900, 500] * 31 + [100, 100] * 28, "step_min": 720}
    found = bills(saved(rate, tmp_path), {"start": "2025-01-01", "days": 59, "slot_min": 720}, load_kw)
    assert found.demand_charge.tolist() == pytest.approx([900 + 5000, 720 + 4000])


def test_tiers_by_hours_of_use_on_paper(tmp_path):
    rate = {"energyratestructure": [[{"max": 200, "unit": "kWh/kW", "rate": 0.12}, {"unit": "kWh/kW", "rate": 0.07}]]}
    found = bills(saved(rate, tmp_path), {"start": "2025-01-01", "days": 31, "slot_min": 360}, [50, 50, 200, 100])
    assert found.total.item() == pytest.approx(40_000 * 0.12 + 34_400 * 0.07)


@pytest.mark.parametrize(
    ("changes", "bought_kwh"),
    [
        ({"microgrids.grid_kw": 0}, 0),
        ({"microgrids.grid_kw": 12}, 12),
        ({"outages": [{"station": "D", "start_min": 1380, "minutes": 600}]}, 0),
    ],
)
def test_a_late_car_is_billed_only_for_what_the_grid_could_supply(changes, bought_kwh):
    settings = {
        "time": {"hours": 24},
        "visits": [{"arrive_min": 1439.999, "energy_kwh": 50}],
        "charging": {"model": "power", "kw": 50},
        "stations": {"D": 1},
        "microgrids": {"battery_kwh": 200, "start_level": 1, "link_kw": 0},
        "market": {"price": 0.2},
    }
    row = run(settings, "backup", **changes).frame("bills").iloc[0]
    expected = (bought_kwh, 0.2 * bought_kwh, 0.2 * (50 - bought_kwh))
    assert (row.bought_kwh, row.energy_charge, row.other_cost) == pytest.approx(expected, abs=0.01)


def test_stations_without_microgrids_are_billed_each_on_its_own_meter():
    settings = {
        "time": {"start": "2025-06-01", "days": 30, "slot_min": 60},
        "roads": {"edges": [["A", "B", 100], ["B", "C", 100], ["D", "E", 100], ["E", "F", 100]]},
        "vehicles": {"range_km": 300, "soc_origin": 0.5, "soc_destination": 0.2},
        "demand": {"trips": [["A", "C", 45], ["A", "C", 45], ["D", "F", 645]]},
        "stations": {"B": 2, "E": 1},
        "market": {"price": 0.1, "tariff": {"demand_per_kw_month": 20, "fixed_per_month": 100}},
    }
    sink = run(settings)  # Each car takes 35 kWh within one hour.
    assert sink.frame("bills").total.tolist() == pytest.approx([7 + 1400 + 100, 3.5 + 700 + 100])
    summary = sink.frame("summary").iloc[0]
    assert (summary.energy_cost, summary.demand_charge, summary.fixed_charge) == pytest.approx((10.5, 2100, 200))
    assert summary.total_cost == pytest.approx(2310.5)


def test_a_slot_tells_the_peak_so_far_and_the_price_of_one_more_kw(tmp_path):
    seen = {}

    class Watcher(Policy):
        def decide(self, slot):
            seen[slot.index] = (slot.peak_kw.item(), slot.peak_price.item())
            return slot.balance(0)

    rate = {
        "flatdemandstructure": [[{"rate": 10, "max": 40}, {"rate": 6}]],
        "demandratestructure": [[{"rate": 0}], [{"rate": 3}]],
    }
    rate |= dict.fromkeys(("demandweekdayschedule", "demandweekendschedule"), hours(lambda hour: int(2 <= hour < 5)))
    site = {"count": 1, "load_kw": {"values": [30, 50, 20, 70, 0, 0] + [0] * 720}}
    time = {"start": "2025-06-01", "days": 30, "slot_min": 60}
    run({"time": time, "microgrids": site, "market": {"price": 1, "tariff": saved(rate, tmp_path)}}, Watcher())
    assert [seen[slot] for slot in range(6)] == [(0, 10), (30, 10), (0, 3), (20, 3), (70, 9), (70, 6)]


def test_a_slot_tells_what_is_left_of_its_window():
    seen = []

    class Watcher(Policy):
        def decide(self, slot):
            seen.append((slot.peak_kw.item(), slot.peak_price.item()))
            return slot.balance(0)

    site = {"count": 1, "load_kw": {"values": [60, 20, 10, 30] + [0] * 56, "step_min": 720}}
    market = {"price": 1, "tariff": {"demand_per_kw_month": 10, "demand_window_min": 1440}}
    run({"time": {"start": "2025-06-01", "days": 30, "slot_min": 720}, "microgrids": site, "market": market}, Watcher())
    assert seen[:5] == [(0, 5), (0, 5), (40, 5), (70, 5), (40, 5)]


TAIL = {
    "roads": {"edges": [["A", "B", 100], ["B", "C", 100]]},
    "vehicles": {"range_km": 300, "soc_origin": 0.5, "soc_destination": 0.2},
    "demand": {"trips": [["A", "C", 1430]]},
    "stations": {"B": 1},
    "microgrids": {"load_kw": 100},
    "market": {"price": 0.1},
}


@pytest.mark.parametrize("speed_kmh", [80, 20])
def test_a_day_has_a_days_load_and_the_energy_of_its_last_car(speed_kmh):
    summary = run(TAIL, **{"roads.speed_kmh": speed_kmh}).frame("summary").iloc[0]
    assert summary.slots > 72
    assert (summary.energy_cost, summary.bought_kwh, summary.peak_import_kw) == pytest.approx((243.5, 2435, 100))


def test_a_slot_that_the_horizon_cuts_counts_for_its_share():
    site = {"count": 1, "load_kw": 100, "battery_kwh": 400, "discharge_kw": 40}
    site |= {"charge_efficiency": 1, "discharge_efficiency": 1}
    market = {"price": {"values": [0.3, 0.1]}, "price_min": 0.01, "price_max": 0.02, "lost_load": 9}
    sinks = compared({"time": {"hours": 1.5, "slot_min": 60}, "microgrids": site, "market": market}, ["single-online"])
    cost = {name: sink.frame("summary").energy_cost.item() for name, sink in sinks.items()}
    # A battery gives 40 kWh at 0.3, and whatever it gives is bought back at 0.1.
    assert cost == pytest.approx({"no-storage": 30 + 5, "single-online": 35 - 8, "offline": 35 - 8})
    assert sinks["single-online"].frame("summary").bought_kwh.item() == pytest.approx(1.5 * 60)


def test_no_total_of_any_policy_depends_on_how_long_the_last_car_takes():
    site = {"load_kw": 100, "renewable_kw": {"solar": 400}, "battery_kwh": 300}
    market = {"price": [0.1, 0.1, 0.3, 0.2], "tariff": {"demand_per_kw_month": 10, "minimum_per_month": 30_000}}
    quick, slow = (compared(TAIL, [], microgrids=site, market=market, **{"roads.speed_kmh": kmh}) for kmh in (80, 12))
    assert "peak-shaving" in quick
    totals = ["energy_cost", "demand_charge", "fixed_charge", "offline_cost", "sold_kwh", "battery_cycles"]
    for name in quick.keys() - {"single-online", "multi-online"}:  # These two foresee the cars' expected demand.
        assert quick[name].frame("summary")[totals].to_numpy() == pytest.approx(
            slow[name].frame("summary")[totals].to_numpy()
        ), name


@pytest.mark.parametrize(
    ("link_kw", "carried_kwh", "warned"), [(None, 1680, True), (".inf", 1680, False), (0, 0, False)]
)
def test_what_a_link_carries_in_an_outage_is_reported_and_an_unstated_one_warned_of(link_kw, carried_kwh, warned):
    scenario = load(FAR_LINK, {"microgrids.link_kw": link_kw})
    assert any("link_kw" in warning for warning in scenario.source.warnings) == warned
    assert run(scenario, "backup").frame("summary").islanded_received_kwh.item() == pytest.approx(carried_kwh, abs=1)
