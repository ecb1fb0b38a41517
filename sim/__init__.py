"""The SimPy engine: trips, stations and the slot clock."""
