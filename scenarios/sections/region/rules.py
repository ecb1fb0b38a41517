"""The `rules` section."""

from dataclasses import replace

from roadwatt.models.roads.rules import PRESETS, Rules
from roadwatt.scenarios.load_context import Reading
from roadwatt.scenarios.schema.keys.roads import RuleKeys


def build_rules(reading: Reading, keys: RuleKeys) -> Rules:
    """`where` is applied when the roads are read."""
    if reading.document.data.get("roads") is None:
        raise reading.error(("rules",), "these need `roads`.")
    if keys.max_gap_km is None:
        raise reading.error(("rules",), f"give `max_gap_km`, or one of the presets {', '.join(PRESETS)}.")
    rules = Rules(keys.max_gap_km, keys.min_units, keys.min_kw, keys.min_site_kw, keys.max_off_km)
    preset = PRESETS.get((keys.preset or "").lower())
    rules = preset if preset and replace(preset, name="") == rules else rules
    return replace(rules, per_direction=bool(keys.per_direction), plug=keys.plug)
