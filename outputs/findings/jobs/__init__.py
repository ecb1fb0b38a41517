"""The findings of each job."""
