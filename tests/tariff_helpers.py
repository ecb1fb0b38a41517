"""Rates in the layout of the Utility Rate Database, made up for tests."""

import json

import numpy as np

from roadwatt.scenarios.formats.tariffs.registry import read_tariff
from roadwatt.scenarios.formats.text import File


def read(rate, label=None):
    """The tariff, and the warnings as one text."""
    file = File("rate.json", json.dumps(rate).encode())
    return read_tariff(file, label), "\n".join(file.remarks.warnings)


def saved(rate, folder):
    path = folder / "rate.json"
    path.write_text(json.dumps(rate), encoding="utf-8")
    return str(path)


def hours(period_of_hour):
    return [[period_of_hour(hour) for hour in range(24)]] * 12


def random_rate(random, *, kwh, kw, price, per_kw, ratchet_with_tou=True):
    """Tiers that rise or fall near a month's `kwh` and a peak of `kw`, with rates near `price` and `per_kw`."""

    def structure(periods, amount, rate, **more):
        ends = np.sort(random.uniform(0.2, 1.2, random.integers(3)) * amount).tolist()
        tiers = [{"max": end} for end in ends] + [{}]
        rates = random.uniform(0.3, 2, (periods, len(tiers))) * rate
        if random.random() < 0.5:  # Rising, and by the same steps in every period.
            rates = rates[:, :1] + np.sort(rates[0])
        return [
            [tier | {"rate": own, "adj": rate / 50} | more for tier, own in zip(tiers, row, strict=True)]
            for row in rates.tolist()
        ]

    def schedules(kind, periods):
        blocks = {day: random.integers(periods, size=(12, 6)).repeat(4, axis=1) for day in ("weekday", "weekend")}
        return {f"{kind}{day}schedule": values.tolist() for day, values in blocks.items()}

    amounts = {"kWh": kwh, "kWh daily": kwh / 30, "kWh/kW": kwh / kw, "kWh/kW daily": kwh / kw / 30}
    unit = str(random.choice(list(amounts), p=(0.4, 0.2, 0.25, 0.15)))
    rate = {"energyratestructure": structure(3, amounts[unit], price, unit=unit)}
    rate |= schedules("energy", 3) | {"fixedchargefirstmeter": kwh * price / 20, "fixedchargeunits": "$/month"}
    rate |= {"flatdemandstructure": structure(2, kw, per_kw), "flatdemandmonths": random.integers(2, size=12).tolist()}
    if ratchet := random.random() < 0.5:
        rate["lookbackpercent"] = random.uniform(0.5, 1)
        by_range = random.random() < 0.5
        rate |= (
            {"lookbackrange": int(random.integers(1, 12))}
            if by_range
            else {"lookbackmonths": (random.random(12) < 0.6).tolist()}
        )
    if random.random() < 0.7 and (ratchet_with_tou or not ratchet):
        rate |= {"demandratestructure": structure(3, kw, per_kw)} | schedules("demand", 3)
    if random.random() < 0.6:
        months, unit = (12, "$/year") if random.random() < 0.4 else (1, "$/month")
        rate |= {"mincharge": months * random.uniform(1, 3) * (kwh * price + kw * per_kw), "minchargeunits": unit}
    return rate
