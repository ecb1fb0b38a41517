"""The tables of a rollout."""

import math
from collections.abc import Iterator

from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.analysis.measures import NO_CURRENCY
from roadwatt.outputs.content import TextTable, table
from roadwatt.outputs.words import number


def tables(data: JobData) -> Iterator[TextTable]:
    stages = data.whole("stages")
    money = data.currency or NO_CURRENCY
    headers = {
        "budget": f"Budget ({money})",
        "capital": f"Spent ({money})",
        "stations": "Stations",
        "units": "Units",
        "kw": "Power (kW)",
        "served_share": "Trips served (%)",
        "covered_share": "Roads within the rules (%)",
        "predicted_wait_min": "Mean wait, predicted (min)",
        "simulated_wait_min": "Mean wait, simulated (min)",
        "predicted_cost_per_day": f"Cost, predicted ({money} a day)",
        "simulated_cost_per_day": f"Cost, simulated ({money} a day)",
    }
    rows = (
        (header, *(_cell(column, value) for value in stages[column]))
        for column, header in headers.items()
        if stages[column].notna().any()
    )
    note = "A stage's budget includes what earlier ones left." if stages["budget"].notna().any() else ""
    yield table("Each stage", ("From", *map(str, stages["year"])), rows, "stages", note=note)


def builds_by_year(data: JobData) -> Iterator[TextTable]:
    headers = ("Station", "Work", "Units added", "kW added", f"Capital ({data.currency or 'money'})")
    for year, builds in data.whole("builds").groupby("year"):
        rows = (
            (
                data.name(own["station"]),
                "New" if own["is_new"] else "Enlarged",
                own["units_added"],
                f"{own['kw_added']:,.0f}",
                f"{own['capital']:,.0f}",
            )
            for own in builds.sort_values("capital", ascending=False, kind="stable").to_dict("records")
        )
        yield table(f"To build in {year}, the dearest first", headers, rows, "builds", 2)


def _cell(column: str, value: float) -> str:
    if math.isnan(value):
        return "no limit" if column == "budget" else "–"
    if column.endswith("_share"):
        return f"{math.floor(1000 * value + 1e-6) / 10:.1f}"  # 100 only if it is all.
    return number(value, 2) if column.endswith("_min") else f"{value:,.0f}"
