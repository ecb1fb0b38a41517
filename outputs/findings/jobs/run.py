"""What a simulation found: for drivers, against its plan, and for the electricity."""

from collections.abc import Iterator

import pandas as pd

from roadwatt.models.traffic.drivers import as_mixture
from roadwatt.outputs.analysis.caveats import caveat, listed_measures
from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.analysis.measures import occurs
from roadwatt.outputs.analysis.ranking import excess
from roadwatt.outputs.content import Finding
from roadwatt.outputs.findings.battery import battery_findings
from roadwatt.outputs.findings.business import business_findings
from roadwatt.outputs.findings.coverage import coverage_findings
from roadwatt.outputs.findings.futures import futures_findings
from roadwatt.outputs.findings.jobs.plan import proof, size_of, unserved_findings
from roadwatt.outputs.findings.power import power_findings
from roadwatt.outputs.findings.routing import drivers_who, routing_findings
from roadwatt.outputs.findings.service import service_findings
from roadwatt.outputs.findings.units import unit_findings
from roadwatt.outputs.words import counted, duration, number, sentences, short, wait_words

_MOST_CHANGES = 4


def findings(data: JobData) -> Iterator[Finding]:
    summary = data.summary
    yield from futures_findings(data)
    if data.plan.get("layout"):
        yield Finding("Plan", sentences(f"The plan has {size_of(data.prediction)}.", proof(data.prediction)))
    if "sessions" in summary:
        yield Finding("Waits", _drivers(data), alert=occurs(summary, "trips_unservable"))
        if occurs(summary, "visits_unserved"):
            lost = counted(max(round(summary["visits_unserved"].mean()), 1), "local driver")
            yield Finding("Unserved", f"{lost} found no station within reach.", alert=True)
        yield from service_findings(data)
        yield from unit_findings(data)
    if occurs(summary, "network_cost") and (data.has_trips or data.plan):
        yield Finding("Cost", _cost(data), alert=bool(data.info.get("plan_changes")))
    if data.plan:
        yield from _routing(data)
        yield from unserved_findings(data.prediction)
    yield from coverage_findings(data)
    yield from battery_findings(data)
    yield from power_findings(data)
    yield from business_findings(data)
    for name in listed_measures(summary):
        measure = data.measures[name]
        yield Finding(measure.topic, sentences(f"{measure.title}: {measure.say(summary)}.", caveat(summary, name)))
    yield from _precision(data)
    yield from (Finding("Note", note) for note in data.plan.get("notes", ()))


def rerouted_rows(data: JobData) -> tuple[pd.DataFrame, pd.DataFrame] | None:
    """The replications that were run again by the quickest way: as planned, and rerouted."""
    if not data.files("quickest"):
        return None
    rerouted = data.whole("quickest").set_index("replication")
    return data.summary.set_index("replication").loc[rerouted.index], rerouted


def prediction_caveat(data: JobData) -> str:
    """Why the plan's prediction may not be for this run; empty if it is, or if there is no plan or no run."""
    if not data.plan or data.summary.empty:
        return ""
    if changes := data.info.get("plan_changes"):
        more = [counted(len(changes) - _MOST_CHANGES, "more change")] if len(changes) > _MOST_CHANGES else []
        return f"The plan was made for other inputs: {'; '.join([*changes[:_MOST_CHANGES], *more])}."
    if _routing_of_run(data) != data.prediction.routing:
        return f"The plan was made for {drivers_who(data.prediction.routing)}, and these do not."
    if "trips" in (data.info["scenario"]["demand"] or ()) and data.clock.days < 1:
        simulated = duration(data.clock.horizon_min)
        return f"The plan takes the listed trips for a whole day's, but the run scales its {simulated} up to a day."
    left_out = {"outages": "islanded_hours" in data.summary, "pauses": occurs(data.summary, "paused_total_min")}
    left_out["drivers who leave"] = occurs(data.summary, "sessions_lost")
    unforeseen = [name for name, happens in left_out.items() if happens]
    return f"A plan does not foresee {' or '.join(unforeseen)}." if unforeseen else ""


def _routing_of_run(data: JobData) -> dict[str, float]:
    given = data.info["scenario"].get("routing")
    return {str(name): share for name, share in as_mixture(given).items()} if given else data.prediction.routing


