"""The whole schema, under every job: a change of any key changes a result, or is warned of, or is refused."""

import json
from pathlib import Path

import pytest

import roadwatt
from roadwatt.scenarios.check.describe import warnings_of
from roadwatt.scenarios.schema.keys.scenario import ScenarioKeys

TRIPS = {
    "time": {"hours": 3},
    "roads": {"edges": [["A", "B", 90], ["B", "C", 100], ["A", "D", 95], ["D", "C", 99]]},
    "demand": {"flows": [["A", "C", 14]]},
    "vehicles": {"range_km": 300, "soc_origin": 0.5, "soc_destination": 0.2},
}
ENERGY = {
    "microgrids": {"battery_kwh": 60, "load_kw": {"uniform": [5, 90]}, "renewable_kw": {"uniform": [0, 100]}},
    "market": {"price": {"uniform": [0.05, 0.4]}},
    "outages": [{"station": "all", "start_min": 100, "minutes": 60}],
    "policy": "multi-online",
}
GRID = {"grid": {"buses": {"B": 17, "D": 30}}}
SCENARIOS = {
    "to be planned": TRIPS | GRID,
    "plain stations": TRIPS | {"stations": {"B": 2, "D": 1}},
    "real stations": TRIPS
    | ENERGY
    | GRID
    | {
        "stations": {"B": 2, "D": {"units": 2}},
        "charging": {"model": "curve", "site_kw": 170, "uptime": 0.7, "repair_hours": 1, "price_per_kwh": 0.5},
    },
    "free drivers": TRIPS | {"stations": {"B": 2, "D": 4}, "routing": "choice"},
    "visits": {"time": {"hours": 3}, "stations": {"B": 2, "D": 1}, "visits": {"B": {"per_hour": 7, "energy_kwh": 30}}},
    "sites": {"time": {"hours": 6}, **ENERGY, "microgrids": ENERGY["microgrids"] | {"sites": ["B", "D"]}},
    "rules": TRIPS | {"stations": {"B": 2}, "rules": {"max_gap_km": 200, "min_units": 2, "min_kw": 100}},
}
SCENARIOS["to be sized"] = SCENARIOS["sites"] | {"time": {"hours": 3}, "sizing": {"battery_per_kwh": 30}}

PLACES = {
    "ScenarioKeys": "",
    "TimeKeys": "time",
    "RoadKeys": "roads",
    "NodeKeys": "roads.nodes.B",
    "PlaceKeys": "places",
    "RuleKeys": "rules",
    "DemandKeys": "demand",
    "GravityKeys": "demand.gravity",
    "CountKeys": "demand.counts",
    "LogKeys": "visits",
    "RatesKeys": "visits",
    "RateKeys": "visits.B",
    "VehicleKeys": "vehicles",
    "WeatherKeys": "weather",
    "ChargingKeys": "charging",
    "DriverKeys": "drivers",
    "StationKeys": "stations.B",
    "PlannerKeys": "planner",
    "CostKeys": "planner.costs",
    "CandidateKeys": "planner.candidates.B",
    "GridKeys": "grid",
    "MicrogridKeys": "microgrids",
    "SiteKeys": "microgrids.sites.B",
    "MarketKeys": "market",
    "TariffKeys": "market.tariff",
    "SizingKeys": "sizing",
    "PanelKeys": "sizing.solar",
    "FinanceKeys": "finance",
    "OutageKeys": "outages.0",
    "PolicyKeys": "policy",
    "AppealKeys": "appeal",
    "FittedKeys": "fitted",
    "RolloutKeys": "rollout",
}
"""Where each section of the schema stands in a scenario."""
FORMS_OF_A_VALUE = {
    *("FileSeries", "StepSeries", "UniformSeries", "SolarSeries", "SpreadKeys", "TableKeys", "StationFileKeys"),
    *("MeasuredKeys", "RateTableKeys", "SessionKeys", "UnitGroupKeys", "UnitTypeKeys", "CandidateFileKeys"),
    "DistributionKeys",
}
"""These spell out the value of one key, and are tested with its reader."""

