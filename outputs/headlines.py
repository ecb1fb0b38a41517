"""The few figures that decide each job. The report, the terminal and a notebook all lead with them."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import pandas as pd

from roadwatt.outputs.analysis.caveats import caveat
from roadwatt.outputs.analysis.comparisons import RANDOM_METHODS
from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.analysis.measures import Measure, has, occurs
from roadwatt.outputs.analysis.ranking import rivals
from roadwatt.outputs.analysis.sweep_points import Points
from roadwatt.outputs.analysis.uncertainty.limits import limits_held
from roadwatt.outputs.analysis.uncertainty.sobol import ranked_indices
from roadwatt.outputs.analysis.uncertainty.variants import Variants
from roadwatt.outputs.content import Headline
from roadwatt.outputs.findings.battery import with_and_without
from roadwatt.outputs.findings.coverage import percent
from roadwatt.outputs.findings.jobs.calibrate import scores_of
from roadwatt.outputs.findings.jobs.plan import undone_words
from roadwatt.outputs.findings.jobs.size import saving_of
from roadwatt.outputs.map.stations import mapped_stations
from roadwatt.outputs.words import counted, duration, noun_for, number, short

_SPARE = ("sessions", "utilisation", "loss_kwh", "peak_import_kw", "bought_kwh", "charged_kwh", "wait_p95_min")


def headline(measure: Measure, rows: pd.DataFrame, what: str = "") -> Headline:
    """The measure's mean, with what it leaves out."""
    mean = measure.of(rows).mean
    named = what or measure.title.lower()
    if measure.noun:
        value, _, noun = measure.say(mean).partition(" ")
        return Headline(value, noun)
    value, daily, _ = measure.say(mean).partition(" a day")
    return Headline(value, f"{daily} {what}".strip() if what else named + daily, caveat(rows, measure.column))


def _investment(data: JobData) -> Iterator[Headline]:
    """Older results have no `builds`, but a plan's cost a day gives its capital."""
    built = [own for own in mapped_stations(data) if own.new_units] if data.plan and data.roads else []
    if not built:
        return
    life_days = 365 * data.info["scenario"]["planner"]["costs"]["life_years"]
    capital = life_days * sum(data.prediction.value(f"{term}_cost_per_day") for term in ("station", "unit"))
    units = counted(sum(own.new_units or 0 for own in built), "unit")
    where = f"at {counted(len(built), 'station')}"
    size = Headline(units, f"to build {where}")
    if data.info.get("builds"):
        capital = sum(own.capital or 0 for own in built)
        kw = sum(own.new_kw or 0 for own in built)
        size = Headline(f"{number(kw / 1000)} MW" if kw >= 1000 else f"{number(kw)} kW", f"to build: {units} {where}")
    undone = undone_words(data.prediction)
    yield Headline(data.money(capital, 3), "to invest", undone and f"Left undone: {undone}.")
    yield size


def _run(data: JobData) -> Iterator[Headline]:
    summary = data.summary
    measures = data.measures
    yield from _investment(data)
    if data.info.get("uncertain") and len(summary) > 1 and (held := limits_held(data, summary)):
        weakest = min(held, key=lambda name: held[name].mean())
        yield Headline(f"{held[weakest].mean():.0%}", f"of futures: {weakest.lower()} holds")
    if occurs(summary, "idle_share") or occurs(summary, "short_kwh"):
        yield headline(measures["delivered_share"], summary, "of the wanted energy is delivered")
    if measures["wait_mean_min"].applies(summary):
        yield headline(measures["wait_mean_min"], summary)
    if occurs(summary, "lost_share"):
        yield headline(measures["lost_share"], summary, "of drivers are lost")
    if data.has_trips and has(summary, "network_cost"):
        yield headline(measures["network_cost"], summary, "in capital and drivers' time")
    if has(summary, "energy_cost"):
        period = f"for electricity over {duration(data.clock.horizon_min)}"
        cost = headline(
            measures["electricity_cost" if "electricity_cost" in summary else "energy_cost"], summary, period
        )
        pair = with_and_without(data)
        yield replace(cost, what=f"{period}, with storage") if pair else cost
        if pair and not data.has_trips:
            with_it, without = (float(own["electricity_cost"].mean()) for own in pair)
            if len(pair[1]) == len(summary):
                yield Headline(data.money(without), "without storage")
            else:
                first = f"In the first {len(pair[1])} replications."
                yield Headline(data.money(without - with_it), "saved by storage", first)
    if has(summary, "net_present_value"):
        yield headline(measures["net_present_value"], summary)
    if occurs(summary, "under_voltage_share"):
        yield headline(measures["under_voltage_share"], summary, "of the time the voltage is too low")
    yield from (
        headline(measures[name], summary) for name in _SPARE if measures[name].applies(summary) and not data.plan
    )


def _plan(data: JobData) -> Iterator[Headline]:
    prediction = data.prediction
    yield from list(_investment(data)) or [
        headline(data.measures[own], prediction.summary) for own in ("stations", "units")
    ]
    if prediction.value("sessions"):
        what = "mean wait, if drivers are steered" if prediction.steered else "mean wait"
        yield headline(data.measures["wait_mean_min"], prediction.summary, what)
    yield headline(data.measures["total_cost_per_day"], prediction.summary, "in capital and drivers' time")
    if data.coverage:
        yield next(_coverage(data))


