"""What the batteries do to the bill, from the replications that were run again without them."""

from collections.abc import Iterator

import pandas as pd

from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.analysis.measures import has
from roadwatt.outputs.analysis.ranking import electricity_cost, excess
from roadwatt.outputs.content import Finding
from roadwatt.outputs.words import duration, sentences


def with_and_without(data: JobData) -> tuple[pd.DataFrame, pd.DataFrame] | None:
    if not data.files("without_battery"):
        return None
    without = data.whole("without_battery").set_index("replication")
    rows = data.summary.set_index("replication").loc[without.index]
    return rows.assign(electricity_cost=electricity_cost(rows)), without


def battery_findings(data: JobData) -> Iterator[Finding]:
    if not (pair := with_and_without(data)):
        return
    rows, without = pair
    saved = excess(without, rows, "electricity_cost")
    costs = [data.money(float(own["electricity_cost"].mean())) for own in pair]
    first = f" in the first {len(without)} replications" if len(without) < len(data.summary) else ""
    verb = f"saves {data.money(saved)}" if saved.mean >= 0 else f"adds {data.money(saved.times(-1))}"
    text = (
        f"Over {duration(data.clock.horizon_min)}, electricity costs {costs[0]} with storage and {costs[1]} "
        f"without{first}. So storage {verb}, before its own price."
    )
    drivers = ""
    if has(without, "wait_total_min"):
        lost_min = [float((own["wait_total_min"] + own["paused_total_min"]).mean()) for own in pair]
        say = data.measures["wait_total_min"].say
        if say(lost_min[0]) != say(lost_min[1]):
            drivers = f"Drivers lose {say(lost_min[0])} with it, and {say(lost_min[1])} without."
    yield Finding("Battery", sentences(text, drivers))
