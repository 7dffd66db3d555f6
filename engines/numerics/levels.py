"""Critical values. The screen's tables use them too, so this imports no array library."""

from statistics import NormalDist

Z_95 = NormalDist().inv_cdf(0.975)
