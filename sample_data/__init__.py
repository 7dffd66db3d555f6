"""The samples, studies and tax files that ship in the wheel. `build.py` makes the tables."""
