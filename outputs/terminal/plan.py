"""The table of a plan."""

from collections.abc import Iterator, Mapping
from typing import Any

from roadwatt.outputs.analysis.equipment import equipment_of, unit_cells, work_cells
from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.analysis.prediction import Prediction
from roadwatt.outputs.content import TextTable, table
from roadwatt.outputs.words import number


def tables(data: JobData) -> Iterator[TextTable]:
    yield planned_stations(data.prediction, equipment_of(data))


def planned_stations(prediction: Prediction, equipment: Mapping[str, Mapping[str, Any]]) -> TextTable:
    units = unit_cells(prediction.plan["layout"], equipment, bool(prediction.plan.get("equipment")))
    waits = (prediction.measures[column].heading for column in ("wait_mean_min", prediction.limited_measure))
    layout = prediction.plan["layout"]
    work = work_cells(layout, prediction.existing)
    forecasts = sorted(
        prediction.plan["forecast"].items(),
        key=lambda item: (prediction.existing.get(item[0], 0) - layout[item[0]], -item[1]["sessions_per_day"]),
    )
    rows = (
        (
            prediction.name(node),
            *((work[node][0], units[node], work[node][1]) if work else [units[node]]),
            *map(number, (own["sessions_per_day"], own["energy_kwh_per_day"])),
            *(number(wait, 2) for wait in (prediction.wait_at(node), own["wait_limit_min"])),
        )
        for node, own in forecasts
    )
    headers = ("Station", *(("Status", "Units", "Added") if work else ["Units"]), "Stops a day", "kWh a day", *waits)
    return table("Each station", headers, rows, "plan.json", 2)
