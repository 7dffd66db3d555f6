"""The models in plain NumPy, written from their equations. They share no code with the engine."""
