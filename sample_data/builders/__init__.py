"""How each sample is made. A module's `tables()` gives its samples by name."""