VALUES = {
    **{"format": 2, "name": "other", "seed": 5, "currency": "EUR", "patience_min": 0.5, "routing": "queue-aware"},
    **{"start": "2024-12-01 07:00", "timezone": "Asia/Tokyo", "days": 0.2, "hours": 4, "slot_min": 10},
    **{"warm_up_hours": 3, "file": "missing.csv", "sheet": "S", "encoding": "cp1250", "decimal": ",", "layer": "L"},
    **{"delimiter": ";", "defaults": "us-2026", "route": "quickest", "drive_on": "left", "zone_km": 9, "min_km": 500},
    **{"per_direction": True, "plug": "ccs", "max_pairs": 2, "soc_reserve": 0.3, "range_by_speed": [[90, 0.8]]},
    **{"last_charge": "needed", "soc_margin": 0.2, "stop_min": 30, "at": "Z", "towards": "A", "access_km": 2},
    **{"growth": 2, "measured": "missing.csv", "appeal": 3, "reach_km": 5, "appeal.units": 2, "appeal.kw": 2},
    **{"kinds": {"exit": 2}, "operators": {"X": 2}, "to": "a log"},
    **dict.fromkeys(("rank", "error", "rank_by_units", "error_by_units", "stay_error"), 0.5),
    **{"max_line": 1, "when_short": "share", "max_idle_min": 1, "stay": "logged", "stay_min": 200},
    **{"uncertain": {"growth": {"uniform": [2, 3]}}},
    **{"name_by": ["ref"]},
    **{"grow": False, "planner.budget": 1000, "connection_per_kw": 50, "connection_steps": [[10, 9000]]},
    **{"unserved_per_trip": 0.01, "years": [2030], "until": 2040, "rollout.budget": [9], "set": {"growth": [2]}},
    **{"operator": "X", "kind": "exit", "without_ccs": 1},
    **{
        "columns": {"length": "L"},
        "crs": "EPSG:3857",
        "where": {"class": "A"},
        "edges": [["A", "B", 80], ["B", "C", 70], ["A", "D", 75]],
    },
    **{"directed": True, "join_m": 5, "crossings": "pass", "split_km": 60, "length_unit": "mi", "length_scale": 0.9},
    **{"speed_kmh": 55, "own_speeds": False, "speed_unit": "mph", "time_unit": "h", "travel_time_cv": 0.4},
    **{"weight": 9, "x": 1, "y": 1, "lon": 1, "lat": 1, "snap_km": 1, "min_population": 5},
    **{"max_gap_km": 30, "min_units": 9, "min_kw": 400, "min_site_kw": 5000, "max_off_km": 50, "rules.preset": "nevi"},
    **{"flows": [["A", "C", 30]], "exponent": 2, "trips": [["A", "C", 5]], "ev_share": 0.5, "peak_per_hour": 30},
    **{"profile": 0.4, "arrivals": "even", "sessions": [{"station": "B", "arrive_min": 3, "energy_kwh": 20}]},
    **{"visits.station": "D", "date_order": "dmy", "swap_day_month": True, "scale": 2, "per_hour": 15, "energy_kwh": 9},
    **{"rates": {"D": {"per_hour": 9, "energy_kwh": 9}}, "vehicles.preset": "bmw-i4", "share": 0.5, "range_km": 260},
    **{"kwh_per_km": 0.25, "soc_origin": 0.35, "soc_destination": 0.7, "max_kw": 40, "curve": [[0, 60], [1, 20]]},
    **{"temperature_c": -2, "range_by_temperature": [[0, 0.9], [20, 1]], "model": "exponential", "minutes": 33},
    **{"kw": 60, "to_soc": 0.8, "site_kw": 45, "sharing": "first-come", "overhead_min": 6, "efficiency": 0.8},
    **{"uptime": 0.8, "repair_hours": 0.2, "price_per_kwh": 0.9, "scale_min": 0.3, "value_per_hour": 5, "units": 5},
    **{"method": "three-stage", "candidates": ["D"], "existing": {"D": 3}, "max_units": 1, "max_wait_min": 0.01},
    **{
        "max_detour": 1,
        "time_limit_s": 1e-6,
        "gap": 0.9,
        "unit_types": [{"kw": 60, "cost": 900}],
        "grid_confidence": 0.6,
    },
    **{
        "costs.station": 900,
        "unit": 900,
        "life_years": 3,
        "detour_per_km": 9,
        "loss_per_kwh": 9,
        "voltage_per_pu_hour": 9,
    },
    **{"wait_per_min": 0.2, "charge_per_min": 2, "station_cost": 900, "unit_cost": 900, "case": "none", "copies": 2},
    **{"buses": {"B": 3}, "load_profile": 0.5, "extra_load_kw": 3, "extra_load_kvar": 3, "import_max_kw": 100},
    **{"import_max_kvar": 100, "export_max_kw": 0, "v_min_pu": 0.97, "v_max_pu": 0.98, "protect": True},
    **{"per_unit": True, "battery_kwh": 25, "start_level": 0.1, "charge_kw": 2, "discharge_kw": 2, "solar_kw": 9},
    **{"charge_efficiency": 0.6, "discharge_efficiency": 0.6, "wear_per_kwh": 0.05, "renewable_kw": 30, "load_kw": 30},
    **{"link_kw": 0.5, "grid_kw": 4, "count": 3, "price": 0.3, "price_min": 0.01, "price_max": 3, "alpha": 0.1},
    **{"lost_load": 70, "label": "L", "demand_per_kw_month": 20, "ratchet": 0.8, "demand_window_min": 15},
    **{
        "fixed_per_month": 50,
        "minimum_per_month": 90_000,
        "battery_per_kwh": 9,
        "battery_per_kw": 60,
        "battery_fixed": 60,
    },
    **{"max_battery_kwh": 3, "solar_per_kw": 9, "max_solar_kw": 3, "solar": 0.3, "solar.weather": "missing.epw"},
    **{"tilt_deg": 9, "azimuth_deg": 9, "losses": 0.3, "discount_rate": 0.2, "upkeep_share": 0.2, "0.station": "D"},
    **{"line": [6, 7], "start_min": 20, "per_year": 9, "mean_min": 9, "availability": 0.5, "policy.name": "backup"},
}
"""For each key, or the end of one, a value that would matter if the key did. The others are sections."""
SECTIONS = {
    *("time", "roads", "places", "rules", "demand", "visits", "vehicles", "weather", "charging", "drivers", "stations"),
    *("planner", "grid", "microgrids", "market", "sizing", "finance", "outages", "policy", "roads.nodes"),
    *("demand.gravity", "demand.counts", "planner.costs", "microgrids.sites", "market.tariff", "appeal", "fitted"),
    "rollout",
}
NOT_BINDING = {
    "all": "roads.route demand.max_pairs drivers.stop_min fitted.to appeal.kw appeal.kinds appeal.operators "
    "planner.costs.unserved_per_trip roads.name_by",
    "plan": "time.start time.timezone time.days time.hours "
    "planner.max_wait_min grid.export_max_kw roads.travel_time_cv",
    "run": "patience_min drivers.max_line planner.costs.detour_per_km grid.export_max_kw market.lost_load",
    "validate": "time.timezone time.slot_min visits.B.energy_kwh",
    "coverage": "rules.max_off_km stations.B.units planner.candidates",
}
"""Limits and draws that are honoured, but that these small scenarios never reach."""


