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
