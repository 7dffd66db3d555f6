"""The family's models."""
