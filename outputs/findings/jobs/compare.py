"""Which policy is the cheapest, by how much, and what its cost leaves out."""

from collections.abc import Iterator

import pandas as pd

from roadwatt.outputs.analysis.bills import mean_bills, part_month_caveat
from roadwatt.outputs.analysis.caveats import caveat
from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.analysis.measures import has, occurs
from roadwatt.outputs.analysis.ranking import (
    BASELINE,
    OPTIMUM,
    broken_claims,
    electricity_cost,
    excess,
    has_own_optima,
    rivals,
)
from roadwatt.outputs.content import Finding
from roadwatt.outputs.findings.differences import regret_findings
from roadwatt.outputs.words import counted, listed, number, sentences, with_interval


def findings(data: JobData) -> Iterator[Finding]:
    best = next(iter(data.ranking.values()))
    yield Finding("Ranking", sentences(_winner(data), caveat(best, "total_cost", subject="The lowest cost")))
    yield Finding("Ranking", _merits(data))
    yield from regret_findings(data)
    yield Finding("Bill", _demand_charges(data))
    yield from (Finding("Claims", text) for text in _claims(data))
    yield Finding("Outages", sentences(*_outages(data)))
    yield Finding("Feeder", caveat(best, "loss_kwh", subject="Every figure for the feeder"))


def reading_notes(summary: pd.DataFrame) -> Iterator[str]:
    """How to read the costs, and the ratios to the optimum."""
    yield f"The row {OPTIMUM} is the optimum. It knows the future, so it is a yardstick and not a policy."
    if has(summary, "sessions"):
        yield (
            "Cost is the electricity bill plus a price for drivers' waiting and pauses, so that a policy which strands "
            f"drivers does not look cheap. The row {OPTIMUM} has the drivers of {BASELINE}, so it bounds only the bill."
        )
    if has_own_optima(summary):
        yield (
            "Policies that keep more cars charging have more energy to buy, so each ratio is to that policy's own "
            "least possible bill. A policy can therefore pay more than another and yet have the better ratio."
        )
    if (summary["offline_cost"] <= 0).any():
        yield "Where the optimum costs nothing or earns money in some replication, no ratio to it is given."
    if occurs(summary, "simultaneous_slots"):
        yield (
            "The optimum charges and discharges one battery at once, in as many as "
            f"{number(summary['simultaneous_slots'].max())} of a replication's slots: wasting energy can pay when "
            "prices are negative. It is still a valid bound, but one that a real battery may not reach."
        )


def _winner(data: JobData) -> str:
    (name, best), *others = (item for item in data.ranking.items() if item[0] != OPTIMUM)
    cost = data.measures["total_cost"].say(best)
    if has(best, "sessions"):
        paid = electricity_cost(best).mean()
        lost = data.money(best["total_cost"].mean() - paid)
        cost += f": {data.money(paid)} for electricity and {lost} as the price of drivers' lost time"
    if not others:
        return f"The policy {name} costs {cost}."
    second, own = others[0]
    more = excess(own, best)
    if abs(more.mean) <= 1e-9 * abs(best["total_cost"].mean()):
        return f"The policies {name} and {second} tie as the cheapest, at {cost}."
    if alike := rivals(data.ranking):
        return (
            f"No policy is the cheapest beyond chance. The lowest mean is that of {name}, at {cost}, but these "
            f"replications cannot tell it from {listed(alike)}. A higher -n may."
        )
    once = " in this one replication" if len(best) == 1 else ""
    return (
        f"The policy {name} is the cheapest{once}, at {cost}. Next comes {second}, which costs {data.money(more)} more."
    )


def _merits(data: JobData) -> str:
    (name, best) = next(iter(data.ranking.items()))
    parts = []
    if has(best, "ratio") and best["ratio"].mean() < 1.005:
        parts.append("pays within 0.5% of the least possible bill")
    elif has(best, "ratio"):
        parts.append(f"pays {data.measures['ratio'].say(best)} times the least possible bill")
    if has(best, "saving") and best["saving"].mean() > 0:
        parts.append(f"captures {data.measures['saving'].say(best)} of the saving that is possible over {BASELINE}")
    elif has(best, "saving") and best["saving"].mean() < 0:
        parts.append(f"spends more than {BASELINE}: it wins on drivers' time")
    return f"For electricity, {name} {', and '.join(parts)}." if parts else ""


def _demand_charges(data: JobData) -> str:
    if not occurs(data.summary, "demand_charge"):
        return ""
    name = next(iter(data.ranking))
    charge = data.measures["demand_charge"]
    text = f"The ranking is on the whole bill. Demand charges are {charge.say(data.ranking[name])} under {name}"
    if name != BASELINE and BASELINE in data.ranking:
        text += f", against {charge.say(data.ranking[BASELINE])} without batteries"
    return sentences(f"{text}.", part_month_caveat(data.once(mean_bills)))


def _claims(data: JobData) -> Iterator[str]:
    for name, own in data.ranking.items():
        if not has(own, "claimed_ratio"):
            continue
        text = (
            f"The method behind {name} claims to pay at most {number(own['claimed_ratio'].mean())} times the least "
            "possible bill. That is a claim and not a guarantee"
        )
        if occurs(own, "demand_charge"):
            text += ", and is not made for demand charges"
        elif has(own, "ratio"):
            text += f"; here it pays {data.measures['ratio'].say(own)} times"
            if broken := broken_claims(own):
                text += f", and breaks the claim in {broken:,} of {counted(len(own), 'replication')}"
        yield f"{text}."


def _outages(data: JobData) -> Iterator[str]:
    ranking = data.ranking
    column = "blackout_delay_min"
    base = ranking.get(BASELINE)
    best = next(iter(ranking.values()))
    if base is None or not occurs(base, "islanded_hours"):
        return
    yield f"Outages cut off the grid's supply for {data.measures['islanded_hours'].say(base)}, summed over the sites."
    if occurs(base, column):
        yield f"Without batteries they delay drivers by {data.measures[column].say(base)} in all."
        name = min((name for name in ranking if name != OPTIMUM), key=lambda name: ranking[name][column].mean())
        best = ranking[name]
        cut = excess(base, ranking[name], column)
        yield (
            f"The policy {name} cuts that most, by {with_interval(cut, 'min')}."
            if cut.mean > 0
            else "No policy cuts that."
        )
    elif has(base, column):
        yield "They delay no driver."
    yield caveat(best, "islanded_hours", column)
