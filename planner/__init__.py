"""Siting and sizing of stations."""
