# 30 kWh through 10 kW in four hours: one hour can be left out.
time: {hours: 4, slot_min: 60}
visits:
  - {arrive_min: 0, leave_min: 240, energy_kwh: 20}
  - {arrive_min: 0, leave_min: 240, energy_kwh: 10}
charging: {model: power, kw: 10, site_kw: 10, sharing: cheapest}
stations: {Depot: 2}
market: {price: {values: [0.3, 0.1, 0.2, 0.1]}}
