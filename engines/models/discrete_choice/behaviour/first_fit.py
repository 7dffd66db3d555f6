"""The two kernels that take longest to compile, which a first fit needs last."""

import numpy as np

from engines.models.discrete_choice.behaviour.forecast_kernel import Preferences, Workspace, expected_outcomes
from engines.models.discrete_choice.likelihood.kernel import simulated_likelihood
from engines.models.discrete_choice.likelihood.layout import Extras, Layout
from engines.numerics.compile_ahead import compile_ahead


def start_compiling(is_simulated: bool) -> None:
    one, two, three, four = (np.empty((1,) * axes) for axes in (1, 2, 3, 4))
    ints, flags = np.empty(1, np.int64), np.empty((1, 1), bool)
    if is_simulated:
        layout, extras = Layout(two, ints, ints, ints, two, ints[None]), Extras(two, two, three, three)
        compile_ahead(simulated_likelihood, layout, three, three, flags, two, extras, one, two, three)
    preferences, space = (
        Preferences(two, ints, three, two, ints, ints, three),
        Workspace(two, three, two, one, one),
    )
    compile_ahead(expected_outcomes, preferences, four, flags, two, space, four)
