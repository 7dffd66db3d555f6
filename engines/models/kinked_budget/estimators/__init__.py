"""Starts, stages and covariances."""
