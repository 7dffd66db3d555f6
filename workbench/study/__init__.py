"""Study and tax files, and binding them to a table."""
