"""The page of `coverage`, and the sections on rules and traffic counts that runs and plans repeat."""

from dataclasses import replace

from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.figures.counts import fitted_counts
from roadwatt.outputs.figures.roads import road_map
from roadwatt.outputs.findings.coverage import stored_counts
from roadwatt.outputs.map.zoomable import zoomable_map
from roadwatt.outputs.report.network import road_section
from roadwatt.outputs.report.page import PageSection, named
from roadwatt.outputs.terminal.coverage import gap_table
from roadwatt.outputs.words import number


def sections(data: JobData) -> list[PageSection]:
    return [replace(_rules_section(data), figures=named(road_map), embeds=zoomable_map(data)), road_section(data)]


def coverage_sections(data: JobData) -> list[PageSection]:
    """For a run or a plan. There are none without `rules` or `demand.counts`."""
    sections = [_rules_section(data)] if data.coverage else []
    if stored_counts(data):
        caution = (
            "Most counted traffic is local, and is in no matrix of trips between towns. The flows were therefore "
            "fitted to the low counts of each stretch of road. Those still hold some local traffic, and trips from "
            "places that are not listed, so the result is an estimate."
        )
        sections.append(PageSection("Demand and traffic counts", named(fitted_counts), text=[caution]))
    return sections


def _rules_section(data: JobData) -> PageSection:
    coverage = data.coverage
    max_gap_km = coverage["max_gap_km"]
    meaning = (
        f"A point of road is in a gap if the nearest stations that count on either side of it are more than "
        f"{number(max_gap_km)} km apart, or if one side has none and the other's is more than {number(max_gap_km / 2)} "
        "km away. This is a planning aid, and no legal finding."
    )
    text = [meaning] if coverage["gaps"] else [meaning, "These stations leave no gap."]
    return PageSection("Coverage", tables=[gap_table(data)], text=text)
