"""The simulated log-likelihood of each household, with exact slopes and curvatures in its indices.

    L = mean over draws r of  Σ_{j chosen} P_jr,      P_jr = exp(U_jr) / Σ exp(U_·r)
    U_jr = Σ_e index_e × x_ejr,      x_ejr = z[dimension_e, r] × shape[term_e, j] × c_jr^power[term_e]

The first indices are the terms' mean coefficients (z = 1), and the rest are loadings on taste draws. With
w_r the share of draw r in L, and the residual ε_jr = ∂ln L/∂U_jr:

    m_er = Σ_j P_jr·x_ejr,    s_er = Σ_j ε_jr·x_ejr,    slope_e = Σ_r s_er
    curvature_ef = Σ_jr ε_jr·x_ejr·x_fjr − Σ_r (s_er·m_fr + m_er·s_fr) − slope_e·slope_f

Draws lie across the lanes, in lines of eight. (Van Soest 1992, equations 2.6 and 4.12)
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
from engines.models.discrete_choice.likelihood.odds import Household, exponentiate, set_out, weigh_draws
from engines.numerics.arrays import Bools, Floats
from engines.numerics.jit import kernel
from engines.numerics.lanes import as_numbers, groups, room
from engines.numerics.products import sum_products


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
    c_varies, lines, wide = consumption.shape[2] > 1, groups(draws), groups(points)
    own = Household(
        # A c that is the same in every draw goes into the features, and leaves no power behind.
        layout.power if c_varies else np.zeros(terms, np.int64),
        room(terms, wide),
        room(3, wide),
        room(lines, points if c_varies else 0),
        room(lines, dimensions),
        room(lines, count - terms),
        room(lines, points),
        room(lines),
        room(lines),
        room(lines),
        room(lines, points),
    )
    mean, score, cross = room(lines, count), room(lines, count), np.empty((count, count))
    # Slopes need z alone, and powers of c up to 2; curvatures need their products too.
    pairs = dimensions * (dimensions + 1) // 2 if len(curvature) else dimensions
    products, weighted = room(lines, pairs), room(lines, pairs)
    moments = room(1 if not c_varies else 5 if len(curvature) else 3, pairs, wide)
    places = np.empty(points, np.int64)

    for i in range(len(value)):
        picked = places[: set_out(layout, consumption[i], z[i], chosen[i], index[:, i], own, places)]
        exponentiate(layout, picked, own)
        value[i] = weigh_draws(extras, i, len(picked), draws, own)
        if len(curvature) or len(extras.scores):
            first_moments(layout, picked, own, mean, score)
        if len(extras.scores) or len(extras.residual):
            hand_back(extras, i, picked, own, score)
        multiply_draws(own, products, weighted)
        residual_moments(picked, own, products, weighted, as_numbers(moments))
        fill_slopes(layout, own, moments, i, slope)
        if len(curvature):
            sum_products(score, mean, cross)
            fill_curvatures(layout, own, moments, cross, slope, i, curvature)
