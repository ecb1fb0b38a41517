"""The keys of the feeder, outages, microgrids and their sizing."""
