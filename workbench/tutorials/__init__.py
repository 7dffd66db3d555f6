"""Guided lessons. A lesson is a data file; this package reads it and follows a learner through it."""
