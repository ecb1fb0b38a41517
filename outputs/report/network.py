"""What a plan builds and the totals by road, for the pages that have a map."""

from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.analysis.road_totals import road_totals
from roadwatt.outputs.content import table
from roadwatt.outputs.map.stations import station_frame
from roadwatt.outputs.report.page import PageSection
from roadwatt.outputs.words import number

_OF_A_ROAD = {
    "length_km": "Length (km)",
    "trips_per_day": "Trips a day",
    "stations": "Stations",
    "units": "Units",
    "new_units": "Units added",
    "sessions_per_day": "Stops a day",
    "wait_mean_min": "Mean wait (min)",
    "gap_km": "In gaps (km)",
}


def build_section(data: JobData) -> PageSection:
    stations = data.once(station_frame)
    built = stations[stations["new_units"].astype(float) > 0]
    headers = {"new_units": "Units added", "new_kw": "kW added", "capital": data.measures["capital"].heading}
    columns = [name for name in headers if built[name].notna().any()]
    rows = (
        (data.name(own["node"]), own["status"].capitalize(), *(number(own[name]) for name in columns))
        for own in built.to_dict("records")
    )
    titles = ("Station", "Work", *map(headers.__getitem__, columns))
    return PageSection("What to build", tables=[table("The largest first", titles, rows, "plan.json", 2)])


def road_section(data: JobData) -> PageSection:
    if not data.roads.get("road_names"):
        return PageSection("Roads")
    totals = road_totals(data, data.once(station_frame))
    rows = ((road, *map(number, own)) for road, *own in totals.itertuples())
    headers = ("Road", *map(_OF_A_ROAD.__getitem__, totals))
    note = "Trips are both ways, as a mean along the road. A station at a junction counts for the busier road."
    return PageSection("Roads", tables=[table("Totals by road", headers, rows, "the export", note=note)])
