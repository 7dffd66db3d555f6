"""Speed, measured beside peers. Run from the repository: `make benchmark`."""
