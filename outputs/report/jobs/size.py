"""The page of `size`."""

from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.figures.studies.sizing import cost_by_size, foresight_and_simulation, peak_day
from roadwatt.outputs.findings.jobs.size import saving_of
from roadwatt.outputs.report.page import Headline, Page, PageSection, named
from roadwatt.outputs.terminal.size import tables
from roadwatt.outputs.words import counted, number


def page(data: JobData) -> Page:
    sizes = data.whole("sizes")
    offered = data.info["scenario"]["sizing"]
    headlines = []
    if offered.get("battery_per_kwh"):
        battery = f"of battery, at {number(sizes['battery_kw'].sum())} kW"
        headlines.append(Headline(f"{number(sizes['battery_kwh'].sum())} kWh", battery))
    if offered.get("solar_per_kw"):
        headlines.append(Headline(f"{number(sizes['solar_kw'].sum())} kW", "peak of solar panels"))
    headlines.append(Headline(data.money(sizes["capital"].sum()), "to buy"))
    headlines.append(Headline(data.money(saving_of(data).mean), "saved a year, after paying for it"))
    tried = len(data.whole("size_trials").drop_duplicates(["round", "trial"]))
    method = (
        f"The search began at the sizes that perfect foresight would choose, and simulated {tried:,} purchases on the "
        f"same {counted(data.info['sizing']['search_draws'], 'draw')} of demand, prices and sun."
    )
    return Page(
        headlines,
        [
            PageSection("Cost against size", named(cost_by_size), list(tables(data)), [method]),
            PageSection("Foresight beside simulation", named(foresight_and_simulation)),
            PageSection("The peak day", named(peak_day)),
        ],
    )
