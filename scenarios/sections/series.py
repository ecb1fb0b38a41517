"""Series in all their forms, brought onto the scenario's slots."""

import math
from typing import Literal

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.clock import DAY_MIN, Clock
from roadwatt.models.series import Constant, GivenSeries, Series, Solar, Uniform, average_steps
from roadwatt.scenarios.document import InMemory
from roadwatt.scenarios.formats.text import counted
from roadwatt.scenarios.formats.yaml_text import Key
from roadwatt.scenarios.load_context import Reading
from roadwatt.scenarios.schema.file_keys import FileSeries, SeriesKeys, SolarSeries, StepSeries, UniformSeries

Sign = Literal["any", "factor", "power"]
"""What a negative value means: itself, a mistake, or 0."""

_SHORTEST_STEP_MIN = 0.01


def build_series(reading: Reading, key: Key, keys: SeriesKeys, clock: Clock, sign: Sign) -> Series:
    if isinstance(keys, float):
        return Constant(float(_signed(reading, key, np.array([keys]), sign)[0]))
    if isinstance(keys, list):
        return GivenSeries(_daily(_signed(reading, key, np.array(keys), sign), clock))
    if isinstance(keys, SolarSeries):
        return Solar(keys.solar)
    if isinstance(keys, UniformSeries):
        low, high = keys.uniform
        if low > high or (low < 0 and sign != "any"):
            order = "low <= high" if sign == "any" else "0 <= low <= high"
            raise reading.error((*key, "uniform"), f"must be [low, high] with {order}, not [{low:g}, {high:g}].")
        return Uniform(low, high)
    if not reading.clock_is_sound:
        return Constant(0.0)
    if isinstance(keys, StepSeries):
        edges, values = _in_steps(reading, key, np.array(keys.values), keys.step_min, clock)
        return GivenSeries(_onto_slots(edges, _signed(reading, key, values, sign), clock))
    return _from_file(reading, key, FileSeries(file=keys) if isinstance(keys, str | InMemory) else keys, clock, sign)


def _from_file(reading: Reading, key: Key, keys: FileSeries, clock: Clock, sign: Sign) -> Series:
    from roadwatt.scenarios.sections.series_files import stamped_steps, unstamped_values

    if keys.step_min:
        values = unstamped_values(reading, key, keys, is_power=sign == "power")
        edges, values = _in_steps(reading, key, values, keys.step_min, clock)
    else:
        edges, values = stamped_steps(reading, key, keys, clock, is_power=sign == "power")
    values = _signed(reading, key, values * keys.scale, sign)
    if keys.mean is not None:
        mean = float(average_steps(edges, values, np.array([0.0, clock.horizon_min]))[0])
        if keys.mean and not (mean * keys.mean > 0 and abs(mean) > 1e-12 * np.abs(values).max()):
            raise reading.error(
                (*key, "mean"), f"the values average {mean:g}, which cannot be scaled to {keys.mean:g}."
            )
        values = values * (keys.mean / mean) if keys.mean else np.zeros_like(values)
    return GivenSeries(_onto_slots(edges, values, clock))


def _in_steps(reading: Reading, key: Key, values: Floats, step_min: float, clock: Clock) -> tuple[Floats, Floats]:
    if step_min < _SHORTEST_STEP_MIN:
        raise reading.error((*key, "step_min"), f"must be at least {_SHORTEST_STEP_MIN}, not {step_min:g}.")
    if len(values) * step_min < clock.horizon_min - 1e-6:
        raise reading.error(
            key,
            f"{counted(len(values), 'value')} of {step_min:g} minutes end at minute {len(values) * step_min:g}, before "
            f"the horizon at minute {clock.horizon_min:g}. Add values, or write a plain list, which repeats daily.",
        )
    return np.arange(len(values) + 1, dtype=np.float64) * step_min, values


def _signed(reading: Reading, key: Key, values: Floats, sign: Sign) -> Floats:
    if sign == "any" or not (negative := int((values < 0).sum())):
        return values
    if sign == "factor":
        raise reading.error(key, f"must not be negative, but goes down to {values.min():g}.")
    say = reading.warn if values.max() <= 0 else reading.note
    say(key, f"{counted(negative, 'negative value')} counted as 0; the lowest was {values.min():g}.")
    return np.maximum(values, 0)


def _onto_slots(edges: Floats, values: Floats, clock: Clock) -> Floats:
    """Steps that end before the clock does go on with their last day, or with all of them if they are shorter."""
    end = float(edges[-1])
    period = min(DAY_MIN, end - float(edges[0]))
    if (repeats := math.ceil((clock.edges_min[-1] - end) / period)) > 0:
        first = int(np.searchsorted(edges, end - period + 1e-9, side="right"))
        later = edges[first:] + period * np.arange(1, repeats + 1)[:, None]
        edges = np.append(edges, later)
        values = np.append(values, np.tile(values[first - 1 :], repeats))
    return average_steps(edges, values, clock.edges_min)


def _daily(values: Floats, clock: Clock) -> Floats:
    """Equal steps over the day as the local wall clock shows it, which jumps at a daylight-saving change."""
    edges = clock.edges_min
    quarter_min = 15 - clock.start.timestamp() / 60 % 15  # Clocks change on the quarter hour.
    days = np.arange(quarter_min - 15, edges[-1] + DAY_MIN, DAY_MIN)
    offsets = [clock.local(minute).utcoffset() for minute in days.tolist()]
    changing = [
        days[day] + np.arange(0, DAY_MIN + 1, 15) for day in range(len(days) - 1) if offsets[day] != offsets[day + 1]
    ]
    cuts = np.unique(np.clip(np.concatenate([[0.0, edges[-1]], *changing]), 0, edges[-1]))
    day_edges = np.arange(2 * len(values) + 1, dtype=np.float64) * (DAY_MIN / len(values))
    pieces = np.union1d(edges, cuts)
    stretch = np.searchsorted(cuts, pieces[:-1], side="right") - 1
    of_day = np.array([clock.time_of_day_min(cut) for cut in cuts.tolist()])
    begins = (of_day[stretch] + pieces[:-1] - cuts[stretch]) % DAY_MIN
    spans = np.column_stack([begins, begins + np.diff(pieces)]).ravel()
    with np.errstate(divide="ignore", invalid="ignore"):  # Every other span is only the way to the next piece.
        averages = average_steps(day_edges, np.tile(values, 2), spans)[::2]
    return average_steps(pieces, np.nan_to_num(averages), edges)
