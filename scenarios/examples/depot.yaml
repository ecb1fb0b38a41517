# A month at a depot whose vans stay for hours, on a connection that is too small to charge them all at once.
# Every figure is made up. Try: roadwatt sweep depot --vary charging.sharing=equal,least-laxity,cheapest
name: depot
currency: EUR
time: {start: 2026-03-01 00:00, days: 31, slot_min: 15}

visits:
  Depot:
    per_hour: [0, 0, 0, 0.4, 0.8, 0.5, 0.5, 1, 3.5, 3, 0.8, 0.1]  # two hours each: most come back in the evening
    energy_kwh: [15, 25, 35, 50]
    stay_min: [300, 480, 660, 720]  # a van holds its unit this long, full or not

charging:
  model: power
  kw: 22
  efficiency: 0.95
  sharing: least-laxity  # first the van with the least time to spare

stations:
  Depot: {units: 28, site_kw: 80}

market:
  price: [0.11, 0.1, 0.11, 0.17, 0.18, 0.13, 0.11, 0.14, 0.26, 0.28, 0.18, 0.13]  # for a kWh
  tariff: {demand_per_kw_month: 8}
