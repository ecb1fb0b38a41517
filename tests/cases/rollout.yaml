# One station serves P to Q. R to S has three times the trips, but needs two. Each year's money buys one.
roads: {edges: [[P, X, 100], [X, Q, 100], [Q, R, 500], [R, Y1, 100], [Y1, Y2, 250], [Y2, S, 100]]}
demand: {flows: [[P, Q, 10], [R, S, 30]]}
planner:
  candidates: [X, Y1, Y2]
  costs: {station: 100000, unit: 0, unserved_per_trip: 10}
rollout: {years: [2027, 2028], until: 2029, budget: [100000, 100000]}
