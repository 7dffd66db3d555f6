"""`job-search`: unemployment duration with labour supply."""