def every_change():
    schema = ScenarioKeys.model_json_schema()
    sections = {"ScenarioKeys": schema, **schema["$defs"]}
    assert sections.keys() == PLACES.keys() | FORMS_OF_A_VALUE, "Say where the new section stands."
    for section, place in PLACES.items():
        for name in sections[section]["properties"]:
            key = f"{place}.{name}".lstrip(".")
            if key not in SECTIONS:
                yield key, VALUES.get(".".join(key.split(".")[-2:])) or VALUES[name]


def outcome(job, scenario):
    """All that a job stores but its record of the inputs, and all that it says."""
    options = {"out": "out", "force": True, "report": False} | ({} if job in ("plan", "coverage") else {"workers": 1})
    options |= {"validate": {"n": 2}, "size": {"n": 2}, "compare": {"policies": [scenario.policy.name]}}.get(job, {})
    getattr(roadwatt, job)(scenario, **options)
    results = roadwatt.open_results("out")
    stored = {path: path.read_bytes() for path in Path("out").rglob("*.parquet")}
    stored |= {path: path.read_bytes() for path in Path("out").glob("map.json")}
    for path in Path("out").glob("plan.json"):
        stored[path] = json.loads(path.read_bytes()) | {"seconds": 0, "made_for": 0}
    labels = [results.info[name] for name in ("name", "warnings", "notes")]
    labels += [(own.operator, own.kind) for own in scenario.stations.values()]
    return stored, labels, scenario.currency


