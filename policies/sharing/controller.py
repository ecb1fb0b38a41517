"""A rule at work at one station: whatever goes wrong in it becomes a message that names the time and the car."""

from collections.abc import Iterable, Mapping, Set
from math import inf
from numbers import Real
from typing import Any

from roadwatt.models.charging.sharing import NO_POWER_KW
from roadwatt.models.errors import InputError, PolicyError
from roadwatt.policies.base import MAX_KNOWN_HOURS, number
from roadwatt.policies.sharing.base import SharingPolicy, SharingSetup, SiteView
from roadwatt.policies.user_code import describe

_ROUNDING = 1 + 1e-7
_MOST_NAMED = 5


class SharingController:
    def __init__(self, name: str, rule: SharingPolicy, setup: SharingSetup) -> None:
        self._rule = rule
        self._who = f"charging.sharing {name}, at station {setup.station}"
        self._clock = setup.clock
        self.ask_again_min = inf
        try:
            hours = number("known_prices_hours", rule.known_prices_hours, 0, MAX_KNOWN_HOURS)
            rule.start(setup)
        except (Exception, SystemExit) as error:
            why = error if isinstance(error, InputError) else describe(error)
            raise PolicyError(f"{self._who}, before the first car: {why}") from error
        self.known_slots = int(hours / setup.clock.slot_hours + 1e-9)

    def share(self, site: SiteView) -> list[float]:
        """The rule's answer, checked. What passes a limit only by rounding is cut to it."""
        try:
            answer: Any = self._rule.share(site)
            if type(answer) is not list and _is_series(answer):
                answer = list(answer)
            self.ask_again_min = float(self._rule.ask_again_min)
        except (Exception, SystemExit) as error:
            raise self._failure(site, f"with {_named(site)} plugged in, it raised {describe(error)}") from error
        if type(answer) is not list or len(answer) != len(site.cars):
            raise self._failure(site, f"it must return a kW for each of {_named(site)}, not {answer!r:.60}.")
        spare_kw = site.limit_kw
        given_kw: list[float] = []
        for car, kw in zip(site.cars, answer, strict=True):
            if type(kw) is not float:
                if isinstance(kw, bool) or not isinstance(kw, Real):
                    raise self._failure(site, f"{car.name} gets {kw!r:.60}, which is no number of kW.")
                kw = float(kw) if -1e300 < kw < 1e300 or kw != kw else inf  # type: ignore[operator]
            if not (0.0 <= kw <= car.max_kw and kw <= spare_kw):
                if not -NO_POWER_KW <= kw <= car.max_kw * _ROUNDING:
                    raise self._failure(
                        site, f"{car.name} gets {kw:g} kW, but takes from 0 to {car.max_kw:g} (max_kw)."
                    )
                if kw > spare_kw + site.limit_kw * (_ROUNDING - 1) + NO_POWER_KW:
                    raise self._failure(
                        site,
                        f"{car.name} gets {kw:g} kW, which brings the cars to {sum(given_kw) + kw:g} kW, past the "
                        f"limit of {site.limit_kw:g} (limit_kw).",
                    )
                kw = max(min(kw, car.max_kw, spare_kw), 0.0)
            spare_kw -= kw
            given_kw.append(kw)
        return given_kw

    def _failure(self, site: SiteView, what: str) -> PolicyError:
        when = f"minute {site.now_min:.10g} ({self._clock.local(site.now_min):%Y-%m-%d %H:%M})"
        return PolicyError(f"{self._who}, {when}: {what}")


def _is_series(answer: object) -> bool:
    """Whether it has items in an order."""
    unfit = isinstance(answer, str | bytes | Mapping | Set) or getattr(answer, "ndim", 1) != 1
    return isinstance(answer, Iterable) and not unfit


def _named(site: SiteView) -> str:
    others = len(site.cars) - _MOST_NAMED
    return ", ".join(car.name for car in site.cars[:_MOST_NAMED]) + (f" and {others:,} more" if others > 0 else "")
