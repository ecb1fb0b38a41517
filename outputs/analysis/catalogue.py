"""Every measure, defined once. One entry here shows a column of `summary` in every job's terminal and report."""

from dataclasses import replace
from functools import cache, partial

from roadwatt.outputs.analysis.measures import MONEY, Caveat, Measure

TERMS = {
    "station": "Stations",
    "unit": "Charging units",
    "connection": "Grid connections",
    "unserved": "Unserved trips",
    "detour": "Detours",
    "wait": "Waiting",
    "charge": "Charging time",
    "loss": "Added losses",
    "voltage": "Voltage deviation",
}
"""Of the network's cost."""
_DAILY = f"{MONEY} a day"
_YEARLY = f"{MONEY} a year"
_WAITS = ("wait_mean_min", "wait_p95_min", "wait_p99_min", "wait_max_min", "wait_total_min", "wait_over_limit_share")
_ENERGY_COSTS = ("energy_cost", "electricity_cost", "total_cost", "saving_per_year")
_OF_THE_TRIPS = (
    *_WAITS,
    *_ENERGY_COSTS,
    "network_cost",
    "wait_cost_per_day",
    "net_present_value",
    "fluid_error",
    "random_error",
)
_OF_THE_CASE = ("net_present_value",)
_OF_THE_PLAN = ("total_cost_per_day", "stations", "units", *(f"{term}_cost_per_day" for term in TERMS))
_OF_THE_BLACKOUTS = ("held_up_share", "blackout_delay_min", "unserved_kwh", "wait_mean_min", "total_cost")
_worded = partial(Measure, shown="worded")
_detail = partial(Measure, shown="detail")

