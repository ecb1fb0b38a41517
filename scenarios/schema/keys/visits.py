"""The keys of `visits`."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ConfigDict, Field, Tag

from roadwatt.scenarios.document import InMemory
from roadwatt.scenarios.schema.file_keys import SeriesKeys, TableKeys
from roadwatt.scenarios.schema.keys.roads import Where
from roadwatt.scenarios.schema.values import (
    Amount,
    FileName,
    Flag,
    Fraction,
    Name,
    Positive,
    PositiveFraction,
    Section,
    forms,
    key,
)

_SCALE = "Multiplies the demand. A log's days are then drawn at random, not replayed."


class SessionKeys(Section):
    station: Name | None = key(None, "Needed if there are several stations.")
    arrive_min: Amount = key(..., "From the scenario's start.", "min")
    leave_min: Positive | None = key(None, "It stays until then, full or not. Else it leaves when it is full.", "min")
    energy_kwh: Positive | None = key(None, "Else it follows from the battery and the states of charge.", "kWh")
    soc_arrival: Fraction | None = key(None, "State of charge on arriving.")
    soc_departure: PositiveFraction | None = key(None, "State of charge on leaving.")
    battery_kwh: Positive | None = key(None, "The battery's size.", "kWh")
    max_kw: Positive | None = key(None, "The car's highest power.", "kW")


Amounts = Annotated[
    Annotated[Positive, Tag("<number>")]
    | Annotated[list[Positive], Field(min_length=1, max_length=100), Tag("<list>")],
    forms(lambda value: "<list>" if isinstance(value, list) else "<number>", "a number or a list of them"),
]
_ENERGY = "What each car takes, or a list of equally likely amounts."
_STAY = "Each car stays this long, full or not; or a list of equally likely times. Else it leaves when it is full."
_REACH = "The cars then come from a node, and choose among the stations that are this near by road."


class RateKeys(Section):
    per_hour: SeriesKeys = key(..., "The mean rate of Poisson arrivals.", "cars/h")
    energy_kwh: Amounts = key(..., _ENERGY, "kWh")
    stay_min: Amounts | None = key(None, _STAY, "min")
    reach_km: Amount | None = key(None, _REACH, "km")


class RateTableKeys(TableKeys):
    file: FileName = key(..., "A table of `node` and `per_hour`.")
    profile: SeriesKeys = key(1.0, "Multiplies its rates.")
    energy_kwh: Amounts = key(..., _ENERGY, "kWh")
    stay_min: Amounts | None = key(None, _STAY, "min")
    reach_km: Amount | None = key(None, _REACH, "km")


def _rate(value: Any) -> Any:
    if not isinstance(value, dict):
        raise ValueError("must be a station's rate, as in {per_hour: 12, energy_kwh: 35}. A log needs `file`.")
    return value


Rate = Annotated[
    Annotated[RateKeys, Tag("<rate>")] | Annotated[RateTableKeys, Tag("<table>")],
    forms(lambda value: "<table>" if "file" in dict(value) else "<rate>", "a rate"),
    BeforeValidator(_rate),
]


class RatesKeys(Section):
    """Every key but `scale` names a station, a node, or a table of rates."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Rate] = Field(init=False)
    scale: Amount | None = key(None, _SCALE)


class LogKeys(TableKeys):
    sessions: list[SessionKeys] | None = key(None, "In place of `file`: the sessions, written out.")
    station: Name | None = key(None, "Where the sessions take place. If the log names this station, only its rows.")
    stay: Literal["charge", "logged"] | None = key(
        None, "Whether a car leaves when it is full, or at the log's end time. Else `charge`; for `sessions`, `logged`."
    )
    where: Where = key({}, "Keeps the rows that have these values: `{Site: Broxden}`.")
    timezone: Name | None = key(None, "Of times without an offset. Else the one the file names, else `time.timezone`.")
    date_order: Literal["day-first", "month-first"] | None = key(None, "For dates that can be read either way.")
    swap_day_month: Flag = key(False, "Mends a log in which a spreadsheet swapped them wherever the day is up to 12.")
    scale: Amount | None = key(None, _SCALE)
    rates: dict[Name, Rate] = key({}, "Further demand beside the log's, by station.")


def _visits_form(value: Any) -> str | None:
    if isinstance(value, dict):
        is_log = isinstance(value.get("file"), str | InMemory) or isinstance(value.get("sessions"), list)
        return "<log>" if is_log else "<rates>"
    return "<list>" if isinstance(value, list) else None


VisitKeys = Annotated[
    Annotated[LogKeys, Tag("<log>")]
    | Annotated[RatesKeys, Tag("<rates>")]
    | Annotated[list[SessionKeys], Tag("<list>")],
    forms(_visits_form, "a log's file, a list of sessions, or rates such as {Depot: {per_hour: 12, energy_kwh: 35}}"),
]