def named_in(warnings, key):
    """By itself, by its section, or as a key of that section."""
    parts = key.split(".")
    names = {".".join(parts[:end]) for end in range(1, len(parts) + 1)}
    subjects = [warning.split(" no effect")[0].replace(",", " ").replace(":", " ").split() for warning in warnings]
    return any(names & set(words) for words in subjects)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("job", "name"),
    [
        pytest.param("plan", "to be planned", marks=pytest.mark.slow),
        ("run", "plain stations"),
        pytest.param("run", "real stations", marks=pytest.mark.slow),
        pytest.param("run", "free drivers", marks=pytest.mark.slow),
        ("run", "visits"),
        ("run", "sites"),
        ("compare", "sites"),
        pytest.param("size", "to be sized", marks=pytest.mark.slow),
        ("validate", "visits"),
        ("coverage", "rules"),
    ],
)
def test_no_key_is_silently_without_effect(job, name, monkeypatch):
    # Hundreds of jobs are run, and none needs to be accurate.
    monkeypatch.setattr("roadwatt.studies.sizing.study._SEARCH_DAYS", 0)
    monkeypatch.setattr("roadwatt.studies.sizing.search._MOST_ROUNDS", 3)
    base = roadwatt.load(SCENARIOS[name])
    before, silent, changed = outcome(job, base), [], 0
    for key, value in dict(every_change()).items():
        try:
            scenario = roadwatt.load(base, {key: value})
            if key in f"{NOT_BINDING.get(job, '')} {NOT_BINDING['all']}".split() or named_in(
                warnings_of(scenario, job), key
            ):
                continue
            if outcome(job, scenario) == before:
                silent.append(key)
            changed += 1
        except (roadwatt.InputError, roadwatt.NoPlanError):
            continue
    assert " ".join(silent) == ""
    assert changed > 10


KW = TRIPS | {"stations": {"B": 5}}


@pytest.mark.parametrize(
    ("job", "key", "values", "advice"),
    [
        ("run", "charging.kw", [50, 350], "Set charging.model to curve or power"),
        ("run", "vehicles.max_kw", [50, 350], "Set charging.model to curve or power"),
        ("run", "planner.max_units", [2, 9], "Remove `stations`"),
        ("plan", "stations", [{"B": 2}, {"B": 9}], "planner.existing"),
    ],
)
def test_a_sweep_over_an_idle_key_names_it_and_what_to_set(job, key, values, advice):
    warnings = roadwatt.sweep(KW, {key: values}, job=job, workers=1, report=False).info["warnings"]
    assert any(text.startswith(f"{key} has no effect") and advice in text for text in warnings)


def test_a_sweep_says_when_a_limit_never_binds_but_not_when_a_key_counts_somewhere():
    vary = {"charging.model": ["fixed", "power"], "charging.kw": [50, 350], "charging.site_kw": [9000, 9999]}
    warnings = roadwatt.sweep(KW, vary, workers=1, report=False).info["warnings"]
    assert warnings == ["--vary charging.site_kw: every value gave the same summary."]


def test_a_plan_without_a_folder_and_the_policy_flag_are_warned_of_too():
    assert any("outages has no effect" in note for note in roadwatt.plan(TRIPS | {"outages": ENERGY["outages"]}).notes)
    assert roadwatt.run(KW, policy="backup", report=False).info["warnings"][0].startswith("policy has no effect")


@pytest.mark.parametrize("name", roadwatt.examples())
def test_the_examples_bring_no_warning(name):
    scenario = roadwatt.load(name)
    assert warnings_of(scenario, "rollout" if scenario.rollout else "run") == []
