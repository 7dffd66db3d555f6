"""Parameters, the maximiser and covariances, for any model."""
