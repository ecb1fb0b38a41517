# A small one to learn from: six towns in Ireland, with stations planned, batteries, solar and a blackout.
# Distances and populations are round figures; the traffic, tariff and grid are made up.
name: motorway
time: {start: 2024-06-03 00:00, timezone: Europe/Dublin, days: 1}

roads:
  edges:  # from, to, km; each runs both ways
    - [Dublin, Portlaoise, 90]
    - [Portlaoise, Cashel, 75]
    - [Cashel, Cork, 95]
    - [Portlaoise, Limerick, 110]
    - [Limerick, Cork, 100]
    - [Limerick, Galway, 105]
  nodes:  # weights make the demand below; positions draw the map
    Dublin: {weight: 1260, lon: -6.26, lat: 53.35}
    Portlaoise: {weight: 23, lon: -7.30, lat: 53.03}
    Cashel: {weight: 5, lon: -7.89, lat: 52.52}
    Cork: {weight: 220, lon: -8.47, lat: 51.90}
    Limerick: {weight: 100, lon: -8.63, lat: 52.66}
    Galway: {weight: 85, lon: -9.05, lat: 53.27}
  speed_kmh: 100

demand:
  gravity: {exponent: 1}  # trips between two towns go as weight x weight / distance
  peak_per_hour: 40       # all of them together, when the profile is 1
  profile: [0.1, 0.1, 0.3, 0.9, 1, 0.7, 0.7, 0.8, 1, 0.8, 0.4, 0.2]  # a list is spread over the day: two hours each

vehicles: {range_km: 300, kwh_per_km: 0.17, soc_origin: 0.7, soc_destination: 0.2}
charging: {model: fixed, minutes: 20}

# There is no `stations` key, so the planner chooses them. To try your own: stations: {Portlaoise: 8, Limerick: 4}
planner: {max_wait_min: 15}

grid:
  case: ieee33
  scale: 4  # four such feeders side by side
  buses: {Dublin: 2, Portlaoise: 7, Cashel: 10, Cork: 13, Limerick: 27, Galway: 30}
  load_profile: [0.6, 0.55, 0.6, 0.75, 0.85, 0.85, 0.85, 0.85, 0.95, 1, 0.9, 0.7]

microgrids:  # one at each station
  per_unit: true  # these sizes are for each charging unit
  battery_kwh: 60
  charge_kw: 30
  discharge_kw: 60
  link_kw: 20
  renewable_kw: {solar: 25}

market:
  price: [0.08, 0.07, 0.09, 0.18, 0.2, 0.15, 0.13, 0.15, 0.28, 0.3, 0.18, 0.1]  # for a kWh

outages:
  - {line: [6, 7], start_min: 1020, minutes: 60}  # at 17:00 Portlaoise, Cashel and Cork lose the grid
