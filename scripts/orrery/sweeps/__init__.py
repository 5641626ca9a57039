"""`orrery sweep`: a grid of runs, one CSV file and its plots."""
