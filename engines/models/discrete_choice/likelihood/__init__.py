"""The sample as the kernels see it, the kernels, and the likelihood that they make."""
