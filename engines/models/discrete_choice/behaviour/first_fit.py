"""The two kernels that take longest to compile, which a first fit needs last."""

import numpy as np

from engines.models.discrete_choice.behaviour.forecast_kernel import Preferences, expected_outcomes
from engines.models.discrete_choice.likelihood.factored_kernel import factored_likelihood
from engines.models.discrete_choice.likelihood.kernel import simulated_likelihood
from engines.models.discrete_choice.likelihood.layout import Extras, Layout
from engines.models.discrete_choice.likelihood.specification import Specification
from engines.numerics.compile_ahead import compile_ahead


def start_compiling(specification: Specification) -> None:
    one, two, three, four = (np.empty((1,) * axes) for axes in (1, 2, 3, 4))
    ints, flags = np.empty(1, np.int64), np.empty((1, 1), bool)
    utility, random = specification.utility, specification.tastes.term
    given = Layout(two, ints, ints, ints, two, two, one), three, three, flags, two
    if specification.drawn or specification.joint or not utility.is_linear or utility.power[random].any():
        compile_ahead(simulated_likelihood, *given, Extras(two, two, three, three), one, two, three)
    elif len(random):
        compile_ahead(factored_likelihood, *given, one, two, three)
    compile_ahead(
        expected_outcomes,
        Preferences(two, ints, (two, two, two), three, two, ints, ints, three),
        four,
        flags,
        two,
        four,
    )
