"""How hard the charging units work, and what shared power and broken units cost the drivers."""

from collections.abc import Iterator

from roadwatt.outputs.analysis.equipment import equipment_of, units_words
from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.analysis.measures import has, occurs
from roadwatt.outputs.content import Finding
from roadwatt.outputs.words import number, sentences, short, wait_words


def unit_findings(data: JobData) -> Iterator[Finding]:
    if has(data.summary, "utilisation") and occurs(data.summary, "sessions"):
        yield Finding("Units", sentences(*_use(data), *_sharing(data), *_failures(data)))


def _use(data: JobData) -> Iterator[str]:
    use = f"in use {data.say('utilisation')} of the time, delivering {data.say('charged_kwh')}"
    if len(data.stations) > 1:
        node = _highest(data, "utilisation")
        busiest = data.measures["utilisation"].say(data.stations[node]["utilisation"].mean())
        yield f"Units are {use}. Those at {_name(data, node)} are the busiest, at {busiest}."
        return
    ((node, own),) = data.stations.items()
    station = equipment_of(data)[node]
    units = f" ({units_words(data.layout[node], station['groups'])})"
    if data.info["scenario"]["charging"]["model"] in ("fixed", "exponential"):
        units = ""  # Their power plays no part.
    yield f"The unit{units} is {use}." if data.layout[node] == 1 else f"The units{units} are {use}."
    limit = f", of the {number(station['site_kw'])} kW that the site allows" if station["site_kw"] else ""
    yield f"In the busiest {data.clock.slot_min:g} min cars draw {data.measures['peak_kw'].say(own)}{limit}."


def _sharing(data: JobData) -> Iterator[str]:
    if occurs(data.summary, "slowed_total_min"):
        yield f"Sharing a site's power costs drivers {_lost(data, 'slowed_total_min')}."
    elif any(station["site_kw"] for station in equipment_of(data).values()):
        yield "No car is slowed by sharing a site's power."


def _failures(data: JobData) -> Iterator[str]:
    summary = data.summary
    if summary["uptime_share"].min() < 1 - 1e-9:
        cost = f"drivers {_lost(data, 'broken_wait_min')}" if occurs(summary, "broken_wait_min") else "no driver time"
        yield f"Units work {data.say('uptime_share')} of the time; broken ones cost {cost}."
    elif any(station["uptime"] < 1 for station in equipment_of(data).values()):
        yield "No unit happens to break down; more days or replications would show what that costs."


def _lost(data: JobData, column: str) -> str:
    each_min = data.summary[column].sum() / data.summary["sessions"].sum()
    text = f"{data.say(column)} in all, or {wait_words(each_min)} a stop"
    return f"{text}, most at {_name(data, _highest(data, column))}" if len(data.stations) > 1 else text


def _highest(data: JobData, column: str) -> str:
    return str(data.station_means[column].idxmax())


def _name(data: JobData, node: str) -> str:
    return f"station {short(data.name(node), 80)}"
