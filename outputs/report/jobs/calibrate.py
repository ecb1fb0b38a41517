"""The page of `calibrate`."""

from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.content import table
from roadwatt.outputs.figures.calibration import calibration_errors, calibration_map
from roadwatt.outputs.findings.jobs.calibrate import scores_of
from roadwatt.outputs.report.page import PageSection, named
from roadwatt.outputs.terminal.calibrate import tables
from roadwatt.outputs.words import number


def sections(data: JobData) -> list[PageSection]:
    scores = scores_of(data)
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
    return [held_out, PageSection("Stations", tables=[by_station])]
