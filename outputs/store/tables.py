"""Every result table: its columns, their types and their meaning."""

from dataclasses import dataclass
from typing import Literal

from roadwatt.models.plan import COST_TERMS

FORMAT = 1
"""Of a result folder. A release that changes what is stored raises it and keeps reading the older ones."""

Kind = Literal["int", "float", "bool", "text", "time"]


@dataclass(frozen=True)
class TableSchema:
    row: str
    """What one row stands for."""
    columns: dict[str, tuple[Kind, str]]


_SLOT: dict[str, tuple[Kind, str]] = {
    "slot": ("int", "From 0"),
    "time": ("time", "The slot's start, in the scenario's time zone"),
}
_WAITS: dict[str, tuple[Kind, str]] = {
    "sessions": ("int", "Rows of `sessions`"),
    "wait_total_min": ("float", "Sum of their waits"),
    "wait_mean_min": ("float", "Mean wait of a session that is not `lost`; 0 without any"),
    "wait_p95_min": ("float", "95th percentile of the wait"),
    "wait_p99_min": ("float", "99th percentile of the wait"),
    "wait_max_min": ("float", "Longest wait"),
    "wait_over_limit_share": ("float", "Share of sessions that waited longer than `planner.max_wait_min`"),
    "paused_total_min": ("float", "Sum of `paused_min`"),
    "held_up_share": ("float", "Share of sessions that a blackout held up"),
    "charged_kwh": ("float", "Energy into cars"),
}
_EQUIPMENT: dict[str, tuple[Kind, str]] = {
    "sessions_unfinished": ("int", "Sessions still under way at the end"),
    "utilisation": ("float", "Share of the units' time within the horizon for which a car held them"),
    "uptime_share": ("float", "Share of the units' time within the horizon for which they worked"),
    "slowed_total_min": ("float", "The part of the waits and pauses that cars lost at a unit to `site_kw`"),
    "broken_wait_min": ("float", "Time in line beyond what the same cars would have spent with no unit broken"),
    "drawn_kwh": ("float", "`charged_kwh` and the units' losses"),
    "lost_share": ("float", "Share of drivers who were `lost`. One who goes on to another station counts there"),
    "sessions_lost": ("int", "Their number"),
    "lost_kwh": ("float", "The energy that they wanted"),
    "short_kwh": ("float", "Energy that the other cars went without, as their stay ended first"),
    "delivered_share": ("float", "Energy given over energy wanted"),
    "idle_share": ("float", "Share of the time on units for which cars stood full"),
    "stay_simulated_min": ("float", "Mean time on a unit of the `charged` sessions that have a logged stay"),
    "stay_logged_min": ("float", "Their mean stay in the log"),
}
_TERMS: dict[str, tuple[Kind, str]] = {
    f"{term}_cost_per_day": ("float", f"The {term} term of the cost for a day") for term in COST_TERMS
}
_FEASIBLE: dict[str, tuple[Kind, str]] = {
    "feasible": ("bool", "In a sweep, whether the point has a plan"),
    "reason": ("text", "Why it has none"),
}
PLAN_COLUMNS: dict[str, tuple[Kind, str]] = {
    "stations": ("int", "Stations in the plan"),
    "units": ("int", "Charging units in the plan"),
    "iterations": ("int", "Rounds of siting"),
    "gap": ("float", "Proven gap, as a fraction"),
    "unserved_trips_per_day": ("float", "Trips that the plan leaves out, for want of candidates or of money"),
    "siting_cost_per_day": ("float", "The siting objective"),
    "total_cost_per_day": ("float", "Sum of the plan's terms"),
    "capital": ("float", "The price of all that the plan adds to what exists"),
    "served_share": ("float", "Of all trips and local visits, as predicted"),
    **_TERMS,
}
_SCORES: dict[str, tuple[Kind, str]] = {
    f"{score}{suffix}": ("float", f"`calibrate`: {meaning}, for `calibration.{column}`")
    for suffix, column in (("", "held_out"), ("_by_units", "by_units"), ("_fitted", "fitted"))
    for score, meaning in (
        ("rank", "Spearman's correlation with the measured sessions"),
        ("error", "the absolute errors over the measured sum"),
        ("square_error", "the same by squares of 55 km"),
    )
}
_SIZES: dict[str, tuple[Kind, str]] = {
    "site": ("text", "Station or microgrid"),
    "battery_kwh": ("float", "The battery's capacity; 0 if none is bought"),
    "battery_kw": ("float", "Its power, for charging and discharging"),
    "solar_kw": ("float", "The panels' peak power"),
}
_CHECK: dict[str, tuple[Kind, str]] = {
    "case": ("text", "A case of the standard suite, or the scenario's name"),
    "station": ("text", "Node"),
    "measure": ("text", "What is compared, such as `wait_total_min`"),
    "method": ("text", "The formula"),
    "predicted": ("float", "By the formula"),
    "simulated": ("float", "By the engine"),
    "low": ("float", "Lower end of the interval round `simulated`, corrected for the number of comparisons"),
    "high": ("float", "Its upper end"),
    "agrees": ("bool", "Whether `predicted` lies in the interval"),
    "required": ("bool", "Whether theory says that it must"),
    "verdict": ("text", "The same in words"),
    "units": ("int", "Charging units"),
    "peak_load": ("float", "Arrivals in the busiest charge time, over capacity"),
    "charge_min": ("float", "Mean charge time"),
    "error": ("float", "`predicted` / `simulated` - 1"),
    "replications": ("int", "Behind `simulated`"),
}

