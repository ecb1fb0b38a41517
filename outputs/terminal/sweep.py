"""The table of a sweep."""

from collections.abc import Iterator, Sequence

from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.analysis.sweep_points import Points, spelt
from roadwatt.outputs.content import TextTable, table
from roadwatt.outputs.findings.differences import differences_table, regret_table


def tables(data: JobData) -> Iterator[TextTable]:
    points = data.once(Points)
    yield every_point(points, points.brief)
    if points.rows:
        yield differences_table(data, points.leading)
        yield regret_table(data)


def every_point(points: Points, columns: Sequence[str]) -> TextTable:
    """A row for each point and, in a comparison, each policy."""
    measures = [points.measures[name] for name in columns]
    places = [*points.keys, "Policy"] if points.job == "compare" else points.keys

    headings = [measure.heading for measure in measures] or ["Outcome"]

    def rows() -> Iterator[list[str]]:
        for point in points.all:
            values = list(map(spelt, point))
            if point in points.reasons:
                yield values + ["no plan"] * (len(places) - len(values) + len(headings))
            for policy in points.policies:
                if (own := points.rows.get((policy, point))) is not None:
                    yield [*values, *filter(None, [policy]), *(measure.cell(own) for measure in measures)]

    title = "Means over the replications" if points.table.index.nunique() > 1 else "Values"
    return table(title, [*places, *headings], rows(), "the table summary", len(places))
