"""The section on bills, for a run and for a comparison."""

from collections.abc import Iterator

import pandas as pd

from roadwatt.outputs.analysis.bills import CHARGES, by_month, has_tariff, mean_bills
from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.analysis.measures import occurs
from roadwatt.outputs.content import TextTable, table
from roadwatt.outputs.figures.power.bills import bills, peak_day
from roadwatt.outputs.report.page import PageSection, named


def bill_section(data: JobData) -> PageSection:
    if not has_tariff(data):
        return PageSection("Bills")
    return PageSection("Bills", named(bills, peak_day), list(_tables(data)))


def _tables(data: JobData) -> Iterator[TextTable]:
    each = data.once(mean_bills)
    if data.job == "compare":
        peaks = each["peak_kw"].groupby("policy").max()
        sums = each.groupby("policy").sum().assign(peak_kw=peaks).reindex(list(data.ranking)).dropna()
        yield _table(data, "The bill under each policy", sums, "The peak is the highest of any site and month.")
    elif each.index.get_level_values("site").nunique() == 1:
        yield _table(data, "The bill for each month", by_month(each))
    else:
        yield _table(data, "The bills for each month", by_month(each), "The peak is the sum of the sites' own.")
        yield _table(data, "Each site and month", each.rename(data.name, level="site"), folded=True)


def _table(data: JobData, title: str, rows: pd.DataFrame, note: str = "", folded: bool = False) -> TextTable:
    columns = ["bought_kwh", "peak_kw", *(name for name in CHARGES if occurs(rows, name)), "total"]
    if occurs(rows, "other_cost"):
        columns.append("other_cost")
        note += " Off the bill are battery wear, sharing, lost load and what the batteries end short of, less sales."
    measures = [data.measures[name] for name in columns]
    places = list(rows.index.names)
    cells = (
        (*(row[name] for name in places), *(measure.cell(row[measure.column]) for measure in measures))
        for row in rows.reset_index().to_dict("records")
    )
    headers = (*(name.capitalize() for name in places), *(measure.heading for measure in measures))
    return table(title, headers, cells, "the table bills", len(places), note.strip(), folded)
