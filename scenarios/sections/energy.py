"""The `microgrids`, `market` and `policy` sections."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from roadwatt.models.clock import Clock
from roadwatt.models.energy.microgrids import MarketSettings, MicrogridSettings, Site
from roadwatt.models.scenario import PolicyChoice
from roadwatt.models.series import Constant, GivenSeries
from roadwatt.scenarios.document import InMemory
from roadwatt.scenarios.formats.yaml_text import Key
from roadwatt.scenarios.load_context import Reading
from roadwatt.scenarios.schema import limits
from roadwatt.scenarios.schema.keys.power.energy import MarketKeys, MicrogridKeys, PolicyKeys, SiteKeys
from roadwatt.scenarios.schema.validation import as_json
from roadwatt.scenarios.sections.series import build_series
from roadwatt.scenarios.sections.series_units import doubt_price
from roadwatt.scenarios.sections.tariff import build_tariff

_KEY = ("microgrids",)


def build_microgrids(
    reading: Reading, keys: MicrogridKeys, clock: Clock, traffic: bool, stations: Collection[str] | None, what: str
) -> MicrogridSettings:
    """With traffic, `stations` are the names that `sites` may use, if they are known, and `what` says what they are."""
    names = list(keys.sites)
    mentions = reading.mentions((*_KEY, "sites"), names, by_name=True)
    if traffic and keys.count:
        reading.refuse((*_KEY, "count"), "with traffic there is a microgrid at each station. Remove this key.")
    elif keys.count:
        names = [str(number + 1) for number in range(keys.count)]
        reading.require_known(mentions, names, f"one of the {keys.count} sites that `count` makes")
    elif traffic and stations is not None:
        reading.require_known(mentions, stations, what)
    elif not traffic and not names:
        reading.warn(_KEY, "without traffic there are no microgrids until you name them under `sites` or give `count`.")
    place = reading.document.place(_KEY)
    limits.within(len(names), limits.SITES, "sites", place)
    limits.within(len(names) * clock.max_slots, limits.SLOT_CELLS, "sites times slots", place)
    default = _site(reading, _KEY, keys, Site(), clock)
    sites = {name: _site(reading, (*_KEY, "sites", name), keys.sites.get(name), default, clock) for name in names}
    if not traffic and any(site.per_unit for site in (default, *sites.values())):
        reading.warn(_KEY, "`per_unit` has no meaning without traffic, since there are no charging units.")
    _check_links(reading, keys, stations if traffic else names)
    return MicrogridSettings(default, sites)


def _check_links(reading: Reading, keys: MicrogridKeys, names: Collection[str] | None) -> None:
    """The default joins all sites without limit, however far apart they are. Say so where that changes the answer."""
    stated = {name for name, own in keys.sites.items() if "link_kw" in own.model_fields_set}
    if "link_kw" in keys.model_fields_set or (names is not None and (len(names) < 2 or stated.issuperset(names))):
        return
    default = "it is not stated, so the sites are joined by links without limit, however far apart they are"
    remedy = "Set it to 0 for separate sites, or to what the links can carry (.inf keeps this)."
    market = reading.document.data.get("market")
    if reading.document.data.get("outages"):
        reading.warn((*_KEY, "link_kw"), f"{default}, and a site in an outage is supplied by the others. {remedy}")
    elif isinstance(market, dict) and market.get("tariff"):
        reading.warn((*_KEY, "link_kw"), f"{default}, and `offline` moves purchases between their meters. {remedy}")


def build_market(reading: Reading, keys: MarketKeys, clock: Clock) -> MarketSettings:
    if keys.price_min and keys.price_max and keys.price_min > keys.price_max:
        reading.refuse(("market", "price_min"), f"must not be above price_max, which is {keys.price_max:g}.")
    tariff = None if keys.tariff is None else build_tariff(reading, keys.tariff, clock)
    if keys.price is None and tariff is None:
        raise reading.error(("market", "price"), "is required, unless there is a `tariff`.")
    if keys.price is None and tariff and not tariff.energy:
        reading.warn(("market", "price"), "there is none, and the tariff has no energy rate, so energy is free.")
    price = build_series(reading, ("market", "price"), 0.0 if keys.price is None else keys.price, clock, "any")
    mean = float(np.abs(price.mean(clock)[: clock.slots]).mean())
    if isinstance(price, Constant | GivenSeries):
        doubt_price(reading, ("market", "price"), keys.price, mean, keys.price_max)
    return MarketSettings(price, keys.price_min, keys.price_max, keys.alpha, keys.lost_load, tariff)


def build_policy(reading: Reading, keys: PolicyKeys) -> PolicyChoice:
    if ":" in keys.name or keys.name.endswith(".py"):
        raise reading.error(
            ("policy",), f"a scenario never runs code. Give your own policy on the command line: --policy {keys.name}"
        )
    parameters = keys.model_extra or {}
    for name, value in parameters.items():
        if isinstance(value, InMemory):
            reading.refuse(
                ("policy", name), "must be a number, text or a list. Pass a Policy object to the job itself."
            )
    values = {name: policy_parameter(value) for name, value in parameters.items()}
    return PolicyChoice(keys.name, values, named="name" in keys.model_fields_set)


def policy_parameter(value: Any) -> Any:
    plain = as_json(value)
    return float(plain.replace(".", "")) if plain in (".inf", "-.inf", ".nan") else plain


def _site(reading: Reading, key: Key, keys: SiteKeys | None, base: Site, clock: Clock) -> Site:
    if keys is None:
        return base
    own = {name: getattr(keys, name) for name in SiteKeys.model_fields if name in keys.model_fields_set}
    for name in ("renewable_kw", "load_kw"):
        if name in own:
            own[name] = reading.attempt(build_series, reading, (*key, name), own[name], clock, "power") or Constant(0.0)
    return replace(base, **own)
