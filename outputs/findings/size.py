"""What `size` recommends, what that saves, and how far foresight would have misled."""

from collections.abc import Iterator

import pandas as pd

from roadwatt.outputs.analysis.caveats import caveat
from roadwatt.outputs.analysis.intervals import Estimate, estimate
from roadwatt.outputs.analysis.job_data import Stored
from roadwatt.outputs.content import Finding
from roadwatt.outputs.findings.business import SHORT_DAYS
from roadwatt.outputs.words import counted, duration, listed, number, sentences


def findings(stored: Stored) -> Iterator[Finding]:
    sizes, saving = stored.whole("sizes"), saving_of(stored)
    if buys_anything(sizes):
        yield Finding("Sizes", _recommendation(stored, sizes))
        yield Finding("Saving", _saving(stored, sizes, saving))
        if stored.info["sizing"]["drivers_time"]:
            yield Finding("Saving", _drivers_time(stored, saving), alert=True)
        if saving.low <= 0 or saving.mean <= 0:
            doubt = "The saving is too small to be sure of, so buying nothing may be as good. A larger -n would tell."
            yield Finding("Saving", doubt, alert=True)
    else:
        cost = stored.money(estimate(stored.summary["cost_before_per_year"]))
        text = (
            f"Buy nothing: no size that was simulated saves as much as it costs. Running as it is costs {cost} a year."
        )
        yield Finding("Sizes", sentences(text, caveat(stored.summary, "saving_per_year")))
    yield Finding("Foresight", _foresight(stored, sizes))
    yield from _notes(stored)


def saving_of(stored: Stored) -> Estimate:
    return estimate(stored.summary["saving_per_year"])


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


def _recommendation(stored: Stored, sizes: pd.DataFrame) -> str:
    buying = int(((sizes["battery_kwh"] > 0) | (sizes["solar_kw"] > 0)).sum())
    where = f" in all, at {buying:,} of {counted(len(sizes), 'site')}" if len(sizes) > 1 else ""
    file = stored.info["sizing"]["scenario_file"]
    return sentences(
        f"Buy {equipment_words(sizes)}{where}, for {stored.money(sizes['capital'].sum())}.",
        f"{file} in the result folder runs it." if file else "",
    )


def _saving(stored: Stored, sizes: pd.DataFrame, saving: Estimate) -> str:
    facts, finance = stored.info["sizing"], stored.info["scenario"]["finance"]
    rate = f"at a discount rate of {number(100 * finance['discount_rate'])}%" if finance["discount_rate"] else ""
    before_kw, after_kw = sizes["peak_before_kw"].sum(), sizes["peak_after_kw"].sum()
    peak = "The highest power bought goes" if len(sizes) == 1 else "The sites' highest powers bought, added up, go"
    drawn = f"That is the mean of {counted(saving.replications, 'draw')} that the search had not seen."
    return sentences(
        f"Under the policy {stored.info['options']['policy']['name']} it saves {stored.money(saving)} a year, out of "
        f"{stored.money(stored.summary['cost_before_per_year'].mean())}, after paying for itself over "
        f"{counted(facts['life_years'], 'year')} {rate or 'without discounting'}.",
        drawn if facts["search_draws"] > 1 else "Nothing in the scenario is random, so the sizes fit this very demand.",
        caveat(stored.summary, "saving_per_year"),
        f"{peak} from {number(before_kw)} to {number(after_kw)} kW.",
    )


def _drivers_time(stored: Stored, saving: Estimate) -> str:
    drivers = stored.info["sizing"]["drivers_saving_per_year"]
    per_hour = 60 * stored.info["scenario"]["planner"]["costs"]["wait_per_min"]
    return (
        f"Of that saving, {stored.money(drivers)} is drivers' time at {stored.money(per_hour)} an hour "
        f"(planner.costs.wait_per_min), as cars can get less power than they want. Without it, the site itself "
        f"{_gain(stored, saving.mean - drivers)} a year."
    )


def _gain(stored: Stored, amount: float) -> str:
    return f"saves {stored.money(amount)}" if amount >= 0 else f"loses {stored.money(-amount)}"


def _foresight(stored: Stored, sizes: pd.DataFrame) -> str:
    if not buys_anything(sizes, "foresight_"):
        return "Even if the future were known, nothing would be worth buying."
    best = f"If the future were known, the best buy would be {equipment_words(sizes, 'foresight_')}"
    if stored.info["sizing"]["drivers_time"]:
        return f"{best}. That counts the energy that cars cannot get as lost load, and not as drivers' time."
    promised = stored.whole("size_foresight")["saving_per_year"].sum()
    trials = stored.whole("size_trials").query("round == 0")
    costs = trials.groupby("trial")["first_draw_cost_per_year"].sum()
    return (
        f"{best}, saving {stored.money(promised)} a year. "
        f"On the same demand the policy {_gain(stored, costs[0] - costs[1])} a year with those sizes."
    )


def _notes(stored: Stored) -> Iterator[Finding]:
    facts = stored.info["sizing"]
    if keys := facts["at_own_limit"]:
        yield Finding(
            "Limit",
            "Ever larger sizes pay at these prices, and the search stopped at a limit of its own. "
            f"State what the site has room for, under {listed(f'sizing.{key}' for key in keys)}.",
            alert=True,
        )
    if stored.clock.days < SHORT_DAYS:
        yield Finding(
            "Note",
            f"The yearly figures scale up the {duration(stored.clock.horizon_min)} simulated. A whole year has other "
            "seasons and higher peaks: set time.days to 365 before buying.",
        )
    if facts["linked"]:
        yield Finding(
            "Note",
            "The sites share energy, so foresight says where the equipment stands and the search scales it as a whole. "
            "Set microgrids.link_kw to 0 to size each site alone.",
        )
