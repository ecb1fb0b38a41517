"""The table of `size`."""

from collections.abc import Iterator

from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.analysis.measures import NO_CURRENCY
from roadwatt.outputs.content import TextTable, table
from roadwatt.outputs.words import number


def tables(data: JobData) -> Iterator[TextTable]:
    offered = data.info["scenario"]["sizing"]
    columns: dict[str, str] = {}
    if offered.get("battery_per_kwh"):
        columns |= {"battery_kwh": "Battery (kWh)", "battery_kw": "Battery (kW)"}
    if offered.get("solar_per_kw"):
        columns["solar_kw"] = "Solar (kW peak)"
    money = f" ({data.currency or NO_CURRENCY})"
    rows = (
        (
            data.name(own["site"]),
            *(f"{number(own[name], 4)} ({number(own[f'foresight_{name}'], 4)})" for name in columns),
            *(number(own[name]) for name in ("capital", "saving_per_year")),
        )
        for own in data.whole("sizes").to_dict("records")
    )
    headers = ("Site", *columns.values(), f"Capital{money}", f"Saving a year{money}")
    yield table("Each site", headers, rows, "sizes", note="In brackets: the size that perfect foresight would choose.")
