"""The keys of `measured`, and of what `roadwatt calibrate` writes: `appeal` and `fitted`."""

from typing import Annotated, Any, Literal

from pydantic import Field, Tag

from roadwatt.scenarios.document import InMemory
from roadwatt.scenarios.schema.file_keys import AsPath, TableKeys
from roadwatt.scenarios.schema.keys.roads import Where
from roadwatt.scenarios.schema.keys.stations import Appeal
from roadwatt.scenarios.schema.values import Amount, FileName, Flag, Name, Number, Range, Section, forms, key

Exponent = Annotated[float, Range(-3, 3)]


class MeasuredKeys(TableKeys):
    file: FileName = key(..., "A log, or a table of `station`, `sessions` and perhaps `energy_kwh` over the horizon.")
    station: Name | None = key(None, "As under `visits`.")
    where: Where = key({}, "As under `visits`.")
    timezone: Name | None = key(None, "As under `visits`.")
    date_order: Literal["day-first", "month-first"] | None = key(None, "As under `visits`.")
    swap_day_month: Flag = key(False, "As under `visits`.")


def _form(value: Any) -> str | None:
    forms = {"<path>": str | InMemory, "<table>": dict, "<list>": list}
    return next((form for form, kind in forms.items() if isinstance(value, kind)), None)


_AsKeys = Annotated[MeasuredKeys, Tag("<table>")]
_OneFile = Annotated[AsPath | _AsKeys, forms(_form, "a file")]
Measured = Annotated[
    AsPath | _AsKeys | Annotated[list[_OneFile], Field(min_length=1, max_length=400), Tag("<list>")],
    forms(_form, "a file, or a list of them"),
]


class AppealKeys(TableKeys):
    units: Exponent = key(0.0, "Every station's appeal is multiplied by (units / 4) to this power.")
    kw: Exponent = key(0.0, "And by (their mean kW / 150) to this power.")
    kinds: dict[Name, Appeal] = key({}, "And by the factor of its `kind`.")
    operators: dict[Name, Appeal] = key({}, "And by that of its `operator`.")
    file: FileName | None = key(None, "A table of `station` and `appeal`, for those that do not state their own.")


class FittedKeys(Section):
    to: Name = key(..., "What the scenario was fitted to, in words.")
    rank: Number | None = key(None, "Spearman's correlation with the measured sessions, where they were held out.")
    error: Amount | None = key(None, "The absolute errors there, over the measured sum.")
    rank_by_units: Number | None = key(None, "The same for sessions in proportion to units.")
    error_by_units: Amount | None = key(None, "The same for sessions in proportion to units.")
    stay_error: Number | None = key(None, "Of the mean stay in the log's later half, fitted on the earlier.")