def _compare(data: JobData) -> Iterator[Headline]:
    name, best = next(iter(data.ranking.items()))
    yield Headline(
        short(name, 40), "the lowest mean, which may be chance" if rivals(data.ranking) else "the cheapest policy"
    )
    yield headline(data.measures["total_cost"], best, f"its cost over {duration(data.clock.horizon_min)}")
    if has(best, "ratio"):
        yield Headline(f"{number(best['ratio'].mean())}×", "the least possible bill")
    if has(best, "saving") and best["saving"].mean() > 0:
        yield headline(data.measures["saving"], best, "of the possible saving")


def _sweep(data: JobData) -> Iterator[Headline]:
    if not (data.once(Points).rows and (variants := data.once(Variants)).aim):
        return
    best = str(variants.regrets.columns[0])
    measure = data.measures[variants.aim]
    unsure = any(lead.low <= 0 for lead in variants.leads().values())
    key, _, value = best.rpartition(" = ") if data.job == "sweep" and best.count(" = ") == 1 else ("", "", best)
    what = " ".join(filter(None, ("the best", key, f"by {measure.title.lower()}")))
    yield Headline(short(value, 60), what, "Its lead may be chance." if unsure else "")
    rows = data.summary.loc[variants.table.index[variants.table["variant"] == best]]
    for name in dict.fromkeys([variants.aim, *data.once(Points).leading[:2]]):
        if data.measures[name].applies(rows):
            yield headline(data.measures[name], rows)


def _sensitivity(data: JobData) -> Iterator[Headline]:
    for name, rows in data.once(ranked_indices).items():
        most = rows.iloc[0]
        yield Headline(
            f"{most['total']:.0%}", f"of the variance in {data.measures[name].title.lower()} involves {most['key']}"
        )


def _coverage(data: JobData) -> Iterator[Headline]:
    coverage = data.coverage
    gaps = coverage["gaps"]
    counting = sum(standing in ("counts", "one way") for standing in coverage["stations"].values())
    yield Headline(percent(coverage["covered_share"]), "of the regulated roads are covered")
    yield Headline(f"{number(sum(gap['length_km'] for gap in gaps))} km", f"in {counted(len(gaps), 'gap')}")
    yield Headline(f"{counting:,}", noun_for(counting, "station counts", "stations count"))


def _size(data: JobData) -> Iterator[Headline]:
    sizes = data.whole("sizes").sum(numeric_only=True)
    offered = data.info["scenario"]["sizing"]
    if offered.get("battery_per_kwh"):
        yield Headline(f"{number(sizes['battery_kwh'])} kWh", f"of battery, at {number(sizes['battery_kw'])} kW")
    if offered.get("solar_per_kw"):
        yield Headline(f"{number(sizes['solar_kw'])} kW", "peak of solar panels")
    yield Headline(data.money(float(sizes["capital"])), "to buy")
    left_out = caveat(data.summary, "saving_per_year")
    yield Headline(data.money(saving_of(data).mean), "saved a year, after paying for it", left_out)


def _validate(data: JobData) -> Iterator[Headline]:
    checks, failed = data.summary[["checks", "checks_failed"]].iloc[0]
    if checks:
        yield Headline(f"{checks - failed:,} of {checks:,}", "required checks hold")
    totals = data.whole("validation").query("measure == 'wait_total_min'")
    fluid = totals[totals["method"] == "fluid"]
    random = totals[totals["method"].isin(RANDOM_METHODS)]
    if len(fluid) and "scenario" in data.info:
        left_out = caveat(data.summary, "wait_total_min")
        yield Headline(f"{number(fluid['simulated'].sum())} min", "total wait, simulated", left_out)
        yield Headline(f"{number(fluid['predicted'].sum())} min", "by the fluid formula")
        if len(random) == len(fluid):
            yield Headline(f"{number(random['predicted'].sum())} min", "by the random-arrival formula")


def _calibrate(data: JobData) -> Iterator[Headline]:
    scores = scores_of(data)
    for name, style, what in (("error", ".0%", "error where held out"), ("rank", ".2f", "rank correlation there")):
        if name in scores and f"{name}_by_units" in scores:
            yield Headline(format(scores[name], style), what, f"Counting units: {scores[f'{name}_by_units']:{style}}")
    if "stay_error" in scores:
        yield Headline(f"{scores['stay_error']:+.1%}", "error of the mean stay, where held out")


def _rollout(data: JobData) -> Iterator[Headline]:
    stages = data.whole("stages")
    builds = data.whole("builds")
    last = stages.to_dict("records")[-1]
    yield Headline(data.money(float(stages["capital"].sum()), 3), "to invest")
    yield Headline(
        f"{number(builds['kw_added'].sum() / 1000)} MW", f"to build: {counted(builds['units_added'].sum(), 'unit')}"
    )
    yield Headline(data.measures["served_share"].say(last["served_share"]), f"of trips served from {last['year']}")
    if (saved := data.info["rollout"]["forward_cost"] - data.info["rollout"]["cost"]) >= 1:
        yield Headline(data.money(saved, 3), "saved by looking ahead")


HEADLINES: dict[str, Callable[[JobData], Iterator[Headline]]] = {
    "run": _run,
    "plan": _plan,
    "compare": _compare,
    "sweep": _sweep,
    "sensitivity": _sensitivity,
    "coverage": _coverage,
    "size": _size,
    "validate": _validate,
    "calibrate": _calibrate,
    "rollout": _rollout,
}
