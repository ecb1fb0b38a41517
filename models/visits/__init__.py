"""Cars that come straight to a station, from a log or at a rate."""
