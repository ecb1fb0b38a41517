format: 1
name: format-1
time: {start: 2024-06-03 00:00, timezone: Europe/Dublin, hours: 3, slot_min: 60}
roads: {edges: [[A, B, 100], [B, C, 100]], speed_kmh: 60}
demand: {trips: [[A, C, 0], [A, C, 5], [A, C, 10]]}
vehicles: {range_km: 300, kwh_per_km: 0.14, soc_origin: 0.4, soc_destination: 0.4}
charging: {model: fixed, minutes: 20}
planner: {method: three-stage, candidates: [B], existing: {B: 2}, max_units: 2}
grid: {case: ieee33, buses: {B: 3}}
microgrids: {battery_kwh: 50, renewable_kw: [0, 10]}
market: {price: {values: [0.1, 0.3, 0.2], step_min: 60}}
outages: [{station: B, start_min: 0, minutes: 60}]
policy: {name: multi-online}
