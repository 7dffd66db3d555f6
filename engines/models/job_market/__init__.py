"""What `job-offers` and `job-search` share: Hausman's tastes, random offers, and how they are fitted."""
