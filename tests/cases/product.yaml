# A day costs 24 x load x price. Its variance is 24^2 x (48 + 12 + 1) x 25/36: from the load, the price, and both.
microgrids: {count: 1, load_kw: 100}
market: {price: 0.2}
policy: no-storage
uncertain:
  microgrids.load_kw: {uniform: [50, 150]}
  market.price: {uniform: [0.15, 0.25]}