def _drivers(data: JobData) -> str:
    summary = data.summary
    size = f"{counted(len(data.layout), 'station')} with {counted(sum(data.layout.values()), 'unit')}"
    trips = f" on {counted(round(summary['trips'].mean()), 'trip')}" if data.has_trips else ""
    if trips and data.info["scenario"].get("visits"):
        trips += " or as visitors"
    left_out = caveat(summary, "wait_mean_min")
    if not occurs(summary, "sessions"):
        where = f", at {size}" if data.layout else ""
        return sentences(f"No car stops to charge{trips}{where}.", left_out)
    stops = counted(max(round(summary["sessions"].mean()), 1), "charging stop")
    made = f"Drivers make {stops}{trips}, at {size}."
    if not occurs(summary, "wait_total_min"):
        return sentences(made, "Nobody waits to start.", left_out)
    most = f"wait at most {data.say('wait_p95_min')}" if occurs(summary, "wait_p95_min") else "start at once"
    waits = (
        f"They wait {data.say('wait_mean_min')} on average; 95 in 100 {most}, "
        f"and the longest wait is {data.say('wait_max_min')}."
    )
    return sentences(made, waits, left_out, *_long_waits(data))


def _long_waits(data: JobData) -> Iterator[str]:
    summary = data.summary
    limit = f"{data.wait_limit_min:g} min"
    if data.has_trips:
        limit = f"the limit of {limit}"
    if occurs(summary, "wait_over_limit_share"):
        yield f"At {data.say('wait_over_limit_share')} of stops the wait is over {limit}."
    elif data.wait_limit_min:
        yield f"No wait is over {limit}."
    if len(data.stations) > 1:
        node = data.station_means["wait_mean_min"].idxmax()
        longest = data.measures["wait_mean_min"].say(data.station_means["wait_mean_min"].max())
        yield f"The mean wait is longest at station {short(data.name(node), 80)}: {longest}."


def _cost(data: JobData) -> str:
    summary = data.summary
    text = f"The network costs {data.say('network_cost')}"
    if occurs(summary, "wait_cost_per_day"):
        text += (
            f", of which {data.money(summary['wait_cost_per_day'].mean(), 3)} is the price put on drivers' lost time"
        )
    text = sentences(f"{text}.", caveat(summary, "network_cost"))
    if not data.plan:
        return text
    cost, wait = (data.prediction.say(column) for column in ("total_cost_per_day", "wait_mean_min"))
    return sentences(text, f"The plan predicted {cost} and a mean wait of {wait}.", prediction_caveat(data))


def _routing(data: JobData) -> Iterator[Finding]:
    if not occurs(data.summary, "sessions"):
        return
    routing = _routing_of_run(data)
    if routing == data.prediction.routing:
        yield from routing_findings(data.prediction, _by_the_quickest_way(data))
    else:
        yield Finding("Routing", f"This run has {drivers_who(routing)}.")


def _by_the_quickest_way(data: JobData) -> str:
    if (pair := rerouted_rows(data)) is None:
        return ""
    planned, rerouted = pair
    change = excess(rerouted, planned, "wait_mean_min")
    if abs(change.mean) < 5e-5:
        return "Simulated by the quickest way, the mean wait does not change."
    before, after = (wait_words(own["wait_mean_min"].mean()) for own in pair)
    text = f"Simulated by the quickest way, the mean wait goes from {before} to {after}"
    if len(rerouted) < len(data.summary):
        text += f" in the first {len(rerouted)} replications"
    return text + (", which may be chance." if change.low <= 0 <= change.high else ".")


def _precision(data: JobData) -> Iterator[Finding]:
    if not (precision := data.info.get("precision")):
        return
    reached = precision["reached"]
    wanted = precision["wanted"]
    what = data.measures[precision["measure"]].title.lower()
    asked = f"the {number(100 * wanted, 2)}% asked for"
    if reached is None:
        yield Finding("Precision", f"The {what} is too near 0 to be known to within {asked}.", alert=True)
        return
    if reached == 0:
        yield Finding("Precision", f"The {what} is the same in every replication.")
        return
    text = f"The {what} is known to within {number(100 * reached, 2)}%"
    if reached <= wanted:
        yield Finding("Precision", f"{text}, which meets {asked}.")
    else:
        yield Finding("Precision", f"{text}, short of {asked}: raise -n.", alert=True)