TABLES = {
    "trips": TableSchema(
        "trip",
        {
            "trip": ("int", "From 0, in order of departure; a listed trip keeps its place in the list"),
            "origin": ("text", "Node"),
            "destination": ("text", "Node"),
            "vehicle": ("text", "Name of the vehicle type"),
            "routing": ("text", "How its driver chose the stops"),
            "depart_min": ("float", "Departure"),
            "arrive_min": ("float", "Arrival; null unless `arrived`"),
            "distance_km": ("float", "Distance driven; null unless `arrived`"),
            "detour_km": ("float", "The part of it beyond the direct road"),
            "stops": ("int", "Charges completed"),
            "wait_min": ("float", "Sum of the waits at its stops"),
            "outcome": ("text", "`arrived`, `unservable` (no itinerary) or `unfinished` (24 hours past the horizon)"),
        },
    ),
    "sessions": TableSchema(
        "charging stop",
        {
            "trip": ("int", "As in `trips`; null for a visit beside them. Without trips, the same as `visit`"),
            "visit": ("int", "For `visits`: from 0, in order of arrival"),
            "station": ("text", "Node"),
            "arrive_min": ("float", "Arrival at the station"),
            "start_min": ("float", "First energy or, for a car that stays, plugging in; null without energy"),
            "end_min": ("float", "Leaving the station; null if `unfinished`"),
            "wait_min": ("float", "From arrival to that start, to giving up or to the end of the run"),
            "paused_min": ("float", "Time lost after the start, for want of power or a working unit; 0 if it stays"),
            "energy_kwh": ("float", "Energy received"),
            "wanted_kwh": ("float", "Energy that the car came for"),
            "idle_min": ("float", "For a car that stays, the time for which it stood full on its unit"),
            "log_number": ("text", "The log's own number, else the line of its file; of a listed session, from 1"),
            "logged_stay_min": ("float", "The stay that the log gives it"),
            "unit_kw": ("float", "Power of the last unit that it held; null if none"),
            "soc_arrival": ("float", "State of charge on arrival, from 0 to 1"),
            "held_up": ("bool", "Lost time in a blackout, or in the line that one left behind"),
            "outcome": (
                "text",
                "`charged`, `gave_up` (drove to another station), `lost` (left for good) or `unfinished`",
            ),
        },
    ),
    "stations": TableSchema(
        "station and slot",
        {
            **_SLOT,
            "station": ("text", "Node"),
            "units": ("int", "Charging units"),
            "units_up_mean": ("float", "Time average of the units that worked"),
            "arrivals": ("int", "Cars that arrived"),
            "queue_mean": ("float", "Time average of the cars waiting for their first energy"),
            "busy_mean": (
                "float",
                "Time average of the cars past their first energy: charging, paused or about to leave",
            ),
            "charged_kwh": ("float", "Energy that flowed into cars"),
        },
    ),
    "station_summary": TableSchema(
        "station",
        {
            "station": ("text", "Node"),
            "units": ("int", "Charging units"),
            **_WAITS,
            **_EQUIPMENT,
            "peak_kw": ("float", "Highest mean power into cars in a slot"),
            "site_kw": ("float", "The most that its cars may draw together; null without a limit"),
        },
    ),
    "grid": TableSchema(
        "slot",
        {
            **_SLOT,
            "converged": ("bool", "False leaves the slot's voltages and flows null"),
            "loss_kw": ("float", "Losses in all lines and transformers"),
            "base_loss_kw": ("float", "The same without stations and microgrids"),
            "v_min_pu": ("float", "Lowest voltage of a live bus"),
            "v_max_pu": ("float", "Highest voltage"),
            "v_deviation_pu": ("float", "Sum over live buses of the voltage's distance from 1"),
            "import_kw": ("float", "Power from all substations; negative for export"),
            "import_kvar": ("float", "Reactive power from all substations"),
            "within_limits": ("bool", "Voltages, substation limits and line ratings all hold"),
        },
    ),
    "buses": TableSchema(
        "bus and slot",
        {
            **_SLOT,
            "bus": ("int", "As numbered in the grid's file"),
            "live": ("bool", "False behind a failed line"),
            "v_pu": ("float", "Voltage; 0 at a dead bus"),
            "load_kw": ("float", "Own load plus the net power of its stations; 0 at a dead bus"),
        },
    ),
    "lines": TableSchema(
        "normally energised branch and slot",
        {
            **_SLOT,
            "from_bus": ("int", "One end"),
            "to_bus": ("int", "The other end"),
            "loss_kw": ("float", "Losses"),
            "base_loss_kw": ("float", "The same without stations and microgrids"),
            "flow_kva": ("float", "Apparent power at the end that carries more"),
            "loading_share": ("float", "Of its rating, by current where the file rates it so; null without one"),
        },
    ),
    "energy": TableSchema(
        "microgrid and slot",
        {
            **_SLOT,
            "site": ("text", "Station or microgrid"),
            "connected": ("bool", "False when islanded"),
            "price": ("float", "Of a kWh from the grid"),
            "demand_kwh": ("float", "Cars and other load"),
            "renewable_kwh": ("float", "Available renewable output"),
            "charge_kwh": ("float", "Into the battery, before its losses"),
            "discharge_kwh": ("float", "Out of the battery, after its losses"),
            "level_kwh": ("float", "Stored at the slot's end"),
            "bought_kwh": ("float", "From the grid"),
            "sold_kwh": ("float", "To the grid"),
            "sent_kwh": ("float", "To other microgrids"),
            "received_kwh": ("float", "From other microgrids"),
            "curtailed_kwh": ("float", "Renewable output not used"),
            "unserved_kwh": ("float", "Load not served"),
            "cost": ("float", "As the ledger books it"),
        },
    ),
    "bills": TableSchema(
        "site and calendar month",
        {
            "site": ("text", "Station or microgrid"),
            "month": ("text", "Such as `2025-06`, in the scenario's time zone"),
            "month_share": ("float", "The part of the month that lies within the horizon"),
            "bought_kwh": ("float", "From the grid"),
            "peak_kw": ("float", "Highest mean power bought in a demand window, or without one in a slot"),
            "energy_charge": ("float", "For the energy bought"),
            "demand_charge": ("float", "For the peaks, flat and time-of-use"),
            "tou_demand_charge": ("float", "The time-of-use part of `demand_charge`"),
            "fixed_charge": ("float", "The fixed charge, and what is added to reach a minimum bill"),
            "minimum_charge": ("float", "The part of `fixed_charge` that is added to reach a minimum bill"),
            "total": ("float", "`energy_charge` + `demand_charge` + `fixed_charge`"),
            "other_cost": (
                "float",
                "Not on the bill: sharing, wear, lost load, the final shortfall and what late cars draw, less sales",
            ),
        },
    ),
    "outages": TableSchema(
        "outage",
        {
            "target": ("text", "A station's name, or `line 6-7`"),
            "start_min": ("float", "Start, on a slot boundary"),
            "end_min": ("float", "End, on a slot boundary"),
        },
    ),
    "summary": TableSchema(
        "replication",
        {
            **_FEASIBLE,
            "slots": ("int", "Slots simulated, those after the horizon included"),
            "trips": ("int", "Rows of `trips`"),
            "trips_without_stop": ("int", "Trips that arrived without charging"),
            "visits_unserved": ("int", "Cars of the local demand that had no station in reach"),
            "local_km": ("float", "What the others drove to their stations and back. It is priced as a detour"),
            "trips_unservable": ("int", "Trips with no itinerary"),
            "trips_unfinished": ("int", "Trips still under way at the end"),
            "detour_km": ("float", "Sum of the detours"),
            **_WAITS,
            **_EQUIPMENT,
            "grid_paused_min": (
                "float",
                "Time for which cars took turns under a grid limit: see `charging.when_short`",
            ),
            "loss_kwh": ("float", "Feeder losses in the horizon's slots that converged; null if none did"),
            "added_loss_kwh": (
                "float",
                "Losses due to stations and microgrids, and to cars charging after the horizon",
            ),
            "added_deviation_pu_hours": ("float", "Voltage deviation due to them"),
            "v_min_pu": ("float", "Lowest voltage within the horizon"),
            "under_voltage_share": ("float", "Share of the horizon's slots under `grid.v_min_pu` or not converged"),
            "slots_over_limits": ("int", "Slots of the horizon that converged and were not `within_limits`"),
            "late_slots_over_limits": ("int", "Slots after the horizon in which the last cars broke a limit"),
            "slots_not_converged": ("int", "Slots of the horizon whose load has no power flow"),
            "islanded_hours": ("float", "Time off the grid within the horizon, summed over sites"),
            "outage_stretch": ("float", "The outages' time in whole slots, over their time by the minute"),
            "energy_cost": ("float", "The ledger's cost over the horizon, with the batteries' final shortfall"),
            "demand_charge": ("float", "Sum of `bills.demand_charge`; not part of `energy_cost`"),
            "fixed_charge": ("float", "Sum of `bills.fixed_charge`; not part of `energy_cost`"),
            "bought_kwh": ("float", "From the grid"),
            "sold_kwh": ("float", "To the grid"),
            "shared_kwh": ("float", "Between microgrids"),
            "islanded_received_kwh": ("float", "The part of it that reached sites while they were off the grid"),
            "curtailed_kwh": ("float", "Renewable output not used"),
            "unserved_kwh": ("float", "Load not served"),
            "battery_cycles": ("float", "Equivalent full cycles of the batteries"),
            "peak_import_kw": ("float", "Highest purchase of all sites together in a slot"),
            "claimed_ratio": ("float", "The ratio to the optimum that `multi-online` claims; not a guarantee"),
            "offline_cost": ("float", "`compare`: the least energy cost and charges for this row's own demand"),
            "total_cost": ("float", "`compare`, or with a tariff: energy cost, charges, waiting and pauses"),
            "blackout_delay_min": ("float", "`compare`: waiting and pauses beyond those without outages"),
            "simultaneous_slots": ("int", "`compare`: slots in which the optimum charges and discharges one battery"),
            **PLAN_COLUMNS,
            "covered_share": ("float", "With `rules`: the share of the regulated roads' length that is in no gap"),
            "gap_km": ("float", "With `rules`: the length of all gaps"),
            **_SCORES,
            "long_trip_share": ("float", "`calibrate`: the share of the fitted sessions that long trips make"),
            "stays_left_out": ("int", "`calibrate`: logged stays of over ten times the median, which it does not fit"),
            "stay_measured_min": ("float", "`calibrate`: the mean of the log's other stays"),
            "stay_before_min": ("float", "The same as the scenario had it"),
            "stay_fitted_min": ("float", "The same as fitted"),
            "stay_error": (
                "float",
                "Fitted on the log's earlier half: the later half's mean stay over the logged, less 1",
            ),
            "stay_error_by_mean": ("float", "The same for the earlier half's own mean"),
            "network_cost": ("float", "Sum of the terms for a day, as simulated"),
            "revenue_per_year": ("float", "Sum of `business.revenue`"),
            "lost_revenue_per_year": ("float", "Sum of `business.lost_revenue`. `size`: with what is recommended"),
            "lost_revenue_before_per_year": ("float", "`size`: the same with nothing bought"),
            "net_present_value": ("float", "Sum of `business.net_present_value`"),
            "unpriced_battery_kwh": ("float", "Batteries that `business.capital` lacks, as `sizing` gives no price"),
            "unpriced_solar_kw": ("float", "The same for solar panels"),
            "unpriced_energy_kwh": ("float", "Energy sold in a year that costs nothing, as there is no market"),
            "cost_before_per_year": ("float", "`size`: the sites' running cost with nothing bought"),
            "cost_after_per_year": ("float", "`size`: that with what is recommended, and the capital's yearly cost"),
            "saving_per_year": ("float", "`size`: the difference"),
            "foresight_size_saving_per_year": ("float", "`size`: the same for the foresight size, as simulated"),
            "checks": ("int", "`validate`: rows of `validation` that theory requires to agree"),
            "checks_failed": ("int", "`validate`: those that did not"),
        },
    ),
    "calibration": TableSchema(
        "station, for `calibrate`; sessions are over the horizon",
        {
            "station": ("text", "Node"),
            "measured": ("float", "The mean of the measurements; missing if there is none"),
            "fitted": ("float", "What the fitted scenario expects"),
            "held_out": ("float", "Estimated only from the measurements on the chessboard's other colour"),
            "by_units": ("float", "Likewise, but in proportion to the units"),
        },
    ),
    "builds": TableSchema(
        "station that a stage of `rollout` opens or enlarges",
        {
            "year": ("int", "In which the stage begins"),
            "station": ("text", "Node"),
            "is_new": ("bool", "Whether no station stood there before"),
            "units_added": ("int", "In that stage"),
            "kw_added": ("float", "By how much the site's power grows"),
            "capital": ("float", "For the station, the units and the connection"),
            "lon": ("float", "Missing if the roads have no longitudes and latitudes"),
            "lat": ("float", "Likewise"),
        },
    ),
    "stages": TableSchema(
        "stage of `rollout`",
        {
            "year": ("int", "In which it begins"),
            "budget": ("float", "Its own, with what earlier stages left; missing if there is no limit"),
            "capital": ("float", "What it spends"),
            "stations": ("int", "That stand in it, the existing ones included"),
            "units": ("int", "Likewise"),
            "kw": ("float", "Their power"),
            "served_share": ("float", "Of all trips and local visits, as predicted"),
            "covered_share": ("float", "With `rules`: the share of the regulated roads that keeps them"),
            "predicted_wait_min": ("float", "The mean wait of a session"),
            "simulated_wait_min": ("float", "The same over all replications"),
            "predicted_cost_per_day": ("float", "`total_cost_per_day` of its plan"),
            "simulated_cost_per_day": ("float", "The mean of its `network_cost`"),
        },
    ),
    "gaps": TableSchema(
        "unbroken length of road on which `rules` are not kept; in replication 0 only",
        {
            "from": ("text", "The node at which it begins or, towards a dead end, the last one before that"),
            "to": ("text", "The node at which it ends"),
            "length_km": ("float", "Its length"),
            "span_km": ("float", "How far apart the stations on either side are; missing if one side has none"),
            "closable_km": ("float", "The part that would be covered if every candidate had a station that counts"),
        },
    ),
    "quickest": TableSchema("replication that was run again with `routing: quickest`", _WAITS),
    "without_battery": TableSchema(
        "replication that was run again under the policy `no-storage`",
        {"electricity_cost": ("float", "`energy_cost`, `demand_charge` and `fixed_charge`"), **_WAITS},
    ),
    "plans": TableSchema(
        "point of a sweep that needs a plan",
        {**_FEASIBLE, **PLAN_COLUMNS, "file": ("text", "Its plan, which can be given as `stations`")},
    ),
    "differences": TableSchema(
        "measure and variant but the first, in `compare` and `sweep`",
        {
            "measure": ("text", "A column of `summary`"),
            "variant": ("text", "The scenario, the point or the policy"),
            "against": ("text", "The first variant that has results; among policies at points, the same policy there"),
            "mean": ("float", "The variant less that one: the mean over the replications"),
            "low": ("float", "Lower end of the paired 95% t interval; null with one replication"),
            "high": ("float", "Its upper end"),
            "replications": ("int", "Those in which both have a value"),
        },
    ),
    "sensitivity": TableSchema(
        "uncertain key and measure that varies, for `sensitivity`",
        {
            "measure": ("text", "A column of `summary`"),
            "key": ("text", "A key of `uncertain`, or `chance`"),
            "first_order": ("float", "The share of the measure's variance that the key causes alone"),
            "first_order_low": ("float", "Lower end of its 95% bootstrap interval; null up to 16 base points"),
            "first_order_high": ("float", "Its upper end"),
            "total": ("float", "The share in which it has a part, alone or together with others"),
            "total_low": ("float", "Lower end of its interval"),
            "total_high": ("float", "Its upper end"),
        },
    ),
    "business": TableSchema(
        "station, with the horizon scaled to a year, if drivers pay a price",
        {
            "station": ("text", "Node"),
            "price_per_kwh": ("float", "What drivers pay"),
            "sold_kwh": ("float", "Energy into cars in a year"),
            "utilisation": _EQUIPMENT["utilisation"],
            "revenue": ("float", "In a year"),
            "lost_sessions": ("float", "In a year: drivers who were `lost`"),
            "lost_revenue": ("float", "In a year: what `lost_kwh` and `short_kwh` would have sold for"),
            "bill": ("float", "In a year: `bills.total` and `bills.other_cost`. 0 without a market"),
            "before_sold_kwh": ("float", "`sold_kwh` with only `planner.existing`, on the same draws; else 0"),
            "before_revenue": ("float", "`revenue`, likewise"),
            "before_bill": ("float", "`bill`, likewise"),
            "upkeep": ("float", "In a year: `finance.upkeep_share` of the capital"),
            "capital": ("float", "Station and units at the planner's prices, battery and panels at those of `sizing`"),
            "net_present_value": ("float", "Added revenue less added bill and upkeep, discounted, less the capital"),
            "payback_years": ("float", "Capital over that yearly margin; null if that is not above 0"),
            "break_even_per_kwh": ("float", "The price that makes the net present value 0; null unless more is sold"),
        },
    ),
    "sizes": TableSchema(
        "site that `size` has sized",
        {
            **_SIZES,
            **{f"foresight_{name}": ("float", "The same, by perfect foresight") for name in list(_SIZES)[1:]},
            "capital": ("float", "The price of what is recommended"),
            "saving_per_year": ("float", "Against buying nothing, after the capital's yearly cost; on fresh draws"),
            "peak_before_kw": ("float", "Highest mean power bought in a slot with nothing bought; mean of those draws"),
            "peak_after_kw": ("float", "The same with what is recommended"),
        },
    ),
    "size_foresight": TableSchema(
        "site, as sized by perfect foresight on the search's first draw",
        {**_SIZES, "saving_per_year": ("float", "What foresight promises; linked sites share theirs equally")},
    ),
    "size_trials": TableSchema(
        "site under one of the purchases that `size` simulated",
        {
            "round": ("int", "Of the search, from 0"),
            "trial": ("int", "Within the round. In round 0, trial 0 buys nothing and trial 1 the foresight size"),
            **_SIZES,
            "cost_per_year": ("float", "Running cost and the capital's yearly cost; mean of the search's draws"),
            "first_draw_cost_per_year": ("float", "The same on the draw that foresight knew"),
        },
    ),
    "size_day": TableSchema(
        "slot of the peak day at the busiest site, in replication 0 of `size`",
        {
            "site": _SIZES["site"],
            **_SLOT,
            "before_kw": ("float", "Mean power bought with no purchase"),
            "after_kw": ("float", "The same with what is recommended"),
            "level_kwh": ("float", "In that battery at the slot's end"),
        },
    ),
    "validation": TableSchema("comparison of a formula with the simulation", _CHECK),
    "fluid_error": TableSchema("cell of the standard suite's error map", _CHECK),
    "curves": TableSchema(
        "point of a station's cumulative curves",
        {
            "case": ("text", "As in `validation`"),
            "station": ("text", "Node"),
            "minute": ("float", "From the start"),
            "method": ("text", "`fluid` or `simulated`"),
            "arrivals": ("float", "Cars that have arrived"),
            "departures": ("float", "Cars that have left the line to charge"),
        },
    ),
    "validation_notes": TableSchema("finding of a validation", {"note": ("text", "A sentence")}),
}

ALWAYS_KEPT = ("summary", "bills", "business", "station_summary", "quickest", "without_battery", "plans")
