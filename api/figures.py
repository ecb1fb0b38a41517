"""The report's figures. Each takes stored results and returns a matplotlib `Figure`, which pyplot does not manage.

A figure for which the results hold nothing raises `InputError`, saying what it needs.
"""

from matplotlib.figure import Figure

from roadwatt.models.errors import InputError
from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.analysis.sweep_points import Points
from roadwatt.outputs.figures import calibration, counts, roads
from roadwatt.outputs.figures import costs as _costs
from roadwatt.outputs.figures.charging import busiest, units, waits
from roadwatt.outputs.figures.power import bills as _bills
from roadwatt.outputs.figures.power import energy, feeder
from roadwatt.outputs.figures.studies import budgets, policies, sizing, sweeps, validation
from roadwatt.outputs.figures.studies import differences as paired
from roadwatt.outputs.figures.studies import futures as uncertain
from roadwatt.outputs.figures.theme import themed
from roadwatt.outputs.report.page import Draw
from roadwatt.outputs.results import Results

__all__ = [
    "agreement",
    "bills",
    "budget_returns",
    "build_map",
    "busiest_station",
    "calibration_errors",
    "calibration_map",
    "convergence",
    "cost_by_size",
    "costs",
    "difference_map",
    "differences",
    "energy_flows",
    "fitted_counts",
    "fluid_curves",
    "fluid_error",
    "foresight_and_simulation",
    "futures",
    "line_losses",
    "peak_day",
    "policy_costs",
    "policy_measures",
    "policy_ratios",
    "policy_timelines",
    "road_map",
    "sensitivity",
    "service_by_year",
    "spending",
    "station_power",
    "station_use",
    "station_waits",
    "sweep",
    "voltages",
    "waits_by_hour",
]


def road_map(results: Results) -> Figure:
    """The roads, with stations sized by units and coloured by mean wait. For a run or a plan."""
    return _drawn(roads.road_map, results)


def calibration_errors(results: Results) -> Figure:
    """Held-out estimates against measured sessions, beside counting units. For a calibration."""
    return _drawn(calibration.calibration_errors, results)


def calibration_map(results: Results) -> Figure:
    """Where those estimates err. For a calibration."""
    return _drawn(calibration.calibration_map, results)


def build_map(results: Results) -> Figure:
    """The stations by the stage that first builds or enlarges them. For a rollout."""
    return _drawn(budgets.build_map, results)


def spending(results: Results) -> Figure:
    """Each stage's capital against its budget. For a rollout."""
    return _drawn(budgets.spending, results)


def service_by_year(results: Results) -> Figure:
    """Trips served and waits in each stage. For a rollout."""
    return _drawn(budgets.service_by_year, results)


def budget_returns(results: Results) -> Figure:
    """What each further million buys. For a sweep over `planner.budget`."""
    return _drawn(budgets.budget_returns, results)


def station_waits(results: Results) -> Figure:
    """Each station's waits, predicted beside simulated. For a run or a plan."""
    return _drawn(waits.station_waits, results)


def waits_by_hour(results: Results) -> Figure:
    """A heat map of the mean wait by station and hour of arrival. For a run."""
    return _drawn(waits.waits_by_hour, results)


def busiest_station(results: Results) -> Figure:
    """Cumulative arrivals and departures at the station with the most stops. For a run."""
    return _drawn(busiest.busiest_station, results)


def station_use(results: Results) -> Figure:
    """Each station's utilisation, peak power and time lost to shared power and broken units. For a run."""
    return _drawn(units.station_use, results)


def station_power(results: Results) -> Figure:
    """The power into cars over time, against `site_kw`. For a run."""
    return _drawn(units.station_power, results)


def bills(results: Results) -> Figure:
    """The terms of the bill: by month for a run with a tariff, and by policy for a comparison."""
    return _drawn(_bills.bills, results)


