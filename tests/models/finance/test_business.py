import numpy as np
import pytest

from roadwatt.models.finance.business import BusinessCase
from roadwatt.models.finance.settings import Finance


def case(finance, price=0.5):
    capital, sold_kwh, bill = np.array([[100_000.0], [100_000.0], [20_000.0]])
    return BusinessCase(finance, capital, sold_kwh, price * sold_kwh, bill)


def test_a_case_worked_on_paper():
    """Revenue 50,000, bill 20,000 and upkeep 5,000 leave 25,000 a year. Over three years at 10% that is worth
    22,727.27 + 20,661.16 + 18,782.87 = 62,171.30. The capital takes 40,211.48 a year to repay.
    """
    found = case(Finance(3, 0.1, 0.05))
    assert found.net_present_value == pytest.approx([-37_828.70], abs=0.01)
    assert found.payback_years == pytest.approx([4])
    assert found.break_even_per_kwh == pytest.approx([(20_000 + 5000 + 40_211.48) / 100_000])


@pytest.mark.parametrize("finance", [Finance(10, 0, 0), Finance(12.5, 0.07, 0.03), Finance(10, 1e-15, 0)])
def test_the_break_even_price_leaves_nothing(finance):
    assert case(finance, case(finance).break_even_per_kwh[0]).net_present_value == pytest.approx([0], abs=1e-6)


def test_a_station_that_loses_money_never_pays_back():
    assert np.isnan(case(Finance(), 0.1).payback_years).all()
