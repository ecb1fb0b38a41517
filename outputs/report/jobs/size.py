"""The page of `size`."""

from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.figures.studies.sizing import cost_by_size, foresight_and_simulation, peak_day
from roadwatt.outputs.report.page import PageSection, named
from roadwatt.outputs.terminal.size import tables
from roadwatt.outputs.words import counted


def sections(data: JobData) -> list[PageSection]:
    tried = len(data.whole("size_trials").drop_duplicates(["round", "trial"]))
    method = (
        f"The search began at the sizes that perfect foresight would choose, and simulated {tried:,} purchases on the "
        f"same {counted(data.info['sizing']['search_draws'], 'draw')} of demand, prices and sun."
    )
    return [
        PageSection("Cost against size", named(cost_by_size), list(tables(data)), [method]),
        PageSection("Foresight beside simulation", named(foresight_and_simulation)),
        PageSection("The peak day", named(peak_day)),
    ]
