"""Waits at one station by formula: fluid, steady state, and Poisson arrivals at a rate that varies in time."""

from roadwatt.models.queues import *  # noqa: F403
from roadwatt.models.queues import __all__ as __all__
