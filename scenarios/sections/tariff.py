"""The `market.tariff` key: a rate from a file or written out, and what a user should know of its bills."""

import math

from roadwatt.models.clock import Clock
from roadwatt.models.energy.billing import months_of, slots_in_window
from roadwatt.models.energy.tariff import Ratchet, Recurring, Schedule, Tariff
from roadwatt.scenarios.document import InMemory
from roadwatt.scenarios.formats.tariffs.registry import read_tariff
from roadwatt.scenarios.formats.text import listed
from roadwatt.scenarios.load_context import Reading
from roadwatt.scenarios.schema.keys.power.energy import TariffKeys

_KEY = ("market", "tariff")
_USUAL_WINDOW_MIN = 15


def build_tariff(reading: Reading, given: str | InMemory | TariffKeys, clock: Clock) -> Tariff:
    if isinstance(given, TariffKeys) and given.file is None:
        tariff = _written_out(reading, given)
    elif isinstance(given, TariffKeys):
        if beside := sorted(given.model_fields_set - {"file", "label"}):
            raise reading.error(_KEY, f"the rate in `file` is whole, so {listed(beside)} cannot be added to it.")
        tariff = _from_file(reading, (*_KEY, "file"), given.file, given.label)
    else:
        tariff = _from_file(reading, _KEY, given, None)
    if tariff.charges_demand and reading.clock_is_sound:
        _check_peaks(reading, tariff, clock)
    by_hour = [own.period for own in (tariff.energy, tariff.tou_demand) if own]
    if clock.timezone == "UTC" and any((period != period[:, :, :1]).any() for period in by_hour):
        reading.note(_KEY, "its hours are read in UTC. Set `time.timezone` to the utility's, if the site's differs.")
    if tariff.by_hours_of_use:
        reading.note(
            _KEY,
            "its energy tiers grow with the peak. Bills are exact. `offline` is charged as if it had the lowest peak "
            "that its battery could reach, so it is still a bound. The foresight of `size` sees only the tier in which "
            "a month ends without a battery, and `slot.peak_price` none.",
        )
    elif not tariff.convex:
        reading.note(
            _KEY,
            "its tiers fall, or differ between periods. Bills are exact, but `offline` is charged a little less: "
            "it is still a bound, though perhaps one that no dispatch can reach.",
        )
    return tariff


def _from_file(reading: Reading, key: tuple[str, ...], name: str | InMemory | None, label: str | None) -> Tariff:
    if not isinstance(name, str):
        raise reading.error(key, "must be the path of a JSON file.")
    return read_tariff(reading.file(key, name), label)


def _written_out(reading: Reading, keys: TariffKeys) -> Tariff:
    if keys.label:
        raise reading.error((*_KEY, "label"), "picks a rate in `file`, and there is no `file`.")
    if not keys.demand_per_kw_month:
        for name in sorted(keys.model_fields_set & {"ratchet", "demand_window_min"}):
            reading.warn((*_KEY, name), "has no effect without `demand_per_kw_month`.")
    return Tariff(
        flat_demand=Schedule.always(keys.demand_per_kw_month) if keys.demand_per_kw_month else None,
        ratchet=Ratchet(keys.ratchet) if keys.ratchet else None,
        fixed=Recurring(per_month=keys.fixed_per_month),
        minimum=Recurring(per_month=keys.minimum_per_month),
        demand_window_min=keys.demand_window_min,
    )


def _check_peaks(reading: Reading, tariff: Tariff, clock: Clock) -> None:
    """Say where the peaks that are billed here would differ from the utility's."""
    window_min = tariff.demand_window_min or _USUAL_WINDOW_MIN
    if not math.isclose(window_min, clock.slot_min * slots_in_window(tariff, clock)):
        whose = "the rate's demand window is" if tariff.demand_window_min else "the usual demand window is"
        effect = "hide" if clock.slot_min > window_min else "overstate"
        say = reading.warn if tariff.name or tariff.demand_window_min else reading.note
        say(
            _KEY,
            f"{whose} {window_min:g} minutes, but peaks are measured over slots of {clock.slot_min:g}, which "
            f"{effect} short ones. Set `time.slot_min: {window_min:g}`.",
        )
    months = months_of(clock)
    if partial := [f"{month.share:.1%} of {month.label}" for month in months if month.share < 0.99]:
        say = reading.warn if len(partial) == len(months) else reading.note
        say(
            _KEY,
            f"the horizon covers only {' and '.join(partial)}. A part of a month pays that share of the demand "
            "charge, but the peak of a few days understates a whole month's. Run whole months for a real bill.",
        )
    if tariff.ratchet:
        reading.note(
            _KEY,
            "the ratchet looks back only as far as the start, so the first months may be too cheap. Policies see its "
            "floor, but only `offline` weighs what a peak costs in later months.",
        )
