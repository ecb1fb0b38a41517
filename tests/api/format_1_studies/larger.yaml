defaults: europe-2026
time: {hours: 6, slot_min: 60}
roads: {edges: [[A, B, 150], [B, C, 20], [C, D, 150]]}
demand: {flows: [[A, D, 8]]}
stations: {B: 2, C: 5}
