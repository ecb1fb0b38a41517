"""Plan and simulate EV fast-charging networks."""
