"""The Monte Carlo tables of the source papers, run again: `python -m benchmarks.reproduce.NAME`."""
