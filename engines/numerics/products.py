"""Products of small matrices that hold lanes. Several sums are taken together, so that they share their loads."""

from engines.numerics.arrays import Floats
from engines.numerics.jit import helper
from engines.numerics.lanes import Table, lane_sum


@helper
def combine(weights: Floats, table: Table, combined: Table) -> None:
    """combined[k] = Σ_j weights[k, j] × table[j]."""
    last = len(weights) - 1
    for k0 in range(0, len(weights), 4):
        k1, k2, k3 = min(k0 + 1, last), min(k0 + 2, last), min(k0 + 3, last)
        s0 = s1 = s2 = s3 = 0.0
        for j in range(len(table)):
            s0 += weights[k0, j] * table[j]
            s1 += weights[k1, j] * table[j]
            s2 += weights[k2, j] * table[j]
            s3 += weights[k3, j] * table[j]
        combined[k0], combined[k1], combined[k2], combined[k3] = s0, s1, s2, s3


@helper
def sum_products(left: Table, right: Table, sums: Floats) -> None:
    """sums[a, b] = Σ left[g, a] × right[g, b], over the groups g and their lanes."""
    last_left, last_right = left.shape[1] - 1, right.shape[1] - 1
    for a0 in range(0, last_left + 1, 3):
        a1, a2 = min(a0 + 1, last_left), min(a0 + 2, last_left)
        for b0 in range(0, last_right + 1, 2):
            b1 = min(b0 + 1, last_right)
            s00 = s10 = s20 = s01 = s11 = s21 = 0.0
            for g in range(len(left)):
                s00 += left[g, a0] * right[g, b0]
                s10 += left[g, a1] * right[g, b0]
                s20 += left[g, a2] * right[g, b0]
                s01 += left[g, a0] * right[g, b1]
                s11 += left[g, a1] * right[g, b1]
                s21 += left[g, a2] * right[g, b1]
            sums[a0, b0], sums[a1, b0], sums[a2, b0] = lane_sum(s00), lane_sum(s10), lane_sum(s20)
            sums[a0, b1], sums[a1, b1], sums[a2, b1] = lane_sum(s01), lane_sum(s11), lane_sum(s21)


@helper
def dot_rows(left: Table, right: Table, sums: Table) -> None:
    """sums[k] = Σ_j left[k, j] × right[j], lane by lane."""
    last = len(left) - 1
    for k0 in range(0, len(left), 3):
        k1, k2 = min(k0 + 1, last), min(k0 + 2, last)
        s0 = s1 = s2 = 0.0
        for j in range(len(right)):
            s0, s1, s2 = s0 + left[k0, j] * right[j], s1 + left[k1, j] * right[j], s2 + left[k2, j] * right[j]
        sums[k0], sums[k1], sums[k2] = s0, s1, s2


@helper
def add_products(left: Table, right: Table, sums: Table, is_lower: bool) -> None:
    """sums[a, b] += Σ_n left[a, n] × right[b, n], lane by lane. `is_lower` says that only b ≤ a is wanted."""
    last_left, last_right = len(left) - 1, len(right) - 1
    for a0 in range(0, len(left), 3):
        a1, a2 = min(a0 + 1, last_left), min(a0 + 2, last_left)
        l0, l1, l2, to0, to1, to2 = left[a0], left[a1], left[a2], sums[a0], sums[a1], sums[a2]
        for b0 in range(0, a2 + 1 if is_lower else len(right), 2):
            b1 = min(b0 + 1, last_right)
            s00, s10, s20, s01, s11, s21 = to0[b0], to1[b0], to2[b0], to0[b1], to1[b1], to2[b1]
            for n in range(len(l0)):
                r0, r1 = right[b0, n], right[b1, n]
                s00, s10, s20 = s00 + l0[n] * r0, s10 + l1[n] * r0, s20 + l2[n] * r0
                s01, s11, s21 = s01 + l0[n] * r1, s11 + l1[n] * r1, s21 + l2[n] * r1
            to0[b0], to1[b0], to2[b0], to0[b1], to1[b1], to2[b1] = s00, s10, s20, s01, s11, s21
