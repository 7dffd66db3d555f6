"""Participation, sample selection and Tobit."""
