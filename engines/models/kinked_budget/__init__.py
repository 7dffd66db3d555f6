"""`kinked-budget`: continuous hours on a piecewise-linear budget."""
