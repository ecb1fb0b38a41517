"""Plans under a budget, in one stage or several."""
