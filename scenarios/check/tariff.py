"""A tariff in words, for `check`."""

from roadwatt.models.energy.tariff import Recurring, Schedule, Tariff


def describe_tariff(tariff: Tariff) -> str:
    terms = []
    for schedule, what in (
        (tariff.energy, "a kWh"),
        (tariff.flat_demand, "a kW of each month's peak"),
        (tariff.tou_demand, "a kW of the peak in each time-of-use period"),
    ):
        if schedule:
            terms.append(_rates(schedule, what))
    if tariff.charges_demand and tariff.demand_window_min:
        terms.append(f"a demand window of {tariff.demand_window_min:g} minutes")
    if ratchet := tariff.ratchet:
        terms.append(
            f"a peak billed at no less than {ratchet.share:.0%} of those up to {ratchet.months_back} months back"
        )
    terms += [f"{amount} fixed" for amount in _amounts(tariff.fixed)]
    terms += [f"at least {amount} in all" for amount in _amounts(tariff.minimum)]
    name = f" ({tariff.name})" if tariff.name else ""
    return f"Tariff{name}, for each site: {'; '.join(terms) or 'no charges'}."


def _rates(schedule: Schedule, what: str) -> str:
    rates = [rate for tiers in schedule.periods for rate in tiers.rates]
    span = f"{min(rates):.5g}" if min(rates) == max(rates) else f"{min(rates):.5g} to {max(rates):.5g}"
    tiered = any(tiers.limits for tiers in schedule.periods)
    by_kw = " that grow with the peak" if any(tiers.per_kw for tiers in schedule.periods) else ""
    return f"{span} {what}, in tiers{by_kw}" if tiered else f"{span} {what}"


def _amounts(recurring: Recurring) -> list[str]:
    by_span = {"day": recurring.per_day, "month": recurring.per_month, "year": recurring.per_year}
    return [f"{amount:,g} a {span}" for span, amount in by_span.items() if amount]
