"""Fitted results, saved runs and the worker process."""
