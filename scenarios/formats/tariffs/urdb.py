"""Rates of OpenEI's Utility Rate Database, as its API returns them (versions 3 to 8)."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from roadwatt.models.energy.tariff import Ratchet, Recurring, Schedule, Tariff, Tiers
from roadwatt.models.errors import InputError
from roadwatt.scenarios.formats.json_text import parse_json
from roadwatt.scenarios.formats.tariffs.urdb_fields import RateFields
from roadwatt.scenarios.formats.text import File, listed, shown

MOST_PERIODS = 300
MOST_TIERS = 50

_NO_EFFECT = {
    *("label", "uri", "revisions", "approved", "is_default", "eiaid", "startdate", "enddate", "latest_update"),
    *("supersedes", "supercedes", "sector", "servicetype", "description", "source", "sourceparent", "country"),
    *("basicinformationcomments", "energycomments", "demandcomments", "energytoulabels", "demandtoulabels"),
    *("voltageminimum", "voltagemaximum", "voltagecategory", "phasewiring", "peakkwcapacityhistory"),
    *("peakkwhusagehistory", "demandunits", "coincidentrateunit", "coincidentrateschedule"),
    "fixedchargeeaaddl",  # For further meters, and a site has one.
}
_SALES = "Sales earn `market.alpha` x `price_min` instead."
_IN_WORDS = "It holds terms in words; read them, and add any charge that applies."
_NOT_BILLED = {
    "demandreactivepowercharge": "Reactive power is not metered, so the real bill may be higher.",
    "coincidentratestructure": "The utility's own peak is not known, so the real bill will be higher.",
    "demandratchetpercentage": "State the ratchet as `lookbackpercent` with `lookbackrange` or `lookbackmonths`.",
    **dict.fromkeys(("dgrules", "usenetmetering", "sell"), _SALES),
    **dict.fromkeys(("energyattrs", "demandattrs", "fixedattrs"), _IN_WORDS),
}
_WHO_MAY_HAVE_IT = {
    "peakkwcapacitymin": "a peak of at least {:,g} kW",
    "peakkwcapacitymax": "a peak of at most {:,g} kW",
    "peakkwhusagemin": "at least {:,g} kWh a month",
    "peakkwhusagemax": "at most {:,g} kWh a month",
}
_TIER_UNITS = ("kwh", "kwh daily", "kwh/kw", "kwh/kw daily")
_SPANS = {"day": "per_day", "month": "per_month", "year": "per_year"}


def read_urdb(file: File, label: str | None) -> Tariff:
    """One rate, a list of them, or a reply with `items`."""
    rate = _chosen(file, label)
    if nested := [name for name in rate.left if name.endswith("strux")]:
        raise rate.error(
            nested[0], "this is the layout of the bulk download. Fetch the rate by its label from the API."
        )
    tariff = Tariff(
        name=", ".join(filter(None, (rate.text("utility"), rate.text("name"))))[:200] or file.name,
        energy=_energy(rate),
        flat_demand=_flat_demand(rate),
        tou_demand=_scheduled(rate, "demand", _demand_periods(rate, "demandratestructure", "demandrateunit")),
        ratchet=_ratchet(rate),
        fixed=_recurring(rate, "fixedchargefirstmeter", "fixedchargeunits", fixedmonthlycharge="per_month"),
        minimum=_recurring(
            rate, "mincharge", "minchargeunits", minmonthlycharge="per_month", annualmincharge="per_year"
        ),
        demand_window_min=rate.number("demandwindow", low=0) or None,
    )
    if not (tariff.energy or tariff.flat_demand or tariff.tou_demand) and tariff.fixed == tariff.minimum == Recurring():
        raise InputError(
            f"{file.name}: the rate has no charges, such as `energyratestructure`. Ask the API for detail=full."
        )
    if tariff.ratchet and (doubt := _doubt_of_ratchet(tariff)):
        rate.warn("lookbackpercent", doubt)
    if terms := [text.format(amount) for name, text in _WHO_MAY_HAVE_IT.items() if (amount := rate.number(name))]:
        file.remarks.notes.append(
            f"{file.name}: the rate is for sites with {' and '.join(terms)}. That is not checked."
        )
    _warn_of_the_rest(rate)
    return tariff


def _chosen(file: File, label: str | None) -> RateFields:
    found = parse_json(file.text(), file.name)
    if isinstance(found, str):  # Some tools store the reply's text as one JSON string.
        if not found.lstrip().startswith(("{", "[")):
            raise InputError(f"{file.name}: this is not a tariff, but the text {shown(found)}.")
        found = parse_json(found, f"{file.name}, inside its string")
    if isinstance(found, dict) and "error" in found:
        raise InputError(f"{file.name}: this is the database's error message, not a rate: {shown(found['error'])}.")
    if isinstance(found, dict):
        found = found.get("items", [found])
    if not isinstance(found, list) or not found:
        raise InputError(f"{file.name}: it holds no rate.")
    rates = [RateFields(own, file.name, file.remarks) for own in found]
    matching = [rate for rate in rates if label in (None, str(rate.left.get("label")))]
    if len(matching) == 1:
        return matching[0]
    choices = listed([f"{rate.left.get('label')} ({str(rate.left.get('name'))[:32]})" for rate in rates])
    if label is None:
        raise InputError(f"{file.name}: it holds {len(rates)} rates. Pick one with `label`: {choices}.")
    raise InputError(f"{file.name}: {len(matching) or 'no'} rates have the label {shown(label)}. It holds {choices}.")


def _energy(rate: RateFields) -> Schedule | None:
    periods = [_energy_tiers(tiers) for tiers in _structure(rate, "energyratestructure")]
    schedule = _scheduled(rate, "energy", periods)
    fuel = rate.monthly("fueladjustmentsmonthly")
    if not any(fuel):
        return schedule
    # Each month gets periods of its own, dearer by its fuel adjustment.
    schedule = schedule or Schedule.always(0.0)
    adjusted = [
        replace(own, rates=tuple(price + more for price in own.rates)) for more in fuel for own in schedule.periods
    ]
    return Schedule(tuple(adjusted), schedule.period + np.arange(12)[:, None] * len(schedule.periods))


def _energy_tiers(tiers: list[RateFields]) -> Tiers:
    stated = [tier.text("unit").lower() for tier in tiers]
    # The unit of a tier without an end measures nothing.
    units = {own for own, tier in zip(stated, tiers, strict=True) if "max" in tier.left and len(tiers) > 1} - {""}
    if len(units) > 1 or not units <= set(_TIER_UNITS):
        raise tiers[0].error(
            "unit",
            f"tiers in {listed(sorted(units))} cannot be billed; a period's must all be in kWh, kWh daily, "
            "kWh/kW or kWh/kW daily.",
        )
    unit = min(units, default="kwh")
    if "" in stated[:-1] and (others := sorted(set(stated) - {"", "kwh"})):
        tiers[stated.index("")].warn("unit", f"is missing beside tiers in {listed(others)}, and is taken as {unit}.")
    return replace(_tiers(tiers), daily=unit.endswith("daily"), per_kw=unit.startswith("kwh/kw"))


def _flat_demand(rate: RateFields) -> Schedule | None:
    periods = _demand_periods(rate, "flatdemandstructure", "flatdemandunit")
    if not periods:
        rate.left.pop("flatdemandmonths", None)
        return None
    by_month = rate.periods("flatdemandmonths", (12,), len(periods))
    return Schedule(tuple(periods), np.tile(by_month[:, None], (2, 1, 24)))


def _demand_periods(rate: RateFields, name: str, unit_name: str) -> list[Tiers]:
    structure = _structure(rate, name)
    general = str(rate.left.get("demandunits", "")).strip()
    common = rate.text(unit_name) or general or "kW"
    if structure and general and general.lower() != common.lower():
        rate.warn(
            unit_name,
            f"is {shown(common)}, but `demandunits` is {shown(general)}. The first is billed; check the rate's sheet.",
        )
    units = {tier.text("unit", common) for tiers in structure for tier in tiers}
    if common.lower() != "kw" and (others := sorted(unit for unit in units if unit.lower() != common.lower())):
        rate.warn(name, f"has tiers in {listed(others)}, but the rate says {shown(common)}. The tiers' unit is billed.")
    for unit in sorted(units):
        if unit.lower() == "kva":
            rate.warn(unit_name, "a kVA is billed as a kW, as if the power factor were 1.")
        elif unit.lower() != "kw":
            raise rate.error(unit_name, f"a demand charge in {shown(unit)} cannot be billed; only kW or kVA.")
    periods = [_tiers(tiers) for tiers in structure]
    if any(min(tiers.rates) < 0 for tiers in periods):
        raise rate.error(name, "a demand charge cannot be negative, as `rate` + `adj` is here.")
    return periods


def _structure(rate: RateFields, name: str) -> list[list[RateFields]]:
    """The tiers of each period."""
    periods = []
    for number, tiers in enumerate(rate.items(name, MOST_PERIODS)):
        if not isinstance(tiers, list) or not 0 < len(tiers) <= MOST_TIERS:
            raise rate.error(f"{name}[{number}]", f"must be a list of 1 to {MOST_TIERS} tiers, not {shown(tiers)}.")
        place = f"{rate.place}, {name}[{number}]"
        periods.append([RateFields(own, f"{place}[{tier}]", rate.remarks) for tier, own in enumerate(tiers)])
    return periods


def _tiers(tiers: list[RateFields]) -> Tiers:
    for tier in tiers:
        if "rate" not in tier.left:
            tier.warn("rate", "is missing, and is taken as 0.")
    rates = tuple(tier.number("rate") + tier.number("adj") for tier in tiers)
    *ends, last = (tier.number("max", math.inf, low=0) for tier in tiers)
    for tier, (begin, end) in zip(tiers, pairwise([0.0, *ends]), strict=False):
        if not begin < end < math.inf:
            raise tier.error("max", f"every tier but the last must say where it ends, and this one above {begin:g}.")
    if last < math.inf:
        tiers[-1].warn("max", f"the last tier ends at {last:g}. Its rate is applied beyond that too.")
    for tier in tiers:
        _warn_of_the_rest(tier)
    return Tiers(rates, tuple(ends))


def _scheduled(rate: RateFields, kind: str, periods: list[Tiers]) -> Schedule | None:
    names = (f"{kind}weekdayschedule", f"{kind}weekendschedule")
    if not periods:
        for name in names:
            rate.left.pop(name, None)
        return None
    return Schedule(tuple(periods), np.array([rate.periods(name, (12, 24), len(periods)) for name in names]))


def _ratchet(rate: RateFields) -> Ratchet | None:
    share = rate.number("lookbackpercent", low=0)
    months_back = rate.number("lookbackrange", low=0)
    months = tuple(month for month, counts in enumerate(rate.monthly("lookbackmonths"), 1) if counts)
    if not share:
        return None
    if share > 1:
        raise rate.error("lookbackpercent", f"must be a share from 0 to 1. For {share:g}%, write {share / 100:g}.")
    if months_back % 1:
        raise rate.error("lookbackrange", f"must be a whole number of months, not {months_back:g}.")
    if not (months_back or months):
        rate.warn("lookbackpercent", "has no `lookbackrange` or `lookbackmonths`. The last 11 months are taken.")
    return Ratchet(share, int(months_back) or Ratchet.months_back, months or Ratchet.calendar_months)


def _doubt_of_ratchet(tariff: Tariff) -> str:
    """The database does not say which charges a ratchet acts on."""
    if not tariff.charges_demand:
        return "has no effect, since the rate has no demand charge."
    if not (tariff.tou_demand and tariff.tou_demand.priced):
        return ""
    if not tariff.ratchets_time_of_use:
        return "the ratchet is applied to the flat demand charge alone, not by time of use."
    priced = {number for number, tiers in enumerate(tariff.tou_demand.periods) if any(tiers.rates)}
    several = any(len(priced.intersection(tariff.tou_demand.period[:, month].flat)) > 1 for month in range(12))
    return "the ratchet is applied to each time-of-use charge apart; check the rate's sheet." if several else ""


def _recurring(rate: RateFields, name: str, unit_name: str, **in_version_3: str) -> Recurring:
    """`in_version_3` maps the fields that were used before there were units to the span of each."""
    amounts = {span: rate.number(older) for older, span in in_version_3.items()}
    amount = rate.number(name)
    unit = rate.text(unit_name)
    if amount and not unit:
        rate.warn(name, f"has no `{unit_name}`, and is taken to be for a month.")
    if amount:
        span = _SPANS.get(unit.lower().rpartition("/")[2].strip() or "month")
        if span is None:
            raise rate.error(unit_name, f"must be $/day, $/month or $/year, not {shown(unit)}.")
        for older, other in in_version_3.items():
            if amounts[other] and (other, amounts[other]) != (span, amount):
                taken = "This one is billed" if other == span else "Both are billed"
                rate.warn(name, f"differs from `{older}`. {taken}; check the rate's sheet.")
        amounts[span] = amount
    return Recurring(**amounts)


def _warn_of_the_rest(fields: RateFields) -> None:
    for name, value in fields.left.items():
        nothing = value == 0 or (isinstance(value, list) and not any(value))
        if name not in _NO_EFFECT and not nothing:
            fields.warn(name[:60], f"is not billed. {_NOT_BILLED.get(name, 'The field is not known.')}")
