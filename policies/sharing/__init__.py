"""Rules for who gets a station's power: the interface, and the built-in rules, one to a file."""
