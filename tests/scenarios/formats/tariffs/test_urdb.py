import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tariff_helpers import hours, random_rate, read, saved

from roadwatt.models.energy.billing import billing_for
from roadwatt.models.energy.tariff import Ratchet, Recurring, Tiers
from roadwatt.models.errors import InputError
from roadwatt.scenarios.load import load

PLAIN = {"energyratestructure": [[{"rate": 0.1, "adj": 0.02, "unit": "kWh"}]], "flatdemandstructure": [[{"rate": 9}]]}
TWO = {"energyratestructure": [[{"rate": 1}], [{"rate": 2}]], "energyweekendschedule": hours(lambda _: 0)}


def test_a_label_picks_one_of_a_replys_rates():
    reply = {"items": [PLAIN | {"label": "a", "name": "Small"}, PLAIN | {"label": "b", "name": "Large"}]}
    assert read(reply, "b")[0].name == "Large"
    with pytest.raises(InputError, match=r"2 rates. Pick one with `label`: a \(Small\), b \(Large\)"):
        read(reply)
    with pytest.raises(InputError, match="no rates have the label 'c'"):
        read(reply, "c")


def test_a_rate_that_is_saved_as_one_json_string_is_read():
    tariff, warnings = read(json.dumps({"items": [PLAIN | {"demandunits": "KW", "flatdemandunit": "kW"}]}, indent=1))
    assert (tariff.flat_demand.periods, warnings) == ((Tiers((9,)),), "")


def test_names_in_any_case_numbers_as_text_and_the_older_fields_are_read():
    more = {"lookbackPercent": "0.8", "lookbackMonths": [0] * 6 + [1, True] + [False] * 4, "lookbackRange": 0}
    tariff, warnings = read(PLAIN | more | {"fixedmonthlycharge": 7, "annualmincharge": 120, "dgrules": None})
    assert tariff.energy.periods == (Tiers((pytest.approx(0.12),)),)
    assert tariff.ratchet == Ratchet(0.8, 11, (7, 8))
    assert (tariff.fixed, tariff.minimum, warnings) == (Recurring(per_month=7), Recurring(per_year=120), "")


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"demandreactivepowercharge": 0.5}, "demandreactivepowercharge"),
        ({"coincidentratestructure": [[{"rate": 3}]]}, "coincidentratestructure"),
        ({"demandratchetpercentage": [0.5] * 12}, "demandratchetpercentage"),
        ({"dgrules": "Net Metering"}, "dgrules"),
        ({"demandattrs": [{"Discount": "0.10 a kW"}]}, "demandattrs"),
        ({"somethingnew": 4}, "somethingnew"),
        ({"flatdemandunit": "kVA"}, "flatdemandunit"),
        (
            {"flatdemandunit": "kW", "demandunits": "kW daily"},
            "flatdemandunit: is 'kW', but `demandunits` is 'kW daily'",
        ),
        (
            {
                "demandratestructure": [[{"rate": 1}]],
                "demandrateunit": "kW",
                "flatdemandunit": "kW",
                "demandunits": "hp",
            },
            "demandrateunit: is",
        ),
        (
            {"flatdemandstructure": [[{"rate": 1, "unit": "kW"}]], "demandunits": "hp"},
            "tiers in kW, but the rate says 'hp'",
        ),
        ({"energyratestructure": [[{"rate": 1, "max": 9}, {"rate": 2, "unit": "kWh/kW"}]]}, "[0][0], unit: is missing"),
        ({"mincharge": 1, "minchargeunits": "$/day", "minmonthlycharge": 30}, "`minmonthlycharge`. Both are billed"),
        ({"demandratestructure": [[{"rate": 1}]], "lookbackpercent": 1}, "the flat demand charge alone"),
        ({"lookbackpercent": 0.5}, "lookbackrange"),
        ({"fixedchargefirstmeter": 5}, "fixedchargeunits"),
        ({"energyratestructure": [[{"rate": 1, "sell": 0.5}]]}, "energyratestructure[0][0], sell"),
        ({"energyratestructure": [[{"rate": 1, "max": 500}]]}, "energyratestructure[0][0], max"),
    ],
)
def test_a_field_that_is_not_billed_as_written_is_named(change, named):
    assert named in read(PLAIN | change)[1]


