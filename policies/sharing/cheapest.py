"""Plan the cars that are here as a linear program, carry that out, and plan again as things change."""

from math import inf

import numpy as np

from roadwatt.models.arrays import Floats, Ints
from roadwatt.models.clock import DAY_MIN
from roadwatt.policies.base import MAX_KNOWN_HOURS, number
from roadwatt.policies.sharing.base import SharingPolicy, SharingSetup, SiteView
from roadwatt.policies.sharing.past_cars import PastCars
from roadwatt.policies.sharing.program import SiteOutlook, cheapest_courses, slots_until, usual_limit_kw
from roadwatt.policies.sharing.schedule import Course, follow

_PLAN_LASTS_MIN = 60
_FURTHEST_MIN = 7 * DAY_MIN


class Cheapest(SharingPolicy):
    """It knows of no car to come, but leaves room for the mean of the last `learn_days` like days."""

    def __init__(self, known_prices_hours: float = 24.0, learn_days: float = 10) -> None:
        self.known_prices_hours = number("known_prices_hours", known_prices_hours, 0, MAX_KNOWN_HOURS)
        self.learn_days = round(number("learn_days", learn_days, 0, 20))

    def start(self, setup: SharingSetup) -> None:
        self._setup = setup
        self._past = PastCars(setup.clock, self.learn_days)
        self._courses: dict[str, Course] = {}
        self._planned_for: set[str] = set()
        self._planned_min = -inf
        self._day_slots = setup.clock.day_slots
        self._market_price = np.full(self._day_slots, np.nan)
        """The latest that was seen at each time of day, without the tariff's rate."""
        self._slot: int | None = None
        self._outlook: SiteOutlook

    def share(self, site: SiteView) -> list[float]:
        newcomers = [car for car in site.cars if car.name not in self._planned_for]
        for car in newcomers:
            if car.arrive_min >= self._planned_min:  # Else it may be back from a broken unit.
                self._past.add(car)
        shares = follow(self._courses, site)
        surprised = site.slot != self._slot and (self._is_news(site) or not shares.on_course)
        self._slot = site.slot
        if newcomers or surprised or site.now_min >= self._planned_min + _PLAN_LASTS_MIN:
            self._plan(site)
            shares = follow(self._courses, site)
        self.ask_again_min = shares.until_min
        return shares.kw

    def _is_news(self, site: SiteView) -> bool:
        """Whether the slot's price, or the site's other load, is not what the plan took it for."""
        if not self._courses or not 0 <= (at := site.slot - self._outlook.slots[0]) < len(self._outlook.slots):
            return False
        return bool(abs(site.price - self._outlook.price[at]) + abs(site.other_kw - self._outlook.other_kw[at]) > 1e-9)

    def _plan(self, site: SiteView) -> None:
        setup = self._setup
        now_min = self._planned_min = site.now_min
        self._planned_for = {car.name for car in site.cars}
        self._courses = {}
        if all(car.leave_min == inf for car in site.cars):
            return
        cars = [
            car._replace(leave_min=now_min + _FURTHEST_MIN) if now_min + _FURTHEST_MIN < car.leave_min < inf else car
            for car in site.cars
        ]
        end_min = max(car.leave_min if car.leave_min < inf else now_min + car.need_min for car in cars)
        expected = self._past.expected(now_min, end_min)
        slots = slots_until(setup.clock, site.slot, max([end_min, *(car.leave_min for car in expected)]))
        other_kw = setup.expected_other_kw[setup.clock.like_slots(slots)]
        other_kw[0] = site.other_kw
        limit_kw = usual_limit_kw(setup, other_kw, setup.grid_kw)
        if site.limit_kw < limit_kw[0] - 1e-6:  # A blackout or a strained feeder, which may last.
            limit_kw = np.minimum(limit_kw, site.limit_kw)
        self._outlook = SiteOutlook(
            now_min, slots, self._prices(site, slots), other_kw, limit_kw, site.peaks_kw, self._weights(site), False
        )
        self._courses = cheapest_courses(setup, self._outlook, cars, expected)

    def _prices(self, site: SiteView, slots: Ints) -> Floats:
        """Beyond what is known, the market's part is the latest seen at that time of day. The tariff is published."""
        clock = self._setup.clock
        rates = self._setup.billing.energy_rate
        known = np.append(site.price, site.known_prices)
        known_slots = site.slot + np.arange(len(known))
        self._market_price[known_slots % self._day_slots] = known - rates[clock.like_slots(known_slots)]
        market = self._market_price[slots % self._day_slots]
        price = np.where(np.isnan(market), np.nanmean(self._market_price), market) + rates[clock.like_slots(slots)]
        price[: len(known)] = known[: len(slots)]
        return price

    def _weights(self, site: SiteView) -> Floats:
        """A higher peak is paid for once, and may serve the days that its month has left. Most will not need it."""
        billing = self._setup.billing
        if not self.learn_days:
            return np.ones(len(billing.peak_charges))
        months = [billing.months[charge.month].slots for charge in billing.peak_charges]
        slots_left = np.array([own.stop - max(own.start, site.slot) for own in months])
        return np.asarray(np.maximum(slots_left / self._day_slots, 1) ** -0.5)
