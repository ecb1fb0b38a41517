"""How stations stand against the rules on spacing."""
