"""Estimation and simulation: arrays in, arrays out."""
