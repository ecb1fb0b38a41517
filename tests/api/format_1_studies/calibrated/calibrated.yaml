# The scenario as `roadwatt calibrate` fitted it.
defaults: europe-2026
time: {hours: 6, slot_min: 60}
roads:
  edges:
  - [A, B, 150]
  - [B, C, 20]
  - [C, D, 150]
demand:
  flows:
  - [A, D, 8]
  scale: 0.9392
stations: {B: 2, C: 3}
visits:
  local:
    file: local.csv
    profile: [0.1488, 0.093, 0.0744, 0.093, 0.186, 0.4093, 0.7814, 1.1535, 1.3395, 1.4884, 1.6, 1.6372, 1.6, 1.6372, 1.7488,
      1.8233, 1.8605, 1.7674, 1.4884, 1.1163, 0.7814, 0.5581, 0.3721, 0.2419]
    energy_kwh: [9.0, 15.9, 21.0, 24.9, 28.5, 31.5, 35.1, 39.0, 44.1, 51.0]
    reach_km: 50.0
routing: choice
appeal:
  units: 0.175
  kw: 0.0
  kinds: {}
  operators: {}
  file: appeal.csv
charging: {overhead_min: 5.0}
planner:
  existing: {B: 2, C: 3}
drivers: {stop_min: 24.65}
name: scenario-calibrated
fitted: {to: 382 sessions a day at 2 stations (use.csv)}
