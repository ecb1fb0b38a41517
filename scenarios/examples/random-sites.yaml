# Ten microgrids without traffic, under random demand, renewables and prices: for comparing policies.
# The figures are those of the random study in Zargari 2024: up to 50 kWh of demand and 40 of renewables in a slot.
name: random-sites
time: {days: 2}

microgrids:
  count: 10
  battery_kwh: 20
  charge_efficiency: 0.95
  discharge_efficiency: 0.952381  # 1 / 1.05
  load_kw: {uniform: [0, 150]}    # drawn anew for each site and 20-minute slot
  renewable_kw: {uniform: [0, 120]}

market:
  price: {uniform: [10, 40]}
  price_min: 10
  price_max: 40
  alpha: 0.8  # selling earns alpha x price_min; sharing costs the rest of price_min
