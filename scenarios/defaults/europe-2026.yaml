# Cars, chargers and costs in Europe. A released set never changes. docs/reference/defaults.md gives each value's source.
currency: EUR
roads: {route: quickest}
places: {zone_km: 35}
demand:
  gravity: {exponent: 1}
  min_km: 100
  max_pairs: 3000
  profile: [0.08, 0.05, 0.04, 0.05, 0.1, 0.22, 0.42, 0.62, 0.72, 0.8, 0.86, 0.88,
            0.86, 0.88, 0.94, 0.98, 1, 0.95, 0.8, 0.6, 0.42, 0.3, 0.2, 0.13]
routing: choice
drivers: {last_charge: needed, soc_margin: 0.25, stop_min: 25, value_per_hour: 21}
charging: {model: curve, to_soc: 0.8, overhead_min: 5, efficiency: 0.95, uptime: 0.94, repair_hours: 5, when_short: share}
planner:
  costs: {station: 200000, unit: 100000, wait_per_min: 0.35, charge_per_min: 0.35, detour_per_km: 0.15}
sizing: {battery_per_kwh: 230, battery_per_kw: 870}
vehicles:
  - {name: small, share: 0.3, range_km: 290, kwh_per_km: 0.17, max_kw: 80}
  - {name: medium, share: 0.45, range_km: 360, kwh_per_km: 0.18, max_kw: 130}
  - {name: large, share: 0.25, range_km: 420, kwh_per_km: 0.2, max_kw: 200}

# The rest are no keys of a scenario. They hold for each vehicle, each file of positions, and the presets of `rules`.
each_vehicle:
  range_km: 360
  kwh_per_km: 0.18
  max_kw: 130
  soc_origin: {uniform: [0.6, 1]}
  soc_destination: 0.2
  soc_reserve: 0.1
  range_by_speed: [[72, 1.12], [90, 1], [108, 0.86], [121, 0.77]]
each_registry: {access: true, sides: true}
rules_by_preset: {afir: {per_direction: true}, nevi: {plug: ccs}}
