"""Whole jobs: runs, sweeps, queue validation and policy comparison."""
