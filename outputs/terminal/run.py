"""The table of a run."""

from collections.abc import Iterator, Sequence

from roadwatt.outputs.analysis.caveats import with_qualifiers
from roadwatt.outputs.analysis.equipment import equipment_of, unit_cells, work_cells
from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.analysis.measures import has
from roadwatt.outputs.content import TextTable, table
from roadwatt.outputs.map.stations import station_frame
from roadwatt.outputs.words import number


def tables(data: JobData) -> Iterator[TextTable]:
    use = ["utilisation"] if has(data.station_rows, "utilisation") else []
    yield simulated_stations(data, [*use, "wait_mean_min", data.limited_measure])


def simulated_stations(data: JobData, columns: Sequence[str], title: str = "Each station") -> TextTable:
    """Each station's units and stops, and these columns of `station_summary`, with the predicted mean wait too."""
    measures = [data.measures[name] for name in with_qualifiers(data.station_rows, columns)]
    units = unit_cells(data.layout, equipment_of(data), bool(data.plan.get("equipment")))
    beside_prediction = "wait_mean_min" if data.plan else None
    stations = data.once(station_frame).set_index("node")
    work = work_cells(data.layout, data.prediction.existing) if data.plan and data.roads else {}
    headers = ["Station", *(["Status"] if work else []), "Units", *(["Added"] if work else []), "Stops"]
    for measure in measures:
        if measure.column == beside_prediction:
            headers.append("Predicted mean wait (min)")
        headers.append(measure.heading)

    def cells(node: str) -> Iterator[str]:
        own = data.stations[node]
        yield data.name(node)
        yield from (work[node][0], units[node], work[node][1]) if work else [units[node]]
        yield number(own["sessions"].mean())
        for measure in measures:
            if measure.column == beside_prediction:
                yield number(data.predicted_wait_min(node), 2)
            yield measure.cell(own, 2)

    rows = (list(cells(node)) for node in stations.index if node in data.stations)
    return table(title, headers, rows, "the table station_summary", 2)
