# The standard test: 25 road nodes on the IEEE 33-bus feeder, with batteries, solar and a line failure.
# Roads and node weights: Simchi-Levi and Berman 1988. Feeder: Baran and Wu 1989, here 75 of them side by side, as one
# could not carry this traffic. Profiles, tariff, the nodes' buses and the microgrids' sizes are modelling choices.
name: benchmark
roads:
  edges: [[1, 2, 4], [1, 5, 5], [2, 3, 3], [2, 4, 4], [3, 4, 4], [3, 9, 4], [4, 5, 3], [4, 7, 5],
          [4, 8, 5], [4, 9, 7], [5, 6, 5], [5, 7, 5], [6, 7, 3], [7, 8, 3], [7, 11, 8], [7, 12, 9],
          [8, 9, 6], [8, 10, 6], [8, 11, 7], [8, 13, 7], [9, 10, 6], [10, 13, 6], [10, 14, 3], [11, 12, 2],
          [11, 13, 3], [11, 16, 7], [12, 15, 4], [12, 16, 4], [13, 14, 7], [13, 19, 4], [14, 19, 7], [14, 21, 2],
          [14, 22, 4], [15, 16, 4], [16, 17, 4], [17, 18, 3], [17, 19, 3], [18, 20, 3], [19, 20, 3], [20, 21, 2],
          [22, 23, 3], [23, 24, 3], [24, 25, 8]]
  nodes: {1: {weight: 50}, 2: {weight: 82}, 3: {weight: 23}, 4: {weight: 32}, 5: {weight: 23},
          6: {weight: 3}, 7: {weight: 7}, 8: {weight: 61}, 9: {weight: 13}, 10: {weight: 52},
          11: {weight: 13}, 12: {weight: 52}, 13: {weight: 5}, 14: {weight: 59}, 15: {weight: 17},
          16: {weight: 22}, 17: {weight: 38}, 18: {weight: 104}, 19: {weight: 70}, 20: {weight: 36},
          21: {weight: 18}, 22: {weight: 73}, 23: {weight: 11}, 24: {weight: 134}, 25: {weight: 2}}
  length_scale: 10
demand:
  gravity: {exponent: 1.5}
  peak_per_hour: 3000
  profile: [0.08, 0.05, 0.04, 0.05, 0.10, 0.25, 0.50, 0.78, 0.95, 1.00, 0.80, 0.68,
            0.68, 0.70, 0.74, 0.84, 0.95, 1.00, 0.85, 0.62, 0.45, 0.33, 0.22, 0.13]
grid:
  case: ieee33
  scale: 75
  buses: {1: 2, 2: 3, 3: 4, 4: 5, 5: 6, 6: 7, 7: 8, 8: 9, 9: 10, 10: 11, 11: 12, 12: 13, 13: 14,
          14: 15, 15: 16, 16: 17, 17: 18, 18: 19, 19: 20, 20: 21, 21: 22, 22: 23, 23: 24, 24: 25, 25: 26}
  load_profile: [0.62, 0.58, 0.56, 0.55, 0.56, 0.60, 0.70, 0.80, 0.85, 0.86, 0.86, 0.86,
                 0.85, 0.85, 0.85, 0.87, 0.92, 0.98, 1.00, 0.98, 0.93, 0.85, 0.76, 0.68]
microgrids:
  per_unit: true
  battery_kwh: 80
  charge_kw: 20
  discharge_kw: 60
  link_kw: 20
  renewable_kw: {solar: 40}
market:
  price: [0.07, 0.06, 0.05, 0.05, 0.06, 0.08, 0.12, 0.16, 0.17, 0.14, 0.11, 0.09,
          0.08, 0.08, 0.09, 0.12, 0.18, 0.25, 0.27, 0.22, 0.16, 0.12, 0.10, 0.08]
outages:
  - {line: [6, 7], start_min: 720, minutes: 120}
