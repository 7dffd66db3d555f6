"""What people do at given parameters."""
