"""`rationing`: employment as the short side of many markets (Bierings and Sneek 1989)."""
