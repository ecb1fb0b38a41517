"""What the network and its energy cost."""

from roadwatt.outputs.analysis.catalogue import TERMS
from roadwatt.outputs.analysis.caveats import caveat
from roadwatt.outputs.analysis.intervals import Estimate, known
from roadwatt.outputs.analysis.job_data import JobData, reduced
from roadwatt.outputs.analysis.measures import occurs
from roadwatt.outputs.figures import axis_marks
from roadwatt.outputs.figures.theme import AMBER, BLUE, Drawing, canvas
from roadwatt.outputs.findings.jobs.run import prediction_caveat
from roadwatt.outputs.words import number, sentences

_MOST_SITES = 20


def costs(data: JobData) -> Drawing:
    """The planner's terms or, without traffic, the cost of energy by site."""
    data.require_job("run", "plan")
    if not data.plan and not (data.has_trips and "network_cost" in data.summary):
        return _site_costs(data)
    series: dict[str, tuple[str, list[Estimate]]] = {}
    columns = {name: f"{term}_cost_per_day" for term, name in TERMS.items()}
    if not data.info["scenario"].get("grid"):
        del columns[TERMS["loss"]], columns[TERMS["voltage"]]
    for term in ("charge", "connection", "unserved"):
        if not (data.plan.get(f"{term}_cost_per_day") or occurs(data.summary, f"{term}_cost_per_day")):
            del columns[TERMS[term]]
    if data.plan:
        series["Predicted"] = AMBER, [known(data.prediction.value(column)) for column in columns.values()]
    if "network_cost" in data.summary:
        series["Simulated"] = BLUE, [data.measures[column].of(data.summary) for column in columns.values()]
    figure, (axes,) = canvas("Cost of the network for a day", 1.2 + len(columns) * (0.14 + 0.16 * len(series)))
    keys = axis_marks.bars(axes, series)
    axis_marks.name_rows(axes, list(columns))
    axis_marks.scale(axes.xaxis, data.measures["network_cost"].label)
    axis_marks.legend(figure, keys)
    caption = "Stations and units are spread over their life. Waiting includes pauses. Energy is not part of this cost."
    if len(data.summary) > 1:
        caption += " Lines are 95% intervals."
    rows = data.summary if "Simulated" in series else data.prediction.summary
    caption = sentences(
        caption, caveat(rows, "network_cost", "total_cost_per_day", subject="It"), prediction_caveat(data)
    )
    terms = zip(columns, list(series.values())[-1][1], strict=True)
    alt = f"Bars of the cost for a day: {'; '.join(f'{name.lower()} {number(cost.mean)}' for name, cost in terms)}."
    return Drawing(figure, alt, caption)


def _site_costs(data: JobData) -> Drawing:
    data.require("energy_cost" in data.summary, "traffic or a market")
    file = data.needed("energy")[0]
    slots = data.clock.slots
    by_site = reduced([file], ["site", "slot", "cost"], ["site"], derive=lambda rows: rows[rows["slot"] < slots])[
        "cost"
    ]
    shown = by_site.nlargest(_MOST_SITES)
    figure, (axes,) = canvas("Cost of energy by site", 1.2 + 0.26 * len(shown))
    axis_marks.bars(axes, {"Cost": (BLUE, list(map(known, shown)))})
    axis_marks.name_rows(axes, list(shown.index), "Site")
    axis_marks.scale(axes.xaxis, data.measures["energy_cost"].label)
    caption = "As booked slot by slot, without demand charges or the charge for batteries that end below their start."
    if len(shown) < len(by_site):
        caption += f" These are the {len(shown)} dearest of {len(by_site):,} sites."
    alt = f"Bars of each site's energy cost, from {number(shown.min())} to {number(shown.max())}."
    return Drawing(figure, alt, caption + data.origin([file]))
