"""Battery dispatch policies, their registry and the offline optimum."""