def peak_day(results: Results) -> Figure:
    """Demand and purchases in the 24 hours round the highest peak. For a run with a tariff, or a sizing."""
    return _drawn(lambda data: (sizing if data.job == "size" else _bills).peak_day(data), results)


def cost_by_size(results: Results) -> Figure:
    """The yearly cost at each size that was tried. For a sizing."""
    return _drawn(sizing.cost_by_size, results)


def foresight_and_simulation(results: Results) -> Figure:
    """The saving that perfect foresight promises, beside that of the policy. For a sizing."""
    return _drawn(sizing.foresight_and_simulation, results)


def fitted_counts(results: Results) -> Figure:
    """Fitted against counted traffic. For a run or a plan with `demand.counts`."""
    return _drawn(counts.fitted_counts, results)


def voltages(results: Results) -> Figure:
    """The voltage by bus and time. For a run."""
    return _drawn(feeder.voltages, results)


def line_losses(results: Results) -> Figure:
    """The lines that lose most, with and without stations. For a run or a plan."""
    return _drawn(feeder.line_losses, results)


def energy_flows(results: Results) -> Figure:
    """Price, battery level and the sources of energy over time, with outages shaded. For a run."""
    return _drawn(energy.energy_flows, results)


def costs(results: Results) -> Figure:
    """The network's cost terms or, without traffic, the energy cost by site. For a run or a plan."""
    return _drawn(_costs.costs, results)


def policy_costs(results: Results) -> Figure:
    """Each policy's cost, and its paired difference from the best. For a comparison."""
    return _drawn(policies.policy_costs, results)


def policy_ratios(results: Results) -> Figure:
    """The ratio to the optimum, measured and claimed, and the share of the possible saving. For a comparison."""
    return _drawn(policies.policy_ratios, results)


def policy_measures(results: Results) -> Figure:
    """Energy flows, battery cycles, peak import and blackout delay by policy. For a comparison."""
    return _drawn(policies.policy_measures, results)


def policy_timelines(results: Results) -> Figure:
    """Battery level, purchases and sharing over time under each policy. For a comparison."""
    return _drawn(policies.policy_timelines, results)


def agreement(results: Results) -> Figure:
    """The formulas beside the simulation's intervals. For a validation."""
    return _drawn(validation.agreement, results)


def fluid_curves(results: Results) -> Figure:
    """Fluid and simulated cumulative curves. For a validation."""
    return _drawn(validation.fluid_curves, results)


def convergence(results: Results) -> Figure:
    """The fluid formula against the simulation as the charge time shrinks. For the standard suite."""
    return _drawn(validation.convergence, results)


def fluid_error(results: Results) -> Figure:
    """The fluid formula's error by peak load and station size. For the standard suite."""
    return _drawn(validation.fluid_error, results)


def sweep(results: Results, measure: str | None = None) -> Figure:
    """A measure over the varied keys, such as `wait_p95_min`; by default the report's first. For a sweep."""
    return _drawn(lambda data: sweeps.sweep(data, Points(data), measure), results)


def futures(results: Results) -> Figure:
    """The chief measure against each uncertain key. For a run with `uncertain`, or a sensitivity study."""
    return _drawn(uncertain.futures, results)


def sensitivity(results: Results) -> Figure:
    """The uncertain keys, ranked by their Sobol' indices."""
    return _drawn(uncertain.sensitivity, results)


def differences(results: Results) -> Figure:
    """Each variant less the first, with paired intervals. For a sweep or a comparison of scenarios."""
    return _drawn(paired.differences, results)


def difference_map(results: Results, variant: int = -1) -> Figure:
    """The change in each station's wait from the first variant to the one at this position."""
    return _drawn(lambda data: paired.difference_map(data, variant), results)


def _drawn(draw: Draw, results: Results) -> Figure:
    if not isinstance(results, Results):
        raise InputError(
            f"A figure needs stored results, not a {type(results).__name__}: open a folder with roadwatt.open_results."
        )
    with themed():
        return draw(JobData(results)).figure
