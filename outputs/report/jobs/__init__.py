"""The sections of each job's report."""
