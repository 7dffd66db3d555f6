"""What a sample must satisfy, and what a fit shows."""
