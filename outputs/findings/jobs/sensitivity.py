"""Which uncertain keys each chief measure owes its variance to."""

from collections.abc import Iterator

from roadwatt.models.uncertainty.saltelli import BLOCK, CHANCE
from roadwatt.outputs.analysis.caveats import caveat
from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.analysis.uncertainty.sobol import ranked_indices
from roadwatt.outputs.content import Finding
from roadwatt.outputs.words import counted, listed, sentences

_NEGLIGIBLE = 0.01


def findings(data: JobData) -> Iterator[Finding]:
    points = data.summary["replication"].nunique()
    few = f"Intervals need more than {BLOCK} base points." if points <= BLOCK else ""
    study = f"It made {counted(len(data.summary), 'run')} from {counted(points, 'base point')}."
    yield Finding("Study", sentences(study, few), alert=bool(few))
    if not (ranked := data.once(ranked_indices)):
        yield Finding("Results", "No chief measure varies from one run to the next.")
    for column, rows in ranked.items():
        first, *others = rows.to_dict("records")
        name = "chance within a run" if first["key"] == CHANCE else first["key"]
        most = f"The {data.measures[column].title.lower()} depends most on {name}, which has a part in "
        most += f"{first['total']:.0%} of its variance."
        unsure = f"But {others[0]['key']} may matter as much." if others[0]["total_high"] > first["total_low"] else ""
        idle = [own["key"] for own in others if own["total"] < _NEGLIGIBLE and own["key"] != CHANCE]
        little = f"It hardly feels {listed(idle)}." if idle else ""
        yield Finding("Results", sentences(most, unsure, little, caveat(data.summary, column)))
