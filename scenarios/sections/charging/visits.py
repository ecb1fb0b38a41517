"""The `visits` section: cars that come straight to a station."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from roadwatt.models.clock import Clock
from roadwatt.models.errors import InputError
from roadwatt.models.traffic.vehicles import Vehicle
from roadwatt.models.visits.visits import VisitLog, Visits
from roadwatt.scenarios.formats.logs.sessions import SessionLog
from roadwatt.scenarios.formats.text import counted, listed
from roadwatt.scenarios.formats.yaml_text import Key
from roadwatt.scenarios.load_context import Mentions, Reading
from roadwatt.scenarios.schema import limits
from roadwatt.scenarios.schema.keys.visits import LogKeys, RatesKeys, SessionKeys, VisitKeys
from roadwatt.scenarios.sections.charging.logs import visit_log, with_logged_stays
from roadwatt.scenarios.sections.charging.rates import OPEN, has_local, read_rates

_KEY = ("visits",)
_SHORTEST_STAY_MIN = 1e-3
_MOST_NAMED = 10


def grown(keys: VisitKeys | None, growth: float | None) -> VisitKeys | None:
    """With the key `growth` in its `scale`."""
    if keys is None or growth in (None, 1):
        return keys
    keys = LogKeys.model_construct(sessions=keys) if isinstance(keys, list) else keys
    return keys.model_copy(update={"scale": (growth or 0) * (1 if keys.scale is None else keys.scale)})


def build_visits(
    reading: Reading,
    keys: VisitKeys,
    clock: Clock,
    stations: Mapping[str, float],
    to_soc: float,
    vehicles: tuple[Vehicle, ...] = (Vehicle(),),
    log: SessionLog | None = None,
    nodes: Collection[str] | None = None,
) -> Visits:
    """`stations` are those that have units, each with the power of its strongest.

    `log` is what the file holds, if one is named and could be read. `to_soc` is where a charge ends unless its session
    says otherwise.
    """
    if isinstance(keys, LogKeys) and keys.file is not None and log is None:
        raise InputError
    if not (stations or (nodes and has_local(keys))):
        raise reading.error(_KEY, "these cars need `stations`, as in `stations: {Depot: {units: 2, kw: 150}}`.")
    if isinstance(keys, list):
        sessions = _written_log(reading, _KEY, keys, None, clock, stations, to_soc)
        return Visits(with_logged_stays(sessions), vehicles=vehicles)
    if isinstance(keys, RatesKeys):
        if not keys.model_extra:
            raise reading.error(_KEY, "give a log as `file`, or rates as in {Depot: {per_hour: 12, energy_kwh: 35}}.")
        rates, local = read_rates(reading, _KEY, keys.model_extra, clock, stations, nodes)
        visits = Visits(None, rates, keys.scale, vehicles, local)
    else:
        if log and keys.sessions is not None:
            raise reading.error(_KEY, "give one of file and sessions, not both.")
        if log:
            sessions = visit_log(reading, keys, log, clock, stations)
        else:
            written = keys.sessions or []
            sessions = _written_log(reading, (*_KEY, "sessions"), written, keys.station, clock, stations, to_soc)
            if keys.stay == "logged" and np.isnan(sessions.stay_min).all():
                reading.refuse((*_KEY, "stay"), "no session has a `leave_min` to stay until.")
            sessions = sessions if keys.stay == "charge" else with_logged_stays(sessions)
        rates, local = read_rates(reading, (*_KEY, "rates"), keys.rates, clock, stations, nodes)
        visits = Visits(sessions, rates, keys.scale, vehicles, local)
    _check_size(visits, clock, reading.document.place(_KEY))
    return visits


def _written_log(
    reading: Reading,
    key: Key,
    sessions: Sequence[SessionKeys],
    usual_station: str | None,
    clock: Clock,
    stations: Collection[str],
    to_soc: float,
) -> VisitLog:
    if not sessions:
        raise reading.error(key, "must not be empty.")
    if usual_station is None and len(stations) == 1:
        usual_station = next(iter(stations))
    names = [session.station or usual_station or "" for session in sessions]
    if "" in names:
        raise reading.error((*key, str(names.index(""))), f"give its `station`, one of {listed(stations)}.")
    energies = [
        reading.attempt(_energy_kwh, reading, (*key, str(row)), session, to_soc) for row, session in enumerate(sessions)
    ]
    known = reading.require_known(Mentions(names, lambda row: reading.document.place((*key, str(row)))), stations, OPEN)
    if not known or None in energies:
        raise InputError
    arrive_min = np.array([session.arrive_min for session in sessions])
    if late := int((arrive_min >= clock.horizon_min).sum()):
        say = reading.refuse if late == len(sessions) else reading.warn
        say(key, f"{counted(late, 'session')} would begin at or after the horizon (minute {clock.horizon_min:g}).")
    order = np.argsort(arrive_min, kind="stable")
    position = {name: number for number, name in enumerate(dict.fromkeys(names))}
    optional = {
        name: np.array([getattr(session, name) for session in sessions], dtype=np.float64)[order]
        for name in ("soc_arrival", "soc_departure", "battery_kwh", "max_kw")
    }
    stay_min = np.array([session.leave_min for session in sessions], dtype=np.float64) - arrive_min
    for row in np.flatnonzero(stay_min < _SHORTEST_STAY_MIN)[:_MOST_NAMED].tolist():
        reading.refuse((*key, str(row), "leave_min"), f"must be after its `arrive_min`, which is {arrive_min[row]:g}.")
    optional |= {"stay_min": stay_min[order], "parked_min": np.full(len(order), np.nan)}
    station = np.array([position[name] for name in names], dtype=np.int64)
    return VisitLog(
        tuple(position), station[order], arrive_min[order], np.array(energies)[order], number=order + 1, **optional
    )


def _energy_kwh(reading: Reading, key: Key, session: SessionKeys, to_soc: float) -> float:
    arrival = session.soc_arrival
    if arrival is not None and (session.soc_departure or 1) <= arrival:
        raise reading.error(key, f"it arrives at a state of charge of {arrival:g}, and must leave with more.")
    if session.energy_kwh:
        if session.battery_kwh and session.energy_kwh > session.battery_kwh * (1 - (arrival or 0)) + 1e-9:
            raise reading.error(key, f"{session.energy_kwh:g} kWh do not fit into its battery.")
        return session.energy_kwh
    if arrival is None or session.battery_kwh is None:
        raise reading.error(key, "give `energy_kwh`, or `battery_kwh` and `soc_arrival`.")
    departure = session.soc_departure or to_soc
    if departure <= arrival:
        raise reading.error(key, f"it arrives with `charging.to_soc` ({to_soc:g}) or more. Give its `soc_departure`.")
    return (departure - arrival) * session.battery_kwh


def _check_size(visits: Visits, clock: Clock, place: str) -> None:
    advice = "Lower them, or shorten the horizon."
    limits.within(visits.expected(clock), limits.TRIPS, "visits are expected", place, advice)
    limits.within(float(visits.per_hour(clock).max()), limits.TRIPS_AN_HOUR, "visits are expected in an hour", place)
