"""The coordinates in which every search runs, so that the units of the data never reach it.

Each equation's free terms are replaced by an orthonormal basis, and each scalar by its transform. Where the
parameters would still lie on a curved ridge, the likelihood names a `Coordinate` to stand for some of them.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from engines.estimation.inequalities import FeasibleSet
from engines.estimation.likelihood import Likelihood
from engines.estimation.parameters import REAL
from engines.numerics.arrays import Floats
from engines.numerics.linear import block_diagonal


class Coordinates:
    def __init__(self, likelihood: Likelihood, held: Mapping[str, float]) -> None:
        self.likelihood, self.held = likelihood, held
        parameters = likelihood.parameters
        self.names = [parameter.name for parameter in parameters]
        self.is_free = np.array([name not in held for name in self.names], dtype=bool)
        self.free = [parameter for parameter in parameters if parameter.name not in held]
        self.free_names = [parameter.name for parameter in self.free]
        self._held_values = np.array([held.get(name, 0.0) for name in self.names])
        self._ends = np.cumsum([len(index.parameters) for index in likelihood.indices])[:-1]
        self._bases = [
            index.basis(free)
            for index, free in zip(likelihood.indices, np.split(self.is_free, self._ends), strict=True)
        ]
        self._basis = block_diagonal(*self._bases)
        self.replaced = {name: own for name, own in likelihood.coordinates.items() if name in self.free_names}
        self._transformed = [
            (k, p.transform)
            for k, p in enumerate(self.free)
            if p.transform is not REAL and p.name not in self.replaced
        ]
        self.lowest, self.highest = np.full((2, len(self.free)), [[-np.inf], [np.inf]])
        for k, parameter in enumerate(self.free):
            if own := self.replaced.get(parameter.name):
                self.lowest[k], self.highest[k] = own.lowest, own.highest
            elif parameter.name in likelihood.floors:
                self.lowest[k] = parameter.transform.to_free(likelihood.floors[parameter.name])

    def feasible_set(self) -> FeasibleSet:
        return FeasibleSet(
            self.likelihood.constraints, self.free_names, self.named, self.jacobian, self.lowest, self.highest
        )

    def position(self, values: Mapping[str, float]) -> Floats:
        """The nearest within the bounds."""
        values = {**values, **self.held}
        own = [
            self.replaced[p.name].value(values)
            if p.name in self.replaced
            else p.transform.to_free(values[p.name])
            for p in self.free
        ]
        return np.clip(np.linalg.solve(self._basis, np.array(own, dtype=float)), self.lowest, self.highest)

    def values(self, position: Floats) -> Floats:
        """Every parameter, held ones included, on the user's scale."""
        values = self._held_values.copy()
        values[self.is_free] = self._solved(self._basis @ self._transform(position))
        return values

    def named(self, position: Floats) -> dict[str, float]:
        return dict(zip(self.names, self.values(position).tolist(), strict=True))

    def jacobian(self, position: Floats) -> Floats:
        """The derivative of the free parameters' values in the coordinates."""
        transformed = self._transform(position)
        jacobian = self._basis * self._transform_derivatives(transformed)[0]
        if not self.replaced:
            return jacobian
        # A complex step gives an exact derivative.
        return np.imag(self._solved((self._basis @ transformed)[:, None] + 1e-30j * jacobian)) * 1e30

    def involved(self, direction: Floats, scale: Floats | float = 1.0) -> list[str]:
        """The parameters that make up most of a direction, where a coordinate's unit is 1 / `scale`."""
        sizes = np.abs(self._basis @ direction) * np.linalg.norm(np.linalg.inv(self._basis).T * scale, axis=1)
        return [self.free_names[k] for k in np.argsort(-sizes) if sizes[k] >= 0.01 * sizes.max()]

    def _solved(self, own: Any) -> Any:
        """The free parameters, given a `Coordinate`'s value in the place of each that has one."""
        if not self.replaced:
            return own
        values = {**self.held, **dict(zip(self.free_names, own, strict=True))}
        for name, coordinate in self.replaced.items():
            values |= coordinate.solve(values[name], values)
        return np.array([values[name] for name in self.free_names])

    def _transform(self, position: Floats) -> Floats:
        transformed = position.copy()
        for k, transform in self._transformed:
            transformed[k] = transform.to_value(position[k])
        return transformed

    def _transform_derivatives(self, transformed: Floats) -> tuple[Floats, Floats]:
        slope, curvature = np.ones(len(transformed)), np.zeros(len(transformed))
        for k, transform in self._transformed:
            slope[k], curvature[k] = transform.slope(transformed[k]), transform.curvature(transformed[k])
        return slope, curvature

    def _coefficients(self, position: Floats) -> Floats:
        """Of the columns of the bases, which is what the indices are made of."""
        if not self.replaced:
            return self._transform(position)
        return np.asarray(np.linalg.solve(self._basis, self.values(position)[self.is_free]), float)

    def _conversion(self, position: Floats, coefficients: Floats) -> Floats:
        """The derivative of the coefficients in the coordinates; only its diagonal, where that is all there is."""
        if self.replaced:
            return np.asarray(np.linalg.solve(self._basis, self.jacobian(position)), float)
        return self._transform_derivatives(coefficients)[0]

    def _own_curvature(self, gradient: Floats, position: Floats, coefficients: Floats) -> Floats:
        """What the coordinates add to the Hessian, given the gradient in the coefficients."""
        if not self.replaced:
            return np.diag(gradient * self._transform_derivatives(coefficients)[1])
        in_values, steps = np.linalg.solve(self._basis.T, gradient), 1e-6 * (1e-3 + np.abs(position))
        moved = np.array([in_values @ self.jacobian(position + step) for step in np.diag(steps)])
        curvature = (moved - in_values @ self.jacobian(position)) / steps[:, None]
        return np.asarray(np.nan_to_num(curvature + curvature.T) / 2)
