"""The page of `calibrate`."""

from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.content import table
from roadwatt.outputs.figures.calibration import calibration_errors, calibration_map
from roadwatt.outputs.findings.jobs.calibrate import scores_of
from roadwatt.outputs.report.page import Headline, Page, PageSection, named
from roadwatt.outputs.terminal.calibrate import tables
from roadwatt.outputs.words import number


def page(data: JobData) -> Page:
    scores = scores_of(data)
    headlines = [
        Headline(format(scores[name], style), what, f"Counting units: {scores[f'{name}_by_units']:{style}}")
        for name, style, what in (("error", ".0%", "error where held out"), ("rank", ".2f", "rank correlation there"))
        if name in scores and f"{name}_by_units" in scores
    ]
    if "stay_error" in scores:
        headlines.append(Headline(f"{scores['stay_error']:+.1%}", "error of the mean stay, where held out"))
    stations = data.whole("calibration").sort_values("measured", ascending=False)
    columns = ["measured", "fitted", "held_out", "by_units"]
    rows = (
        (data.name(name), *map(number, own)) for name, *own in stations[["station", *columns]].itertuples(index=False)
    )
    by_station = table(
        "Sessions, the busiest first", ("Station", "Measured", "Fitted", "Held out", "By units"), rows, "calibration"
    )
    method = (
        "The stations are split like the squares of a chessboard, and each colour is estimated from the measurements "
        "on the other alone."
    )
    held_out = PageSection(
        "Where the fit saw no measurement",
        named(calibration_errors, calibration_map),
        list(tables(data)),
        [method] if "error" in scores else [],
    )
    return Page(headlines, [held_out, PageSection("Stations", tables=[by_station])])
