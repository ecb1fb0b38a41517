"""What a plan builds, what it predicts, and what it supposes of the drivers."""

from collections.abc import Iterator
from dataclasses import replace

from roadwatt.outputs.analysis.catalogue import TERMS
from roadwatt.outputs.analysis.caveats import caveat
from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.analysis.prediction import Prediction
from roadwatt.outputs.content import Finding
from roadwatt.outputs.findings.coverage import coverage_findings
from roadwatt.outputs.findings.routing import routing_findings
from roadwatt.outputs.words import counted, listed, number, sentences, short, wait_words

_PAID_FOR = {
    "wait": "drivers' waiting",
    "loss": "added losses on the feeder",
    "voltage": "the penalty on lower voltage",
}


def findings(data: JobData) -> Iterator[Finding]:
    yield from prediction_findings(data.prediction)
    yield from coverage_findings(data)


def prediction_findings(prediction: Prediction) -> Iterator[Finding]:
    """All that can be said from the plan alone."""
    plan = prediction.plan
    if plan["layout"]:
        yield Finding("Plan", sentences(f"The plan has {size_of(prediction)}.", proof(prediction)))
        yield from budget_findings(prediction)
        yield Finding("Cost", _cost(prediction))
        yield Finding("Waits", _waits(prediction))
        yield from routing_findings(prediction)
    elif plan.get("undone"):
        yield Finding("Plan", "The plan has no station: the budget buys none that is worth its cost.")
        yield from budget_findings(prediction)
    else:
        yield Finding("Plan", "The plan has no station: no trip that can be served needs a stop.")
    yield from unserved_findings(prediction)
    if grid := plan["grid"]:
        yield Finding(
            "Feeder",
            f"With the stations the feeder loses {number(grid['loss_kwh'])} kWh a day, against "
            f"{number(grid['base_loss_kwh'])} kWh without. On the mean day its lowest voltage is "
            f"{grid['v_min_pu']:.4f} pu, against {grid['base_v_min_pu']:.4f} pu without.",
        )
    yield from (Finding("Note", note) for note in plan["notes"])


def size_of(prediction: Prediction) -> str:
    size = f"{prediction.say('stations')} and {prediction.say('units')}"
    if not prediction.existing:
        return size
    stations = len(prediction.existing)
    units = sum(prediction.existing.values())
    if units == prediction.value("units"):
        return f"{size}: it adds nothing to what stands"
    new_stations = counted(prediction.value("stations") - stations, "station")
    return f"{size}: it adds {new_stations} and {counted(prediction.value('units') - units, 'unit')} to what stands"


def proof(prediction: Prediction) -> str:
    """How near the best the plan is known to be. Nothing is proven of a plan for drivers who choose."""
    if not prediction.steered or prediction.plan["gap"] >= 1:
        return ""
    gap = prediction.plan["gap"]
    claim = "no other choice of sites is cheaper"
    if gap >= 5e-5:
        claim = f"no other choice of sites is more than {number(100 * gap, 2)}% cheaper"
    if prediction.plan["method"] == "three-stage":
        return f"The sites were chosen before the units. Leaving units and waits aside, {claim}."
    return f"The planner proved that {claim}."


def unserved_findings(prediction: Prediction) -> Iterator[Finding]:
    if unserved := prediction.plan["unserved"]:
        pairs = counted(len({(entry["origin"], entry["destination"]) for entry in unserved}), "route")
        most = max(unserved, key=lambda entry: entry["trips_per_day"])
        ends = " to ".join(short(prediction.name(most[end]), 80) for end in ("origin", "destination"))
        trips = counted(prediction.value("unserved_trips_per_day"), "trip")
        why = (
            "cannot be served from any candidate site. They are listed in plan.json. More planner.candidates or a "
            "larger planner.max_detour may serve them."
        )
        if any(own["what"] == "trips" for own in prediction.plan.get("undone", ())):
            why = "have no way by these stations. They are listed in plan.json."
        yield Finding("Unserved", f"{trips} a day, on {pairs} such as {ends}, {why}", alert=True)


def budget_findings(prediction: Prediction) -> Iterator[Finding]:
    plan = prediction.plan
    money = prediction.measures["capital"].say
    if plan.get("budget") is not None:
        yield Finding("Budget", f"It spends {money(plan['capital'])} of {money(plan['budget'])}.")
    if undone := undone_words(prediction):
        yield Finding("Budget", f"Left undone: {undone}.", alert=True)


def undone_words(prediction: Prediction) -> str:
    """Each thing with its price."""
    money = replace(prediction.measures["capital"], digits=2).say
    undone = prediction.plan.get("undone", ())
    return "; ".join(f"{_undone(own['what'], own['amount'])}, for about {money(own['capital'])}" for own in undone)


def _undone(what: str, amount: float) -> str:
    return {
        "trips": f"serving {counted(amount, 'more trip')} a day",
        "rules": f"closing what can be closed of {number(amount)} km of gaps under the rules",
        "waits": f"keeping the wait limit at {counted(amount, 'station')}",
    }[what]


def _cost(prediction: Prediction) -> str:
    terms = {
        _PAID_FOR.get(term, name.lower()): prediction.value(f"{term}_cost_per_day") for term, name in TERMS.items()
    }
    parts = [
        f"{prediction.measures['capital'].say(cost)} for {name}" for name, cost in terms.items() if number(cost) != "0"
    ]
    split = f": {listed(parts)}" if parts else ""
    return sentences(
        f"It is predicted to cost {prediction.say('total_cost_per_day')}{split}.",
        caveat(prediction.summary, "total_cost_per_day"),
    )


def _waits(prediction: Prediction) -> str:
    tails = {node: own["wait_limit_min"] for node, own in prediction.plan["forecast"].items()}
    worst = max(tails, key=tails.__getitem__)
    evenly = prediction.limited_measure == "wait_max_min"
    tail = f"At every station {'all' if evenly else '99 in 100'} drivers "
    tail += f"wait at most {wait_words(tails[worst])}" if tails[worst] else "start at once"
    if tails[worst] and len(tails) > 1:
        tail += f" (the worst is station {short(prediction.name(worst), 80)})"
    if prediction.wait_limit_min:
        tail += f"; the limit on the wait is {prediction.wait_limit_min:g} min"
    return sentences(
        f"It expects {prediction.say('sessions')} a day, with a mean wait of {prediction.say('wait_mean_min')}.",
        f"{tail}.",
        "That supposes evenly spaced arrivals. Random ones wait longer; a run shows how much." if evenly else "",
    )
