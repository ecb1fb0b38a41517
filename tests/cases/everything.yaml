# Small, but with every source of randomness and every table.
time: {hours: 12, timezone: Europe/Berlin, start: 2024-10-26 22:00}
roads: {edges: [[A, B, 100], [B, C, 150], [C, D, 120]], travel_time_cv: 0.1}
demand: {flows: [[A, D, 6], [D, A, 4]]}
charging: {model: exponential}
stations: {B: 4, C: 4}
grid: {case: ieee33, buses: {B: 3, C: 20}}
microgrids: {battery_kwh: 100, link_kw: 30, renewable_kw: {solar: 50}}
market: {price: {uniform: [0.05, 0.3]}}
outages: [{station: all, availability: 0.9}]
policy: multi-online
