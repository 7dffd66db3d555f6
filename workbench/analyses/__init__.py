"""A fit and each analysis of it, as plain records."""
