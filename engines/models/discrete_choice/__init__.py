"""Discrete-choice labour supply of singles and couples (Van Soest 1992)."""
