"""Monte Carlo experiments and simulated data."""
