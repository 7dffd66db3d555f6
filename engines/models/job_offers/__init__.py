"""`job-offers`: choosing among the jobs on offer."""
