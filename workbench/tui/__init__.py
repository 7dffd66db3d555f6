"""The screen. It imports neither numba nor pandas: a worker process does the work."""
