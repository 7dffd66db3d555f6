"""Random coefficients: term t gains Σ loading[t, d] × z_d, with z standard normal or a person's wage error."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from engines.errors import Incompatible, InputError, suggestion
from engines.estimation.correlations import Correlations
from engines.estimation.likelihood import Index
from engines.estimation.parameters import CORRELATION, REAL, SPREAD
from engines.numerics.arrays import Floats

MOST_RANDOM = 8


class RandomTastes:
    def __init__(
        self, term_names: Sequence[str], options: Mapping[str, Any], wage_errors: Sequence[int] = ()
    ) -> None:
        """`wage_errors` are the persons whose wage error shifts their taste for leisure."""
        self.names = list(dict.fromkeys(options["random"]))
        for name in self.names:
            if name not in term_names:
                raise InputError(
                    f"options.random: utility has no term '{name}'. {suggestion(name, term_names)}"
                )
        if len(self.names) > MOST_RANDOM:
            raise InputError(f"options.random has {len(self.names)} terms, and the limit is {MOST_RANDOM}.")
        if options["correlated"] and len(self.names) < 2:
            raise Incompatible("options.correlated needs two or more terms in options.random.")
        self.count = len(self.names)
        self._pairs = list(combinations(range(self.count), 2)) if options["correlated"] else []
        self.spread_names = [f"random.sd_{name}" for name in self.names]
        places = {f"random.corr_{self.names[a]}_{self.names[b]}": (a, b) for a, b in self._pairs}
        self.correlations, self.correlation_names = Correlations(self.count, places), list(places)
        self.indices = [Index.scalar(name, SPREAD) for name in self.spread_names]
        self.indices += [Index.scalar(name, CORRELATION) for name in self.correlation_names]
        # The loadings that are not zero: the diagonal, then what lies below it.
        self._taste = np.array([*range(self.count), *(b for _, b in self._pairs)], dtype=np.int64)
        self.dimension = np.array([*range(self.count), *(a for a, _ in self._pairs)], dtype=np.int64)
        terms = [self.names[taste] for taste in self._taste] + [f"l{s}" for s in wage_errors]
        if lacking := [name for name in terms if name not in term_names]:
            raise Incompatible(
                f'options.wage_taste_correlation shifts {lacking[0]}, so that equation cannot be "0".'
            )
        self.term = np.array([term_names.index(name) for name in terms], dtype=np.int64)
        self.wage_errors, self._shift_names = tuple(wage_errors), [f"wage_error.l{s}" for s in wage_errors]
        self.indices += [Index.scalar(name, REAL) for name in self._shift_names]
        self.dimension = np.append(self.dimension, self.count + np.arange(len(wage_errors)))

    @property
    def parameter_names(self) -> list[str]:
        return self.spread_names + self.correlation_names + self._shift_names

    def loading_of(self, person: int) -> int:
        """The place of that person's wage error among the loadings."""
        return len(self._taste) + self.wage_errors.index(person)

    def loadings(self, parameters: Floats) -> Floats:
        """The Cholesky factor's entries; NaN if the correlations cannot hold together."""
        if not self._pairs:
            return parameters
        factor = self.correlations.root(dict(zip(self.parameter_names, parameters, strict=True)))
        normal = len(self._taste)
        loadings = (parameters[: self.count, None] * factor)[self._taste, self.dimension[:normal]]
        return np.append(loadings, parameters[normal:])

    def derivatives(self, parameters: Floats) -> tuple[Floats, Floats]:
        """∂loading/∂parameter, and the second derivatives as loadings × parameters × parameters."""
        spreads, correlations, shifts = np.split(parameters, [self.count, len(self._taste)])
        sizes = np.concatenate([np.abs(spreads) + 1e-12, 1 - np.abs(correlations), 1 + np.abs(shifts)])
        steps = np.diag(1e-4 * sizes)

        def jacobian(at: Floats) -> Floats:
            return np.transpose(
                [(self.loadings(at + h) - self.loadings(at - h)) / (2 * h.sum()) for h in steps]
            )

        second = [(jacobian(parameters + h) - jacobian(parameters - h)) / (2 * h.sum()) for h in steps]
        return jacobian(parameters), np.stack(second, axis=2)
