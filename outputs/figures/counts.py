"""Fitted traffic against counted traffic."""

import numpy as np
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.figures.theme import AMBER, BLUE, GREY, Drawing, canvas
from roadwatt.outputs.findings.coverage import stored_counts
from roadwatt.outputs.words import counted, number, sentences


def fitted_counts(data: JobData) -> Drawing:
    fit = stored_counts(data)
    data.require(fit, "demand.counts")
    panels = [("fitted", "error", "In the fit", BLUE)]
    if fit["held_out_error"] is not None:
        panels.append(("held_out", "held_out_error", "Held out of the fit", AMBER))
    values = {name: [own[name] for own in fit["stretches"]] for name in ("counted", *(panel[0] for panel in panels))}
    everything = np.array(list(values.values()))
    span = max(everything.min(), min(values["counted"]) / 30) / 1.5, everything.max() * 1.5
    figure, axes_list = canvas("Estimated against counted traffic", 4.0, 1, len(panels), sharex=True, sharey=True)
    for axes, (name, error, title, colour) in zip(axes_list, panels, strict=True):
        axes.plot(span, span, color=GREY, linewidth=0.8)
        estimates = np.maximum(values[name], span[0] * 1.1)
        axes.scatter(values["counted"], estimates, s=16, color=colour, alpha=0.7, linewidths=0, zorder=3)
        axes.set(xscale="log", yscale="log", xlim=span, ylim=span, aspect="equal", xlabel="Counted (vehicles a day)")
        axes.set_title(f"{title}: median error {number(100 * fit[error], 2)}%")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(LogLocator(subs=(1,) if span[1] > 100 * span[0] else (1, 2, 5)))
            axis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
            axis.set_minor_formatter(NullFormatter())
    axes_list[0].set_ylabel("Estimated (vehicles a day)")
    stretches = counted(len(fit["stretches"]), "stretch", "stretches")
    alt = f"Estimated against counted traffic on {stretches}. The median error is {number(100 * fit['error'], 2)}%."
    caption = sentences(
        "A dot is a stretch of road that the same trips use, at its low count. Below the line, the rest of the count "
        "is left to local traffic.",
        "On the right, each stretch is predicted by a fit that did not see it." if len(panels) > 1 else "",
        "Estimates below the scale are drawn at its foot." if everything.min() < span[0] else "",
    )
    return Drawing(figure, alt, caption)
