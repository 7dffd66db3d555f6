"""The simulated log-likelihood of each household, with exact slopes and curvatures in its indices.

    L = mean over draws r of  Σ_{j chosen} P_jr,      P_jr = exp(U_jr) / Σ exp(U_·r)
    U_jr = Σ_e index_e × x_ejr,      x_ejr = z[dimension_e, r] × shape[term_e, j] × c_jr^power[term_e]

The first indices are the terms' mean coefficients (z = 1), and the rest are loadings on taste draws. With
w_r the share of draw r in L, and the residual ε_jr = ∂ln L/∂U_jr:

    m_er = Σ_j P_jr·x_ejr,    s_er = Σ_j ε_jr·x_ejr,    slope_e = Σ_r s_er
    curvature_ef = Σ_jr ε_jr·x_ejr·x_fjr − Σ_r (s_er·m_fr + m_er·s_fr) − slope_e·slope_f

Draws are the innermost axis throughout. (Van Soest 1992, equations 2.6 and 4.12)
"""

import numpy as np

from engines.models.discrete_choice.likelihood.layout import Extras, Layout
from engines.models.discrete_choice.likelihood.moments import (
    fill_curvatures,
    fill_slopes,
    first_moments,
    hand_back,
    multiply_draws,
    residual_moments,
)
from engines.models.discrete_choice.likelihood.odds import fill_utility, multiply_odds, set_out, weigh_draws
from engines.models.discrete_choice.likelihood.softmax import exponentiate
from engines.numerics.arrays import Bools, Floats
from engines.numerics.jit import kernel


@kernel
def simulated_likelihood(
    layout: Layout,
    consumption: Floats,  # rows × points × (draws or 1); NaN where not on offer
    z: Floats,  # rows × dimensions × draws
    chosen: Bools,  # rows × points
    index: Floats,
    extras: Extras,
    value: Floats,
    slope: Floats,
    curvature: Floats,
) -> None:
    (terms, points), count = layout.shape.shape, len(index)
    dimensions, draws = z.shape[1:]
    c_varies = consumption.shape[2] > 1
    # A c that is the same in every draw goes into the features, and leaves no power behind.
    power = layout.power if c_varies else np.zeros(terms, np.int64)
    feature, polynomial = np.empty((terms, points)), np.empty((3, points))
    c, utility, odds = np.zeros((points, draws)), np.empty((points, draws)), np.empty((points, draws))
    shift, total, weight = np.empty(draws), np.empty(draws), np.empty(draws)
    mean, score = np.empty((count, draws)), np.empty((count, draws))
    mean_of_terms, cross = mean[:terms], np.empty((count, count))
    factors = np.ones((max(len(layout.levels), 2), max(layout.levels.shape[1], 1), draws))
    # Slopes need z alone; curvatures need its products too.
    pairs = dimensions * (dimensions + 1) // 2 if len(curvature) else dimensions
    padded = pairs if c_varies else pairs + -pairs % 3
    products, weighted = np.zeros((padded, draws)), np.zeros((padded, draws))
    moments, scratch = np.empty((5 if c_varies else 1, padded, points)), np.empty(points)

    for i in range(len(value)):
        set_out(layout, power, consumption[i], index, i, feature, polynomial, c)
        by_levels = not c_varies and multiply_odds(
            layout, polynomial, z[i], index, i, factors, scratch, odds, shift, total
        )
        for j in range(points):
            if chosen[i, j] or not by_levels:
                fill_utility(layout, power, feature, polynomial, c, z[i], index, i, j, utility)
        if not by_levels:
            exponentiate(utility, odds, shift, total)
        if len(extras.log_prior):
            for r in range(draws):
                shift[r] -= extras.log_prior[i, r]
        value[i] = weigh_draws(chosen[i], shift, total, utility, weight)

        if len(curvature) or len(extras.scores):
            np.dot(feature, odds, mean_of_terms)
            first_moments(
                layout, power, feature, c, z[i], chosen[i], utility, odds, total, weight, mean, score
            )
        if len(extras.scores) or len(extras.residual):
            hand_back(extras, i, chosen[i], utility, odds, total, weight, score)
        multiply_draws(z[i], pairs, weight, total, products, weighted)
        residual_moments(chosen[i], c, utility, odds, products, weighted, moments)
        fill_slopes(layout, power, feature, moments, i, slope)
        if len(curvature):
            np.dot(score, mean.T, cross)
            fill_curvatures(layout, power, feature, moments, dimensions, cross, slope, i, curvature)
