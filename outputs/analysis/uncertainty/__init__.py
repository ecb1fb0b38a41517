"""What is worked out over futures and variants: limits that break, paired differences and Sobol' indices."""