@pytest.mark.parametrize(
    ("rate", "message"),
    [
        ({"energyratestructure": [[{"rate": 1, "max": 200, "unit": "kWh/hp"}, {"rate": 2}]]}, "kwh/hp cannot be"),
        ({"energyratestructure": [[{"max": 9, "unit": "kWh/kW"}, {"max": 99, "unit": "kWh"}, {}]]}, "must all be in"),
        ({"energyratestructure": [[{"rate": 1}, {"rate": 2}]]}, r"\[0\]\[0\], max: every tier but the last"),
        ({"energyratestructure": [[{"rate": "ten"}]]}, "rate: must be a number"),
        ({"energyratestructure": [[{"rate": 1}]] * 301}, "limit is 300"),
        (PLAIN | {"flatdemandunit": "hp"}, "flatdemandunit.*'hp'"),
        (PLAIN | {"lookbackpercent": 80}, "write 0.8"),
        (PLAIN | {"mincharge": 5, "minchargeunits": "$/week"}, "minchargeunits"),
        (TWO, "energyweekdayschedule: is missing"),
        (TWO | {"energyweekdayschedule": hours(lambda _: 2)}, "names period 2"),
        (TWO | {"energyweekdayschedule": [[0] * 24] * 11}, "12 x 24"),
        ({"energyRateStrux": [{}], "fixedChargeFirstMeter": 5}, "bulk download"),
        ({"name": "Only a name"}, "detail=full"),
        ({"error": {"code": "API_KEY_MISSING"}}, "API_KEY_MISSING"),
        ({"items": []}, "no rate"),
        ("text", "not a tariff"),
        ('{"name": ', "line 1: this is not valid JSON"),
    ],
)
def test_what_cannot_be_billed_is_refused_by_name(rate, message):
    with pytest.raises(InputError, match=message):
        read(rate)


ANYTHING = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4) | st.just(10**400),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["rate", "max", "unit", "items"]), inner)
    ),
    max_leaves=5,
)
CLOCK = load({"time": {"days": 2, "slot_min": 240}}).clock


@given(st.integers(0, 2**32), st.lists(ANYTHING, min_size=1, max_size=3))
def test_any_damaged_rate_is_read_or_refused(seed, values):
    random = np.random.default_rng(seed)
    rate = json.loads(json.dumps(random_rate(random, kwh=100, kw=10, price=1, per_kw=1)))
    rate |= {"fueladjustmentsmonthly": [0.1] * 12, "demandwindow": 15, "peakkwcapacitymin": 5, "label": "a"}
    for value in values:
        holder = inner = rate
        while inner and isinstance(inner, dict | list) and (inner is rate or random.random() < 0.7):
            holder, places = inner, list(inner) if isinstance(inner, dict) else range(len(inner))
            place = places[random.integers(len(places))]
            inner = holder[place]
        holder[place] = value
    try:
        tariff, _ = read(rate)
    except InputError:
        return
    assert np.isfinite(billing_for(tariff, CLOCK).energy_rate).all()


def remarks(market, **time):
    source = load({"time": time, "microgrids": {"count": 1}, "market": market}).source
    return "\n".join(source.warnings)


def test_peaks_that_would_differ_from_the_utilitys_are_warned_of(tmp_path):
    market = {"tariff": {"file": saved(PLAIN | {"demandwindow": 30}, tmp_path)}}
    assert "`time.slot_min: 30`" in remarks(market, start="2025-06-01", days=30)
    assert "3.3% of 2025-06" in remarks(market, start="2025-06-01", slot_min=30)
    assert remarks(market, start="2025-06-01", days=30, slot_min=30) == ""
    assert remarks(market, start="2025-06-01", days=30, slot_min=15) == ""


@pytest.mark.parametrize(
    ("market", "message"),
    [
        ({"alpha": 0.5}, "market.price: is required, unless"),
        ({"tariff": {"file": "rate.json", "fixed_per_month": 5}}, "fixed_per_month cannot be added"),
        ({"tariff": {"label": "a"}}, "there is no `file`"),
        ({"tariff": 5}, "JSON file"),
    ],
)
def test_mistakes_in_the_keys(market, message):
    with pytest.raises(InputError, match=message):
        remarks(market)
