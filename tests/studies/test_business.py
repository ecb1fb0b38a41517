import pytest

import roadwatt
from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.jobs import findings_of

# Twelve cars a day take 25.2 kWh each, for 20 minutes: 110,376 kWh a year.
SHOP = {
    "time": {"days": 2, "slot_min": 60},
    "roads": {"edges": [["A", "B", 100]]},
    "demand": {"flows": [["A", "B", 0.5]], "arrivals": "even"},
    "stations": {"A": 2},
    "charging": {"price_per_kwh": 0.6, "efficiency": 0.9},
    "market": {"price": 0.18},
    "planner": {"costs": {"station": 60_000, "unit": 20_000}},
    "finance": {"life_years": 2, "discount_rate": 0.25, "upkeep_share": 0.04},
}


def test_a_station_worked_on_paper():
    """Revenue 66,225.60; the bill is for 122,640 kWh. The margin of 40,150.40 is worth 0.8 + 0.64 times itself."""
    results = roadwatt.run(SHOP, report=False)
    (row,) = results.business.to_dict("records")
    assert row == pytest.approx(
        {
            "replication": 0,
            "station": "A",
            "price_per_kwh": 0.6,
            "sold_kwh": 110_376,
            "utilisation": 12 * 20 / (2 * 1440),
            "revenue": 66_225.6,
            "bill": 22_075.2,
            **dict.fromkeys(("before_sold_kwh", "before_revenue", "before_bill", "lost_sessions", "lost_revenue"), 0),
            "upkeep": 4000,
            "capital": 100_000,
            "net_present_value": 1.44 * 40_150.4 - 100_000,
            "payback_years": 100_000 / 40_150.4,
            "break_even_per_kwh": (22_075.2 + 4000 + 100_000 / 1.44) / 110_376,
        }
    )
    assert results.summary.net_present_value[0] == pytest.approx(row["net_present_value"])
    assert any("-42,183" in finding.text for finding in findings_of(JobData(results)))


def test_a_stations_own_price_and_its_battery_count():
    changes = {
        "stations.A": {"units": 2, "price_per_kwh": 0.3},
        "microgrids": {"battery_kwh": 100, "discharge_kw": 50},
        "sizing": {"battery_per_kwh": 300, "battery_per_kw": 100, "battery_fixed": 7},
    }
    business = roadwatt.run(SHOP, set=changes, report=False).business
    assert (business.revenue[0], business.capital[0]) == pytest.approx((0.3 * 110_376, 135_007))


def test_there_is_no_table_without_a_price():
    assert "business" not in roadwatt.run(SHOP, set={"charging.price_per_kwh": None}, report=False).tables


STANDING = {
    "roads": {"edges": [["A", "B", 100], ["B", "C", 100], ["C", "D", 5]]},
    "demand": {"flows": [["A", "C", 10]]},
    "charging": {"price_per_kwh": 0.6},
    "market": {"price": 0.15},
    "planner": {"existing": {"B": 8}, "costs": {"station": 200_000, "unit": 100_000}},
}


def said(results):
    return " ".join(finding.text for finding in findings_of(JobData(results)))


def test_a_station_that_nobody_uses_loses_its_capital():
    results = roadwatt.run(STANDING | {"stations": {"B": 8, "D": 3}}, report=False)
    assert results.summary.net_present_value[0] == pytest.approx(-500_000)
    assert "It never pays back" in said(results)


def test_sessions_taken_from_ones_own_station_are_no_gain():
    changes = {"roads.edges": [["A", "B", 100], ["B", "C", 100], ["A", "D", 100], ["D", "C", 100]], "routing": "choice"}
    results = roadwatt.run(STANDING | {"stations": {"B": 8, "D": 3}}, set=changes, report=False)
    assert results.business.set_index("station").revenue["D"] > 100_000
    assert results.summary.net_present_value[0] == pytest.approx(-500_000)


def test_new_visits_count_and_a_closed_station_is_a_loss():
    cars = [{"station": name, "arrive_min": 0, "energy_kwh": kwh} for name, kwh in (("B", 10), ("D", 40))]
    opened = roadwatt.run(STANDING | {"visits": cars, "stations": {"B": 8, "D": 1}}, report=False)
    assert opened.summary.net_present_value[0] == pytest.approx(3650 * 40 * 0.45 - 300_000)
    closed = roadwatt.run(STANDING | {"stations": {"D": 1}}, report=False).business.set_index("station")
    assert closed.net_present_value["B"] == pytest.approx(-10 * 0.75 * closed.before_revenue["B"])
    assert closed.before_revenue["B"] > 0


def test_a_battery_at_an_existing_station_earns_only_what_it_saves():
    changes = {"planner.existing": {"A": 2}, "microgrids": {"battery_kwh": 100}, "policy": "backup"}
    results = roadwatt.run(SHOP, set=changes | {"sizing.battery_per_kwh": 300}, report=False)
    (row,) = results.business.itertuples()
    assert (row.capital, row.before_revenue, row.before_bill) == pytest.approx((30_000, 66_225.6, 22_075.2))
    assert row.net_present_value == pytest.approx(1.44 * (22_075.2 - row.bill - 1200) - 30_000)


@pytest.mark.parametrize(
    ("key", "values", "words"),
    [
        ("microgrids.battery_kwh", [0, 1000], "the price of 1,000 kWh of batteries"),
        ("market", [None, {"price": 0.2}], "of energy a year (give a market)"),
        ("charging.minutes", [300, 20], "supposes that no driver leaves"),
    ],
)
def test_a_sweep_gives_the_caveats_of_a_run(key, values, words):
    assert words in said(roadwatt.sweep(SHOP, {key: values}, workers=1, report=False))
    assert sum(words in said(roadwatt.run(SHOP, set={key: value}, report=False)) for value in values) == 1