_PLAN = (
    _worded("stations", "Stations", noun="station"),
    _worded("units", "Charging units", noun="unit"),
    _worded("total_cost_per_day", "Planned cost", _DAILY),
    _worded("capital", "Capital", MONEY),
    _worded("served_share", "Trips served", "%", within="fraction"),
    _worded(
        "unserved_trips_per_day",
        "Unserved trips",
        "a day",
        noun="unserved trip",
        caveat=Caveat(_OF_THE_PLAN, "{}, which its stations cannot serve"),
    ),
    _worded("covered_share", "Roads that keep the spacing rules", "%", within="fraction"),
    _worded("gap_km", "Road in gaps", "km"),
    _worded(
        "gap",
        "Room for a cheaper plan",
        "%",
        2,
        caveat=Caveat(("total_cost_per_day",), "a plan that another may undercut by up to {}", "rests on", slack=0.02),
    ),
    _worded("network_cost", "Network cost", _DAILY),
    *(
        _detail(
            f"{term}_cost_per_day",
            f"Cost of {name.lower()}",
            _DAILY,
            within="any" if term in ("loss", "voltage") else "non-negative",
        )
        for term, name in TERMS.items()
    ),
)
_DRIVERS = (
    _worded("trips", "Trips", noun="trip"),
    _detail("trips_without_stop", "Trips without a stop", noun="trip"),
    _worded(
        "trips_unservable",
        "Unserved trips",
        noun="unserved trip",
        caveat=Caveat(_OF_THE_TRIPS, "{} with no station in reach"),
    ),
    _worded(
        "trips_unfinished",
        "Unfinished trips",
        noun="trip",
        caveat=Caveat(_OF_THE_TRIPS, "{} still under way when the run ended", "is cut short for"),
    ),
    _worded("sessions", "Charging stops", noun="charging stop"),
    _worded(
        "sessions_unfinished",
        "Unfinished stops",
        noun="charging stop",
        caveat=Caveat(_OF_THE_TRIPS, "{} not over when the run ended", "is cut short for"),
    ),
    _worded("charged_kwh", "Energy into cars", "kWh"),
    _worded("visits_unserved", "Local drivers without a station", noun="local driver"),
    _detail("local_km", "Local driving", "km"),
    _detail("detour_km", "Detours", "km"),
    _worded("wait_mean_min", "Mean wait", "min", of_stops=True),
    _worded("wait_p95_min", "95th percentile wait", "min", of_stops=True),
    _worded("wait_p99_min", "99th percentile wait", "min", of_stops=True),
    _worded("wait_max_min", "Longest wait", "min", of_stops=True),
    _detail("wait_total_min", "Total wait", "min"),
    _worded(
        "wait_over_limit_share",
        "Stops over the wait limit",
        "%",
        2,
        within="share",
        of_stops=True,
        caveat=Caveat(
            _OF_THE_CASE,
            "that no driver leaves, though {} of stops wait past planner.max_wait_min (see drivers.max_line)",
            "supposes",
            slack=0.05,
            unless="sessions_lost",
        ),
    ),
    _detail("share_waiting", "Share that waits", within="fraction"),
    _detail("share_leaving", "Share that leaves", within="fraction"),
    _detail("stay_mean_min", "Mean stay", "min"),
    _worded(
        "paused_total_min",
        "Paused or slowed",
        "min",
        caveat=Caveat(_WAITS, "{} of paused or slowed charging{a_stop}"),
    ),
    _worded(
        "grid_paused_min",
        "Paused by a grid limit",
        "min",
        caveat=Caveat(
            ("wait_mean_min", "network_cost", "saving_per_year", *_OF_THE_CASE),
            "cars that take turns under a grid limit, for {} in all (set charging.when_short to share it)",
            "rests on",
        ),
    ),
    _worded(
        "lost_share",
        "Drivers lost",
        "%",
        within="fraction",
        caveat=Caveat((*_WAITS, *_ENERGY_COSTS[:3], "network_cost"), "the {} of drivers who left without a charge"),
    ),
    _detail("sessions_lost", "Sessions lost", noun="session"),
    _detail("lost_kwh", "Energy that lost drivers wanted", "kWh"),
    _worded(
        "short_kwh",
        "Energy that cars left without",
        "kWh",
        caveat=Caveat(_ENERGY_COSTS[:3], "{} that cars wanted and had not got when they left"),
    ),
    _worded("delivered_share", "Energy delivered", "%", 4, within="fraction"),
    _worded("idle_share", "Time on a unit spent idle", "%", within="fraction"),
    _worded("stay_simulated_min", "Simulated stay", "min"),
    _worded("stay_logged_min", "Logged stay", "min"),
)
_UNITS = (
    _worded("utilisation", "Utilisation", "%", 2, within="fraction"),
    _worded("uptime_share", "Units working", "%", within="fraction"),
    _worded("slowed_total_min", "Lost to shared power", "min"),
    _worded("broken_wait_min", "Lost to broken units", "min"),
    _worded("peak_kw", "Peak power", "kW"),
    _worded("site_kw", "Site limit", "kW", 4),
    _detail("drawn_kwh", "Energy drawn by the stations", "kWh"),
)
_FEEDER = (
    _worded("loss_kwh", "Feeder losses", "kWh"),
    _detail("added_loss_kwh", "Losses added by the sites", "kWh", within="any"),
    _detail("added_deviation_pu_hours", "Voltage deviation added by the sites", "pu-hours", within="any"),
    _worded("v_min_pu", "Lowest voltage", "pu", 4),
    _worded("under_voltage_share", "Slots under the voltage limit", "%", 2, within="share"),
    _worded("slots_over_limits", "Slots past a grid limit", noun="time slot"),
    _worded(
        "late_slots_over_limits",
        "Later slots past a grid limit",
        noun="time slot",
        caveat=Caveat(("v_min_pu", "under_voltage_share"), "{} after the end in which the last cars broke a limit"),
    ),
    _worded(
        "slots_not_converged",
        "Slots not converged",
        noun="time slot",
        caveat=Caveat(
            ("loss_kwh", "v_min_pu", "under_voltage_share", "network_cost", "loss_cost_per_day"),
            "{} in which the power flow did not converge",
        ),
    ),
)
_ENERGY = (
    _worded("total_cost", "Cost", MONEY, 4),
    _worded("electricity_cost", "Cost of electricity", MONEY, 4, earns=True),
    _worded("energy_cost", "Energy cost", MONEY, 4, earns=True),
    _worded("demand_charge", "Demand charges", MONEY, 4),
    _worded("fixed_charge", "Fixed charges", MONEY, 4),
    _detail("offline_cost", "Least possible bill", MONEY, 4, earns=True),
    _worded("bought_kwh", "Bought", "kWh"),
    _worded("shared_kwh", "Shared", "kWh"),
    _worded("sold_kwh", "Sold", "kWh"),
    _detail("curtailed_kwh", "Curtailed", "kWh"),
    _worded(
        "unserved_kwh", "Load not served", "kWh", caveat=Caveat(_ENERGY_COSTS, "{} of load left unserved", "comes with")
    ),
    _detail("battery_cycles", "Battery cycles", noun="cycle"),
    _worded("peak_import_kw", "Peak import", "kW"),
)
_BILLS = (
    _worded("energy_charge", "Energy", MONEY, 4, within="any"),
    _worded("total", "Bill", MONEY, 4, within="any"),
    _worded("other_cost", "Off the bill", MONEY, 4, within="any"),
)
_BUSINESS = (
    _worded("revenue_per_year", "Revenue", _YEARLY, 4),
    _worded("lost_revenue_per_year", "Lost revenue", _YEARLY, 4),
    _worded("lost_revenue_before_per_year", "Lost revenue as it is", _YEARLY, 4),
    _worded("net_present_value", "Net present value", MONEY, 4, within="any"),
    _worded(
        "unpriced_battery_kwh",
        "Batteries taken as free",
        "kWh",
        caveat=Caveat(_OF_THE_CASE, "the price of {} of batteries (give sizing.battery_per_kwh)"),
    ),
    _worded(
        "unpriced_solar_kw",
        "Panels taken as free",
        "kW",
        caveat=Caveat(_OF_THE_CASE, "the price of {} of solar panels (give sizing.solar_per_kw)"),
    ),
    _worded(
        "unpriced_energy_kwh",
        "Energy taken as free",
        "kWh",
        caveat=Caveat(_OF_THE_CASE, "the cost of {} of energy a year (give a market)"),
    ),
    _worded("cost_before_per_year", "Cost as it is", _YEARLY, 4, within="any"),
    _worded("cost_after_per_year", "Cost with the purchase", _YEARLY, 4, within="any"),
    _worded("saving_per_year", "Saving", _YEARLY, 4, within="any"),
    _worded("foresight_size_saving_per_year", "Saving with the sizes of foresight", _YEARLY, 4, within="any"),
)
_OUTAGES = (
    _worded("islanded_hours", "Hours off the grid", noun="hour"),
    _worded("held_up_share", "Stops held up by a blackout", "%", 2, within="share", of_stops=True),
    _worded("blackout_delay_min", "Blackout delay", "min"),
    _worded(
        "islanded_received_kwh",
        "Energy over links in outages",
        "kWh",
        caveat=Caveat(
            _OF_THE_BLACKOUTS,
            "{} that came over links from other sites during outages (see microgrids.link_kw)",
            "rests on",
        ),
    ),
    _worded(
        "outage_stretch",
        "Outages' length over that stated",
        caveat=Caveat(
            ("islanded_hours", *_OF_THE_BLACKOUTS),
            "outages that are rounded to whole time slots, and so last {} times as long as stated",
            "rests on",
            usual=1,
            slack=0.1,
        ),
    ),
)
_STUDIES = (
    _worded("ratio", "Ratio to the optimum"),
    _worded("saving", "Possible saving captured", "%", within="any"),
    _worded("claimed_ratio", "Claimed ratio"),
    _worded("checks_failed", "Failed checks", noun="check"),
    _worded("fluid_error", "Fluid formula's error in the total wait", "%", within="any"),
    _worded("random_error", "Random-arrival formula's error in the total wait", "%", within="any"),
)
MEASURES = {
    measure.column: measure
    for measure in (*_PLAN, *_DRIVERS, *_UNITS, *_FEEDER, *_ENERGY, *_BILLS, *_BUSINESS, *_OUTAGES, *_STUDIES)
}


@cache
def measures_in(currency: str) -> dict[str, Measure]:
    """`MEASURES`, with sums of money labelled."""
    return {column: replace(measure, currency=currency) for column, measure in MEASURES.items()}


def measure_of(column: str) -> Measure:
    """A column that has no entry is taken for a count or an amount."""
    return MEASURES.get(column) or Measure(column, column)
