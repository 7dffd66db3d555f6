"""Budgets and preferences that several models share."""
