"""What `size` recommends, what that saves, and how far foresight would have misled."""

from collections.abc import Iterator

import pandas as pd

from roadwatt.outputs.analysis.caveats import caveat
from roadwatt.outputs.analysis.intervals import Estimate, estimate
from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.analysis.measures import occurs
from roadwatt.outputs.content import Finding
from roadwatt.outputs.findings.business import SHORT_DAYS
from roadwatt.outputs.words import counted, duration, listed, number, sentences


def findings(data: JobData) -> Iterator[Finding]:
    sizes = data.whole("sizes")
    saving = saving_of(data)
    if buys_anything(sizes):
        yield Finding("Sizes", _recommendation(data, sizes))
        yield Finding("Saving", _saving(data, sizes, saving))
        if data.info["sizing"]["drivers_time"]:
            yield Finding("Saving", _drivers_time(data, saving), alert=True)
        if occurs(data.summary, "lost_revenue_before_per_year"):
            yield Finding("Saving", _lost_revenue(data))
        if saving.low <= 0 or saving.mean <= 0:
            doubt = "The saving is too small to be sure of, so buying nothing may be as good. A larger -n would tell."
            yield Finding("Saving", doubt, alert=True)
    else:
        cost = data.money(estimate(data.summary["cost_before_per_year"]))
        text = (
            f"Buy nothing: no size that was simulated saves as much as it costs. Running as it is costs {cost} a year."
        )
        yield Finding("Sizes", sentences(text, caveat(data.summary, "saving_per_year")))
    yield Finding("Foresight", _foresight(data, sizes))
    yield from _notes(data)


def saving_of(data: JobData) -> Estimate:
    return estimate(data.summary["saving_per_year"])


def buys_anything(sizes: pd.DataFrame, prefix: str = "") -> bool:
    return bool(sizes[[f"{prefix}battery_kwh", f"{prefix}solar_kw"]].to_numpy().any())


def equipment_words(sizes: pd.DataFrame, prefix: str = "") -> str:
    kwh, kw, solar_kw = (sizes[prefix + name].sum() for name in ("battery_kwh", "battery_kw", "solar_kw"))
    parts = []
    if kwh:
        several = (sizes[f"{prefix}battery_kwh"] > 0).sum() > 1
        parts.append(f"{'batteries' if several else 'a battery'} of {number(kwh, 4)} kWh and {number(kw, 4)} kW")
    if solar_kw:
        parts.append(f"{number(solar_kw, 4)} kW peak of solar panels")
    return ", and ".join(parts) or "nothing"


def _recommendation(data: JobData, sizes: pd.DataFrame) -> str:
    buying = int(((sizes["battery_kwh"] > 0) | (sizes["solar_kw"] > 0)).sum())
    where = f" in all, at {buying:,} of {counted(len(sizes), 'site')}" if len(sizes) > 1 else ""
    file = data.info["sizing"]["scenario_file"]
    return sentences(
        f"Buy {equipment_words(sizes)}{where}, for {data.money(sizes['capital'].sum())}.",
        f"{file} in the result folder runs it." if file else "",
    )


def _saving(data: JobData, sizes: pd.DataFrame, saving: Estimate) -> str:
    facts = data.info["sizing"]
    finance = data.info["scenario"]["finance"]
    rate = f"at a discount rate of {number(100 * finance['discount_rate'])}%" if finance["discount_rate"] else ""
    before_kw = sizes["peak_before_kw"].sum()
    after_kw = sizes["peak_after_kw"].sum()
    peak = "The highest power bought goes" if len(sizes) == 1 else "The sites' highest powers bought, added up, go"
    drawn = f"That is the mean of {counted(saving.replications, 'draw')} that the search had not seen."
    return sentences(
        f"Under the policy {data.info['options']['policy']['name']} it saves {data.money(saving)} a year, out of "
        f"{data.money(data.summary['cost_before_per_year'].mean())}, after paying for itself over "
        f"{counted(facts['life_years'], 'year')} {rate or 'without discounting'}.",
        drawn if facts["search_draws"] > 1 else "Nothing in the scenario is random, so the sizes fit this very demand.",
        caveat(data.summary, "saving_per_year"),
        f"{peak} from {number(before_kw)} to {number(after_kw)} kW.",
    )


def _drivers_time(data: JobData, saving: Estimate) -> str:
    drivers = data.info["sizing"]["drivers_saving_per_year"]
    per_hour = 60 * data.info["scenario"]["planner"]["costs"]["wait_per_min"]
    return (
        f"Of that saving, {data.money(drivers)} is drivers' time at {data.money(per_hour)} an hour "
        f"(planner.costs.wait_per_min), as cars can get less power than they want. Without it, the site itself "
        f"{_gain(data, saving.mean - drivers)} a year."
    )


def _lost_revenue(data: JobData) -> str:
    before, after = (data.money(data.summary[f"lost_revenue{when}_per_year"].mean()) for when in ("_before", ""))
    return (
        f"The saving counts the energy that drivers leave without, which goes from {before} to {after} a year. It is "
        "priced at price_per_kwh, or else at market.lost_load."
    )


def _gain(data: JobData, amount: float) -> str:
    return f"saves {data.money(amount)}" if amount >= 0 else f"loses {data.money(-amount)}"


def _foresight(data: JobData, sizes: pd.DataFrame) -> str:
    if not buys_anything(sizes, "foresight_"):
        return "Even if the future were known, nothing would be worth buying."
    best = f"If the future were known, the best buy would be {equipment_words(sizes, 'foresight_')}"
    if data.info["sizing"]["drivers_time"]:
        return f"{best}. That counts the energy that cars cannot get as lost load, and not as drivers' time."
    promised = data.whole("size_foresight")["saving_per_year"].sum()
    trials = data.whole("size_trials").query("round == 0")
    costs = trials.groupby("trial")["first_draw_cost_per_year"].sum()
    return (
        f"{best}, saving {data.money(promised)} a year. "
        f"On the same demand the policy {_gain(data, costs[0] - costs[1])} a year with those sizes."
    )


def _notes(data: JobData) -> Iterator[Finding]:
    facts = data.info["sizing"]
    if keys := facts["at_own_limit"]:
        yield Finding(
            "Limit",
            "Ever larger sizes pay at these prices, and the search stopped at a limit of its own. "
            f"State what the site has room for, under {listed(f'sizing.{key}' for key in keys)}.",
            alert=True,
        )
    if data.clock.days < SHORT_DAYS:
        yield Finding(
            "Note",
            f"The yearly figures scale up the {duration(data.clock.horizon_min)} simulated. A whole year has other "
            "seasons and higher peaks: set time.days to 365 before buying.",
        )
    if facts["linked"]:
        yield Finding(
            "Note",
            "The sites share energy, so foresight says where the equipment stands and the search scales it as a whole. "
            "Set microgrids.link_kw to 0 to size each site alone.",
        )
