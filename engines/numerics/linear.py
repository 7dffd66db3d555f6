"""Least squares and orthonormal bases that survive badly scaled columns."""

import numpy as np

from engines.numerics.arrays import Floats, Ints
from engines.numerics.pool import in_order

_COLLINEAR = 1e-9
_QR_ROWS = 4096


def triangle(matrix: Floats) -> Floats:
    """The square R of matrix = QR, taken over blocks of rows that fit the cache."""
    blocks = [matrix[first : first + _QR_ROWS] for first in range(0, len(matrix), _QR_ROWS)]
    padding = np.zeros((matrix.shape[1],) * 2)
    return _upper(np.vstack([*in_order(_upper, blocks), padding]))


def _upper(matrix: Floats) -> Floats:
    return np.asarray(np.linalg.qr(matrix, "r"))


def quick_triangle(matrix: Floats) -> Floats:
    """R from the cross products, which is quicker, where the columns are far from collinear."""
    blocks = [matrix[first : first + _QR_ROWS] for first in range(0, len(matrix), _QR_ROWS)]
    if len(blocks) > 1 and matrix.shape[1]:
        products = sum(in_order(lambda block: block.T @ block, blocks), np.zeros((matrix.shape[1],) * 2))
        lengths = np.sqrt(np.diag(products))
        is_sound = np.isfinite(products).all() and lengths.min() > 1e-100
        if is_sound and np.linalg.eigvalsh(products / np.outer(lengths, lengths))[0] > 1e-6:
            return np.asarray(np.linalg.cholesky(products).T)
    return triangle(matrix)


def inverse_triangle(upper: Floats) -> Floats:
    """No row is swapped in a triangular matrix, so this is back substitution."""
    return np.asarray(np.linalg.inv(upper), float)


def block_diagonal(*squares: Floats) -> Floats:
    whole, first = np.zeros((sum(map(len, squares)),) * 2), 0
    for square in squares:
        end = first + len(square)
        whole[first:end, first:end], first = square, end
    return whole


def first_dependence(upper: Floats) -> tuple[int, Ints] | None:
    """The first column that is a combination of earlier ones, and those columns, from a matrix's R."""
    lengths = np.linalg.norm(upper, axis=0)
    for column in range(len(upper)):
        if abs(upper[column, column]) <= _COLLINEAR * lengths[column]:
            mix = inverse_triangle(upper[:column, :column]) @ upper[:column, column]
            return column, np.flatnonzero(np.abs(mix) * lengths[:column] > 1e-6 * lengths[column])
    return None


def least_squares(matrix: Floats, outcome: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The weighted coefficients, and (X'WX)⁻¹."""
    upper = quick_triangle(np.column_stack([matrix, outcome]) * np.sqrt(weights)[:, None])
    inverse = inverse_triangle(upper[:-1, :-1])
    return inverse @ upper[:-1, -1], inverse @ inverse.T


def square_root(covariance: Floats) -> Floats:
    """A matrix A with AA' = covariance, which may be singular."""
    spread = np.sqrt(np.diag(covariance))
    scale = np.where(spread > 0, spread, 1.0)
    sizes, axes = np.linalg.eigh(covariance / np.outer(scale, scale))
    # The symmetric root does not depend on the arbitrary signs of eigenvectors.
    return spread[:, None] * ((axes * np.sqrt(np.maximum(sizes, 0))) @ axes.T)
