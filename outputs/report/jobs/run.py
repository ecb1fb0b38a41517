"""The page of a run."""

from collections.abc import Iterator
from dataclasses import replace

from roadwatt.models.clock import DAY_MIN
from roadwatt.outputs.analysis.catalogue import TERMS
from roadwatt.outputs.analysis.equipment import equipment_of
from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.analysis.measures import has, occurs
from roadwatt.outputs.analysis.ranking import excess
from roadwatt.outputs.content import TextTable, table
from roadwatt.outputs.figures.charging.busiest import busiest_station
from roadwatt.outputs.figures.charging.units import station_power, station_use
from roadwatt.outputs.figures.charging.waits import station_waits, waits_by_hour
from roadwatt.outputs.figures.costs import costs
from roadwatt.outputs.figures.power.energy import energy_flows
from roadwatt.outputs.figures.power.feeder import line_losses, voltages
from roadwatt.outputs.figures.roads import road_map
from roadwatt.outputs.figures.studies.futures import futures
from roadwatt.outputs.findings.business import business_table
from roadwatt.outputs.findings.fitted import moved_table
from roadwatt.outputs.findings.futures import drawn_table, spread_table
from roadwatt.outputs.findings.jobs.run import prediction_caveat, rerouted_rows
from roadwatt.outputs.map.zoomable import zoomable_map
from roadwatt.outputs.report.bills import bill_section
from roadwatt.outputs.report.jobs.coverage import coverage_sections
from roadwatt.outputs.report.jobs.plan import routing_table, unserved_section
from roadwatt.outputs.report.network import build_section, road_section
from roadwatt.outputs.report.page import Draw, PageSection, named
from roadwatt.outputs.terminal.run import simulated_stations
from roadwatt.outputs.words import counted, number, sentences

_REROUTED = ("wait_mean_min", "wait_p95_min", "wait_p99_min", "wait_max_min", "wait_total_min", "wait_over_limit_share")


def sections(data: JobData) -> list[PageSection]:
    is_network = data.has_trips or len(data.layout) != 1
    overview = named(road_map, station_waits) if is_network else {}
    return [
        build_section(data),
        PageSection("Stations", overview, [_station_table(data), moved_table(data)], embeds=zoomable_map(data)),
        road_section(data),
        PageSection("Futures", named(futures), [spread_table(data), drawn_table(data)]),
        PageSection("Waiting", named(waits_by_hour, busiest_station)),
        PageSection("Units and power", _unit_figures(data), list(_unit_table(data))),
        PageSection("Plan and outcome", tables=list(_plan_tables(data))),
        unserved_section(data),
        *coverage_sections(data),
        PageSection("Feeder", named(voltages, line_losses)),
        PageSection("Energy", named(energy_flows)),
        bill_section(data),
        PageSection("Business case", tables=[business_table(data)]),
        PageSection("Cost", named(costs) if is_network else {}),
        PageSection("Measures", tables=[_every_measure(data)]),
    ]


def _is_shown(data: JobData, column: str) -> bool:
    """Without trips, nothing is said of the cost of a network."""
    return data.has_trips or not (column == "network_cost" or column.endswith("_cost_per_day"))


def _every_measure(data: JobData) -> TextTable:
    summary = data.summary
    rows = (
        (own.heading, own.cell(summary))
        for column, own in data.measures.items()
        if has(summary, column) and _is_shown(data, column)
    )
    return table("Every measure of a replication", ("Measure", "Mean"), rows, "the table summary", folded=True)


def _station_table(data: JobData) -> TextTable:
    columns = ["wait_mean_min", data.limited_measure, "wait_over_limit_share"]
    if occurs(data.summary, "held_up_share"):
        columns.append("held_up_share")
    stations = simulated_stations(data, columns)
    note = sentences(prediction_caveat(data), data.station_origin)
    return replace(stations, note=note)


def _unit_figures(data: JobData) -> dict[str, Draw]:
    """Power over time is drawn where there is a limit to set it against, or only a few sites."""
    figures = named(station_use) if len(data.layout) > 1 else {}
    if not data.has_trips or any(station["site_kw"] for station in equipment_of(data).values()):
        figures |= named(station_power)
    return figures


def _unit_table(data: JobData) -> Iterator[TextTable]:
    rows = data.station_rows
    if not has(rows, "utilisation"):
        return
    columns = ["utilisation", "peak_kw"]
    if has(rows, "site_kw"):
        columns += ["site_kw", "slowed_total_min"]
    if any(station["uptime"] < 1 for station in equipment_of(data).values()):
        columns += ["uptime_share", "broken_wait_min"]
    units = simulated_stations(data, columns, "Use, power and lost time at each station")
    yield replace(units, note=data.station_origin.strip(), folded=len(data.stations) > 8)


def _plan_tables(data: JobData) -> Iterator[TextTable]:
    if data.plan:
        yield _predicted_table(data)
        yield routing_table(data.prediction)
        yield from _quickest_table(data)


def _predicted_table(data: JobData) -> TextTable:
    summary = data.summary
    prediction = data.prediction
    per_day = DAY_MIN / data.clock.horizon_min
    terms = (f"{term}_cost_per_day" for term in TERMS)
    pairs = {
        **{name: (prediction.value(name), per_day) for name in ("sessions", "wait_total_min")},
        **{name: (prediction.value(name), 1.0) for name in terms if prediction.value(name) or occurs(summary, name)},
        "network_cost": (prediction.value("total_cost_per_day"), 1.0),
    }
    rows = []
    for name, (predicted, factor) in pairs.items():
        measure = data.measures[name]
        simulated = measure.of(summary).times(factor)
        off = _difference(simulated.mean, predicted)
        rows.append((measure.heading.replace(" a day", ""), number(predicted), measure.cell(simulated), off))
    headers = ("For a day", "Predicted", "Simulated", "Difference")
    return table("Predicted beside simulated", headers, rows, "", note=prediction_caveat(data))


def _difference(simulated: float, predicted: float) -> str:
    if predicted <= 0:
        return "-"
    if simulated >= 3 * predicted:
        return f"{number(simulated / predicted, 2)} times"
    return f"{round(100 * (simulated / predicted - 1), 1) + 0:+,.1f}%"


def _quickest_table(data: JobData) -> Iterator[TextTable]:
    if (pair := rerouted_rows(data)) is None:
        return
    planned, rerouted = pair
    rows = (
        (
            measure.heading,
            *(measure.cell(measure.of(own).mean) for own in pair),
            measure.cell(excess(rerouted, planned, measure.column)),
        )
        for measure in map(data.measures.__getitem__, _REROUTED)
    )
    note = f"The same trips both ways, in {counted(len(rerouted), 'replication')}; the change is paired by replication."
    headers = ("Measure", "Planned way", "Quickest way", "Change")
    yield table("If drivers take the quickest way", headers, rows, "", note=note)
