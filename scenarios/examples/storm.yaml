# Three days of storm on a coast road, with long blackouts: what batteries spare the drivers.
# Every figure is made up. Try: roadwatt compare storm
name: storm
time: {start: 2024-01-22 00:00, days: 3}

roads:
  edges:
    - [Harbour, Dunes, 80]
    - [Dunes, Ferry, 70]
    - [Ferry, Cliffs, 75]
    - [Cliffs, Cape, 85]

demand:
  flows:  # origin, destination, cars an hour when the profile is 1
    - [Harbour, Cape, 4]
    - [Cape, Harbour, 4]
    - [Harbour, Cliffs, 3]
    - [Cape, Dunes, 3]
    - [Dunes, Cape, 2]
    - [Cliffs, Harbour, 2]
  profile: [0.1, 0.1, 0.3, 0.9, 1, 0.8, 0.8, 0.9, 1, 0.7, 0.4, 0.2]

vehicles: {range_km: 280, kwh_per_km: 0.18, soc_origin: 0.6, soc_destination: 0.2}
charging: {model: power, kw: 120}
stations: {Dunes: 6, Ferry: 6, Cliffs: 6}

microgrids:
  per_unit: true  # these sizes are for each charging unit
  battery_kwh: 150
  charge_kw: 60
  discharge_kw: 120
  link_kw: 10
  renewable_kw: {solar: 10}

market:
  price: [0.09, 0.08, 0.1, 0.2, 0.22, 0.16, 0.15, 0.17, 0.3, 0.32, 0.2, 0.12]  # for a kWh
  lost_load: 10  # about what a kWh costs drivers who wait for it; policies weigh their reserve by this

outages:
  - {station: all, per_year: 240, mean_min: 240}  # each station fails every day and a half, for four hours on average
  - {station: all, start_min: 2400, minutes: 300}  # at the storm's height, 16:00 on the second day, all fail at once
