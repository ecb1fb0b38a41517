# A programme for Ireland to 2035: what to build in 2027, 2030 and 2035 on a budget. Use `roadwatt rollout`.
#
# The towns and roads are those of the example `ireland`, which credits them. The traffic, its growth, the stations
# that stand already, the costs and the budgets are assumed.
name: ireland-2035
defaults: europe-2026
time: {start: 2027-06-04 00:00, timezone: Europe/Dublin, warm_up_hours: 4}

roads: {file: ireland/roads.csv, nodes: ireland/towns.csv}

demand:
  gravity: {}
  peak_per_hour: 150  # electric cars leaving for a town over 100 km away, in 2027

planner:
  existing:
    Dundalk: 8
    Portlaoise: 8
    Athlone: 4
    Limerick: {units: 4, grow: false}  # somebody else's
    Killarney: {units: 4, grow: false}
  costs:
    unserved_per_trip: 40
    connection_per_kw: 100
    connection_steps: [[2000, 250000]]  # past 2 MW, a site needs a transformer of its own
  max_wait_min: 15
  max_units: 40

rollout:
  years: [2027, 2030, 2035]
  until: 2040
  budget: [4000000, 6000000, 10000000]
  set:
    growth: [1, 2.2, 4.5]
