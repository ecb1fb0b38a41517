"""Fitting a scenario to the measured use of its stations."""
