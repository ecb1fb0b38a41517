"""The page of a plan, and the parts of it that a run's page repeats."""

from collections.abc import Iterator

from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.analysis.prediction import Prediction
from roadwatt.outputs.content import TextTable, table
from roadwatt.outputs.figures.charging.waits import station_waits
from roadwatt.outputs.figures.costs import costs
from roadwatt.outputs.figures.power.feeder import line_losses
from roadwatt.outputs.figures.roads import road_map
from roadwatt.outputs.findings.routing import DRIVERS, steering_worth
from roadwatt.outputs.map.zoomable import zoomable_map
from roadwatt.outputs.report.jobs.coverage import coverage_sections
from roadwatt.outputs.report.network import build_section, road_section
from roadwatt.outputs.report.page import PageSection, named
from roadwatt.outputs.terminal.plan import tables
from roadwatt.outputs.words import counted, listed, noun_for, number, short


def sections(data: JobData) -> list[PageSection]:
    prediction = data.prediction
    return [
        build_section(data),
        PageSection("Stations", named(road_map, station_waits), list(tables(data)), embeds=zoomable_map(data)),
        road_section(data),
        PageSection("Routing", tables=[routing_table(prediction)], text=list(_steering(prediction))),
        PageSection("Cost", named(costs), text=[_search(prediction)]),
        PageSection("Feeder", named(line_losses)),
        unserved_section(data),
        *coverage_sections(data),
    ]


def routing_table(prediction: Prediction) -> TextTable:
    wait, cost = (prediction.measures[column] for column in ("wait_mean_min", "total_cost_per_day"))
    rows = (
        (name, DRIVERS[name], wait.cell(own["wait_mean_min"]), cost.cell(own["total_cost_per_day"]))
        for name, own in prediction.by_routing.items()
    )
    notes = [
        f"Under {name}, more cars come than can be served at {_some(own['overloaded'], prediction)}, so the figures "
        "are those of a first day."
        for name, own in prediction.by_routing.items()
        if own["overloaded"]
    ]
    notes.append("No formula predicts routing: queue-aware; a run simulates it.")
    headers = ("Routing", "Drivers", wait.heading, cost.heading.replace("Planned cost", "Cost"))
    return table("The same stations under each routing, as predicted", headers, rows, "plan.json", 2, " ".join(notes))


def unserved_section(data: JobData) -> PageSection:
    entries = sorted(data.plan.get("unserved", ()), key=lambda entry: -entry["trips_per_day"])
    rows = (
        (data.name(own["origin"]), data.name(own["destination"]), own["vehicle"], number(own["trips_per_day"]))
        for own in entries
    )
    pairs = table("The most travelled first", ("From", "To", "Vehicle", "Trips a day"), rows, "plan.json", 3)
    why = "No choice among the candidates brings these cars to their destination within planner.max_detour."
    if any(own["what"] == "trips" for own in data.plan.get("undone", ())):
        why = "The stations that the budget buys give these cars no way to their destination."
    return PageSection("Trips that cannot be served", tables=[pairs], text=[why] if entries else [])


def _some(nodes: list[str], prediction: Prediction, most: int = 4) -> str:
    names = [short(prediction.name(node), 80) for node in nodes[:most]]
    if len(nodes) > most:
        names.append(f"{len(nodes) - most:,} more")
    return f"{noun_for(len(nodes), 'station')} {listed(names)}"


def _steering(prediction: Prediction) -> Iterator[str]:
    if not prediction.steered:
        yield from filter(None, [steering_worth(prediction)])
    elif free := prediction.by_routing.get("choice"):
        extra = max(free["total_cost_per_day"] - prediction.value("total_cost_per_day"), 0.0)
        yield (
            f"At these stations, steering is worth {prediction.measures['total_cost_per_day'].say(extra)}: that is "
            "how much more they cost if drivers choose. A plan made with routing: choice needs no steering."
        )


def _search(prediction: Prediction) -> str:
    plan = prediction.plan
    money = prediction.measures["total_cost_per_day"].say
    text = f"Planning took {number(plan['seconds'], 2)} s, in {counted(plan['iterations'], 'round')}."
    if prediction.steered and plan["gap"] < 1:
        text += (
            f" By the estimate that the planner uses to choose sites, these cost {money(plan['siting_cost_per_day'])}, "
            f"and no others can cost less than {money(plan['bound_per_day'])}."
        )
    return text
